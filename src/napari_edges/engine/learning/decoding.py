"""From a cascade's maps to a probability or to objects."""

from typing import NamedTuple

import numpy as np

from ...core import progress
from ..objects.appearance import smoothed
from ..regions import Labels, Mask
from ..regions.components import components, relabel
from ..regions.flooding import hills
from ..regions.graph import SIZE, SLOPE, TOP, Graph, Table, mean
from ..source import Field
from .cascade import BOUNDARY, DEPTH, INSIDE, Cascade, Grid

#: Two hills are two objects if the dip in depth and the boundary between them add up to this.
_APART = 0.85
#: An object's squared depth times the boundary around it must exceed this.
_LEAST_MERIT = 0.16
_SMOOTHING = 0.8


class Learned(NamedTuple):
    """All that training finds out. Its methods take channels that `Levels` was applied to."""

    cascade: Cascade
    #: Of an object, in the model's pixels; None for a plain foreground.
    least_size: float | None

    def probability(self, channels: Field, grid: Grid, kind: int, sensitivity: float) -> Field:
        """One of the maps, with its odds multiplied by `sensitivity`."""
        return _with_odds(self.cascade.maps(channels, grid)[kind], sensitivity)

    def objects(
        self, channels: Field, grid: Grid, sensitivity: float, holes: Mask | None = None
    ) -> Labels:
        """Hills of depth, joined where little parts them, or the parts of a plain foreground.

        Their numbers have gaps.
        """
        maps = self.cascade.maps(channels, grid)
        inside = maps[INSIDE] > 1 / (1 + sensitivity)
        if holes is not None:
            inside &= ~holes
        if self.least_size is None:
            return components(inside)
        with progress.portion(0):
            depth = smoothed(maps[DEPTH], _SMOOTHING * grid.zoom, grid.stretch)
        labels = hills(depth, inside)
        graph = Graph.of(labels, grid.stretch, depth, maps[INSIDE], maps[BOUNDARY])
        graph, numbers = graph.merged(_apartness)
        with np.errstate(invalid="ignore"):
            rims = graph.around(graph.walls[:, SLOPE]) / graph.around(graph.walls[:, SIZE])
        merits = graph.regions[:, TOP].clip(0, 1) ** 2 * np.nan_to_num(rims, nan=1)
        kept = _with_odds(merits, sensitivity) > _LEAST_MERIT
        kept &= graph.regions[:, SIZE] >= self.least_size * grid.zoom**2
        kept[0] = False
        return relabel(labels, numbers * kept[numbers])


def _with_odds(probability: Field, factor: float) -> Field:
    raised = probability * np.float32(factor)
    return np.asarray(raised / np.maximum(raised + (1 - probability), np.float32(1e-30)))


def _apartness(graph: Graph) -> Table:
    dips = np.minimum(*graph.both(graph.regions[:, TOP])) - graph.walls[:, TOP]
    return np.asarray(dips + mean(graph.walls, SLOPE) - _APART)
