"""Carry loose ends on to the lines that they run into, and across gaps.

The ridge filter fades at a junction, where the image does not. So a gap is only that part of a
bridge on which the image lies under half of the line's contrast.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled, inlined
from .candidates import Candidates
from .graph import Graph
from .plane import Plane, pixel_at, value_at

#: How many points before an end tell its direction and its level.
_TAIL = 7
#: What a pixel to the side costs against one ahead, and the discount for an end that faces ours.
_SIDEWAYS, _FACING = 2.0, 0.6
#: The cosine under which two ends face each other.
_OPPOSITE = -0.75
#: A gap of no more pixels than this is always closed.
_NO_GAP = 1.0
#: How far the filter can fade before a junction: in pixels, and as many sigmas more.
_FADING = 3.0


class _Ends(NamedTuple):
    points: Indices
    directions: Floats
    reaches: Floats
    #: The image is dark under this value.
    levels: Floats
    channels: Indices
    #: The chain that an end has been joined to at an angle, or -1. It still looks for another.
    partners: Indices


class _Growing(NamedTuple):
    """The graph, with room for bridges."""

    points: Floats
    links: Indices
    #: For each point, the loose end that it is, or -1.
    loose: Indices
    #: For each point, the candidate that it is or that its bridge began at.
    origins: Indices
    #: For each candidate, its chain.
    chains: Indices
    #: For each pixel, a point in it, or -1.
    drawn: NDArray[np.int32]
    #: The numbers of points and of links.
    counts: Indices


def bridged(
    graph: Graph, found: Candidates, plane: Plane, max_gap: float, noise: float
) -> tuple[Graph, Candidates]:
    """A graph of paths that do not branch yet, with bridges. Their points have no strength.

    The image must lie `noise` under the half level to count as dark.
    """
    ends = _loose_ends(graph, found, plane, max_gap, noise)
    links, count = graph.links(), len(graph.points)
    room = int(np.ceil(ends.reaches).sum()) + len(ends.points)
    growing = _Growing(
        np.concatenate([graph.points, np.empty((room, 2))]),
        np.concatenate([links, np.empty((room, 2), np.intp)]),
        np.full(count + room, -1),
        np.arange(count + room),
        np.zeros(count, np.intp),
        np.full(plane.allowed.shape, -1, np.int32),
        np.array([count, len(links)]),
    )
    growing.loose[ends.points] = np.arange(len(ends.points))
    growing.chains[graph.order] = np.repeat(np.arange(len(graph)), np.diff(graph.bounds))
    growing.drawn.flat[found.pixels[graph.order]] = graph.order
    costs = np.empty(len(ends.points))
    _price(ends, growing, plane, max_gap, costs)
    cheapest = np.argsort(costs, kind="stable")[: np.count_nonzero(np.isfinite(costs))]
    _build(ends, growing, plane, max_gap, cheapest)
    points, links = growing.points[: growing.counts[0]], growing.links[: growing.counts[1]]
    found = found.at(growing.origins[: len(points)])
    found.strengths[count:] = 0
    return Graph.of(points, links), found


def _loose_ends(
    graph: Graph, found: Candidates, plane: Plane, max_gap: float, noise: float
) -> _Ends:
    paths = np.flatnonzero(graph.degrees[graph.nodes[:, 0]] == 1)
    first, last = graph.bounds[paths, None], graph.bounds[paths + 1, None] - 1
    steps = np.arange(_TAIL)
    tails = graph.order[np.r_[np.minimum(first + steps, last), np.maximum(last - steps, first)]]
    chords = graph.points[tails[:, 0]] - graph.points[tails[:, -1]]
    tangents = found.normals[tails][..., ::-1] * (1, -1)
    agreeing = tangents * np.sign((tangents * chords[:, None]).sum(axis=2, keepdims=True))
    directions = chords + agreeing.sum(axis=1)
    directions /= np.hypot(*directions.T)[:, None]
    channels, values = found.channels[tails[:, 0]], np.empty(tails.shape)
    _read(plane, np.repeat(channels, _TAIL), graph.points[tails.ravel()], values.reshape(-1))
    levels = np.median(values, axis=1) - np.median(found.contrasts[tails], axis=1) / 2 - noise
    reaches = max_gap + _FADING * (1 + np.median(found.sigmas[tails], axis=1))
    return _Ends(tails[:, 0].copy(), directions, reaches, levels, channels, np.full(len(tails), -1))


@compiled
def _read(plane: Plane, channels: Indices, points: Floats, out: Floats) -> None:
    for index in range(out.size):
        out[index] = value_at(plane, channels[index], points[index, 0], points[index, 1])


@inlined
def _gap(ends: _Ends, end: int, plane: Plane, y: float, x: float, dy: float, dx: float) -> float:
    """How much of a bridge is dark or missing; infinite if it leaves the allowed region."""
    length = math.hypot(dy, dx)
    count, dark = math.ceil(length), 0
    for step in range(count):
        share = (step + 0.5) / count
        if not plane.allowed[pixel_at(plane, y + share * dy, x + share * dx)]:
            return math.inf
        value = value_at(plane, ends.channels[end], y + share * dy, x + share * dx)
        dark += not value >= ends.levels[end]
    return dark * length / count


@inlined
def _are_facing(ends: _Ends, end: int, other: int) -> bool:
    a, b = ends.directions[end], ends.directions[other]
    return other >= 0 and a[0] * b[0] + a[1] * b[1] < _OPPOSITE


@compiled
def _best_target(
    ends: _Ends, end: int, graph: _Growing, plane: Plane, max_gap: float
) -> tuple[int, float]:
    """The cheapest point within a quarter turn ahead of an end, and its cost."""
    own, reach = ends.points[end], ends.reaches[end]
    y, x = graph.points[own, 0], graph.points[own, 1]
    ahead_y, ahead_x = ends.directions[end, 0], ends.directions[end, 1]
    middle_y, middle_x, radius = (
        y + 0.7 * reach * ahead_y,
        x + 0.7 * reach * ahead_x,
        0.75 * reach + 1,
    )
    top, left = pixel_at(plane, middle_y - radius, middle_x - radius)
    bottom, right = pixel_at(plane, middle_y + radius, middle_x + radius)
    best, least = -1, math.inf
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            target = graph.drawn[row, column]
            if target < 0 or graph.chains[graph.origins[target]] == ends.partners[end]:
                continue
            dy, dx = graph.points[target, 0] - y, graph.points[target, 1] - x
            along, aside = dy * ahead_y + dx * ahead_x, abs(dy * ahead_x - dx * ahead_y)
            if along <= 0 or aside > along + 1 or dy * dy + dx * dx > reach * reach:
                continue
            cost = along + _SIDEWAYS * aside
            cost *= _FACING if _are_facing(ends, end, graph.loose[target]) else 1.0
            if cost < least and _gap(ends, end, plane, y, x, dy, dx) <= max_gap + _NO_GAP:
                best, least = target, cost
    return best, least


@compiled
def _price(ends: _Ends, graph: _Growing, plane: Plane, max_gap: float, out: Floats) -> None:
    for end in range(out.size):
        out[end] = _best_target(ends, end, graph, plane, max_gap)[1]


@inlined
def _in_the_way(graph: _Growing, plane: Plane, start: int, target: int, partner: int) -> int:
    """The first point that a bridge would pass within a pixel of, or else its target."""
    y, x = graph.points[start, 0], graph.points[start, 1]
    dy, dx = graph.points[target, 0] - y, graph.points[target, 1] - x
    length, (height, width) = math.hypot(dy, dx), plane.allowed.shape
    first, nearest = target, length - 1
    for step in range(int(length)):
        row, column = pixel_at(plane, y + dy * step / length, x + dx * step / length)
        for near_row in range(max(row - 1, 0), min(row + 2, height)):
            for near_column in range(max(column - 1, 0), min(column + 2, width)):
                point = graph.drawn[near_row, near_column]
                down, right = graph.points[point, 0] - y, graph.points[point, 1] - x
                along, aside = (down * dy + right * dx) / length, (down * dx - right * dy) / length
                is_other = point >= 0 and graph.chains[graph.origins[point]] != partner
                if is_other and 0.5 < along < nearest and abs(aside) < 1:
                    first, nearest = point, along
    return first


@compiled
def _build(ends: _Ends, graph: _Growing, plane: Plane, max_gap: float, order: Indices) -> None:
    """Each end looks again in its turn, and so meets the earlier bridges too."""
    for end in order:
        start = last = ends.points[end]
        if graph.loose[start] < 0:
            continue
        target = _best_target(ends, end, graph, plane, max_gap)[0]
        if target < 0:
            continue
        target = _in_the_way(graph, plane, start, target, ends.partners[end])
        other, graph.loose[start] = graph.loose[target], -1
        # Or the four arms of a crossing could pair off as two bends.
        if other >= 0 and ends.partners[other] < 0 and not _are_facing(ends, end, other):
            ends.partners[other] = graph.chains[start]
        else:
            graph.loose[target] = -1
        y, x = graph.points[start, 0], graph.points[start, 1]
        dy, dx = graph.points[target, 0] - y, graph.points[target, 1] - x
        count = math.ceil(math.hypot(dy, dx))
        for step in range(1, count + 1):
            point = target
            if step < count:
                point = graph.counts[0]
                graph.counts[0] += 1
                graph.points[point, 0] = y + dy * step / count
                graph.points[point, 1] = x + dx * step / count
                graph.origins[point] = start
                pixel = pixel_at(plane, graph.points[point, 0], graph.points[point, 1])
                if graph.drawn[pixel] < 0:
                    graph.drawn[pixel] = point
            graph.links[graph.counts[1], 0], graph.links[graph.counts[1], 1] = last, point
            graph.counts[1] += 1
            last = point
