"""Telling the kind and the size of the objects in a sample, from a first outlining at any size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels import Deriche
from ..regions import Floats, Stretch
from ..regions.components import looked_up
from ..regions.distance import distance_to
from ..regions.graph import SIZE, TOP, Graph
from ..regions.grid import ball_diameter, ball_surface, ball_volume
from ..regions.holes import Holes
from ..regions.level_lines import Areas, Scoring, steepest_areas
from ..threads import for_each
from .appearance import Sample, calm_and_steep, noise_gain, slopes_of, smoothed
from .settings import Request

_FINEST, _COARSEST = 1.3, 4.0
#: In pixels. Narrower areas are taken for grain.
_LEAST_WIDTH = 4.4


class Guess(NamedTuple):
    """What the areas that stand out on one side of the landscape say."""

    #: How well they pass for objects.
    evidence: float = 0.0
    #: 1 if they are high, and -1 if low.
    sign: int = 1
    diameter: float = 0.0
    #: The share of the sample that they cover.
    cover: float = 0.0
    is_tiling: bool = False


def guess(sample: Sample, signs: Sequence[int], request: Request) -> Guess:
    """The likelier of the sides."""
    stretch, given = sample.stretch, request.diameter or 0
    sigma = max(min(max(_FINEST, sample.least_sigma), _COARSEST), given / 40)
    heights = [smoothed(each, sigma, stretch) for each in sample.landscapes]
    slopes = [slopes_of(each, Deriche(min(sigma, 200)), stretch) for each in sample.landscapes]
    calm, steep = calm_and_steep(slopes)
    if steep < 1e-6:
        return Guess(sign=signs[0])
    ndim, pixel = len(stretch), math.prod(stretch)
    scoring = Scoring(
        is_strict=True,
        least_contrast=2.5 * sample.noise * noise_gain(sigma, stretch),
        fewest=max(_LEAST_WIDTH**ndim / pixel, request.min_size or 0),
        few=(given / 3) ** ndim / pixel,
        small=0.1,
        most_cut=0.45,
    )

    def on_side(sign: int) -> Guess:
        found = [
            steepest_areas(sign * height, own, steep / 8, stretch, scoring)
            for height, own in zip(heights, slopes, strict=True)
        ]
        slope, volume, surface, cut, count = np.concatenate(
            [
                _unpacked(areas, sign * height, stretch)
                for areas, height in zip(found, heights, strict=True)
            ],
            axis=1,
        )
        clarity = np.clip((slope - 1.5 * calm) / steep, 0, 0.9)
        widths, least_surface = _if_round(volume, np.multiply(heights[0].shape, stretch))
        if not clarity.any():
            return Guess(sign=sign)
        cover = (count * volume)[clarity > 0.05].sum() / pixel / sum(each.size for each in heights)
        if given:  # Areas of another size say little.
            clarity /= 1 + np.log(widths / given) ** 2
        roundness = np.exp(-abs(np.log(least_surface / surface)))
        # A background has more of the border than objects have.
        evidence = (count * clarity**0.8 * roundness**2 * volume**0.9).sum() / np.exp(
            cut.sum() / len(found)
        )
        return Guess(
            evidence,
            sign,
            _median(widths * roundness**0.7, count * clarity**2 * roundness**8 * widths),
            cover,
        )

    guesses = dict.fromkeys(signs, Guess())
    for_each(lambda sign: guesses.update({sign: on_side(sign)}), signs)
    best, *others = sorted(guesses.values(), key=lambda each: -each.evidence)
    if others and best.cover > 1 / 3:
        return best._replace(is_tiling=_has_thin_walls(best, others[0], heights, stretch))
    return best


def _unpacked(areas: Areas, height: Floats, stretch: Stretch) -> Floats:
    """Rows of slope, volume, surface, cut and count. A packing stands for the balls in it.

    That is an area with a scalloped outline, and about as many gaps as balls fit into it.
    """
    rows = np.array([areas.slope, areas.volume, areas.surface, areas.cut, 1 + 0 * areas.cut])
    raised = np.r_[np.inf, (areas.level + areas.contrast / 4)[1:]]  # Small gaps are shallow.
    inside = height > looked_up(areas.labels, raised)
    holes, filled = Holes.of(~inside), areas.labels.copy()
    owners = holes.within(filled)
    sizes = np.bincount(holes.numbers, minlength=holes.length) * math.prod(stretch)
    if owners.any():
        filled.reshape(-1)[holes.places] = owners[holes.numbers]
        depth = distance_to(~inside, stretch)
        graph = Graph.of(filled, stretch, depth, depth, depth)
        ball = ball_volume(2 * np.maximum(graph.regions[:, TOP], 1), height.ndim)
        count, outline = areas.volume / ball, graph.around(graph.walls[:, SIZE])
        is_scalloped = ball_surface(graph.regions[:, SIZE], height.ndim) < 0.92 * outline
        is_gap = (sizes > ball[owners] / 100) & (sizes < 0.3 * ball[owners])
        gaps, others = (np.bincount(owners, each, ball.size) for each in (is_gap, ~is_gap))
        is_packing = is_scalloped & (areas.cut < 0.2) & (count > 2.3) & (gaps > count / 5 + others)
        is_packing &= (gaps < 2.5 * count) & (ball > ball_volume(12, height.ndim))
        balls = [areas.slope, ball, ball_surface(ball, height.ndim), areas.cut, count]
        rows = np.where(is_packing, balls, rows)
    return rows[:, 1:]


def _if_round(volume: Floats, extents: Floats) -> tuple[Floats, Floats]:
    """The width and the surface of balls, or of cylinders where a volume is too thin for those."""
    widths, surfaces = ball_diameter(volume, len(extents)), ball_surface(volume, len(extents))
    if len(extents) < 3:
        return widths, surfaces
    depth = extents.min()
    return (
        np.where(widths > depth, ball_diameter(volume / depth, 2), widths),
        np.minimum(surfaces, depth * ball_surface(volume / depth, 2)),
    )


def _has_thin_walls(
    best: Guess, between: Guess, heights: Sequence[Floats], stretch: Stretch
) -> bool:
    """Many areas fill the sample, with only crumbs between them and no level ground."""
    is_one_of_many = 2.2 * best.diameter < max(np.multiply(heights[0].shape, stretch))
    has_crumbs = between.diameter < 0.4 * best.diameter and between.cover < 0.42 * best.cover
    if not (is_one_of_many and (has_crumbs or best.cover > 0.62)):
        return False
    details = [(each - smoothed(each, best.diameter / 2, stretch)).ravel() for each in heights]
    low, middle, high = np.quantile(best.sign * np.concatenate(details), [0.05, 0.5, 0.95])
    return bool(middle - low > 1.08 * (high - middle))


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] * 0.4999)]])
