"""Finding the edge near a rough shape, and fitting that shape to it.

Shapes are in pixels of the finest axis. Edges are located in the image's own pixels.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core import memory
from ..filters.gaussian import slope_noise
from ..regions import Floats, Mask, Stretch
from . import locating
from .fitting import Fit, NoFit, fitted, least_squares, rough_fit
from .shapes import Shape, around, axes_at

#: In pixels: the smoothings at which an edge is looked for, as far as the search has room.
_SCALES = (1.0, 2.5, 6.0)
#: The smoothing is this much wider than the edge's own blur, which lowers the noise.
_WIDER = 1.4
_MOST_STATIONS = 4000
#: An edge is so many times the noise, and this share of the strong ones along the shape.
_CLEAR, _FAINT = 4.0, 0.3
#: An edge runs along the shape if the cosine between their normals is above this.
_ALONG = 0.85
#: It lies on the shape if it is within so many pixels, or within this share of the shape's size.
_NEAR, _FORM = 1.0, 0.015
#: An edge at the end of the search counts for this much less.
_FAR = 0.3
#: In pixels. Even without noise, edge points are off by about so much.
LEAST_NOISE = 0.015
_BYTES_PER_PIXEL, _BYTES_PER_SAMPLE = 24, 64


class Guess(NamedTuple):
    parameters: Floats
    #: Those of a line, which is measured between them.
    ends: Floats | None = None

    def points(self, step: float) -> Floats:
        """In order, so that the outside is on their right."""
        if self.ends is None:
            return around(self.parameters, step, _MOST_STATIONS)
        count = int(np.clip(math.dist(*self.ends) / step + 1, 5, _MOST_STATIONS))
        return np.asarray(np.linspace(self.ends[0], self.ends[1], count))

    def at(self, parameters: Floats) -> "Guess":
        """With a line's ends moved square onto another, and its direction kept."""
        if self.ends is None:
            return Guess(parameters)
        if math.cos(parameters[0] - self.parameters[0]) < 0:
            parameters = np.array([parameters[0] + np.pi, -parameters[1]])
        right = axes_at(parameters[0])[1]
        return Guess(parameters, self.ends - np.outer(self.ends @ right - parameters[1], right))


class Gauged(NamedTuple):
    fit: Fit
    found: Guess
    #: The share of the shape within the image at which its edge is an inlier.
    share: float


class _Stations(NamedTuple):
    """In pixels of a crop. A curvature is positive where the outside is convex."""

    points: Floats
    normals: Floats
    curvatures: Floats
    step: float


