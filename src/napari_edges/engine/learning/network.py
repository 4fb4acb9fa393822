"""A net of two hidden layers: applying it, and fitting it with Adam."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ..jit import compiled, inlined
from ..scratch import aligned_empty
from ..source import Field
from .dense import BLOCK, ROWS, inner_products, weighted_sums

#: The samples in one step of the fit, and the pixels that go through the net at once.
BATCH = 4 * BLOCK
_RATE, _DECAY = 0.006, 0.05
_WARM_UP = 0.05
_STEPS_AT_ONCE = 500


class Network(NamedTuple):
    """Each layer has a column for each unit: its weights, and then its bias."""

    first: Field
    second: Field
    last: Field

    def apply(self, features: Field, out: Field) -> None:
        """Write the logits, in as many rows as `out` has."""
        tile = aligned_empty((len(features), BLOCK), features.dtype)
        tile[...] = 0
        _apply(self, features, tile, _room_for(self), out)


def _room_for(net: Network) -> tuple[Field, ...]:
    return tuple(aligned_empty((each.shape[1] * BATCH,), each.dtype) for each in net)


@inlined
def _forward(net: Network, features: Field, room: tuple[Field, ...], count: int) -> None:
    weighted_sums(net.first, net.first.shape[1], features, room[0], count, 0.0)
    weighted_sums(net.second, net.second.shape[1], room[0], room[1], count, 0.0)
    weighted_sums(net.last, net.last.shape[1], room[1], room[2], count, -math.inf)


@compiled
def _apply(net: Network, features: Field, tile: Field, room: tuple[Field, ...], out: Field) -> None:
    """By way of a tile, since rows a power of two apart crowd each other out of the cache."""
    for first in range(0, out.shape[1], BLOCK):
        count = min(BLOCK, out.shape[1] - first)
        for row in range(len(features)):
            _copy(features[row, first:], tile[row], count)
        _forward(net, tile, room, BLOCK)
        for row in range(len(out)):
            _copy(room[2][row * BLOCK :], out[row, first:], count)


@inlined
def _copy(source: Field, target: Field, count: int) -> None:
    for at in range(count):
        target[at] = source[at]


def fitted(
    features: Field,
    targets: Field,
    hidden: tuple[int, int],
    steps: int,
    random: np.random.Generator,
) -> Network:
    """The net whose sigmoids have the least cross-entropy. The arrays have a row per sample."""
    count, inputs = features.shape
    mean, spread = features[:50_000].mean(axis=0), features[:50_000].std(axis=0) + np.float32(1e-3)
    batches, wanted = (_in_batches(each, count) for each in ((features - mean) / spread, targets))
    sides = batches.shape[1], *hidden, wanted.shape[1]
    shapes = [(rows + 1, columns) for rows, columns in itertools.pairwise(sides)]
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    state = np.zeros((4, ends[-1]), np.float32)
    net, slopes = (Network(*map(np.reshape, np.split(row, ends[:-1]), shapes)) for row in state[:2])
    for layer in net:
        layer[:-1] = random.normal(0, math.sqrt(1 / len(layer)), layer[:-1].shape)
    order = np.concatenate(
        [random.permutation(len(batches)) for _ in range(0, steps, len(batches))]
    )
    along = (np.arange(steps) + 1) / steps
    rates = _RATE * np.minimum(along / _WARM_UP, (1 - along) / (1 - _WARM_UP))
    rooms, turned = (_room_for(net), _room_for(net)), np.zeros(ends[-1], np.float32)
    for first in range(0, steps, _STEPS_AT_ONCE):
        progress.check()
        own = slice(first, min(first + _STEPS_AT_ONCE, steps))
        _descend(net, slopes, state, batches, wanted, order[own], rates[own], rooms, turned)
        progress.advance((own.stop - first) / steps)
    weights = net.first[:inputs] / spread[:, None]
    first_layer = np.vstack([weights, net.first[-1] - (mean[:, None] * weights).sum(axis=0)])
    return Network(first_layer, net.second.copy(), net.last.copy())


def _in_batches(samples: Field, count: int) -> Field:
    """``(batches, rows, BATCH)``, with rows of 0 to fill a multiple of `ROWS`."""
    columns = samples.shape[1]
    batches = aligned_empty((count // BATCH, columns + -columns % ROWS, BATCH), np.dtype("f4"))
    batches[:, columns:] = 0
    batches[:, :columns] = samples[: count - count % BATCH].reshape(-1, BATCH, columns).mT
    return batches


@inlined
def _slopes_of(given: Field, errors: Field, out: Field) -> None:
    inputs, width = out.shape[0] - 1, out.shape[1]
    inner_products(given, inputs, errors, width, BATCH, out)
    for unit in range(width):
        out[inputs, unit] = _total(errors, unit * BATCH)


@inlined
def _total(values: Field, first: int) -> np.float32:
    a = b = c = d = np.float32(0)
    for at in range(first, first + BATCH, 4):
        a, b, c, d = a + values[at], b + values[at + 1], c + values[at + 2], d + values[at + 3]
    return (a + b) + (c + d)


@inlined
def _pass_back(layer: Field, errors: Field, given: Field, turned: Field, out: Field) -> None:
    inputs, width = layer.shape[0] - 1, layer.shape[1]
    for unit in range(width + 1):
        for row in range(inputs):
            turned[unit * inputs + row] = layer[row, unit] if unit < width else 0
    weighted_sums(turned[: (width + 1) * inputs], inputs, errors, out, BATCH, -math.inf)
    for at in range(out.size):
        out[at] = out[at] if given[at] > 0 else np.float32(0)


@compiled
def _descend(
    net: Network,
    slopes: Network,
    state: Field,
    batches: Field,
    wanted: Field,
    order: NDArray[np.intp],
    rates: Field,
    rooms: tuple[tuple[Field, ...], ...],
    turned: Field,
) -> None:
    """`state` has rows for all weights, their slopes, and the two running means of those."""
    room, errors = rooms
    weights, gradient, means, squares = state[0], state[1], state[2], state[3]
    for step in range(order.size):
        given, targets = batches[order[step]].reshape(-1), wanted[order[step]].reshape(-1)
        _forward(net, given, room, BATCH)
        for at in range(targets.size):
            errors[2][at] = 1 / (1 + math.exp(-min(max(room[2][at], -30), 30))) - targets[at]
        _slopes_of(room[1], errors[2], slopes.last)
        _pass_back(net.last, errors[2], room[1], turned, errors[1])
        _slopes_of(room[0], errors[1], slopes.second)
        _pass_back(net.second, errors[1], room[0], turned, errors[0])
        _slopes_of(given, errors[0], slopes.first)
        rate, kept = np.float32(rates[step]), np.float32(1 - _DECAY * rates[step])
        for at in range(weights.size):
            slope = gradient[at] + np.float32(1e-12)  # Subnormal means would be slow.
            means[at] += np.float32(0.1) * (slope - means[at])
            squares[at] += np.float32(0.01) * (slope * slope - squares[at])
            weights[at] = kept * weights[at] - rate * means[at] / (
                np.sqrt(squares[at]) + np.float32(1e-5)
            )
