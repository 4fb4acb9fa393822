"""Points and their links as paths between junctions and ends; pruning, and networks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Graph:
    """Path k has the points ``order[bounds[k] : bounds[k + 1]]``. A ring ends where it began."""

    points: Floats
    order: Indices
    bounds: Indices
    #: How many links each point has.
    degrees: Indices

    @classmethod
    def of(cls, points: Floats, links: Indices) -> "Graph":
        """`links` has a row for each pair of points."""
        ends = np.ascontiguousarray(links).reshape(-1)
        degrees = np.bincount(ends, minlength=len(points))
        order, bounds = np.empty(ends.size, np.intp), np.zeros(len(links) + 1, np.intp)
        sums = np.bincount(ends, np.arange(ends.size), len(points)).astype(np.intp)
        count = _walk(ends, degrees, sums, np.zeros(len(links), bool), order, bounds)
        return cls(points, order[: bounds[count]], bounds[: count + 1], degrees)

    @classmethod
    def of_chains(cls, points: Floats, order: Indices, bounds: Indices, closed: Flags) -> "Graph":
        """The reverse of `without_repeats`."""
        links = np.r_[
            np.c_[order[:-1], order[1:]], np.c_[order[bounds[1:] - 1], order[bounds[:-1]]][closed]
        ]
        return cls.of(points, np.delete(links, bounds[1:-1] - 1, axis=0))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def nodes(self) -> Indices:
        """The first and last point of each path."""
        return np.stack([self.order[self.bounds[:-1]], self.order[self.bounds[1:] - 1]], axis=1)

    @cached_property
    def lengths(self) -> Floats:
        moves = np.diff(self.points.take(self.order, axis=0), axis=0, append=0)
        steps = np.sqrt(np.vecdot(moves, moves))
        steps[self.bounds[1:] - 1] = 0
        return np.add.reduceat(steps, self.bounds[:-1])

    def links(self, paths: Flags | bool = True) -> Indices:
        kept = np.repeat(np.broadcast_to(paths, len(self)), np.diff(self.bounds))
        kept[self.bounds[1:] - 1] = False
        starts = np.flatnonzero(kept)
        return np.stack([self.order[starts], self.order[starts + 1]], axis=1)

    def without_repeats(self) -> tuple[Indices, Indices, Flags]:
        """`order` and `bounds` with no ring's first point at its end, and which paths are rings."""
        closed = self.degrees[self.nodes[:, 0]] == 2
        order = np.delete(self.order, self.bounds[1:][closed] - 1)
        return order, self.bounds - np.r_[0, np.cumsum(closed)], closed

    def keeping(self, paths: Flags) -> "Graph":
        return self if paths.all() else Graph.of(self.points, self.links(paths))

    def means(self, values: NDArray[Any]) -> Floats:
        """For each path, given a value for each point."""
        return np.asarray(
            np.add.reduceat(values[self.order], self.bounds[:-1]) / np.diff(self.bounds)
        )

    def in_networks(self, strengths: Floats, high: float, shortest: Floats) -> "Graph":
        """The networks that have a point above `high`, and are as long as any path's `shortest`."""
        networks = groups_of(self.nodes, len(self.points))[self.nodes[:, 0]]
        is_strong = np.maximum.reduceat(strengths[self.order], self.bounds[:-1]) > high
        is_long = np.bincount(networks, self.lengths)[networks] >= shortest
        strong, long = (np.bincount(networks, each)[networks] > 0 for each in (is_strong, is_long))
        return self.keeping(strong & long)

    def without_spurs(self, shortest: Floats) -> "Graph":
        """Drop paths from a junction to an end that are under `shortest`, and such small loops.

        A junction keeps its two longest paths, so that a line does not lose its end with a spur.
        """
        degrees = self.degrees[self.nodes]
        is_spur = (degrees.min(axis=1) == 1) & (degrees.max(axis=1) > 2) & (self.lengths < shortest)
        roots = self.nodes[np.arange(len(self)), degrees.argmax(axis=1)]
        spurs = np.flatnonzero(is_spur)
        spurs = spurs[np.lexsort([self.lengths[spurs], roots[spurs]])]
        rank = np.arange(spurs.size) - np.searchsorted(roots[spurs], roots[spurs])
        kept = np.ones(len(self), bool)
        kept[spurs[rank < self.degrees[roots[spurs]] - 2]] = False
        return self.keeping(kept)

    def without_slivers(self, shortest: Floats) -> "Graph":
        """Open the loops of one or two paths that are under `shortest` around."""
        pairs = np.sort(self.nodes, axis=1) @ (len(self.points), 1)
        ranked = np.lexsort([self.lengths, pairs])
        shorter, longer = ranked[:-1], ranked[1:]
        around = self.lengths[shorter] + self.lengths[longer]
        kept = (self.nodes[:, 0] != self.nodes[:, 1]) | (self.lengths >= shortest)
        kept[longer[(pairs[shorter] == pairs[longer]) & (around < shortest[longer])]] = False
        return self.keeping(kept)


def groups_of(pairs: Indices, count: int) -> Indices:
    """A number for each of `count` things, the same for those that `pairs` connect."""
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.intp)


@compiled
def _walk(
    ends: Indices, degrees: Indices, sums: Indices, taken: Flags, order: Indices, bounds: Indices
) -> int:
    """Link k has the ends 2k and 2k + 1. The sum of a point's two leads from one to the other."""
    paths = count = 0
    for rings in (False, True):
        for start in range(ends.size):
            point, end = ends[start], start
            if taken[end >> 1] or (degrees[point] == 2) != rings:
                continue
            order[count] = point
            count += 1
            while not taken[end >> 1]:
                taken[end >> 1] = True
                point = order[count] = ends[end ^ 1]
                count += 1
                if degrees[point] == 2:
                    end = sums[point] - (end ^ 1)
            paths += 1
            bounds[paths] = count
    return paths
