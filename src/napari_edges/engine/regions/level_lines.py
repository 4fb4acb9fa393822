"""The areas above the level lines that run along the steepest edges.

The areas above all levels form a tree, which one flood visits in linear time (Nistér and
Stewénius). Each has a score. An area is chosen if it outscores all that was chosen within it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled
from . import Floats, Labels, Stretch
from .grid import Shape, Triple, as_volume, ball_surface, faces_of, flat, neighbors_at, steps_in

_LEVELS = 2**16
#: All that the flood needs of a pixel, within one cache line. `surface` and `flux` are what it
#: adds to an area: its faces toward lower pixels less those toward higher ones, and their slopes.
_PIXEL = np.dtype([("level", "u2"), ("neighbors", "u1"), ("surface", "u1"), ("flux", "f4")])
_SEEN = 64
_AREA = np.dtype(
    [(name, "f8") for name in ("surface", "flux", "sum", "cut", "score")]
    + [(name, "i8") for name in ("level", "start", "stop", "inner")]
)


class Scoring(NamedTuple):
    """A score is an outline's surface, times its mean slope and its roundness."""

    #: Whether those two count more: to the powers 1.5 and 2.
    is_strict: bool
    #: An outline of this slope is sure to be an edge, and needs no roundness: it may be a clump's.
    steep: float
    #: Of the mean height above the outline.
    least_contrast: float
    #: In pixels. Areas under the first are passed over, and those under the second lose by `small`.
    fewest: float
    few: float
    small: float
    #: An area with more than this share of the frame's border is taken for the background.
    most_cut: float


class Areas(NamedTuple):
    """Each array has an entry for each label, from 0."""

    labels: Labels
    level: Floats
    contrast: Floats
    slope: Floats
    volume: Floats
    surface: Floats
    #: Its share of the frame's border.
    cut: Floats


