"""Intensity profiles along a line, and the sub-pixel location of their edges.

Samples lie a quarter of a pixel apart, on a grid that passes through the pixels if the line runs
along an axis. An edge is where the slopes half a pixel before and after are equal: that is exact
on such a line, and holds by symmetry on any other.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import memory
from ...core.layout import Layout, result_type
from ...kernels import Kernel
from ..borders import OUTSIDE, Mode, extend
from ..filters.linear import one_sum
from ..filters.noise import MEDIAN_DEVIATION, noise_gains, ringing
from ..source import Source

Floats = NDArray[np.floating[Any]]

#: Samples per pixel.
PHASES = 4
#: The width in pixels over which the sides of a slanted strip fade out.
_TAPER = 4
#: So many more pixels are read around a strip, to judge the noise by.
_RIM = 2
#: Memory needed for each pixel that a point of a strip takes, and for each in its bounding box.
_BYTES_PER_TAP, _BYTES_PER_SAMPLE = 100, 32


class Strip(NamedTuple):
    """Where to sample, in pixels."""

    #: Distances from the line's start. They extend past both ends by the kernel's halo.
    offsets: Floats
    #: With the axes (coordinate, across, along).
    points: Floats
    weights: Floats


def strip_along(start: Floats, end: Floats, width: float, spacing: Floats, halo: int) -> Strip:
    length = math.dist(start, end)
    along = (end - start) / length
    across = (along * spacing)[::-1] * (1, -1) / spacing  # At a right angle in space.
    main = np.abs(along).argmax()
    first = (np.round(start[main]) - start[main]) / along[main] - halo - 2
    count = PHASES * math.ceil(length + 2 * halo + 4)
    sides, weights = _across(width, slant=float(np.abs(along).min()))
    _require_room(count * len(sides), taps=2)
    offsets = first + np.arange(count) / PHASES
    points = np.multiply.outer(across / np.hypot(*across), sides)[..., None]
    points = points + (start[:, None] + np.multiply.outer(along, offsets))[:, None]
    return Strip(offsets, points, weights / weights.sum())


def _require_room(points: int, taps: int) -> None:
    hint = "draw a shorter line, or lower its width"
    memory.require(_BYTES_PER_TAP * taps**2 * points, "the caliper's strip", hint)


def _across(width: float, slant: float) -> tuple[Floats, Floats]:
    """The parallel lines that are averaged, and their weights."""
    if slant < 0.05:  # A pixel apart; the outermost count only as far as they are covered.
        sides = np.arange(math.ceil(width)) - (math.ceil(width) - 1) / 2
        return sides, np.minimum(width / 2 + 0.5 - np.abs(sides), 1)
    # An interpolated slanted edge ripples from pixel to pixel. Tapered sides even that out.
    half = math.ceil(width / 2 + _TAPER / 2)
    sides = np.arange(-half, half + 0.1, 0.5)
    rims = [np.clip((sides + edge) / _TAPER, -0.5, 0.5) for edge in (width / 2, -width / 2)]
    return sides, np.sin(np.pi * rims[0]) - np.sin(np.pi * rims[1])


class Sampled(NamedTuple):
    #: As (frame, channel, sample).
    profiles: Floats
    #: The box that was read, as (frame, channel, row, column), with NaN for what is missing.
    pixels: Floats
    #: Sparse: the weight of each of the box's pixels in each sample.
    matrix: Any


def read_profiles(image: Any, layout: Layout, strip: Strip, mode: Mode, taps: int = 2) -> Sampled:
    """It interpolates by a polynomial through so many pixels. Only the strip's box is read."""
    from scipy import sparse

    _require_room(strip.points[0].size, taps)
    corners, nodes = np.floor(strip.points).astype(np.intp), np.arange(taps) + 1 - taps // 2
    # For each coordinate, the pixels to interpolate between, and their weights.
    pixels = [
        extend(np.add.outer(nodes, c), n, mode)
        for c, n in zip(corners, layout.frame_shape, strict=True)
    ]
    shares = [
        np.stack([math.prod((part - k) / (n - k) for k in nodes if k != n) for n in nodes])
        for part in strip.points - corners
    ]
    within = [p[p != OUTSIDE] for p in pixels]
    box = [
        slice(max(int(p.min()) - _RIM, 0), int(p.max()) + 1 + _RIM) if p.size else slice(0, 1)
        for p in within
    ]
    window = layout.window(dict(zip(layout.axes, box, strict=True)))
    samples = math.prod(len(range(n)[part]) for n, part in zip(layout.shape, window, strict=True))
    hint = "draw a shorter line, or take fewer frames"
    memory.require(_BYTES_PER_SAMPLE * samples, "the box around the caliper", hint)
    crop: Any = image[window]
    crop = np.ma.masked_invalid(
        np.ma.asanyarray(getattr(crop, "compute", lambda: crop)()).astype(float)
    )
    crop = Layout(crop.shape, layout.axes, layout.spacing, layout.channel_axis).to_frames(crop)

    rows, columns = pixels[0][:, None] - box[0].start, pixels[1] - box[1].start
    weights = shares[0][:, None] * shares[1] * strip.weights[:, None]
    used = (pixels[0][:, None] != OUTSIDE) & (pixels[1] != OUTSIDE) & (np.abs(weights) > 1e-12)
    places = np.nonzero(used)[-1], (rows * crop.shape[-1] + columns)[used]
    matrix = sparse.csr_array((weights[used], places), (strip.offsets.size, crop[0, 0].size))
    values = crop.reshape(-1, crop[0, 0].size)
    sums, lacking = matrix @ np.ma.filled(values, 0).T, matrix @ np.ma.getmaskarray(values).T
    # The mean of the known pixels, if they are most of those across the line.
    profiles = np.where(lacking < 0.5, sums / np.maximum(1 - lacking, 0.5), np.nan)
    profiles = profiles.T.reshape(layout.frames, layout.channels, -1)
    return Sampled(profiles, np.ma.filled(crop, np.nan), matrix)


