"""Objects that grow from seeds. Seeds count from 1, and automatic objects follow them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..regions import Floats, Labels, Mask, Stretch
from ..regions.components import components
from ..regions.distance import distance_to
from ..regions.flooding import flood, hills
from ..regions.graph import SIZE, SLOPE, TIE_BREAKER, TOP, VALUE, Graph, Table, mean
from ..regions.labels import facts_of
from . import solids
from .appearance import smoothed
from .merit import Merits
from .settings import Settings

#: How much fainter than usual an object may be, if a seed vouches for it.
_VOUCHED = 4


def tiling(heights: Floats, seeds: Labels, automatic: Labels | None) -> Labels:
    """Each seed takes the hill or the automatic cell that it lies on, and floods on from there."""
    parts = hills(heights, np.ones(heights.shape, bool)) if automatic is None else automatic
    markers, _ = _claim(parts, seeds, _anchors(seeds, heights))
    if automatic is not None:
        is_free = np.ones(parts.max() + 1, bool)
        is_free[parts[seeds > 0]] = False
        markers = np.where(is_free[parts], parts + seeds.max(), markers)
    return flood(-heights, markers)


def objects(landscape: Floats, seeds: Labels, add_automatic: bool, settings: Settings) -> Labels:
    outlines = solids.outlined(landscape, settings)
    pieces, graph = solids.split(outlines, settings)
    merits, facts = Merits.of(graph, settings), facts_of(pieces)
    request = settings.request
    lenient = request._replace(sensitivity=_VOUCHED * max(request.sensitivity, 1), min_size=0)
    inside = merits.stand_out(*facts, replace(settings, request=lenient))[pieces]
    inside = _with_missed(inside, landscape, outlines.slopes, seeds, settings)
    if not add_automatic and _missed(seeds, inside).any():  # The background has its own seeds.
        return tiling(-outlines.slopes, seeds, None)
    labels = _share_out(distance_to(~inside, settings.stretch), seeds * inside, settings.stretch)
    if add_automatic:
        is_added = merits.stand_out(*facts, settings)[pieces] & (labels == 0)
        labels[is_added] = pieces[is_added] + seeds.max()
    return solids.finished(labels, outlines.holes, outlines.slopes, landscape, settings)


def _missed(seeds: Labels, inside: Mask) -> Mask:
    """The pixels of the seeds that lie on no object."""
    is_missed = np.arange(seeds.max() + 1) > 0
    is_missed[seeds[inside]] = False
    return np.asarray(is_missed[seeds])


def _with_missed(
    inside: Mask, landscape: Floats, slopes: Floats, seeds: Labels, settings: Settings
) -> Mask:
    """Add the objects that only their seeds tell of."""
    stretch, reach = settings.stretch, 1 + settings.sigma
    if not (missed := _missed(seeds, inside)).any():
        return inside
    # Such a seed lies on a rim, or in the valley between two parts that it is meant to join.
    if (is_beside := missed & (distance_to(inside, stretch) <= reach)).any():
        inside = inside | (distance_to(is_beside, stretch) <= reach + 0.5)
        missed = _missed(seeds, inside)
    rest = seeds.max() + 1
    is_far = inside | (distance_to(missed, stretch) > settings.diameter)
    grown = flood(slopes, np.where(is_far, rest, seeds * missed))
    grown[grown == rest] = 0
    graph = Graph.of(grown, stretch, landscape, landscape, slopes)
    with np.errstate(invalid="ignore"):
        rim, slope = (
            graph.around(graph.walls[:, k]) / graph.around(graph.walls[:, SIZE])
            for k in (VALUE, SLOPE)
        )
        contrast = mean(graph.regions, VALUE) - rim
    is_object = (contrast > max(4 * settings.noise, 1e-3)) & (slope > 2 * settings.calm)
    return np.asarray(inside | is_object[grown])


def _share_out(depth: Floats, seeds: Labels, stretch: Stretch) -> Labels:
    """Split the objects among seeds: at their necks, or where they have none, halfway between."""
    depth = np.minimum(depth, 1e4)
    inside, anchors, rounded = depth > 0, _anchors(seeds, depth), smoothed(depth, 1, stretch)
    markers, shared = seeds, inside
    for neck in (0.9, 0.99):  # Clear necks first, then slight ones.
        parts = _between_necks(rounded, shared, neck, stretch)
        markers, shared = _claim(parts, markers, anchors)
        if not shared.any():
            break
    else:
        own = seeds * shared
        markers = np.where(shared, flood(distance_to(own > 0, stretch), own, shared), markers)
    return flood(-depth, markers, inside)


def _between_necks(depth: Floats, inside: Mask, neck: float, stretch: Stretch) -> Labels:
    def cost(graph: Graph) -> Table:
        widest = np.minimum(*graph.both(graph.regions[:, TOP]))
        width = graph.walls[:, TOP] + TIE_BREAKER * mean(graph.walls, VALUE)
        return np.asarray(neck - (width + 1) / (widest + 1))

    parts = hills(depth, inside)
    return Graph.of(parts, stretch, depth, depth, depth).merged(cost)[1][parts]


def _anchors(seeds: Labels, heights: Floats) -> NDArray[np.intp]:
    """The flat index of the highest pixel of each connected piece of a seed."""
    places = np.flatnonzero(seeds)
    places = places[np.argsort(-heights.flat[places], kind="stable")]
    pieces = [components(seeds > 0).flat[places], seeds.flat[places]]
    return places[np.unique(pieces, axis=1, return_index=True)[1]]


def _claim(parts: Labels, seeds: Labels, anchors: NDArray[np.intp]) -> tuple[Labels, Mask]:
    """Fill each part that holds one seed with it; also the parts that hold several.

    Flooded from a seed alone, a part goes to any neighbor that spills over below that seed.
    """
    homes, owners = np.unique([parts.flat[anchors], seeds.flat[anchors]], axis=1)
    counts = np.bincount(homes, minlength=parts.max() + 1)
    counts[0] = 0
    owner = np.zeros(counts.size, np.int32)
    owner[homes] = owners * (counts[homes] == 1)
    return np.where(seeds > 0, seeds, owner[parts]), (counts > 1)[parts]
