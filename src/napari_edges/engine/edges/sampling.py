"""Sample frames on a sparse lattice, from which the automatic thresholds are chosen."""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..loading import typed
from ..simd import (
    Lanes,
    Variable,
    gather,
    lane_numbers,
    like,
    minimum,
    span,
    sqrt,
    store_within,
    vectorized,
    when,
    where,
)
from ..source import Field, Memory, Source, centered_lattice, per_frame

_MOST_POINTS = 2**14
#: A frame gets one point for this many pixels, between `_FEWEST_POINTS` and `_MOST_POINTS`.
_PIXELS_PER_POINT = 48
_FEWEST_POINTS = 600
#: How many points are measured as one vector.
_TOGETHER = 8

Lattice = tuple[slice, ...]


class Probe(NamedTuple):
    """Samples of some frames at the lattice points: ``(frames, *lattice)``."""

    #: Along an extra second axis: the magnitude, each channel's roughness, and that of their sum if
    #: there are several. Roughness is the absolute response to `_noise_stencil`.
    values: Field
    #: Whether all pixels around the point are equal.
    blank: NDArray[np.bool_]
    #: Whether the point is inside the mask, not missing, and not blank.
    varied: NDArray[np.bool_]


class Extent(NamedTuple):
    """A region's projection onto each axis, and its number of pixels."""

    projections: list[NDArray[np.bool_]]
    area: int

    @classmethod
    def of(cls, region: NDArray[np.bool_]) -> Self:
        axes = set(range(region.ndim))
        projections = [np.asarray(region.any(tuple(axes - {axis}))) for axis in sorted(axes)]
        return cls(projections, int(region.sum()))


def choose_lattice(shape: tuple[int, ...], region: Extent | None, frames: int) -> Lattice:
    """A lattice over a frame or a region's bounding box; `frames` frames share the points."""
    box, area = tuple((0, length) for length in shape), math.prod(shape)
    if region is not None and region.area:
        spans = map(np.flatnonzero, region.projections)
        box, area = tuple((int(each[0]), int(each[-1]) + 1) for each in spans), region.area
    return _lattice_in(shape, box, area, frames)


