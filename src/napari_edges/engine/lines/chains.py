"""Link candidates into chains, and cut those wherever they may have left their line.

What is cut is for `bridges.py` to mend, which goes by the direction and by the image.
"""

import numpy as np

from ..edges.linking import Indices, link
from ..edges.subpixel import SubpixelPoints
from .candidates import Candidates
from .graph import Flags, Graph
from .plane import Plane

#: The most that a chain turns over two links.
_CORNER = np.radians(50)
#: How far a link may lead across the line, beyond its share of the link's length.
_SLACK, _ASIDE = 0.3, 0.5
#: Chains that come so near each other meet.
_TOUCHING = 2.3
#: Points that are no more apart on one chain do not count as touching.
_SAME_BEND = 8
_SHORTEST = 3.0


def chains_of(found: Candidates, plane: Plane) -> Graph:
    """A graph in which nothing branches or crosses."""
    shape, pixels = plane.allowed.shape, found.points / plane.stretch
    points = SubpixelPoints(found.pixels, pixels, found.normals, found.strengths)
    chains = Graph.of_chains(found.points, *link(points, shape, plane.stretch, 0, signed=False))
    links = chains.links()
    links = links[_follow_their_line(links, found)]
    is_cut = _touching(chains, found, shape) | _corners(links, found)
    graph = Graph.of(found.points, links[~is_cut[links].any(axis=1)])
    return graph.keeping(graph.lengths >= _SHORTEST)


def _follow_their_line(links: Indices, found: Candidates) -> Flags:
    steps = found.points.take(links[:, 1], axis=0) - found.points.take(links[:, 0], axis=0)
    first, second = (abs(np.vecdot(found.normals.take(end, axis=0), steps)) for end in links.T)
    return np.asarray(np.maximum(first, second) < _SLACK + _ASIDE * np.hypot(*steps.T))


def _corners(links: Indices, found: Candidates) -> Flags:
    cosines = abs(np.vecdot(*(found.normals.take(end, axis=0) for end in links.T)))
    turns = np.arccos(np.minimum(cosines, 1)).repeat(2)
    return np.asarray(np.bincount(links.ravel(), turns, len(found.points)) > _CORNER)


def _touching(chains: Graph, found: Candidates, shape: tuple[int, ...]) -> Flags:
    """The weaker of any two near points of different chains, or far apart on one."""
    own, pitch = chains.order, shape[1] + 2
    pixels = found.pixels[own] + 2 * (found.pixels[own] // shape[1])
    ranks = np.full((shape[0] + 3) * pitch, -1, np.int32)
    ranks[pixels] = np.arange(own.size)
    later = np.add.outer(np.arange(3) * pitch, np.arange(-2, 3)).ravel()[3:]
    neighbors = ranks.take(pixels[:, None] + later).ravel()
    pairs = np.flatnonzero(neighbors >= 0)
    first, second, counts = pairs // later.size, neighbors[pairs], np.diff(chains.bounds)
    paths, apart = np.repeat(np.arange(len(chains)), counts), abs(first - second)
    is_far_along = np.minimum(apart, counts[paths[first]] - apart) > _SAME_BEND
    is_foreign = (paths[first] != paths[second]) | is_far_along
    first, second = own[first[is_foreign]], own[second[is_foreign]]
    weaker = np.where(found.strengths[first] < found.strengths[second], first, second)
    touching = np.zeros(len(found.points), bool)
    touching[weaker[np.hypot(*(found.points[first] - found.points[second]).T) < _TOUCHING]] = True
    return touching
