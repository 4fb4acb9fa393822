"""Where paths stop: at the place where they meet, or where the image falls to half along them."""

import math
from typing import NamedTuple

import numpy as np

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled, inlined
from .graph import Flags, groups_of
from .plane import Plane, pixel_at, value_at
from .widths import Paths, Profiles

#: The step with which an end is looked for.
_STEP = 0.25
#: How far a faint line can be carried past its end by the averaging.
_OVERSHOOT = 8.0
#: In widths from a square end, where the crest has begun to veer to a corner.
_VEERING = 0.8
#: A junction's own place against its paths' directions, which may all be parallel.
_INERTIA = 0.003
#: In widths, the longest path that can be part of a crossing.
_LONGEST_STUB = 8


class Tips(NamedTuple):
    """Tip 2k is the start of path k, and 2k + 1 its end."""

    #: Where the path would end if no junction blurred it, and the way out there.
    anchors: Floats
    directions: Floats
    widths: Floats
    half_levels: Floats


def tips_of(paths: Paths, tangents: Floats, profiles: Profiles) -> Tips:
    count = 2 * len(paths.closed)
    tips = Tips(np.empty((count, 2)), np.empty((count, 2)), np.empty(count), np.empty(count))
    _describe(paths, tangents, profiles, tips)
    return tips


def tip_points(paths: Paths) -> Indices:
    return np.stack([paths.bounds[:-1], paths.bounds[1:] - 1], axis=1).ravel()


def meeting_places(
    paths: Paths, tips: Tips, nodes: Indices, lengths: Floats
) -> tuple[Flags, Indices, Floats, Floats]:
    """Merge the junctions that are one crossing, and put each where its paths aim.

    `nodes` numbers each tip's junction, or is -1. The results are the paths that remain, those
    numbers anew, and each junction's place and radius.
    """
    pairs, count = nodes.reshape(-1, 2), nodes.max(initial=-1) + 1
    starts = paths.points[tip_points(paths)]
    is_inner = (pairs.min(axis=1) >= 0) & (pairs[:, 0] != pairs[:, 1])
    widest = np.zeros(count + 1)
    np.maximum.at(widest, nodes, tips.widths)
    widths = widest[pairs].min(axis=1)

    def merging(is_stub: Flags) -> tuple[Flags, Indices]:
        groups = np.r_[groups_of(pairs[is_stub], count), -1]
        is_loop = groups[pairs[:, 0]] == groups[pairs[:, 1]]
        is_gone = is_stub | (is_inner & is_loop & (lengths < _LONGEST_STUB * widths))
        return is_gone, groups

    def placed(is_gone: Flags, groups: Indices) -> tuple[Indices, Floats, Floats]:
        merged = np.where(np.repeat(is_gone, 2), -1, groups[nodes])
        return merged, *_aimed_at(tips, merged, starts, count)

    is_gone, groups = merging(is_inner & (lengths < 1.5 * widths + 2))
    # Lines that cross at a small angle run as one for a while, between two forks.
    places = placed(is_gone, groups)[1][groups[pairs]]
    is_near = np.hypot(*(places[:, 0] - places[:, 1]).T) < widths + 2
    is_gone, groups = merging(is_gone | (is_inner & is_near & (lengths < _LONGEST_STUB * widths)))
    return ~is_gone, *placed(is_gone, groups)


def _aimed_at(tips: Tips, nodes: Indices, starts: Floats, count: int) -> tuple[Floats, Floats]:
    """The point nearest to the lines through each junction's tips. There is a spare row for -1."""
    own = np.flatnonzero(nodes >= 0)
    nodes, directions = nodes[own], tips.directions[own]
    across = np.eye(2) - directions[:, :, None] * directions[:, None]
    matrices, sums, centers = (
        np.zeros((count + 1, 2, 2)),
        np.zeros((count + 1, 2)),
        np.zeros((count + 1, 2)),
    )
    widest, degrees = np.zeros(count + 1), np.maximum(np.bincount(nodes, minlength=count + 1), 1)
    np.add.at(centers, nodes, starts[own] / degrees[nodes, None])
    np.add.at(matrices, nodes, across)
    np.add.at(sums, nodes, np.einsum("nij,nj->ni", across, tips.anchors[own] - centers[nodes]))
    np.maximum.at(widest, nodes, tips.widths[own])
    moves = np.linalg.solve(matrices + _INERTIA * np.eye(2), sums[..., None])[..., 0]
    # Paths that miss each other do not tell where they meet.
    misses = np.einsum("nij,nj->ni", across, tips.anchors[own] - (centers + moves)[nodes])
    worst = np.zeros(count + 1)
    np.maximum.at(worst, nodes, np.hypot(*misses.T))
    limit = np.where(worst < 0.5 + widest / 8, 3 * widest + 2, widest / 2)
    moves *= np.minimum(limit / np.maximum(np.hypot(*moves.T), 1e-9), 1)[:, None]
    return centers + moves, widest / 2 + 1


def loose_ends(
    paths: Paths, tangents: Floats, tips: Tips, chosen: Indices, plane: Plane
) -> tuple[Floats, Floats]:
    """The places of some tips that meet nothing, and how far before them the path goes straight."""
    found = np.c_[paths.points[tip_points(paths)[chosen]], np.full(len(chosen), 0.5)]
    _find_ends(paths, tangents, tips, chosen, plane, found)
    return found[:, :2], found[:, 2]


def points_before(paths: Paths, tips: Tips, places: Floats, radii: Floats) -> Flags:
    """The points that lie more than `radii` short of their path's two new tips."""
    kept = np.ones(len(paths.points), bool)
    _trim(paths, tips, places, radii, kept)
    return kept