def slopes_along(profiles: Floats, kernel: Kernel, step: float) -> Floats:
    """The slope at each sample, for pixels of size `step`. Each phase is filtered separately."""
    phases = profiles.reshape(*profiles.shape[:2], -1, PHASES)
    return one_sum(Source.of(phases, 2, step, None), kernel, "nearest", {(0,): 1.0}).reshape(
        profiles.shape
    )


def rounding_along(profiles: Floats, dtype: np.dtype[Any], kernel: Kernel, step: float) -> Floats:
    """For each frame, how much the input's rounding error can change slopes a pixel apart."""
    epsilon = np.finfo(result_type(dtype) if dtype.kind == "f" else float).eps
    masks = [mask for (mask,) in kernel._profiles((1,), (step,))]
    gain = sum(np.abs(np.diff(np.pad(mask, 1))).sum() for mask in masks) / step
    return np.asarray(4 * epsilon * gain * np.fmax.reduce(np.abs(profiles), axis=(1, 2), initial=0))


def peaks_of(slopes: Floats, rounding: float) -> tuple[Floats, Floats]:
    """The sub-sample index and signed slope of each slope peak. `slopes` is (channel, sample)."""
    size = np.hypot.reduce(slopes, axis=0, initial=0)  # Squares could overflow.
    total = slopes.sum(axis=0)
    # Between equally bright colors, the first channel that varies tells rising from falling.
    lead = np.take_along_axis(slopes, (np.abs(slopes) > size / 1000).argmax(axis=0)[None], 0)[0]
    signed = size * np.sign(np.where(np.abs(total) > size / 1000, total, lead))
    half = PHASES // 2
    found = []
    for values in [signed, -signed] if len(slopes) == 1 else [size]:
        balance, middle = values[PHASES:] - values[:-PHASES], values[half:-half]
        balance[np.abs(balance) <= 1e-9 * np.abs(middle) + rounding] = 0
        # From rising to falling, across at most a pixel of equal slopes: more is an even ramp.
        moving = np.flatnonzero(balance)
        before, after = moving[:-1], moving[1:]
        peak = (balance[before] > 0) & (balance[after] < 0) & (after - before <= PHASES + 2)
        before, after = (each[peak & (middle[before] > 0)] for each in (before, after))
        found.append(
            half + before + (after - before) * balance[before] / (balance[before] - balance[after])
        )
    places = np.sort(np.concatenate(found))
    sizes = np.interp(places, np.arange(size.size), size)
    return places, sizes * np.sign(signed[np.round(places).astype(int)])


def slope_noise(profile: Floats, kernel: Kernel, step: float) -> float:
    """The standard deviation of the noise in a profile's slopes."""
    bends = np.diff(profile[:, ::PHASES], 2)
    known = bends[:, np.isfinite(bends).all(axis=0)]
    typical = math.hypot(*np.median(np.abs(known), axis=1)) if known.size else 0
    noise = typical / (MEDIAN_DEVIATION * 6**0.5)
    return float(noise * noise_gains(kernel, (profile.shape[1],), (step,), "nearest")[0])


def least_slope(
    profile: Floats, slopes: Floats, noise: float, kernel: Kernel, step: float
) -> float:
    """An automatic threshold: above the noise, and a fraction of the strongest of `slopes`."""
    strongest = np.abs(slopes).max(initial=0) * max(0.2, 1.2 * ringing(kernel, step))
    rounding = 1e-12 * np.fmax.reduce(np.abs(profile), axis=None, initial=0) / step
    # Interpolation hides up to half of the noise from a second difference.
    return float(max(6 * noise, strongest, rounding))
