"""A part's shift and rotation, from the edges of a reference.

All angles are tried on a small copy of the image. The best poses are then refined point by point,
and the one at which most of the reference's edges are found wins.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ...core import progress
from ..filters.gaussian import derivatives, length_of, slope_noise
from ..regions import Floats, Stretch
from . import locating, uncertainty
from .fitting import inliers_of
from .gauge import LEAST_NOISE

#: In pixels: the smoothing with which edges are located, in the reference and in the image.
SIGMA = 1.2
#: In pixels of the small copy: about how far the pattern reaches from its middle.
_REACH = 28
#: So many rough poses are refined at most, if they are this good beside the best.
_RIVALS, _NEARLY = 48, 0.8
#: In pixels of a level: how far a point looks for its edge.
_LOOK = 5
#: On so many points rough poses are judged.
_JUDGES = 400
#: An edge is found if it is within a pixel, this many times the noise, and turned by under 25°.
_CLEAR, _ALIKE = 4.0, 0.9
#: Of poses whose scores differ by less, the one that is turned least is taken.
_TIE = 0.01

#: Some of a pattern's points.
Part = slice | NDArray[np.intp]


class Pose(NamedTuple):
    """About a pivot, in pixels of the finest axis. The angle is counterclockwise, as displayed."""

    shift: Floats
    angle: float

    def turned(self, vectors: Floats) -> Floats:
        sine, cosine = math.sin(self.angle), math.cos(self.angle)
        return np.asarray(vectors @ np.array([(cosine, sine), (-sine, cosine)]))

    def moved(self, points: Floats, pivot: Floats) -> Floats:
        return np.asarray(self.turned(points - pivot) + pivot + self.shift)


class Aligned(NamedTuple):
    pose: Pose
    score: float
    #: Of the shift's two parts and the angle.
    deviations: Floats
    #: Whether it fits as well when turned otherwise.
    is_symmetric: bool


@dataclass(frozen=True)
class Pattern:
    """Edge points in order along their curves, with unit vectors toward the brighter side."""

    points: Floats
    normals: Floats
    #: For each point, the coarsest level of the pyramid at which it is still an edge.
    depths: Floats
    pivot: Floats
    stretch: Stretch

    @cached_property
    def _middle(self) -> Floats:
        return np.asarray((self.points.min(axis=0) + self.points.max(axis=0)) / 2)

    @cached_property
    def _radius(self) -> float:
        return float(np.hypot(*(self.points - self._middle).T).max())

    def find_in(self, plane: Floats) -> Aligned:
        plane = locating.normalized(plane[None])[0]
        cell = max(self._radius / _REACH, 1.5)
        levels = _pyramid(plane, self._radius)
        least = max(_CLEAR * slope_noise(plane[None], SIGMA) / SIGMA, 1e-5)
        rivals = []
        for pose in self._rough_poses(levels[-1][0], len(levels) - 1, cell):
            progress.check()
            for number in [len(levels) - 1, *reversed(range(len(levels))), 0]:
                for _ in range(2):
                    pose = self._nearer(pose, levels[number], 2**number, self._seen_at(number))
            rivals.append((self._exact(pose, plane, least, self._seen_at(0)).score, pose))
        enough = max((score for score, _ in rivals), default=0) - 5 * _TIE
        found = [self._settled(pose, plane, least) for score, pose in rivals if score >= enough]
        if not found:
            return Aligned(Pose(np.zeros(2), 0), 0.0, np.full(3, np.nan), False)
        tied = [each for each in found if each.score >= max(x.score for x in found) - _TIE]
        best = min(tied, key=lambda each: abs(_wrapped(each.pose.angle)))
        turns = [abs(_wrapped(each.pose.angle - best.pose.angle)) for each in tied]
        pose = best.pose._replace(angle=_wrapped(best.pose.angle))
        return best._replace(pose=pose, is_symmetric=max(turns) * self._radius > 2)

    def _seen_at(self, level: int) -> Part:
        """Some of the points that are edges there, or else of those that last longest."""
        seen = np.flatnonzero(self.depths >= min(level, float(np.quantile(self.depths, 0.85))))
        return seen[:: -(-len(seen) // _JUDGES)]

    def _rough_poses(self, blurred: Floats, level: int, cell: float) -> Iterator[Pose]:
        """By correlating the directions of the edges, on a grid of cells of this side."""
        step, part = 2**level, self._seen_at(level)
        shape = np.ceil(np.multiply(blurred.shape, self.stretch) * step / cell).astype(int)
        small = ndimage.affine_transform(
            blurred, cell / step / np.array(self.stretch), 0, tuple(shape), order=1, mode="nearest"
        )
        slopes = np.nan_to_num(derivatives(small[None], 1, 0.8, (1.0, 1.0))[:, 0])
        sizes = length_of(slopes)
        if min(shape) < 2 or not sizes.any():
            return
        edge = np.sort(sizes, axis=None)[-min(4 * _REACH, sizes.size // 2)]
        field = (slopes[0] + 1j * slopes[1]) / (sizes + edge / 3 + 1e-30)
        padded = [fft.next_fast_len(int(n + self._radius / cell + 2)) for n in shape]
        spectrum = fft.fft2(field.astype(np.complex64), padded)
        count = max(math.ceil(2 * np.pi * self._radius / cell / 1.5 / 4), 4) * 4
        best = []
        for angle in np.arange(count) * 2 * np.pi / count:
            progress.check()
            turn = Pose(np.zeros(2), angle)
            cells = (
                np.rint(turn.turned(self.points[part] - self._middle) / cell).astype(int) % padded
            )
            drawn = np.zeros(padded, np.complex64)
            np.add.at(drawn, tuple(cells.T), turn.turned(self.normals[part]) @ (1, 1j))
            scores = fft.ifft2(spectrum * fft.fft2(drawn).conj()).real[: shape[0], : shape[1]]
            place = np.multiply(np.unravel_index(scores.argmax(), scores.shape), cell)
            shift = place - turn.moved(self._middle, self.pivot)
            best.append((float(scores.max()), Pose(shift, angle)))
        heights = np.array([score for score, _ in best])
        is_peak = (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
        is_peak[0] = True  # So that a round part is found unturned.
        ranked = sorted(np.flatnonzero(is_peak), key=lambda n: (n > 0, -heights[n]))[:_RIVALS]
        yield from (best[n][1] for n in ranked if heights[n] >= _NEARLY * heights.max())

    def _placed(self, pose: Pose, part: Part) -> tuple[Floats, Floats, Floats]:
        """Points and unit normals in the image's pixels, and each step's worth along the normal."""
        normals = pose.turned(self.normals[part]) * self.stretch
        sizes = np.hypot(*normals.T)
        points = pose.moved(self.points[part], self.pivot) / self.stretch
        return points, normals / sizes[:, None], sizes

    def _jacobian(self, pose: Pose, part: Part) -> Floats:
        normals, (y, x) = (
            pose.turned(self.normals[part]),
            pose.turned(self.points[part] - self.pivot).T,
        )
        return np.column_stack([normals, normals[:, 1] * y - normals[:, 0] * x])

    def _stepped(self, pose: Pose, jacobian: Floats, offsets: Floats) -> Pose:
        """A move that the edges say next to nothing of, as the turn of a disk, is not made."""
        if len(offsets) < 3:
            return pose
        sizes = np.array([1, 1, self._radius + math.dist(self._middle, self.pivot)])
        change = np.linalg.lstsq(jacobian / sizes, offsets, rcond=0.01)[0] / sizes
        return Pose(pose.shift + change[:2], pose.angle + change[2])

    def _nearer(self, pose: Pose, smooth: Floats, step: int, part: Part) -> Pose:
        """By the edges in a level of the image that has every so many pixels."""
        points, normals, sizes = self._placed(pose, part)
        offsets = np.arange(-_LOOK, _LOOK + 1.0)
        slopes = locating.slopes_across(smooth, points / step, normals, offsets)[0]
        near, heights = locating.best_peaks(slopes, offsets, 1 / (1 + (2 * offsets / _LOOK) ** 2))
        weights = np.minimum(heights / (np.median(heights) + 1e-30), 1)
        weights /= 1 + (near / (2 * np.median(np.abs(near)) + 0.1)) ** 2
        return self._stepped(
            pose, self._jacobian(pose, part) * weights[:, None], near * step * sizes * weights
        )

    def _settled(self, pose: Pose, plane: Floats, least: float) -> Aligned:
        return self._exact(self._exact(pose, plane, least).pose, plane, least)

    def _exact(self, pose: Pose, plane: Floats, least: float, part: Part = slice(None)) -> Aligned:
        points, normals, sizes = self._placed(pose, part)
        offsets, gradients, _ = locating.located(plane, points, normals, SIGMA)
        slopes = (gradients * normals).sum(axis=1)
        is_found = (np.abs(offsets) < 1) & (slopes > _ALIKE * np.hypot(*gradients.T))
        is_found &= slopes > least
        if is_found.sum() < 8:
            return Aligned(pose, float(is_found.mean()), np.full(3, np.nan), False)
        offsets, jacobian = (offsets * sizes)[is_found], self._jacobian(pose, part)[is_found]
        inliers = np.ones(len(offsets), bool)
        for _ in range(3):
            better = self._stepped(pose, jacobian[inliers], offsets[inliers])
            left = offsets - jacobian @ np.r_[better.shift - pose.shift, better.angle - pose.angle]
            inliers = inliers_of(left, inliers, LEAST_NOISE, 3) | (inliers.sum() < 8)
        step = float(np.median(np.hypot(*np.diff(points, axis=0).T)))
        shared = locating.correlation_of(SIGMA, step or 1)
        variance = uncertainty.slow_variance(left[inliers], jacobian[inliers], shared)
        deviations = np.sqrt(np.abs(np.diag(uncertainty.covariance(jacobian[inliers], variance))))
        return Aligned(better, float(is_found.mean()), deviations, False)


def _pyramid(plane: Floats, radius: float) -> list[Floats]:
    """Each level has every other pixel of the one before, down to what suits a pattern's size."""
    levels = [locating.smoothed(plane[None], SIGMA)]
    while 2 ** len(levels) <= radius / _REACH / 1.5:
        levels.append(locating.smoothed(levels[-1][:, ::2, ::2], SIGMA))
    return levels


def depths_of(plane: Floats, points: Floats, normals: Floats) -> NDArray[np.intp]:
    """For `Pattern`. Fine texture fades at coarse levels, where it would mislead."""
    depths, offsets = np.zeros(len(points), np.intp), np.arange(-2, 2.1)
    for number, level in enumerate(_pyramid(plane, float(np.hypot(*plane.shape)) / 2)[1:], 1):
        slopes = locating.slopes_across(level, points / 2**number, normals, offsets)[0]
        near, heights = locating.best_peaks(slopes, offsets, 1.0)
        lasts = (np.abs(near) < 0.5) & (heights > 0.2 * heights.max(initial=0))
        depths += lasts & (depths == number - 1)
    return depths


def _wrapped(angle: float) -> float:
    return math.remainder(angle, 2 * math.pi)
