"""Carry lines straight through their crossings."""

import itertools
import math

import numpy as np

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from .graph import Flags, Graph

#: A fiber turns by less than this at a junction.
_LEAST_COSINE = math.cos(math.radians(40))


def joined_straight(
    bounds: Indices, closed: Flags, nodes: Indices, directions: Floats
) -> tuple[Indices, Indices, Flags]:
    """Join the straightest pairs of tips at each junction: the order of points, bounds and rings.

    Tips are numbered as in `Tips`, and `nodes` has the junction of each, or -1.
    """
    count = int(bounds[-1])
    tips = np.stack([bounds[:-1], bounds[1:] - 1], axis=1)
    # Two tips that are joined lie at one place, and become one point.
    merged, ranked = np.arange(count), np.argsort(nodes, kind="stable")
    for node, group in itertools.groupby(ranked.tolist(), nodes.__getitem__):
        free = set(group) if node >= 0 else set()
        turns = [(directions[a] @ directions[b], a, b) for a, b in itertools.combinations(free, 2)]
        for cosine, a, b in sorted(turns):
            if -cosine > _LEAST_COSINE and free >= {a, b}:
                free -= {a, b}
                merged[tips.flat[a]] = tips.flat[b]
    starts = np.delete(np.arange(count), tips[:, 1])
    links = np.r_[np.stack([starts, starts + 1], axis=1), tips[closed]]
    return Graph.of(np.empty((count, 2)), merged[links]).without_repeats()
