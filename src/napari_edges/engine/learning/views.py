"""Pieces of the examples as they might also have looked, so that a few stand for many."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...core import progress
from ..objects.appearance import smoothed
from ..source import Field
from .cascade import MAPS, Cascade, Grid
from .examples import Box, Example, Shape, around
from .levels import Levels

#: How many pixels and pieces all views have together, at most.
_PIXELS, _MOST_VIEWS = 2_000_000, 128
#: A piece's side, in the widest sigma but at least in pixels.
_SIDE, _LEAST_SIDE = 12, 224
#: The standard deviations of the logarithms of the zoom, the gamma and the gain, and of the offset.
_ZOOM, _GAMMA, _GAIN, _OFFSET = 0.35, 0.25, 0.5, 0.2
#: The most blur, and the most noise.
_BLUR, _NOISE = 1.2, 0.08
#: How much of a change in gain or offset is each channel's own.
_APART = 0.3
#: Pixels on an object or near one are drawn so many times as often.
_FAVOR, _NEAR = 3, 4
#: Noise alone is shown too, or an empty frame would be full of objects. Its share of all samples.
_EMPTY_SHARE, _EMPTY_SIDE = 0.02, 96
#: For each such view, the blur of the noise, and by how much the light rises across it.
_EMPTY = (0, 0), (0.5, 0), (1, 0), (0, 15), (0, 500)


class View(NamedTuple):
    #: As `Cascade.planes_for` gives them.
    planes: Field
    grid: Grid
    #: ``(maps, pixels)``.
    targets: Field
    #: For each pixel, in proportion to how often it is drawn.
    chances: Field


def views_of(
    examples: Sequence[Example],
    cascade: Cascade,
    shape: Shape,
    most_change: float,
    random: Generator,
) -> list[View]:
    """Of each example in turn, and then of noise. Each scales all changes by some factor."""
    rows = [np.cumsum(each.known.sum(axis=1)) for each in examples]
    rims = [math.ceil(cascade.sigmas[0] * each.grid.zoom) for each in examples]
    bounds = [around(each.known, 3 * rim) for each, rim in zip(examples, rims, strict=True)]
    views: list[View] = []
    for index in np.resize(random.permutation(len(examples)), _MOST_VIEWS).tolist():
        progress.check()
        example = examples[index]
        row = int(np.searchsorted(rows[index], random.integers(rows[index][-1]), "right"))
        center = row, random.choice(np.flatnonzero(example.known[row]))
        box, inner = _piece_at(center, bounds[index], example.known.shape, rims[index])
        amount = random.uniform(0, most_change)
        views.append(_view_of(example.cropped(box), inner, cascade, shape, amount, random))
        if sum(each.chances.size for each in views) > _PIXELS:
            break
    return [*views, *_empty_views(cascade, views, random)]


def _piece_at(
    center: Sequence[int], bounds: Box, shape: tuple[int, ...], rim: int
) -> tuple[Box, Box]:
    """A box, and the part of it that its cuts do not disturb."""
    side, box, inner = max(_SIDE * rim, _LEAST_SIDE), [], []
    for middle, outer, length in zip(center, bounds, shape, strict=True):
        start = max(min(middle - side // 2, outer.stop - side), outer.start)
        box.append(slice(start, min(start + side, outer.stop)))
        inner.append(slice(rim * (start > 0), -rim if box[-1].stop < length else None))
    return tuple(box), tuple(inner)


def _view_of(
    piece: Example, inner: Box, cascade: Cascade, shape: Shape, amount: float, random: Generator
) -> View:
    targets, distances = piece.targets(shape)
    favors = np.where((piece.labels > 0) | (distances < _NEAR), _FAVOR, 1)
    chances = np.zeros(piece.known.shape, np.float32)
    chances[inner] = (piece.known * favors)[inner]
    grid = piece.grid._replace(zoom=piece.grid.zoom * math.exp(amount * random.normal(0, _ZOOM)))
    planes = cascade.planes_for(_changed(piece.channels, grid, amount, random))
    return View(planes, grid, targets.reshape(len(MAPS), -1), chances.ravel())


def _empty_views(cascade: Cascade, others: Sequence[View], random: Generator) -> Iterator[View]:
    shape, grid = (_EMPTY_SIDE, _EMPTY_SIDE), Grid(1.0, (1.0, 1.0))
    targets = np.zeros((len(MAPS), math.prod(shape)), np.float32)
    total = _EMPTY_SHARE * sum(each.chances.sum() for each in others)
    chances = targets[0] + total / len(_EMPTY) / math.prod(shape)
    for blur, light in _EMPTY:
        noise = random.standard_normal((cascade.mixing.shape[1], *shape), np.float32)
        pixels = _blurred(noise, blur, grid) + np.linspace(0, light, _EMPTY_SIDE)
        channels, _ = Levels.of_frame(pixels).applied(pixels)
        yield View(cascade.planes_for(channels), grid, targets, chances)


def _blurred(channels: Field, sigma: float, grid: Grid) -> Field:
    if not sigma:
        return channels
    return np.stack([smoothed(each, sigma * grid.zoom, grid.stretch) for each in channels])


def _changed(channels: Field, grid: Grid, amount: float, random: Generator) -> Field:
    def for_channels(deviation: float) -> NDArray[np.float32]:
        draws = random.normal() + _APART * random.normal(size=(len(channels), 1, 1))
        return (amount * deviation * draws).astype(np.float32)

    values = _blurred(channels, amount * _BLUR * max(random.uniform(-1, 1), 0), grid)
    gamma = np.float32(math.exp(amount * random.normal(0, _GAMMA)))
    values = np.copysign(abs(values) ** gamma, values) * np.exp(for_channels(_GAIN))
    noise = np.float32(amount * _NOISE * random.random() ** 2)
    values += for_channels(_OFFSET) + noise * random.standard_normal(values.shape, np.float32)
    return np.asarray(values)