def steepest_areas(
    height: Floats, slopes: Floats, step: float, stretch: Stretch, scoring: Scoring
) -> Areas:
    """Levels are `step` apart, and reach as far below 0 as above."""
    shape, faces = as_volume(height.shape), faces_of(stretch)
    pixels, counts = np.empty(height.size, _PIXEL), np.zeros(_LEVELS + 1, np.int32)
    levels = np.empty(height.size, np.uint16)
    _quantize(flat(height, np.float32), np.float32(1 / step), levels)
    row = np.empty(shape[2], np.uint8), np.empty(shape[2], np.float32)
    _describe(levels, flat(slopes, np.float32), shape, faces, *row, pixels, counts[1:])
    del levels
    starts = np.cumsum(counts, dtype=np.int32)
    surfaces = np.tensordot(faces, np.indices((5, 5, 5)) - 2, 1).reshape(-1)
    queue, order = np.empty(height.size, np.int32), np.empty(height.size, np.int32)
    stack = np.empty(np.count_nonzero(counts) + 1, _AREA)
    chosen = np.empty(int(height.size // max(scoring.fewest, 1)) + 1, _AREA)
    limits = map(float, scoring._replace(least_contrast=scoring.least_contrast / step)[1:])
    rule = Scoring(scoring.is_strict, *limits)
    cuts = _border_shares(shape, faces)
    ball = _ball(height.shape, stretch)
    count = _flood(
        pixels,
        shape,
        surfaces,
        cuts,
        rule,
        ball,
        starts,
        starts.copy(),
        queue,
        order,
        stack,
        chosen,
    )

    labels, found = queue, np.concatenate([np.zeros(1, _AREA), chosen[:count]])
    labels[:] = 0
    _paint(order, found, labels)
    size = np.maximum(found["stop"] - found["start"], 1)
    level = found["level"] - 0.5
    return Areas(
        labels.reshape(height.shape),
        (level - _LEVELS // 2) * step,
        (found["sum"] / size - level) * step,
        found["flux"] / np.maximum(found["surface"], 1e-9),
        size * float(math.prod(stretch)),
        found["surface"],
        found["cut"],
    )


def _border_shares(shape: Shape, faces: Triple) -> Floats:
    """For each set of bits in `neighbors`, a pixel's share of the frame's border."""
    areas = np.repeat(np.multiply(faces, np.greater(shape, 1)), 2)
    whole = areas @ np.repeat(np.divide(math.prod(shape), shape), 2)
    return np.asarray((~np.arange(2 * _SEEN)[:, None] >> np.arange(6) & 1) @ areas / (whole or 1))


def _ball(shape: tuple[int, ...], stretch: Stretch) -> Triple:
    """The factor and power from pixels to a ball's surface, and that factor for a cylinder.

    In a thin volume, round objects reach from the top to the bottom.
    """
    pixel, ndim, depth = math.prod(stretch), len(shape), min(np.multiply(shape, stretch))
    cylinder = depth * ball_surface(pixel / depth, 2) if ndim == 3 else math.inf
    return float(ball_surface(pixel, ndim)), 1 - 1 / ndim, float(cylinder)


@compiled
def _quantize(height: Floats, gain: np.float32, levels: NDArray[np.uint16]) -> None:
    limit = np.float32(_LEVELS // 2 - 1)
    for at in range(height.size):
        levels[at] = np.int32(np.rint(min(max(height[at] * gain, -limit), limit))) + _LEVELS // 2


@compiled
def _describe(
    levels: NDArray[np.uint16],
    slopes: Floats,
    shape: Shape,
    faces: Triple,
    digits: NDArray[np.uint8],
    fluxes: Floats,
    pixels: NDArray[np.void],
    counts: Labels,
) -> None:
    """A pixel's `surface` has a digit in base 5 for each axis, and 2 stands for no faces."""
    steps, width = steps_in(shape), shape[2]
    for row in range(shape[0] * shape[1]):
        (z, y), first = divmod(row, shape[1]), row * width
        digits[:], fluxes[:] = 62, 0
        for k in range(6):
            if k >= 4 or neighbors_at(shape, z, y, 0) >> k & 1:
                start, weight, face = int(k == 4), (25, 5, 1)[k // 2], np.float32(faces[k // 2] / 2)
                at, near = first + start, first + start + steps[k]
                own, other, digit = levels[at:], levels[near:], digits[start:]
                here, there, flux = slopes[at:], slopes[near:], fluxes[start:]
                for x in range(width - (k >= 4)):
                    sign = np.int8(np.int8(other[x] < own[x]) - np.int8(other[x] > own[x]))
                    digit[x] += sign * weight
                    flux[x] += np.float32(sign) * face * (here[x] + there[x])
        for x in range(width):
            pixel = pixels[first + x]
            pixel["level"], pixel["neighbors"] = levels[first + x], neighbors_at(shape, z, y, x)
            pixel["surface"], pixel["flux"] = digits[x], fluxes[x]
            counts[levels[first + x]] += 1


@compiled
def _flood(
    pixels: NDArray[np.void],
    shape: Shape,
    surfaces: Floats,
    cuts: Floats,
    rule: Scoring,
    ball: Triple,
    starts: Labels,
    ends: Labels,
    queue: Labels,
    order: Labels,
    stack: NDArray[np.void],
    chosen: NDArray[np.void],
) -> int:
    """Always go on from the highest pixel seen, so that each area is one stretch of `order`.

    `queue` has a part for each level. `stack` has the unfinished areas, the innermost last.
    """
    steps, at, level = steps_in(shape), 0, np.int64(pixels[0]["level"])
    pixels[0]["neighbors"] |= _SEEN
    stack[0]["level"], depth, done, count = -1, 0, 0, 0
    while True:
        if level > stack[depth]["level"]:
            depth += 1
            area = stack[depth]
            area["surface"] = area["flux"] = area["sum"] = area["cut"] = area["score"] = 0
            area["level"], area["start"], area["inner"] = level, done, count
        # Unsigned indices spare numba's test for those that count from the end.
        area, pixel, higher = stack[depth], pixels[np.uint32(at)], -1
        present = pixel["neighbors"]
        for k in range(6):
            if present >> k & 1:
                near = at + steps[k]
                other = pixels[np.uint32(near)]
                if not other["neighbors"] & _SEEN:
                    other["neighbors"] |= _SEEN
                    if other["level"] > level:
                        higher = near
                        break
                    queue[np.uint32(ends[other["level"]])] = near
                    ends[other["level"]] += 1
        if higher >= 0:
            queue[ends[level]] = at
            ends[level] += 1
            at, level = higher, np.int64(pixels[higher]["level"])
            continue
        area["surface"] += surfaces[pixel["surface"]]
        area["flux"] += pixel["flux"]
        area["sum"] += level
        area["cut"] += cuts[pixel["neighbors"]]
        order[done], done = at, done + 1
        if done == pixels.size:
            return count
        while ends[level] == starts[level]:
            level -= 1
        ends[level] -= 1
        at = queue[ends[level]]
        if level == area["level"]:
            continue
        size, surface = done - area["start"], area["surface"]
        if size >= rule.fewest and area["sum"] / size - area["level"] + 0.5 >= rule.least_contrast:
            root = math.sqrt(size)
            roundness = (
                min(ball[0] * (root if ball[1] == 0.5 else size ** ball[1]), ball[2] * root)
                / surface
            )
            slope, form = max(area["flux"], 0) / surface, min(roundness, 1)
            form = max(form, min(slope / rule.steep, 1) ** 3)
            score = surface * slope * form * (math.sqrt(slope) * form if rule.is_strict else 1)
            score *= 1 if size >= rule.few else rule.small
            if score > area["score"] and area["cut"] <= rule.most_cut:
                area["score"], area["stop"], count = score, done, area["inner"] + 1
                chosen[count - 1] = area
        outer = stack[depth - 1]
        if level > outer["level"]:
            area["level"] = level
        else:
            outer["surface"] += area["surface"]
            outer["flux"] += area["flux"]
            outer["sum"] += area["sum"]
            outer["cut"] += area["cut"]
            outer["score"] += area["score"]
            depth -= 1


@compiled
def _paint(order: Labels, areas: NDArray[np.void], labels: Labels) -> None:
    for label in range(areas.size):
        for index in range(areas[label]["start"], areas[label]["stop"]):
            labels[order[index]] = label
