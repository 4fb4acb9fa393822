"""Tilings: cells between thin walls, and the basins of a relief."""

import math
from collections.abc import Callable

import numpy as np

from ...core import progress
from ..regions import Floats, Labels
from ..regions.components import relabel
from ..regions.flooding import hills
from ..regions.graph import SIZE, TIE_BREAKER, TOP, VALUE, Graph, Table, mean
from .appearance import curvature, smoothed
from .settings import Settings

#: A wall stays if it is this strong against the usual nearby, after the next two terms.
_LEAST_WALL = 0.55
#: Times the logarithms of the smaller cell's size, and of the wall's, against what is typical.
_PER_SMALL_CELL, _PER_LONG_WALL = 0.25, -0.35
#: A basin's least depth: in deviations of the smoothed noise, and as a share of the relief's range.
_ABOVE_NOISE, _SHARE_OF_RANGE = 5, 0.1


def walls(landscape: Floats, settings: Settings) -> Floats:
    """Below 0 on the walls, and above it beside them."""
    values = curvature(landscape, settings.sigma, settings.stretch)
    values *= np.float32(-(settings.sigma**2))
    return values


def relief(landscape: Floats, settings: Settings) -> Floats:
    return smoothed(landscape, settings.sigma, settings.stretch)


def cell_heights(landscape: Floats, settings: Settings) -> Floats:
    """`walls`, against their usual strength nearby, so that dim parts count as much."""
    values = walls(landscape, settings)
    sizes = np.minimum(abs(values), np.float32(0.9 * settings.steep))
    usual = smoothed(sizes, 1.4 * settings.diameter, settings.stretch)
    usual += np.float32(0.02 * settings.steep + 0.5 * settings.noise + 1e-9)
    return np.divide(values, usual, out=values)


def cells(heights: Floats, settings: Settings) -> Labels:
    """Merge the hills across walls that are weak, or that part off too little."""
    ndim, sensitivity = len(settings.shape), settings.request.sensitivity

    def cost(graph: Graph) -> Table:
        floor = np.minimum(*graph.both(mean(graph.regions, VALUE)))
        wall = 0.5 * floor - 0.7 * mean(graph.walls, VALUE) - 0.3 * graph.walls[:, TOP]
        smaller = np.minimum(*graph.both(graph.regions[:, SIZE]))
        smallness = 2 / ndim * np.minimum(np.log(smaller / settings.volume), 0)
        share = np.log(graph.walls[:, SIZE] / smaller ** (1 - 1 / ndim))
        return np.asarray(
            sensitivity * wall - _LEAST_WALL + _PER_SMALL_CELL * smallness + _PER_LONG_WALL * share
        )

    return _tiled(heights, cost, settings)


def basins(heights: Floats, settings: Settings) -> Labels:
    """Keep the hills that rise high enough above their highest pass."""
    least = max(_ABOVE_NOISE * settings.noise, _SHARE_OF_RANGE * settings.steep, 1e-6)

    def cost(graph: Graph) -> Table:
        depth = np.minimum(*graph.both(graph.regions[:, TOP])) - graph.walls[:, TOP]
        depth -= TIE_BREAKER * mean(graph.walls, VALUE)
        return np.asarray(settings.request.sensitivity * depth / least - 1)

    return _tiled(heights, cost, settings)


def _tiled(heights: Floats, cost: Callable[[Graph], Table], settings: Settings) -> Labels:
    labels = hills(heights, np.ones(heights.shape, bool))
    graph, numbers = Graph.of(labels, settings.stretch, heights, heights, heights).merged(cost)
    progress.check()
    given = settings.request.min_size
    least = (settings.pixels(0.25) if given is None else given) * math.prod(settings.stretch)

    def crumbs(graph: Graph) -> Table:
        """One that is too small goes to the neighbor behind its weakest wall."""
        is_small = np.minimum(*graph.both(graph.regions[:, SIZE])) < least
        return np.where(is_small, -np.logaddexp(0, np.maximum(mean(graph.walls, VALUE), -50)), 1)

    return relabel(labels, graph.merged(crumbs)[1][numbers])
