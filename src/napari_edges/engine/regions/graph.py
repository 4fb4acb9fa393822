"""Regions and the walls between them, for merging regions without looking at pixels again."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled, inlined
from . import Floats, Labels, Stretch
from .grid import Shape, Triple, as_volume, faces_of, flat, steps_in

#: The columns of both tables. A region's size is its volume, and a wall's its area. `VALUE` and
#: `SLOPE` are sums over that size. `TOP` is a region's peak, and the highest pass in a wall.
SIZE, VALUE, SLOPE, TOP = range(4)
#: Two walls can have their pass in the same pixel. This much of their means decides between them.
TIE_BREAKER = 1e-7
Table = NDArray[np.float64]


class Graph(NamedTuple):
    """Region 0 is the background. It has walls, and is never merged."""

    regions: Table
    walls: Table
    #: For each wall, its lower region and its higher one.
    ends: Labels

    @classmethod
    def of(
        cls, labels: Labels, stretch: Stretch, height: Floats, values: Floats, slopes: Floats
    ) -> Self:
        count, shape = int(labels.max()) + 1, as_volume(labels.shape)
        height, values, slopes = (flat(each, np.float32) for each in (height, values, slopes))
        capacity = (2 * labels.ndim**2 - 4 * (labels.ndim > 1)) * count
        while True:
            graph, lists = cls._empty(count, capacity)
            used = _survey(
                flat(labels, np.int32),
                shape,
                faces_of(stretch),
                height,
                values,
                slopes,
                graph,
                *lists,
            )
            if used >= 0:
                graph.regions[:, :TOP] *= math.prod(stretch)
                return cls(graph.regions, graph.walls[:used], graph.ends[:used])
            capacity *= 2

    @classmethod
    def _empty(cls, count: int, capacity: int) -> tuple[Self, tuple[Labels, Labels]]:
        """With room to link the walls of each region."""
        regions = np.zeros((count, 4))
        regions[:, TOP] = -np.inf
        graph = cls(regions, np.empty((capacity, 4)), np.empty((capacity, 2), np.int32))
        return graph, (np.full(count, -1, np.int32), np.empty(capacity, np.int32))

    def merged(self, cost: Callable[[Self], Table]) -> tuple[Self, Labels]:
        """Take down walls of negative cost, cheapest first. Also gives each region's new number.

        In each round, two regions merge if their wall is the cheapest of both. So neither the
        regions' order nor distant ones matter.
        """
        graph, numbers = self, []
        while True:
            count = len(graph.regions)
            with np.errstate(divide="ignore", invalid="ignore"):
                costs = cost(graph)
            new = np.full(count, -1, np.int32)
            left = _pair_up(graph.ends, costs, new.copy(), new)
            if left == count:
                break
            smaller, lists = self._empty(left, len(graph.walls))
            used = _contract(new, graph, smaller, *lists)
            graph = type(self)(smaller.regions, smaller.walls[:used], smaller.ends[:used])
            numbers.append(new)
        for earlier in reversed(numbers):
            new = new[earlier]
        return graph, new

    def both(self, column: Table) -> tuple[Table, Table]:
        """A value of the two regions of each wall."""
        return column[self.ends[:, 0]], column[self.ends[:, 1]]

    def around(self, by_wall: Table) -> Table:
        """Each region's sum over its walls."""
        count = len(self.regions)
        return np.add(*(np.bincount(end, by_wall, count) for end in self.ends.T), dtype=float)


def mean(table: Table, column: int) -> Table:
    return np.asarray(table[:, column] / table[:, SIZE])


@inlined
def _wall_between(
    one: int, other: int, used: int, walls: Table, ends: Labels, firsts: Labels, nexts: Labels
) -> int:
    """Its number, which is `used` if it is new."""
    low, high = min(one, other), max(one, other)
    wall = firsts[high]
    while wall >= 0 and ends[wall, 0] != low:
        wall = nexts[wall]
    if wall < 0:
        wall, nexts[used], firsts[high] = used, firsts[high], used
        ends[wall, 0], ends[wall, 1] = low, high
        walls[wall, SIZE] = walls[wall, VALUE] = walls[wall, SLOPE] = 0
        walls[wall, TOP] = -np.inf
    return int(wall)