@inlined
def _from_tip(paths: Paths, tip: int) -> tuple[int, int, int]:
    """A tip's point, the step into its path, and the path's number of points."""
    first, end = paths.bounds[tip >> 1], paths.bounds[(tip >> 1) + 1]
    return (end - 1, -1, end - first) if tip & 1 else (first, 1, end - first)


@inlined
def _distance(points: Floats, a: int, b: int) -> float:
    return math.hypot(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])


@inlined
def _heading(points: Floats, a: int, b: int) -> float:
    return math.atan2(points[b, 0] - points[a, 0], points[b, 1] - points[a, 1])


@inlined
def _steady_curvature(points: Floats, near: int, far: int, last: int) -> float:
    """On the way to `near`, the lesser of two curvatures, or 0 if they disagree in sign."""
    step = min(abs(far - near), abs(last - near) // 4) * (1 if far > near else -1)
    if abs(step) < 3:
        return 0.0
    first = _heading(points, near + step, near)
    second = _heading(points, near + 2 * step, near + step)
    third = _heading(points, near + 3 * step, near + 2 * step)
    one, other = math.sin(first - second), math.sin(second - third)
    turn = max(min(one, other), 0) + min(max(one, other), 0)
    return math.asin(turn) / max(_distance(points, near + step, near + 2 * step), 1.0)


@compiled
def _describe(paths: Paths, tangents: Floats, profiles: Profiles, out: Tips) -> None:
    points = paths.points
    for tip in range(out.widths.size):
        start, step, count = _from_tip(paths, tip)
        size, last = paths.sizes[tip >> 1], start + step * (count - 1)
        near = start
        while (
            abs(near - start) < (count - 1) // 3 and _distance(points, start, near) < 1.5 * size + 3
        ):
            near += step
        far, known, width, level = near, 0, 0.0, 0.0
        while far != last and (far == near or _distance(points, near, far) < size + 4):
            far += step
            if not math.isnan(profiles.widths[far]):
                known, width = known + 1, width + profiles.widths[far]
                level += profiles.half_levels[far]
        out.widths[tip] = min(width / known, 2 * size) if known else size
        out.half_levels[tip] = level / known if known else math.nan
        # A path that bends steadily goes on doing so.
        length, reach = _distance(points, near, far), _distance(points, start, near)
        bend = _steady_curvature(points, near, far, last)
        heading = _heading(points, far, near) + bend * (length + reach) / 2
        out.anchors[tip, 0] = points[near, 0] + reach * math.sin(heading)
        out.anchors[tip, 1] = points[near, 1] + reach * math.cos(heading)
        heading += bend * reach / 2
        out.directions[tip, 0], out.directions[tip, 1] = math.sin(heading), math.cos(heading)


@compiled
def _find_ends(
    paths: Paths, tangents: Floats, tips: Tips, chosen: Indices, plane: Plane, out: Floats
) -> None:
    """Go back to a point above the half level, and from there ahead until the image is under it."""
    points, (height, width) = paths.points, plane.allowed.shape
    bottom, right = (height - 1) * plane.stretch[0], (width - 1) * plane.stretch[1]
    for index in range(chosen.size):
        tip = chosen[index]
        start, step, count = _from_tip(paths, tip)
        channel, level, at = paths.channels[tip >> 1], tips.half_levels[tip], start
        while 3 * abs(at - start) < count - 3 and (
            _distance(points, start, at + step) < _VEERING * tips.widths[tip]
        ):
            at += step
        value = value_at(plane, channel, points[at, 0], points[at, 1])
        while not value > level and 2 * abs(at - start) < count - 3:
            if _distance(points, start, at) > _OVERSHOOT:
                break
            at += step
            value = value_at(plane, channel, points[at, 0], points[at, 1])
        if not value > level:
            continue
        y, x = points[at, 0], points[at, 1]
        # It goes on turning as it did over its last width.
        behind = at + step * min(int(tips.widths[tip]), count - 1 - abs(at - start))
        dy = 1.5 * tangents[at, 0] - 0.5 * tangents[behind, 0]
        dx = 1.5 * tangents[at, 1] - 0.5 * tangents[behind, 1]
        scale = -step * _STEP / max(math.hypot(dy, dx), 1e-300)
        dy, dx = dy * scale, dx * scale
        for moves in range(int((_OVERSHOOT + 2 * tips.widths[tip]) / _STEP)):
            ahead = value_at(plane, channel, y + dy, x + dx)
            is_inside = 0 <= y + dy <= bottom and 0 <= x + dx <= right
            if not (is_inside and ahead > level and plane.allowed[pixel_at(plane, y + dy, x + dx)]):
                share = (value - level) / (value - ahead) if ahead <= level else 1.0 - is_inside
                out[index, 0], out[index, 1] = y + share * dy, x + share * dx
                out[index, 2] = max((moves + share) * _STEP - 0.5, 0.5)
                break
            y, x, value = y + dy, x + dx, ahead


@compiled
def _trim(paths: Paths, tips: Tips, places: Floats, radii: Floats, kept: Flags) -> None:
    for tip in range(radii.size):
        at, step, count = _from_tip(paths, tip)
        for _ in range(0 if paths.closed[tip >> 1] else count):
            dy, dx = places[tip, 0] - paths.points[at, 0], places[tip, 1] - paths.points[at, 1]
            is_short = dy * tips.directions[tip, 0] + dx * tips.directions[tip, 1] > radii[tip]
            if is_short or math.hypot(dy, dx) > radii[tip] + 3 * tips.widths[tip] + _OVERSHOOT:
                break
            kept[at], at = False, at + step
