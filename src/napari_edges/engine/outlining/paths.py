"""The cheapest way between two pixels, by Dijkstra's search with a ring of buckets (Dial)."""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import compiled
from ..regions import Floats, Stretch

_STEPS = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])
#: Costs are whole numbers under this, so that a bucket for each can stand in for a heap.
_BUCKETS = 2048
#: The most that a unit of length can cost.
_DEAREST = 4.0
_UNSEEN = np.iinfo(np.int32).max


def cheapest_path(
    tolls: Floats,
    pulls: Floats,
    is_signed: bool,
    stretch: Stretch,
    ends: NDArray[np.intp],
    budget: int | None = None,
) -> tuple[NDArray[np.intp], int] | None:
    """The pixels from one end to the other and their cost, unless that exceeds the `budget`.

    A step into a pixel costs its length times the pixel's toll, less the part of the pixel's pull
    that points to the step's right. Without `is_signed`, to either side will do. A NaN toll is a
    wall, and the arrays' rim must be one.
    """
    width, budget = tolls.shape[1], budget or _UNSEEN
    moves = _STEPS * np.array(stretch) * ((_BUCKETS - 2) / _DEAREST / math.hypot(*stretch))
    # For each step: its length, and that times the unit vector to its right.
    steps = np.column_stack([np.hypot(*moves.T), moves[:, 1], -moves[:, 0]]).astype(np.float32)
    costs = np.where(np.isnan(tolls), np.int32(-1), np.int32(_UNSEEN)).reshape(-1)
    came_by = np.empty(costs.size, np.uint8)
    # A pixel enters a bucket once for each neighbor that is settled before it, at most.
    entries, heads = np.empty((4 * costs.size, 2), np.int32), np.full(_BUCKETS, -1, np.int32)
    start, end = (ends @ (width, 1)).tolist()
    offsets, (down, right) = _STEPS @ (width, 1), pulls.reshape(2, -1)
    graph = tolls.reshape(-1), down, right, is_signed, steps, offsets
    _search(*graph, start, end, budget, costs, came_by, entries, heads)
    if costs[end] >= budget:
        return None
    path = entries.reshape(-1)
    count = _walk_back(came_by, offsets, start, end, path)
    return np.column_stack(np.divmod(path[:count][::-1].astype(np.intp), width)), int(costs[end])


@compiled
def _search(
    tolls: Floats,
    down: Floats,
    right: Floats,
    is_signed: bool,
    steps: Floats,
    offsets: NDArray[np.intp],
    start: int,
    end: int,
    budget: int,
    costs: NDArray[np.int32],
    came_by: NDArray[np.uint8],
    entries: NDArray[np.int32],
    heads: NDArray[np.int32],
) -> None:
    """An entry is a pixel, and the next entry of its bucket."""
    entries[0, 0], entries[0, 1], heads[0], costs[start] = start, -1, 0, 0
    used, waiting, cost = 1, 1, 0
    while waiting and cost < min(costs[end], budget):
        entry = heads[cost & (_BUCKETS - 1)]
        heads[cost & (_BUCKETS - 1)] = -1
        while entry >= 0:
            at, entry, waiting = entries[entry, 0], entries[entry, 1], waiting - 1
            if costs[np.uint32(at)] != cost:  # A cheaper way was found since.
                continue
            for k in range(8):
                near = np.uint32(at + offsets[k])
                if costs[near] <= cost:
                    continue
                pull = down[near] * steps[k, 1] + right[near] * steps[k, 2]
                price = tolls[near] * steps[k, 0] - (pull if is_signed else abs(pull))
                total = cost + min(max(int(price), 1), _BUCKETS - 1)
                if total < costs[near]:
                    costs[near], came_by[near], bucket = total, k, total & (_BUCKETS - 1)
                    entries[used, 0], entries[used, 1], heads[bucket] = near, heads[bucket], used
                    used, waiting = used + 1, waiting + 1
        cost += 1


@compiled
def _walk_back(
    came_by: NDArray[np.uint8],
    offsets: NDArray[np.intp],
    start: int,
    end: int,
    path: NDArray[np.int32],
) -> int:
    path[0], count = end, 1
    while path[count - 1] != start:
        path[count] = path[count - 1] - offsets[came_by[path[count - 1]]]
        count += 1
    return count
