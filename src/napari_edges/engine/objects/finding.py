"""From pixels and settings to labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..regions import Floats, Labels
from . import cells, seeding, solids
from .merit import Merits
from .settings import Settings


def candidates(
    channels: NDArray[Any],
    settings: Settings,
    seeds: Labels | None = None,
    add_automatic: bool = False,
) -> tuple[Labels, Merits | None]:
    """All that could be objects, with their merits unless all of them count."""
    landscape, missing = settings.appearance.landscape(channels, settings.stretch)
    merits = None
    if settings.objects in ("cells", "basins"):
        labels = _tiling(landscape, settings, seeds, add_automatic)
    elif seeds is not None:
        labels = seeding.objects(landscape, seeds, add_automatic, settings)
    else:
        outlines = solids.outlined(landscape, settings)
        labels, graph = solids.split(outlines, settings)
        merits, holes, slopes = Merits.of(graph, settings), outlines.holes, outlines.slopes
        del outlines  # Its other images are large.
        labels = solids.finished(labels, holes, slopes, landscape, settings)
    if missing is not None:
        labels[missing] = 0
    return labels, merits


def _tiling(
    landscape: Floats, settings: Settings, seeds: Labels | None, add_automatic: bool
) -> Labels:
    has_walls = settings.objects == "cells"
    heights = (cells.cell_heights if has_walls else cells.relief)(landscape, settings)
    tiled = cells.cells if has_walls else cells.basins
    if seeds is not None:
        return seeding.tiling(heights, seeds, tiled(heights, settings) if add_automatic else None)
    return tiled(heights, settings) if settings.steep else np.zeros(heights.shape, np.int32)
