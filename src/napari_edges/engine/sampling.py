"""A lattice of points that stands for whole frames when thresholds are chosen."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .source import Field, Source, centered_lattice, per_frame

_MOST_POINTS = 2**14
#: A frame gets one point for this many pixels, within the limits around it.
_PIXELS_PER_POINT = 24
_FEWEST_POINTS = 600

Lattice = tuple[slice, ...]


class Samples(NamedTuple):
    """What is known at the points of each frame: ``(frames, points)``."""

    magnitude: Field
    #: With channels, then their sum, as a middle axis. For white noise, its size is the noise's.
    roughness: Field
    #: Whether the point is inside the region, not missing, and not in a blank area.
    varied: NDArray[np.bool_]
    #: Whether it is also clear of the blank areas' rims.
    clear: NDArray[np.bool_]


def choose_lattice(
    shape: tuple[int, ...], region: NDArray[np.bool_] | None, frames: int
) -> Lattice:
    """A lattice over a frame or the box around a region, of which `frames` will be pooled."""
    box = [(0, length) for length in shape]
    area = math.prod(shape)
    if region is not None and region.any():
        axes = range(len(shape))
        spans = [np.flatnonzero(region.any(tuple(set(axes) - {axis}))) for axis in axes]
        box, area = [(int(span[0]), int(span[-1]) + 1) for span in spans], int(region.sum())
    # Points keep off the border, so that each has all its neighbors.
    box = [
        (min(max(start, 1), n - 2), max(min(stop, n - 1), 2)) if n > 2 else (start, stop)
        for (start, stop), n in zip(box, shape, strict=True)
    ]
    lengths = [stop - start for start, stop in box]
    wanted = max(min(area / _PIXELS_PER_POINT, _MOST_POINTS / frames), _FEWEST_POINTS)
    in_box = min(wanted * math.prod(lengths) / area, 16 * _MOST_POINTS)
    step = 1
    while math.prod(math.ceil(length / step) for length in lengths) > 1.5 * in_box:
        step += 2 * (step // 64 + 1)
    return tuple(centered_lattice(stop - start, step, start) for start, stop in box)


def sample(
    source: Source,
    magnitude: Field,
    mask: NDArray[np.bool_] | None,
    frames: slice,
    lattice: Lattice,
    rim: list[float],
) -> Samples:
    """Read some frames at a lattice. `rim` is how far a blank area's outline spreads, in pixels."""
    roughness, blank = _neighborhoods(source.pixels[frames], lattice, source.dtype)
    if source.exponents is not None:
        roughness = np.ldexp(roughness, per_frame(source.exponents[frames], roughness))
    sizes = np.abs(magnitude[frames, *lattice])
    varied = ~blank & np.isfinite(sizes)
    if mask is not None:
        varied &= mask[frames, *lattice]
    clear = varied
    if blank.any():
        for axis, (points, width) in enumerate(zip(lattice, rim, strict=True), start=1):
            blank = _widened(blank, axis, math.ceil(width / points.step))
        clear = varied & ~blank
    count = len(sizes)
    return Samples(
        sizes.reshape(count, -1),
        roughness.reshape(count, roughness.shape[1], -1),
        varied.reshape(count, -1),
        clear.reshape(count, -1),
    )


def _neighborhoods(
    pixels: NDArray[Any], lattice: Lattice, dtype: np.dtype[Any]
) -> tuple[Field, NDArray[np.bool_]]:
    """At each point, the response to [1 −2 1] along every axis, and whether all around is even."""
    wide = [length > 2 for length in pixels.shape[2:]]
    corners = pixels[
        :, :, *(slice(s.start - w, s.stop - w, s.step) for s, w in zip(lattice, wide, strict=True))
    ]
    steps = [stride for stride, w in zip(pixels.strides[2:], wide, strict=True) if w]
    cells = as_strided(corners, (3,) * len(steps) + corners.shape, (*steps, *corners.strides))
    cells = np.array(cells, dtype, order="C")
    listed = cells.reshape(-1, *corners.shape)
    blank = (listed == listed[0]).all(axis=(0, 2))
    for _ in steps:
        cells = (cells[0] - cells[1]) + (cells[2] - cells[1])
    if (channels := pixels.shape[1]) > 1:
        cells = np.concatenate([cells, cells.sum(axis=1, keepdims=True) / channels**0.5], axis=1)
    return np.abs(cells) * 6 ** (-len(steps) / 2), blank


def _widened(marks: NDArray[np.bool_], axis: int, distance: int) -> NDArray[np.bool_]:
    marks = marks.copy().swapaxes(0, axis)
    for _ in range(min(distance, len(marks))):
        marks[1:] |= marks[:-1]
        marks[:-1] |= marks[1:]
    return marks.swapaxes(0, axis)
