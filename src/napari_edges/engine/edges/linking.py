"""Edge linking: join the edge points of a plane into curves.

Each point has two ends, ``2 i`` ahead along its tangent and ``2 i + 1`` behind. Two ends join if
each is the other's nearest. Ends are matched because in color a normal may flip along a curve.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ..jit import compiled, inlined
from .subpixel import Floats, SubpixelPoints

Indices = NDArray[np.intp]

#: In pixels. Neighbors on a line are at most this far apart, once staircase corners are gone.
_ADJACENT = 2.5
#: The two ends that a sharp corner leaves are at most this far apart, and may lie side by side.
_CORNER = 3.0


class Chains(NamedTuple):
    """Curve k has the points ``order[bounds[k] : bounds[k + 1]]``."""

    order: Indices
    bounds: Indices
    closed: NDArray[np.bool_]


def link(
    points: SubpixelPoints,
    shape: tuple[int, ...],
    stretch: tuple[float, ...],
    gap: float,
    *,
    signed: bool,
) -> Chains:
    """Link neighbors, then loose ends across `gap` missing pixels. Lone points are dropped.

    If `signed`, the normals' signs are reliable, and a thin line's two sides are never joined.
    With a `gap`, no curve crosses itself.
    """
    count = len(points.pixels)
    tangents = points.normals[:, ::-1] * (stretch[::-1] * np.array([-1, 1]))
    partners = np.full(2 * count, -1)
    loose = np.arange(count)
    # Later rounds serve the ends whose nearest choice was taken.
    for distance in [1.6, _ADJACENT, _ADJACENT, _CORNER, *[gap + _CORNER] * (2 * (gap > 0))]:
        progress.check()
        radius = 1 if distance < 2 else math.ceil(distance)
        nearest, lengths = np.full((loose.size, 2), -1), np.full((loose.size, 2), distance**2)
        cursors = np.zeros(radius + 1, np.intp)
        rules = shape, radius, signed, distance == _CORNER
        _propose(
            loose,
            points.pixels,
            points.positions,
            tangents,
            partners,
            rules,
            cursors,
            nearest,
            lengths,
        )
        loose = loose[: _accept(loose, nearest.reshape(-1), partners)]
    chains = _chains(partners)
    while gap and _cut_crossings(chains, points.positions, partners):
        chains = _chains(partners)
    return chains


def _chains(partners: Indices) -> Chains:
    count = partners.size // 2
    chains = Chains(
        np.empty(count, np.intp), np.zeros(count // 2 + 1, np.intp), np.empty(count // 2, bool)
    )
    curves = _follow(partners, np.zeros(count, bool), chains)
    return Chains(
        chains.order[: chains.bounds[curves]], chains.bounds[: curves + 1], chains.closed[:curves]
    )


def _cut_crossings(chains: Chains, positions: Floats, partners: Indices) -> bool:
    """Undo the links that make a curve cross itself; return whether there were any."""
    import shapely

    order, bounds, closed = chains
    paths = np.insert(order, bounds[1:][closed], order[bounds[:-1][closed]])
    counts = np.diff(bounds) + closed
    lines = shapely.linestrings(positions[paths], indices=np.arange(closed.size).repeat(counts))
    starts, any_cut = np.cumsum(counts) - counts, False
    for curve in np.flatnonzero(~shapely.is_simple(lines)):
        path = paths[starts[curve] :][: counts[curve]]
        for step in _steps_to_cut(positions[path], closed[curve]):
            end = 2 * path[step] + (partners[2 * path[step]] >> 1 != path[step + 1])
            partners[[end, partners[end]]] = -1
            any_cut = True
    return any_cut


def _steps_to_cut(path: Floats, closed: bool) -> set[int]:
    """Of two steps that cross: the one that bridges a gap, or else the longest of their loop."""
    import shapely

    steps = shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1))
    lengths, cuts = shapely.length(steps), set[int]()
    for a, b in shapely.STRtree(steps).query(steps, "intersects").T.tolist():
        if 1 < b - a < len(steps) - closed and cuts.isdisjoint((a, b)):
            suspects = (a, b) if max(lengths[a], lengths[b]) > _CORNER else range(a, b + 1)
            cuts.add(max(suspects, key=lengths.__getitem__))
    return cuts


@inlined
def _facing_ends(
    i: int, j: int, positions: Floats, tangents: Floats, signed: bool, corner: bool
) -> tuple[int, int, float]:
    """Which end of each point faces the other, and their squared distance; infinite if neither."""
    dy, dx = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
    agreement = tangents[i, 0] * tangents[j, 0] + tangents[i, 1] * tangents[j, 1]
    turned = agreement < 0
    sign = -1.0 if turned else 1.0
    ty, tx = tangents[i, 0] + sign * tangents[j, 0], tangents[i, 1] + sign * tangents[j, 1]
    along, square = dy * ty + dx * tx, dy * dy + dx * dx
    beside = not corner and square > 0.5 and along * along < 0.3 * square * (ty * ty + tx * tx)
    behind = along < 0
    return int(behind), int(behind == turned), math.inf if beside or (signed and turned) else square


@compiled
def _propose(
    loose: Indices,
    pixels: Indices,
    positions: Floats,
    tangents: Floats,
    partners: Indices,
    rules: tuple[tuple[int, ...], int, bool, bool],
    cursors: Indices,
    nearest: Indices,
    lengths: Floats,
) -> None:
    """Find each free end's nearest. Pixels are sorted, so each row's cursor only advances."""
    (height, width), radius, signed, corner = rules
    row_start = row = 0
    for a in range(loose.size):
        i = loose[a]
        if pixels[i] >= row_start + width:
            row_start, row = pixels[i] - pixels[i] % width, pixels[i] // width % height
        column = pixels[i] - row_start
        for down in range(min(radius + 1, height - row)):
            first = row_start + down * width + max(column - radius, 0)
            last = row_start + down * width + min(column + radius, width - 1)
            b = max(cursors[down], a + 1)
            while b < loose.size and pixels[loose[b]] < first:
                b += 1
            cursors[down] = b
            while b < loose.size and pixels[loose[b]] <= last:
                j = loose[b]
                own, other, square = _facing_ends(i, j, positions, tangents, signed, corner)
                free = partners[2 * i + own] < 0 and partners[2 * j + other] < 0
                if free and partners[2 * i + 1 - own] >> 1 != j:
                    if square < lengths[a, own]:
                        nearest[a, own], lengths[a, own] = 2 * b + other, square
                    if square < lengths[b, other]:
                        nearest[b, other], lengths[b, other] = 2 * a + own, square
                b += 1


@compiled
def _accept(loose: Indices, nearest: Indices, partners: Indices) -> int:
    """Join ends that chose each other; keep in `loose` the points that still have a free end."""
    for end in range(nearest.size):
        other = nearest[end]
        if other >= 0 and nearest[other] == end:
            partners[2 * loose[end >> 1] + (end & 1)] = 2 * loose[other >> 1] + (other & 1)
    count = 0
    for point in loose:
        if partners[2 * point] < 0 or partners[2 * point + 1] < 0:
            loose[count] = point
            count += 1
    return count


@compiled
def _follow(partners: Indices, taken: NDArray[np.bool_], chains: Chains) -> int:
    """Write out the curves in the order of their first pixels; return how many there are."""
    curves = count = 0
    for point in range(taken.size):
        if taken[point] or (partners[2 * point] < 0 and partners[2 * point + 1] < 0):
            continue
        # Walk back to the curve's start, or once around if it is closed.
        end = 2 * point + 1
        while partners[end] >= 0 and partners[end] >> 1 != point:
            end = partners[end] ^ 1
        closed = partners[end] >= 0
        end = 2 * point + 1 if closed else end
        while end >= 0 and not taken[end >> 1]:
            taken[end >> 1] = True
            chains.order[count] = end >> 1
            count += 1
            end = partners[end ^ 1]
        chains.closed[curves] = closed
        curves += 1
        chains.bounds[curves] = count
    return curves


@compiled
def measure_curves(
    points: Floats,
    bounds: Indices,
    closed: NDArray[np.bool_],
    spacing: tuple[float, ...],
    out: Floats,
) -> None:
    """For each curve: its length, signed area, and centroid (of the area if it has one)."""
    for curve in range(closed.size):
        first, end = bounds[curve], bounds[curve + 1]
        top, left = points[first, -2], points[first, -1]
        length = area = line_y = line_x = area_y = area_x = y = x = 0.0
        for index in range(first + 1, end + closed[curve]):
            at = index if index < end else first
            next_y, next_x = (
                (points[at, -2] - top) * spacing[0],
                (points[at, -1] - left) * spacing[1],
            )
            step, cross = math.sqrt((next_y - y) ** 2 + (next_x - x) ** 2), x * next_y - y * next_x
            length, area = length + step, area + cross / 2
            line_y, line_x = line_y + step * (y + next_y) / 2, line_x + step * (x + next_x) / 2
            area_y, area_x = area_y + cross * (y + next_y) / 6, area_x + cross * (x + next_x) / 6
            y, x = next_y, next_x
        if closed[curve] and area != 0:
            y, x = area_y / area, area_x / area
        elif length > 0:
            y, x = line_y / length, line_x / length
        out[curve, 0], out[curve, 1] = length, area if closed[curve] else math.nan
        out[curve, 2], out[curve, 3] = top * spacing[0] + y, left * spacing[1] + x
