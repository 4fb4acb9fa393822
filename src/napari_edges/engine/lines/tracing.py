"""From a plane's candidates to its lines."""

from typing import NamedTuple

import numpy as np

from ...core import progress
from ..edges.linking import Indices
from ..edges.subpixel import Floats
from .bridges import bridged
from .candidates import Candidates
from .chains import chains_of
from .fibers import joined_straight
from .graph import Flags, Graph
from .plane import Plane
from .tips import loose_ends, meeting_places, points_before, tip_points, tips_of
from .widths import Paths, profiles_across, smoothed

#: A line that is so many times as strong as the threshold lends no strength to its gaps.
_CLEAR = 4.0
#: The weight of a point with no measured center, when a path is smoothed.
_UNMEASURED = 0.02


class Rules(NamedTuple):
    low: float
    high: float
    min_length: float
    max_gap: float
    through_crossings: bool


class Traced(NamedTuple):
    """Line k has the points from `bounds[k]` to `bounds[k + 1]`. Lines that meet share a point."""

    points: Floats
    #: For each point: the strength, the width, and the value of the `Plane`.
    samples: Floats
    bounds: Indices
    closed: Flags


def trace(found: Candidates, plane: Plane, rules: Rules) -> Traced:
    """`found` are the candidates above the low threshold."""
    found = found.where(~(found.is_borrowed & (found.contrasts > _CLEAR * rules.high)))
    graph, found = bridged(chains_of(found, plane), found, plane, rules.max_gap, rules.low / 2)
    progress.check()
    graph = _pruned(graph, found, rules)
    if not len(graph):
        return Traced(np.empty((0, 2)), np.empty((0, 3)), np.zeros(1, np.intp), np.empty(0, bool))
    return _measured(graph, found, plane, rules.through_crossings)


def _pruned(graph: Graph, found: Candidates, rules: Rules) -> Graph:
    """What is not much longer than it is wide is no line."""

    def shortest(graph: Graph) -> Floats:
        return 4 + 3 * graph.means(found.sigmas)

    graph = graph.in_networks(
        found.strengths, rules.high, np.maximum(shortest(graph), rules.min_length)
    )
    while True:
        before = graph
        graph = graph.without_slivers(2 * shortest(graph))
        graph = graph.without_spurs(np.maximum(shortest(graph), rules.min_length))
        if graph is before:
            break
    return graph.in_networks(
        found.strengths, rules.high, np.maximum(shortest(graph), rules.min_length)
    )


def _measured(graph: Graph, found: Candidates, plane: Plane, through_crossings: bool) -> Traced:
    degrees = graph.degrees[graph.nodes]
    order, bounds, closed = graph.without_repeats()
    votes = [
        graph.means(found.strengths * (found.channels == n))
        for n in range(found.channels.max() + 1)
    ]
    sizes = 2 * graph.means(found.sigmas)
    paths = Paths(graph.points[order], bounds, closed, sizes, np.argmax(votes, axis=0))
    path_of = np.repeat(np.arange(len(graph)), np.diff(bounds))

    points, tangents = smoothed(paths, np.ones(len(order)))
    profiles = profiles_across(paths._replace(points=points), tangents, plane)
    is_measured = np.isfinite(profiles.widths)
    points += np.where(is_measured, profiles.shifts, 0)[:, None] * tangents[:, ::-1] * (1, -1)
    points, tangents = smoothed(
        paths._replace(points=points), np.where(is_measured, 1, _UNMEASURED)
    )
    paths = paths._replace(points=points)

    tips, is_junction = tips_of(paths, tangents, profiles), degrees.ravel() > 2
    nodes = np.full(is_junction.size, -1)
    nodes[is_junction] = np.unique(graph.nodes.ravel()[is_junction], return_inverse=True)[1]
    remains, nodes, places, radii = meeting_places(paths, tips, nodes, graph.lengths)
    places, radii, loose = places[nodes], radii[nodes], np.flatnonzero(degrees.ravel() == 1)
    places[loose], radii[loose] = loose_ends(paths, tangents, tips, loose, plane)
    kept = points_before(paths, tips, places, radii) & remains[path_of]

    samples = np.stack([found.strengths[order], profiles.widths, profiles.values], axis=1)
    at_tips = samples[tip_points(paths)] * (1, np.nan, 1)
    added = np.flatnonzero(np.repeat(remains & ~closed, 2))
    # Sorted by path, and within one from its first tip over its points to its last.
    keys = np.r_[3 * path_of[kept] + 1, 3 * (added >> 1) + 2 * (added & 1)]
    ranked = np.argsort(keys, kind="stable")
    bounds, closed = (
        np.r_[0, np.cumsum(np.bincount(keys // 3, minlength=len(graph))[remains])],
        closed[remains],
    )
    if through_crossings:
        own = np.repeat(remains, 2)
        order, bounds, closed = joined_straight(bounds, closed, nodes[own], tips.directions[own])
        ranked = ranked[order]
    extent = (np.array(plane.allowed.shape) - 1) * plane.stretch
    points = np.clip(np.r_[points[kept], places[added]][ranked], 0, extent)
    return Traced(points, np.r_[samples[kept], at_tips[added]][ranked], bounds, closed)