@inlined
def _add(table: Table, row: int, size: float, value: float, slope: float, top: float) -> None:
    table[row, SIZE] += size
    table[row, VALUE] += value
    table[row, SLOPE] += slope
    table[row, TOP] = max(table[row, TOP], top)


@compiled
def _survey(
    labels: Labels,
    shape: Shape,
    faces: Triple,
    height: Floats,
    values: Floats,
    slopes: Floats,
    graph: Graph,
    firsts: Labels,
    nexts: Labels,
) -> int:
    """The number of walls, or -1 if there is no room for them."""
    (regions, walls, ends), steps, used = graph, steps_in(shape), 0
    for row in range(shape[0] * shape[1]):
        first = row * shape[2]
        own, x = labels[first:], 0
        while x < shape[2]:  # Run by run, so that the sums stay in registers.
            start, label, value, slope, top = x, own[x], 0.0, 0.0, height[first + x]
            while x < shape[2] and own[np.uint64(x)] == label:
                if label:
                    at = np.uint64(first + x)
                    value, slope, top = value + values[at], slope + slopes[at], max(top, height[at])
                x += 1
            if label:
                _add(regions, label, x - start, value, slope, top)
        counts = (
            shape[2] * (row // shape[1] + 1 < shape[0]),
            shape[2] * (row % shape[1] + 1 < shape[1]),
            shape[2] - 1,
        )
        for axis in range(3):
            step, face = steps[2 * axis + 1], faces[axis]
            other = labels[first + step :]
            for x in range(counts[axis]):
                if own[x] != other[x]:
                    here, near = first + x, first + x + step
                    if used == len(walls):
                        return -1
                    wall = _wall_between(
                        labels[here], labels[near], used, walls, ends, firsts, nexts
                    )
                    used += wall == used
                    value, slope = values[here] + values[near], slopes[here] + slopes[near]
                    _add(
                        walls,
                        wall,
                        face,
                        face * value / 2,
                        face * slope / 2,
                        min(height[here], height[near]),
                    )
    return used


@compiled
def _pair_up(ends: Labels, costs: Table, cheapest: Labels, new: Labels) -> int:
    for wall in range(len(ends)):
        if costs[wall] < 0 and ends[wall, 0]:
            for region in (ends[wall, 0], ends[wall, 1]):
                best = cheapest[region]
                # Equal costs are scrambled, or a row of them would merge one pair a round.
                if (
                    best < 0
                    or costs[wall] < costs[best]
                    or (
                        costs[wall] == costs[best] and wall * 40503 & 0xFFFF < best * 40503 & 0xFFFF
                    )
                ):
                    cheapest[region] = wall
    count = 0
    for region in range(new.size):
        wall = cheapest[region]
        is_second = wall >= 0 and ends[wall, 1] == region and cheapest[ends[wall, 0]] == wall
        new[region] = new[ends[wall, 0]] if is_second else count
        count += not is_second
    return count


@compiled
def _contract(new: Labels, before: Graph, after: Graph, firsts: Labels, nexts: Labels) -> int:
    (old_regions, old_walls, old_ends), (regions, walls, ends) = before, after
    for region in range(new.size):
        own = old_regions[region]
        _add(regions, new[region], own[SIZE], own[VALUE], own[SLOPE], own[TOP])
    used = 0
    for old in range(len(old_ends)):
        one, other, own = new[old_ends[old, 0]], new[old_ends[old, 1]], old_walls[old]
        if one != other:
            wall = _wall_between(one, other, used, walls, ends, firsts, nexts)
            used += wall == used
            _add(walls, wall, own[SIZE], own[VALUE], own[SLOPE], own[TOP])
    return used