@dataclass(frozen=True)
class Gauge:
    """`signs` has 1 for an edge that rises to the outside, and −1 for one that falls."""

    shape: Shape
    search: float
    signs: tuple[int, ...]
    least_share: float
    stretch: Stretch

    def measure(
        self, guess: Guess, read: Callable[[slice, slice], Floats], size: tuple[int, ...]
    ) -> Gauged:
        """`read` gives a box of an image of this `size`, with the channels first."""
        scales = [each for each in _SCALES if each <= max(self.search / 4, 1)]
        pixels, margin = guess.points(1) / self.stretch, self.search + 11 * scales[-1] + 4
        corner = np.clip(np.floor(pixels.min(axis=0) - margin), 0, size).astype(int)
        stop = np.clip(np.ceil(pixels.max(axis=0) + margin) + 1, 0, size).astype(int)
        if not self._on_image(pixels, size).any():
            raise NoFit("the guess lies outside the image")
        needed = _BYTES_PER_PIXEL * math.prod((stop - corner).tolist())
        needed += _BYTES_PER_SAMPLE * len(pixels) * math.ceil(4 * self.search)
        memory.require(needed, "the box around the gauge", "take a smaller shape")
        channels = locating.normalized(read(*map(slice, corner.tolist(), stop.tolist())))
        reason = None
        for sigma in scales:
            try:
                return self._at_scale(guess, channels, corner, sigma)
            except NoFit as error:
                reason = reason or error
        assert reason is not None
        raise reason

    def _at_scale(self, guess: Guess, channels: Floats, corner: Floats, sigma: float) -> Gauged:
        smooth, noise = locating.smoothed(channels, sigma), slope_noise(channels, sigma) / sigma
        count = math.ceil(2 * self.search / sigma) + 1
        offsets, least = np.arange(-count, count + 1) * sigma / 2, max(_CLEAR * noise, 1e-5)
        stations = self._stations(guess, corner, sigma)
        slopes = locating.slopes_across(smooth, stations.points, stations.normals, offsets)
        color = locating.main_color(slopes)
        slopes = np.tensordot(color, slopes, 1)
        options = list(self._rough(guess, stations, corner, slopes, offsets, least, sigma))
        if not options:
            raise NoFit(f"there is no such edge within {self.search:g} pixels")
        _, sign, found = max(options, key=lambda option: option[0])
        plane, smooth = (np.tensordot(sign * color, each, 1) for each in (channels, smooth))

        blur = max(sigma, locating.FINEST)
        for _ in range(2):  # The first fit and the blur that it shows settle the second.
            stations = self._stations(found, corner, blur / locating.FINEST)
            points, normals = stations.points, stations.normals
            slopes = locating.slopes_across(smooth[None], points, normals, offsets)[0]
            near, heights = locating.best_peaks(slopes, offsets, 1 / (4 + (offsets / sigma) ** 2))
            is_edge = _are_edges(heights, least)
            points, normals = (points + near[:, None] * normals)[is_edge], normals[is_edge]
            exact = locating.located(plane, points, normals, blur)
            is_found = (exact.gradients * normals).sum(axis=1) > _ALONG * np.hypot(
                *exact.gradients.T
            )
            is_found &= np.isfinite(exact.offsets)
            if is_found.sum() < 2 * self.shape.count:
                raise NoFit("its edge is too faint, or too near the image's rim")
            # A blur moves a curved edge inward, by half its variance times the curvature.
            outward = exact.offsets + exact.variance * stations.curvatures[is_edge] / 2
            points = (points + outward[:, None] * normals + corner)[is_found] * self.stretch
            shared = locating.correlation_of(blur, stations.step)
            fit, count = self._fitted(points, found.parameters, shared, sigma)
            found, seen = guess.at(fit.parameters), self._on_image(stations.points, plane.shape)
            own_blur = math.sqrt(max(exact.variance - blur**2, 0))
            blur = float(np.clip(_WIDER * own_blur, locating.FINEST, 2 * sigma))
        if (share := count / max(seen.sum(), 1)) < self.least_share:
            raise NoFit(f"only {share:.0%} of it lies on an edge")
        return Gauged(fit, found, min(float(share), 1.0))

    def _fitted(
        self, points: Floats, start: Floats, shared: float, sigma: float
    ) -> tuple[Fit, int]:
        """With how many points lie on it."""
        tolerance = max(_NEAR * math.sqrt(sigma), _FORM * np.ptp(points, axis=0).max())

        def starting_at(parameters: Floats) -> tuple[Fit, int]:
            fit = fitted(self.shape, points, LEAST_NOISE, parameters, shared)
            return fit, int(np.sum(fit.inliers & (np.abs(fit.distances) < tolerance)))

        best = starting_at(start)
        if best[0].inliers.mean() < 0.85:  # Half of an oval can pass for a good circle.
            whole = starting_at(least_squares(self.shape, start, points))
            return whole if whole[1] > best[1] else best
        return best

    def _rough(
        self,
        guess: Guess,
        stations: _Stations,
        corner: Floats,
        slopes: Floats,
        offsets: Floats,
        least: float,
        sigma: float,
    ) -> Iterator[tuple[float, int, Guess]]:
        """For each sign, the shape that the strongest edges agree on, and how well they do."""
        weights = np.where(np.abs(offsets) <= self.search + sigma / 2, 1.0, 0.0)
        weights *= 1 - _FAR * np.abs(offsets) / offsets[-1]
        for sign in self.signs:
            near, heights = locating.best_peaks(sign * slopes, offsets, weights)
            heights = heights * np.interp(near, offsets, weights)
            is_edge = _are_edges(heights, least)
            points = stations.points + near[:, None] * stations.normals + corner
            points, heights = points[is_edge] * self.stretch, heights[is_edge]
            try:
                parameters = rough_fit(self.shape, points, sigma)
            except NoFit:
                continue
            for _ in range(2):
                agree = np.abs(self.shape.distances(parameters, points).signed) < 1.5 * sigma
                if agree.sum() >= self.shape.count:
                    parameters = least_squares(self.shape, parameters, points[agree])
            away = self.shape.distances(parameters, (stations.points + corner) * self.stretch)
            if np.abs(away.signed).max() < (2 * self.search + 1) * max(self.stretch):
                yield float(heights[agree].sum()), sign, guess.at(parameters)

    def _stations(self, guess: Guess, corner: Floats, step: float) -> _Stations:
        points = guess.points(step) / self.stretch - corner
        if not self.shape.closed:
            ahead = np.broadcast_to(points[1] - points[0], points.shape)
            turning = np.zeros(points.shape)
        else:
            before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
            ahead, turning = (after - before) / 2, before + after - 2 * points
        lengths = np.hypot(*ahead.T) + 1e-300
        normals = ahead[:, ::-1] * (1, -1) / lengths[:, None]
        curvatures = -(turning * normals).sum(axis=1) / lengths**2
        return _Stations(points, normals, curvatures, float(lengths.mean()))

    @staticmethod
    def _on_image(points: Floats, size: tuple[int, ...]) -> Mask:
        return np.asarray(((points > -0.5) & (points < np.subtract(size, 0.5))).all(axis=1))


def _are_edges(heights: Floats, least: float) -> Mask:
    return np.asarray(heights > max(least, _FAINT * float(np.quantile(heights, 0.75))))
