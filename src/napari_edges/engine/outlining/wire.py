"""A live wire: the best path from one point to the next, along an edge or a line.

Each piece is found afresh, in a disk around the middle of its ends, so no more of the image is
read and the same points always give the same curve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...core import memory
from ..filters.noise import MEDIAN_DEVIATION
from ..regions import Floats, Stretch
from .evidence import PATCH, Follow, Kind, derivatives, kind_at, length_of, slope_noise, strengths
from .paths import cheapest_path

#: The disk's radius is this share of the ends' distance, and a margin: a half circle fits.
_BULGE, _MARGIN = 0.6, 24
#: What a unit of length costs on a perfect edge. Off any edge, it costs 1 more.
_LENGTH = 0.2
#: The most that it costs to leave the ends' brightness, and at how many strengths that is reached.
_LEVEL, _LEVEL_RANGE = 1.2, 4.0
#: What it costs to lie as far from the straight way as that is long.
_DETOUR = 0.3
#: In points along a path: the smoothing that takes out the pixels' steps, and that of its crest.
_STEPS, _ALONG = 1.0, 1.5
#: How much the strength varies along a crisp edge, and along a vague one, beyond its noise.
_VARIATIONS = 0.03, 0.08
#: In pixels: from what length a piece is first sought roughly, and how far it may then move.
_LONG, _CORRIDOR = 80, 4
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
        tolls = self._tolls(plane, own.sigma, typical, ends, radius)
        across *= np.minimum(1.5 * strength / (strength + typical / 2), 1) / (
            length_of(across) + 1e-30
        )
        path = self._search(tolls, across, pixels, is_either_way=not own.length)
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

    def _tolls(
        self, plane: Floats, sigma: float, typical: float, ends: Floats, radius: float
    ) -> Floats:
        """People outline an object at about one brightness, which keeps the wire on its edge."""
        start, end = (ends * self.stretch).tolist()
        length = math.dist(start, end)
        down, right = ((b - a) / length**2 for a, b in zip(start, end, strict=True))
        y, x = (
            np.arange(count, dtype=np.float32) * size - first
            for count, size, first in zip(plane.shape, self.stretch, start, strict=True)
        )
        along, aside = np.add.outer(y * down, x * right), np.add.outer(y * right, -x * down)
        smooth = derivatives(plane[None], 0, sigma, self.stretch)[0, 0]
        first, last = _sampled(smooth, ends).tolist()
        unlike = np.abs(smooth - (first + (last - first) * along.clip(0, 1)))
        tolls = _LEVEL * np.fmin(unlike / (_LEVEL_RANGE * typical), 1)
        tolls += 1 + _LENGTH + _DETOUR * np.minimum(np.abs(aside), 1)
        tolls[(along - 0.5) ** 2 + aside**2 > (radius / length) ** 2] = np.nan
        return np.asarray(tolls)

    def _search(self, tolls: Floats, pulls: Floats, ends: Floats, is_either_way: bool) -> Floats:
        """A long way is sought on every other pixel, and then again near what that found."""
        signs = (1, -1) if self.follow == "edge" and is_either_way else (1,)
        if math.dist(*ends) > _LONG:
            rough, sign = self._cheapest(tolls[::2, ::2], pulls[:, ::2, ::2], ends // 2, signs)
            steps = np.argwhere(np.ones((2 * _CORRIDOR + 1,) * 2)) - _CORRIDOR
            near = np.clip(2 * rough[:, None] + steps, 0, np.subtract(tolls.shape, 1)).T
            tolls, everywhere, signs = np.full_like(tolls, np.nan), tolls, (sign,)
            tolls[*near] = everywhere[*near]
        return self._cheapest(tolls, pulls, ends, signs)[0].astype(float)

    def _cheapest(
        self, tolls: Floats, pulls: Floats, ends: Floats, signs: tuple[int, ...]
    ) -> tuple[NDArray[np.intp], int]:
        """The path, and the sign of the pulls with which it was found."""
        tolls = np.pad(tolls.astype(np.float32, copy=False), 1, constant_values=np.nan)
        pulls = np.pad(pulls.astype(np.float32, copy=False), [(0, 0), (1, 1), (1, 1)])
        is_edge, inner = self.follow == "edge", np.asarray(ends + 1, np.intp)
        best, budget = None, None
        for sign in signs:
            if found := cheapest_path(tolls, sign * pulls, is_edge, self.stretch, inner, budget):
                best, budget = (found[0] - 1, sign), found[1]
        assert best is not None
        return best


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
