"""The edges along a line in each frame, with their uncertainty."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from ...kernels import Kernel
from ..borders import Mode
from . import half_height, profile_noise, profiles
from .profiles import PHASES, Floats

Pair = Literal["all", "strongest", "innermost", "outermost"]

#: Equal edges differ in slope by up to this share, with where they lie within a pixel.
_ALIKE = 0.1
#: Two edges push each other apart if they are nearer than so many of the kernel's sigmas.
_CROWDED = 4.0
#: Through so many pixels a thin line is interpolated. Through two, it would come out wider.
_SHARP_TAPS = 8


class Edges(NamedTuple):
    """Those of one frame. Lengths are in the layout's unit, and points in pixels."""

    distances: Floats
    slopes: Floats
    points: Floats
    #: For each edge: that of its distance, and that of the width to the next.
    deviations: Floats
    profile: Floats
    profile_distances: Floats
    #: Below it, a width is too small for the kernel.
    least_width: float

    def blank(self) -> "Edges":
        none = self.distances[:0], self.slopes[:0], self.points[:0], self.deviations[:0]
        return Edges(*none, self.profile * np.nan, self.profile_distances, self.least_width)


@dataclass(frozen=True)
class Caliper:
    kernel: Kernel
    width: float
    polarity: str
    pair: Pair
    threshold: float | None
    at_half: bool
    mode: Mode

    def read(self, image: Any, layout: Layout, ends: Floats) -> list[Edges]:
        return list(self._frames(image, layout, *ends))

    def _frames(self, image: Any, layout: Layout, first: Floats, last: Floats) -> Iterator[Edges]:
        kernel, length, sizes = self.kernel, math.dist(first, last), np.array(layout.spacing)
        step = float(np.linalg.norm((last - first) * sizes)) / length
        halo = min(kernel._halo((step,))[0], sum(layout.frame_shape))
        strip = profiles.strip_along(first, last, self.width, sizes, halo)
        taps = _SHARP_TAPS if self.at_half else 2
        along, pixels, matrix = profiles.read_profiles(image, layout, strip, self.mode, taps)
        on_line = (strip.offsets >= 0) & (strip.offsets <= length)
        is_near = (abs(matrix).sum(axis=0) > 0).reshape(pixels.shape[-2:])
        limits = -strip.offsets[0] * PHASES, (length - strip.offsets[0]) * PHASES
        response = _response(kernel, halo, step)
        least_width = 0 if self.at_half else _CROWDED * _spread(response) * step

        all_slopes = profiles.slopes_along(along, kernel, step)
        roundings = profiles.rounding_along(along, image.dtype, kernel, step)
        for frame in zip(along, all_slopes, roundings, pixels, strict=True):
            profile, slopes, rounding, planes = frame
            samples, steepness = profiles.peaks_of(slopes, rounding)
            places = strip.offsets[0] + samples / PHASES + kernel._lag
            inside = (places >= -1e-9) & (places <= length + 1e-9)  # Also on an end, if rounded.
            noise, least = profiles.slope_noise(profile, kernel, step), self.threshold
            if least is None:
                least = profiles.least_slope(profile, steepness[inside], noise, kernel, step)
            is_edge = inside & (np.abs(steepness) > least)
            samples, places, steepness = samples[is_edge], places[is_edge], steepness[is_edge]
            kept = self._kept(places - length / 2, steepness, noise)

            weights, neighbors = [], samples + kernel._lag * PHASES
            for number in kept:
                color = _color_at(slopes, samples[number])
                if self.at_half:
                    at, own = half_height.crossing(color @ profile, neighbors, number, limits)
                    places[number] = strip.offsets[0] + at / PHASES
                else:
                    own = profile_noise.steepest_weights(color @ slopes, samples[number], response)
                weights.append(own * step / PHASES)
            to_next = [*np.diff(weights, axis=0), *np.array(weights[-1:]) * np.nan]
            gains = [profile_noise.gain(own, matrix) for own in (*weights, *to_next)]
            deviations = np.reshape(gains, (2, -1)).T * profile_noise.pixel_noise(planes, is_near)
            places = places[kept]
            points = first + np.outer(places / length, last - first)
            shown = profile[:, on_line], strip.offsets[on_line] * step
            yield Edges(places * step, steepness[kept], points, deviations, *shown, least_width)

    def _kept(self, from_middle: Floats, slopes: Floats, noise: float) -> NDArray[np.intp]:
        signs = {"any": np.abs(slopes), "rising": slopes, "falling": -slopes}[self.polarity]
        wanted = np.flatnonzero(signs > 0)
        return wanted[_picked(self.pair, from_middle[wanted], slopes[wanted], noise)]


def _color_at(slopes: Floats, sample: float) -> Floats:
    """The unit vector over the channels along which the profile rises there."""
    own = np.nan_to_num(slopes[:, round(sample)])
    return np.asarray(own / (np.hypot.reduce(own, initial=0) or 1))


def _response(kernel: Kernel, halo: int, step: float) -> Floats:
    """The slopes of a single bright pixel."""
    pixel = np.repeat(np.arange(-halo - 1, halo + 2) == 0, PHASES).astype(float)
    return profiles.slopes_along(pixel[None, None], kernel, step)[0, 0, ::PHASES]


def _spread(response: Floats) -> float:
    """In pixels: the standard deviation of the slopes of a sharp step."""
    slopes, places = np.abs(np.cumsum(response)), np.arange(len(response))
    mean = np.average(places, weights=slopes)
    return math.sqrt(np.average((places - mean) ** 2, weights=slopes))


def _picked(pair: Pair, from_middle: Floats, slopes: Floats, noise: float) -> NDArray[np.intp]:
    """The indices of the edges to keep."""
    every = np.arange(slopes.size)
    if pair == "all":
        return every
    if pair == "innermost":
        two = [*every[from_middle < 0][-1:], *every[from_middle >= 0][:1]]
    elif pair == "outermost":
        two = [*every[:1], *every[1:][-1:]]
    else:
        two = _strongest(from_middle, slopes, noise) if slopes.size > 1 else []
    return np.sort(two) if len(two) == 2 else every[:0]


def _strongest(places: Floats, slopes: Floats, noise: float) -> list[np.intp]:
    """Two neighbors among the edges that are about the strongest, so that they bound one bar."""
    sizes, rising = np.abs(slopes), slopes > 0
    both_ways = rising.any() and not rising.all()
    best = np.where(rising, slopes.max(), -slopes.min()) if both_ways else np.sort(sizes)[-2]
    strong = np.flatnonzero(sizes >= (1 - _ALIKE) * best - 4 * noise)
    pairs = np.column_stack([strong[:-1], strong[1:]])
    if both_ways:
        pairs = pairs[rising[pairs[:, 0]] != rising[pairs[:, 1]]]
        # Bars and the spaces between them alternate. A line that starts and ends on the same side
        # starts on the background; on any other, the narrowest is taken for a bar.
        bar = 0 if len(pairs) % 2 else np.diff(places[pairs]).argmin()
        pairs = pairs[bar % 2 :: 2]
    totals = sizes[pairs].sum(axis=1)
    return [*pairs[np.argmax(totals >= (1 - 1e-6) * totals.max() - 8 * noise)]]
