"""A live wire: the best path from one point to the next, along an edge or a line.

Each piece is found afresh, in a disk around the middle of its ends, so no more of the image is
read and the same points always give the same curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core import memory
from ..filters.gaussian import derivatives, slope_noise
from ..filters.noise import MEDIAN_DEVIATION
from ..regions import Floats, Stretch
from .evidence import PATCH, Follow, Kind, kind_at, strengths
from .terrain import Terrain

#: The disk's radius is this share of the ends' distance, and a margin: a half circle fits.
_BULGE, _MARGIN = 0.6, 24
#: In points along a path: the smoothing that takes out the pixels' steps, and that of its crest.
_STEPS, _ALONG = 1.0, 1.5
#: How much the strength varies along a crisp edge, and along a vague one, beyond its noise.
_VARIATIONS = 0.03, 0.08
_BYTES_PER_PIXEL = 90


class Piece(NamedTuple):
    """A path with both its ends, and the kind of edge that the wire is on after it."""

    points: Floats
    strengths: Floats
    kind: Kind | None


@dataclass(frozen=True)
class Wire:
    """`read` gives a box of a plane of this `shape` as floats, with the channels first."""

    read: Callable[[slice, slice], Floats]
    shape: tuple[int, ...]
    stretch: Stretch
    follow: Follow = "edge"
    sigma: float | None = None

    def piece(self, start: Floats, end: Floats, kind: Kind | None) -> Piece:
        """The best path. `kind` is that of the piece before."""
        ends = np.array([start, end], float)
        pixels = np.clip(np.rint(ends), 0, np.subtract(self.shape, 1)).astype(np.intp)
        if np.ptp(pixels, axis=0).max() < 2:
            return straight(start, end, kind)
        radius = _BULGE * math.dist(*ends * self.stretch) + _MARGIN
        channels, corner = self._around(ends.mean(axis=0), radius / np.array(self.stretch))
        ends, pixels = ends - corner, pixels - corner
        patches = [_patch(channels, pixel) for pixel in pixels]
        # In this unit, values are near 1 and their squares are safe.
        unit = float(np.fmax.reduce(np.abs(patches), axis=None, initial=0)) or 1.0
        patches = [each / unit for each in patches]
        if kind is not None:
            own = kind._replace(strength=kind.strength / unit)
        elif found := kind_at(patches, self.follow, self.sigma, self.stretch):
            own = found
        else:
            return straight(start, end, kind)

        plane = np.einsum("c,cyx->yx", own.contrast.astype(channels.dtype), channels) / unit
        strength, across = strengths(plane, self.follow, own.sigma, self.stretch)
        at_ends = np.mean([_patch(strength[None], pixel, 1).max() for pixel in pixels])
        typical = float(own.strength + at_ends) / 2 + 1e-30
        smooth = derivatives(plane[None], 0, own.sigma, self.stretch)[0, 0]
        levels = _sampled(smooth, ends)
        terrain = Terrain(smooth, strength, across, typical, ends, levels, radius, self.stretch)
        path = terrain.path(pixels, self.follow == "edge", is_either_way=not own.length)
        path[[0, -1]] = ends
        points = _on_the_crest(path := _smoothed(path, _STEPS), strength, own.sigma)
        if self.follow == "edge":
            noise = slope_noise(np.concatenate(patches, axis=-1), own.sigma)
            points = path + _crispness(_sampled(strength, points), noise) * (points - path)
        heights = _sampled(strength, points)
        learned = _learned(own, channels, unit, points, heights, self.stretch)
        learned = learned._replace(strength=learned.strength * unit)
        points = np.clip(points + corner, -0.5, np.subtract(self.shape, 0.5))
        return Piece(points, heights * unit / own.sigma ** (self.follow == "edge"), learned)

    def _around(self, middle: Floats, radii: Floats) -> tuple[Floats, Floats]:
        first = np.maximum(np.floor(middle - radii), 0).astype(int)
        stop = np.minimum(np.ceil(middle + radii) + 1, self.shape).astype(int)
        needed = _BYTES_PER_PIXEL * math.prod((stop - first).tolist())
        memory.require(needed, "the path between two points", "put a point between them")
        return self.read(*map(slice, first.tolist(), stop.tolist())), first


def straight(start: Floats, end: Floats, kind: Kind | None) -> Piece:
    """With a point about every pixel, and no strengths."""
    points = np.linspace(start, end, max(math.ceil(math.dist(start, end)), 1) + 1)
    return Piece(points, np.full(len(points), np.nan), kind)


def joined(pieces: list[Piece], closed: bool) -> tuple[Floats, Floats]:
    """The points and strengths of successive pieces, with one point at each joint."""
    points, heights = [x.points[:-1] for x in pieces], [x.strengths[:-1] for x in pieces]
    if not closed:
        points.append(pieces[-1].points[-1:])
        heights.append(pieces[-1].strengths[-1:])
    return np.concatenate(points), np.concatenate(heights)


def _patch(channels: Floats, pixel: Floats, radius: int = PATCH) -> Floats:
    rows, columns = (
        np.clip(np.arange(-radius, radius + 1) + at, 0, count - 1)
        for at, count in zip(pixel, channels.shape[1:], strict=True)
    )
    return np.asarray(channels[:, rows[:, None], columns], float)


def _sampled(plane: Floats, points: Floats) -> Floats:
    places = np.moveaxis(points, -1, 0)
    return np.asarray(ndimage.map_coordinates(plane, places, float, order=1, mode="nearest"))


def _smoothed(path: Floats, sigma: float) -> Floats:
    """Its ends stay where they are."""
    margin = math.ceil(4 * sigma)
    longer = np.pad(path, [(margin, margin), (0, 0)], "reflect", reflect_type="odd")
    return np.asarray(ndimage.gaussian_filter1d(longer, sigma, axis=0)[margin:-margin])


def _rights(path: Floats) -> Floats:
    """Unit vectors to the right of a path, as it is displayed."""
    down, right = np.gradient(path, axis=0).T
    return np.asarray(np.column_stack([right, -down]) / (np.hypot(down, right)[:, None] + 1e-12))


def _on_the_crest(path: Floats, strength: Floats, sigma: float) -> Floats:
    """Move a path sideways, by up to `sigma`, to where the strength peaks."""
    rights, moved = _rights(_smoothed(path, _ALONG)) * sigma, np.zeros(len(path))
    for _ in range(3):
        places = path + np.add.outer([-1, 0, 1], moved)[..., None] * rights
        before, here, after = ndimage.gaussian_filter1d(_sampled(strength, places), _ALONG)
        # On a flank the parabola has no peak, and the step is a fixed one uphill.
        bend = np.maximum(2 * here - before - after, np.abs(after - before)) + 1e-30
        moved = np.clip(moved + (after - before) / (2 * bend), -1, 1)
    return _smoothed(path + moved[:, None] * rights, _STEPS)


def _crispness(heights: Floats, noise: float) -> float:
    """From 0 to 1, how far a crest is to be believed over the points that were clicked.

    The border of a cell varies from place to place, and people do not draw it where it is steepest.
    """
    usual = np.median(heights)
    spread = np.median(np.abs(heights - usual)) / MEDIAN_DEVIATION
    variation = math.sqrt(max(spread**2 - noise**2, 0)) / (usual + 1e-30)
    return float(np.interp(variation, _VARIATIONS, (1, 0)))


def _learned(
    kind: Kind, channels: Floats, unit: float, path: Floats, heights: Floats, stretch: Stretch
) -> Kind:
    """With what lies along a new piece. Earlier ones count for no more than that does twice."""
    sides = np.multiply.outer([-2, 0, 2], _rights(path) * kind.sigma / stretch)
    left, middle, right = np.stack([_sampled(each, path + sides) for each in channels], -1) / unit
    changes = right - left if kind.follow == "edge" else 2 * middle - left - right
    seen, earlier = np.nansum(changes, axis=0), min(kind.length, 2 * len(path))
    if not seen.any():
        return kind
    share = len(path) / (len(path) + earlier)
    contrast = share * seen / np.linalg.norm(seen) + (1 - share) * kind.contrast
    if kind.follow != "edge" and contrast @ kind.contrast <= 0:  # A bright line stays bright.
        contrast = kind.contrast
    return kind._replace(
        contrast=contrast / (np.linalg.norm(contrast) or 1),
        strength=share * float(heights.mean()) + (1 - share) * kind.strength,
        length=earlier + len(path),
    )
