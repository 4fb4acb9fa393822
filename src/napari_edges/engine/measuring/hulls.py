"""Convex hulls of objects, from the ends of their rows.

As in scikit-image, a hull goes through the middles of the pixels' sides, and its size is the number
of pixels whose centers it holds. Feret diameters are those of these pixels. Coordinates are
doubled here, which makes them whole.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from ...core import progress
from ..jit import compiled, inlined
from ..regions import Floats
from .pixels import Integers, starts_of

_SIDES = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
_ROUNDING = 1e-7
#: Stands for no chord.
_NONE = -(2**40)


def hulls_of(rows: Integers, spacing: tuple[float, ...]) -> Floats:
    """From `Tally.rows`: each hull's pixels, and its greatest and its least Feret diameter."""
    bounds = np.append(starts_of([rows[0]]), rows.shape[1])
    hulls = np.empty((len(bounds) - 1, 3))
    if len(spacing) == 3:
        for n, own in enumerate(np.split(rows[1:], bounds[1:-1], axis=1)[: len(hulls)]):
            progress.check()
            hulls[n] = _solid_hull(own, spacing)
    elif len(hulls):
        most = int(np.ptp(rows[1])) + 1
        room = np.empty((3, most), np.int64), np.empty((2, 4 * most + 4), np.int64)
        height, width = map(float, spacing)
        _flat_hulls(np.ascontiguousarray(rows[1:]), bounds, height, width, *room, hulls)
    return hulls.T


@compiled
def _flat_hulls(
    rows: Integers,
    bounds: NDArray[np.intp],
    height: float,
    width: float,
    filled: Integers,
    corners: Integers,
    out: Floats,
) -> None:
    for n in range(len(out)):
        left = _chain(rows, bounds[n], bounds[n + 1], 1, corners, 0)
        _chain(rows, bounds[n], bounds[n + 1], -1, corners, left)
        count, pixels, on_left, on_right = 0, 0, 0, left
        for y in range(rows[0, bounds[n]], rows[0, bounds[n + 1] - 1] + 1):
            on_left, first = _crossing(corners, on_left, y, 1)
            on_right, last = _crossing(corners, on_right, y, -1)
            if first <= last:
                filled[0, count], filled[1, count], filled[2, count] = y, first, last
                count, pixels = count + 1, pixels + last - first + 1
        left = _chain(filled, 0, count, 1, corners, 0)
        end = _chain(filled, 0, count, -1, corners, left)
        longest, narrowest = 0.0, (corners[0, left - 1] - corners[0, 0]) * height
        for a in range(end):
            is_side, depth = a + 1 != left and a + 1 != end, 0.0
            side_y = (corners[0, a + is_side] - corners[0, a]) * height
            side_x = (corners[1, a + is_side] - corners[1, a]) * width
            for b in range(end):
                dy = (corners[0, b] - corners[0, a]) * height
                dx = (corners[1, b] - corners[1, a]) * width
                longest = max(longest, dy * dy + dx * dx)
                depth = max(depth, abs(dy * side_x - dx * side_y))
            if is_side:
                narrowest = min(narrowest, depth / math.hypot(side_y, side_x))
        out[n, 0], out[n, 1], out[n, 2] = pixels, math.sqrt(longest) / 2, narrowest / 2


@inlined
def _chain(rows: Integers, first: int, stop: int, sign: int, corners: Integers, start: int) -> int:
    """Put the hull's left side, or with sign -1 its right, into `corners`, and give its end."""
    end = start
    for point in range(3 * first, 3 * stop):
        row, step = point // 3, point % 3 - 1
        y = 2 * rows[0, row] + step
        x = 2 * rows[1 if sign > 0 else 2, row] - sign * (step == 0)
        if end > start and corners[0, end - 1] == y:
            if sign * corners[1, end - 1] <= sign * x:
                continue
            end -= 1
        while end > start + 1:
            y0, x0 = corners[0, end - 2], corners[1, end - 2]
            turn = (corners[0, end - 1] - y0) * (x - x0) - (corners[1, end - 1] - x0) * (y - y0)
            if sign * turn > 0:
                break
            end -= 1
        corners[0, end], corners[1, end] = y, x
        end += 1
    return end