@lru_cache(maxsize=64)
def _lattice_in(
    shape: tuple[int, ...], bounds: tuple[tuple[int, int], ...], area: int, frames: int
) -> Lattice:
    # Points keep off the border, so that each has all its neighbors.
    box = [
        (min(max(start, 1), n - 2), max(min(stop, n - 1), 2)) if n > 2 else (start, stop)
        for (start, stop), n in zip(bounds, shape, strict=True)
    ]
    lengths = [stop - start for start, stop in box]
    wanted = max(min(area / _PIXELS_PER_POINT, _MOST_POINTS / frames), _FEWEST_POINTS)
    in_box = min(wanted * math.prod(lengths) / area, 16 * _MOST_POINTS)
    step = 1
    while math.prod(math.ceil(length / step) for length in lengths) > 1.5 * in_box:
        step += 2 * (step // 64 + 1)
    return tuple(centered_lattice(stop - start, step, start) for start, stop in box)


@lru_cache(maxsize=16)
def _places(shape: tuple[int, ...], ranges: tuple[tuple[int, int, int], ...]) -> NDArray[np.intp]:
    return np.ravel_multi_index(np.ix_(*(np.arange(*each) for each in ranges)), shape)


def places_of(lattice: Lattice, shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The points as indices into a flattened frame, in the lattice's shape."""
    return _places(shape, _ranges(lattice))


def _ranges(lattice: Lattice) -> tuple[tuple[int, int, int], ...]:
    return tuple((points.start, points.stop, points.step) for points in lattice)


def probe(
    source: Source,
    sizes: Field,
    mask: NDArray[np.bool_] | None,
    frames: slice,
    lattice: Lattice,
) -> Probe:
    """Sample some frames at the lattice points, where their magnitudes are `sizes`."""
    channels, wide = source.layout.channels, tuple(n > 2 for n in source.layout.frame_shape)
    values = np.empty((len(sizes), 1 + channels + (channels > 1), *sizes.shape[1:]), source.dtype)
    blank = np.empty(sizes.shape, bool)
    values[:, 0] = sizes
    ranges = ((0, 1, 1), (0, 1, 1), *_ranges(lattice))[-3:]
    cell = _noise_stencil(source.memory.steps, wide)
    extent = frames.start, len(sizes), channels
    _roughness(source.memory, extent, ranges, *cell, values.reshape(-1), blank.reshape(-1))
    if source.exponents is not None:
        values[:, 1:] = np.ldexp(values[:, 1:], per_frame(source.exponents[frames], values))
    varied = ~blank
    if source.holes is not None:
        varied &= ~source.holes[frames, :, *lattice].any(axis=1)
    if mask is not None:
        varied &= mask[frames, *lattice]
    return Probe(values, blank, varied)


def clear_of_rims(found: Probe, lattice: Lattice, rim: list[float]) -> NDArray[np.bool_]:
    """The varied points farther than `rim` from any blank area, whose outline spreads that far."""
    near = found.blank.copy()
    for axis, (points, width) in enumerate(zip(lattice, rim, strict=True), start=1):
        lines = near.swapaxes(0, axis)
        for _ in range(min(math.ceil(width / points.step), len(lines))):
            before = lines.copy("K")
            lines[1:] |= before[:-1]
            lines[:-1] |= before[1:]
    return found.varied > near


@lru_cache(maxsize=64)
def _noise_stencil(
    steps: tuple[int, ...], wide: tuple[bool, ...]
) -> tuple[NDArray[np.intp], Field]:
    """The taps of [1 −2 1] along every axis that has room, center first, with a noise gain of 1."""
    offsets, weights = np.zeros(1, np.intp), np.ones(1)
    for step in itertools.compress(steps[-len(wide) :], wide):
        offsets = np.add.outer(offsets, [-step, 0, step]).ravel()
        weights = np.outer(weights, [1, -2, 1]).ravel() / math.sqrt(6)
    order = np.argsort(offsets != 0, kind="stable")
    return offsets[order], weights[order]


def _response(
    source: Memory,
    places: list[Lanes],
    offsets: NDArray[np.intp],
    weights: Field,
    dtype: np.dtype[Any],
) -> tuple[Lanes, Lanes]:
    """The response to a stencil whose first tap is its center, and whether all is equal there."""
    zeros = like(0, lane_numbers(len(places), float))
    center, value, response, even = *(Variable(zeros) for _ in range(3)), Variable(zeros == 0)
    for tap in span(offsets.size):
        for pixels in typed(source, dtype):
            value.value = gather(pixels, [at + offsets[tap] for at in places])
        center.value = where(tap == 0, value.value, center.value)
        response.value += weights[tap] * (value.value - center.value)
        even.value &= value.value == center.value
    return response.value, even.value


@vectorized
def _roughness(
    source: Memory,
    extent: tuple[int, int, int],
    lattice: tuple[tuple[int, int, int], ...],
    offsets: NDArray[np.intp],
    weights: Field,
    values: Field,
    blank: NDArray[np.bool_],
) -> None:
    """Fill in the roughness at each point, and whether all pixels around it are equal."""
    first_frame, frames, channels = extent
    points, size = blank.size // frames, values.size // frames
    root, (left, right, step) = sqrt(channels * 1.0), lattice[2]
    across = (right - left + step - 1) // step

    def measure(row: int, frame: int, point: int, column: int) -> None:
        columns = [minimum(column + k, across - 1) for k in range(_TOGETHER)]
        places = [row + (left + each * step) * source.steps[2] for each in columns]
        to, room, zeros = frame * size + point, across - column, lane_numbers(_TOGETHER, float) * 0
        total, even = Variable(zeros), Variable(zeros == 0)
        for channel in span(channels):
            own = [at + channel * source.outer[1] for at in places]
            response, equal = _response(source, own, offsets, weights, values.dtype)
            store_within(values, to + (1 + channel) * points, room, abs(response))
            total.value += response
            even.value &= equal
        with when(channels > 1):
            store_within(values, to + size - points, room, abs(total.value) / root)
        store_within(blank, frame * points + point, room, even.value)

    for frame in span(frames):
        origin, point = source.first + (first_frame + frame) * source.outer[0], Variable(0)
        for z in span(*lattice[0]):
            for y in span(*lattice[1]):
                row = origin + z * source.steps[0] + y * source.steps[1]
                for column in span(0, across, _TOGETHER):
                    measure(row, frame, point.value + column, column)
                point.value += across
