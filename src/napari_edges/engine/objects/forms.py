"""The sizes and forms of the areas of a first outlining, before any is split."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..regions import Floats, Stretch
from ..regions.components import looked_up
from ..regions.distance import distance_to
from ..regions.graph import SIZE, TOP, Graph
from ..regions.grid import ball_diameter, ball_surface, ball_volume
from ..regions.holes import Holes
from ..regions.level_lines import Areas

#: In pixels. Between narrower balls, gaps cannot be told from noise.
_NARROWEST_BALL = 12


class Forms(NamedTuple):
    """For each area. A packing stands for the balls in it."""

    slope: Floats
    #: Its share of the border.
    cut: Floats
    #: How many objects it stands for.
    objects: Floats
    volume: Floats
    roundness: Floats
    #: That of a ball of its volume, and that of the objects that it is likely to hold.
    width: Floats
    diameter: Floats

    @classmethod
    def of(cls, areas: Areas, height: Floats, stretch: Stretch, is_sure: bool) -> Self:
        """Holes along much of the border may be objects, unless the landscape's side `is_sure`."""
        ball, filled = _within(areas, height, stretch, is_sure)
        volume = np.where(ball > 0, ball, areas.volume)[1:]
        width, least = _if_round(volume, np.multiply(height.shape, stretch))
        roundness = np.where(ball[1:] > 0, 1, np.exp(-abs(np.log(least / areas.surface[1:]))))
        # What is not round is often a clump.
        diameter = np.maximum(width * roundness**0.7, ball_diameter(filled[1:], height.ndim))
        count = areas.volume[1:] / volume
        return cls(areas.slope[1:], areas.cut[1:], count, volume, roundness, width, diameter)


def _within(areas: Areas, height: Floats, stretch: Stretch, is_sure: bool) -> tuple[Floats, Floats]:
    """The volume of one ball of a packing, and that of a ring with its holes; otherwise 0.

    A packing has a scalloped outline, and about as many gaps as balls fit into it.
    """
    raised = np.r_[np.inf, (areas.level + areas.contrast / 4)[1:]]  # Small gaps are shallow.
    outside = height <= looked_up(areas.labels, raised)
    holes, labels = Holes.of(outside), areas.labels.copy()
    if not (owners := holes.within(labels)).any():
        return np.zeros_like(areas.volume), np.zeros_like(areas.volume)
    labels.reshape(-1)[holes.places] = owners[holes.numbers]
    depth = distance_to(outside, stretch)
    graph = Graph.of(labels, stretch, depth, depth, depth)
    filled, widest = graph.regions[:, SIZE], 2 * np.maximum(graph.regions[:, TOP], 1)
    is_smooth = ball_surface(filled, height.ndim) >= 0.92 * graph.around(graph.walls[:, SIZE])

    ball = ball_volume(widest, height.ndim)
    sizes = np.bincount(holes.numbers, minlength=holes.length) * math.prod(stretch) / ball[owners]
    is_gap, count = (sizes > 0.01) & (sizes < 0.3), areas.volume / ball
    gaps, others = (np.bincount(owners, each, ball.size) for each in (is_gap, ~is_gap))
    is_packing = (gaps > count / 5 + others) & (gaps < 2.5 * count) & (count > 2.3)
    is_packing &= (~is_smooth | (areas.cut > 0.5)) & (is_sure | (areas.cut < 0.2))
    return ball * (is_packing & (widest > _NARROWEST_BALL)), filled * (is_smooth & (areas.cut == 0))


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
