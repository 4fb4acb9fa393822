"""Correlation with any mask: one pass over a slab, or one for each axis if it is separable."""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ..borders import Mode
from ..driver import Plan, Slab
from ..simd import WIDE, Variable, like, load, multiply_add, span, store, vectorized, when
from ..source import Field, Source

Weights = NDArray[np.float64]


def factors(weights: Weights) -> list[Weights]:
    """The 1-D factors of a separable mask if they are faster to apply, or else the mask alone."""
    peak = np.unravel_index(np.abs(weights).argmax(), weights.shape)
    if weights[peak] == 0:
        return [weights]
    lines = []
    for axis in range(weights.ndim):
        line = weights[*(slice(None) if a == axis else slice(i, i + 1) for a, i in enumerate(peak))]
        # Integer weights stay integers, so that they give exact sums.
        whole = np.array_equal(line, np.round(line)) and abs(weights[peak]) < 2**53
        lines.append(
            line / (np.gcd.reduce(line.astype(np.int64).ravel()) if whole else weights[peak])
        )
    lines[0] = lines[0] * (weights[peak] / reduce(np.multiply, lines)[peak])
    separable = np.allclose(reduce(np.multiply, lines), weights, rtol=1e-13, atol=0)
    quicker = sum(map(np.count_nonzero, lines)) < np.count_nonzero(weights)
    return lines if separable and quicker else [weights]


def correlation(
    source: Source, weights: Weights, mode: Mode, divisor: float, offset: float
) -> Field:
    """The weighted sum around each pixel, over `divisor`, plus `offset`."""
    # Only the plan's loading is used: this kernel does not smooth, and `ring` widens the halo.
    plan = Plan(source, "lagrange", mode, order=1, ring=max(max(weights.shape) // 2 - 1, 0))
    # Differences come first: they are exact where smoothing would round.
    passes = sorted(factors(weights), key=lambda mask: abs(mask.sum()) / (np.abs(mask).sum() or 1))
    result = np.empty(source.pixels.shape, source.dtype)
    offset += source.base * math.fsum(weights.flat) / divisor

    def visit(slab: Slab) -> None:
        (frames, rows), channels = slab.cut, source.layout.channels
        values, spare = slab.field, slab.buffer(channels)
        first, end = 0, channels * slab.geometry.size
        for mask in passes:
            places = np.argwhere(mask) - np.array(mask.shape) // 2
            steps = places @ slab.geometry.strides[-source.ndim :]
            first, end = first - steps.min(initial=0), end - steps.max(initial=0)
            taps, total = mask[mask != 0].astype(plan.dtype), math.fsum(mask.flat)
            _correlate(values, (first, end), steps, taps, total, spare, progress.stop_flag())
            progress.check()
            values, spare = spare, values
        block = result[frames, :, rows]
        np.divide(slab.geometry.interior(values, channels), divisor, out=block)
        source.restore(block, frames, rows)
        if offset:
            block += offset

    plan.run(visit)
    return source.layout.from_frames(result)


@vectorized
def _correlate(
    values: Field,
    extent: tuple[int, int],
    steps: NDArray[np.intp],
    weights: Field,
    total: float,
    out: Field,
    stop: NDArray[np.bool_],
) -> None:
    """Sum differences from the center, so that an offset in the image causes no rounding error."""
    for at in span(extent[0], extent[1], WIDE):
        with when(~stop[0]):
            center = load(values, at, WIDE)
            change = Variable(like(0, center))
            for tap in span(steps.size):
                difference = load(values, at + steps[tap], WIDE) - center
                change.value = multiply_add(difference, weights[tap], change.value)
            store(out, at, multiply_add(center, total, change.value))