@inlined
def _crossing(corners: Integers, at: int, y: int, sign: int) -> tuple[int, int]:
    """The corner above a row, searched from `at`, and the row's outermost pixel on that side."""
    while corners[0, at + 1] < 2 * y:
        at += 1
    y0, x0 = corners[0, at], corners[1, at]
    rise, run = corners[0, at + 1] - y0, corners[1, at + 1] - x0
    return at, -sign * (-sign * (x0 * rise + (2 * y - y0) * run) // (2 * rise))


def _solid_hull(rows: Integers, spacing: tuple[float, ...]) -> tuple[int, float, float]:
    rows = rows - rows[[0, 1, 2, 2]].min(axis=1, keepdims=True)
    hull = _hull_of(rows)
    planes, lines = rows[:2].max(axis=1) + 1
    filled = np.empty((planes * lines, 4), np.int64)
    filled = filled[: _fill(hull.equations, planes, lines, filled)].T
    if not np.array_equal(filled, rows):
        hull = _hull_of(filled)
    # The differences of its corners span a body whose radii are its Feret diameters.
    farthest = np.full((4 * planes + 1, 4 * lines + 1), _NONE)
    _chords(hull.points[hull.vertices].astype(np.int64), farthest)
    places = np.argwhere(farthest > _NONE)
    chords = np.column_stack([places - (2 * planes, 2 * lines), farthest[*places.T]]) * spacing / 2
    narrowest = -ConvexHull(np.concatenate([chords, -chords])).equations[:, 3].max()
    return int(np.sum(filled[3] - filled[2] + 1)), np.linalg.norm(chords, axis=1).max(), narrowest


def _hull_of(rows: Integers) -> ConvexHull:
    ends = np.concatenate([rows[[0, 1, 2]], rows[[0, 1, 3]]], axis=1).T
    return ConvexHull((2 * ends[:, None] + _SIDES).reshape(-1, 3))


@compiled
def _fill(faces: Floats, planes: int, lines: int, rows: Integers) -> int:
    """List the rows of pixels behind all faces, and give their count."""
    count = 0
    for line in range(planes * lines):
        z, y, first, last = line // lines, line % lines, -np.inf, np.inf
        for n in range(len(faces)):
            room = _ROUNDING - faces[n, 3] - 2 * z * faces[n, 0] - 2 * y * faces[n, 1]
            if faces[n, 2] > _ROUNDING:
                last = min(last, np.floor(room / faces[n, 2] / 2))
            elif faces[n, 2] < -_ROUNDING:
                first = max(first, np.ceil(room / faces[n, 2] / 2))
            elif room < 0:
                last = -np.inf
            if first > last:
                break
        else:
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = z, y, first, last
            count += 1
    return count


@compiled
def _chords(corners: Integers, farthest: Integers) -> None:
    """For each difference of planes and of rows between corners, the greatest of columns.

    One that is no corner of all these, as two of its neighbors show, is left out.
    """
    planes, lines = farthest.shape
    for a in range(len(corners)):
        for b in range(len(corners)):
            z = corners[a, 0] - corners[b, 0] + planes // 2
            y = corners[a, 1] - corners[b, 1] + lines // 2
            farthest[z, y] = max(farthest[z, y], corners[a, 2] - corners[b, 2])
    for z in range(planes):
        for y in range(lines):
            for step in range(1, 5):
                dz, dy = min(step, z, planes - 1 - z), min(step, y, lines - 1 - y)
                down = farthest[z - dz, y] + farthest[z + dz, y] if dz else 2 * _NONE
                across = farthest[z, y - dy] + farthest[z, y + dy] if dy else 2 * _NONE
                if 2 * farthest[z, y] <= max(down, across):
                    farthest[z, y] = _NONE
