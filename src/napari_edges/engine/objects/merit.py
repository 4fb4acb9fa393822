"""Which candidates stand out enough, against the others of their frame."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..regions import Floats, Mask
from ..regions.graph import SIZE, SLOPE, VALUE, Graph, mean
from ..regions.grid import ball_surface
from .appearance import weighted_median
from .settings import Settings

#: The least width, in diameters. An object that the border cuts may have half the size.
_NARROWEST = 0.35
#: Under this share of the typical size, merit falls with the size.
_SMALL = 0.5
#: An object may lie this far under the usual merit: the first amid clutter, the second without.
_LEAST_MARGIN, _WIDEST_MARGIN = math.log(1.8), math.log(10)
#: The slope that is a third of the way up those of white noise, for one deviation and one sigma.
_NOISE_SLOPE = 0.85


class Merits(NamedTuple):
    """Logarithms, for each label from 0."""

    #: From an object's contrast and the slope of its outline.
    strength: Floats
    #: At most 0, for a round object that lies free.
    form: Floats

    @classmethod
    def of(cls, graph: Graph, settings: Settings) -> Self:
        regions, walls = graph.regions, graph.walls
        is_outer = graph.ends[:, 0] == 0
        whole, outer = graph.around(walls[:, SIZE]), graph.around(walls[:, SIZE] * is_outer)
        with np.errstate(divide="ignore", invalid="ignore"):
            counted = np.where(is_outer, 1, 1e-3)  # Some have no outer wall.
            slope = graph.around(walls[:, SLOPE] * counted) / graph.around(walls[:, SIZE] * counted)
            contrast = mean(regions, VALUE) / settings.sigma
            strength = 0.3 * np.log(slope) + 0.7 * np.log(contrast)
            ratio = ball_surface(regions[:, SIZE], len(settings.shape)) / whole
            roundness = np.minimum(ratio, 1)
            form = 2.6 * np.log(roundness) + 0.5 * np.log(np.maximum(outer / whole, 0.2))
        # A ramp has level lines too, but they are no steeper than the rest, and do not close.
        least = np.where(abs(ratio - 1) < 0.15, 0.9, 1.5) * settings.calm
        return cls(np.where(slope > least, strength, np.nan), form)

    def stand_out(self, pixels: NDArray[np.intp], is_cut: Mask, settings: Settings) -> Mask:
        """Given the size of each, and whether the border cuts it."""
        request, typical = settings.request, settings.pixels(1)
        sizes = pixels * np.where(is_cut, 2, 1)
        merit = (self.strength + self.form)[: sizes.size]
        is_valid = np.isfinite(merit) & (sizes > 0) & (request.sensitivity > 0)
        if request.min_size is None:
            is_valid &= sizes >= settings.few(_NARROWEST)
        smallness = np.log(np.clip(pixels / settings.few(1) / _SMALL, 1e-9, 1))
        # A least size that is given vouches for small objects.
        merit = merit + smallness * (1 if request.min_size is None else 0.3)
        # A patch of uneven light is large, and runs off the frame.
        merit -= 0.5 * is_cut * np.log(np.clip(pixels / typical / 2, 1, 2.5))
        if not is_valid.any():
            return is_valid
        own, weights = merit[is_valid], np.minimum(sizes[is_valid], typical)
        # Clutter is plentiful, so the better candidates set the standard.
        usual = float(np.average(own, weights=weights * np.exp(1.5 * (own - own.max()))))
        white = (_NOISE_SLOPE * settings.noise / settings.sigma) ** 2
        rest = math.sqrt(max(settings.calm**2 - white, settings.calm**2 / 16))
        clutter = math.log(3.3 * rest + 1e-12)
        # But a few that outshine a plain majority do not.
        if (is_plain := own > clutter + _WIDEST_MARGIN).sum() > 4:
            usual = min(usual, weighted_median(own[is_plain], weights[is_plain]) + 1)
        # On a calm background, faint objects are not likely to be clutter.
        margin = min(max(usual - clutter, _LEAST_MARGIN), _WIDEST_MARGIN)
        return np.asarray(is_valid & (merit > usual - margin - math.log(request.sensitivity)))
