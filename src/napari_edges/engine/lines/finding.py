"""The lines of one frame of a source."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from ..source import Field, Source
from .candidates import Averaged, Candidates
from .plane import PADDING, Plane
from .ridges import Polarity, is_dark, ridges_of, vote
from .thresholds import automatic_high
from .tracing import Rules, Traced, trace


class Finder:
    """Thresholds and strengths are in the image's own units."""

    def __init__(
        self,
        source: Source,
        frame: int,
        sigmas: list[float],
        polarity: Polarity,
        mask: NDArray[np.bool_],
    ) -> None:
        """`source` has been repaired, and `mask` is that of the frame."""
        layout = source.layout
        self._pixels, self._sigmas, self._base = source.pixels[frame], sigmas, source.base
        self._source = Source(
            Layout(self._pixels.shape, (1, 2), layout.spacing, 0), self._pixels[None]
        )
        self._source.regular = True
        self._unit = (
            1.0 if source.exponents is None else math.ldexp(1, int(source.exponents[frame]) - 1) * 2
        )
        self._holes = None if source.holes is None else source.holes[frame].any(axis=0)
        self._allowed = mask.copy()
        self._known = self._allowed if self._holes is None else self._allowed & ~self._holes
        self.area = int(np.count_nonzero(self._known))
        ridges, *dark = ridges_of(self._source, sigmas, polarity, "nearest", detailed=True)
        if dark and is_dark(
            *(vote(each.strength * self._known, (0, 1, 2)) for each in (ridges, *dark))
        ):
            (ridges,) = dark
        self._sign, self._averaged = ridges.sign, Averaged(ridges, layout.stretch)

    def automatic_high(self) -> float:
        strength = self._averaged.strength
        return automatic_high(self._source, strength, self._known, self._sigmas) * self._unit

    def candidate_strengths(self) -> Field:
        """An image that is 0 off the candidates."""
        found, image = self._candidates(0), np.zeros(self._allowed.shape, self._source.dtype)
        image.flat[found.pixels] = found.strengths * self._unit
        return image

    def lines(self, rules: Rules) -> Traced:
        """With points in pixels, and the image's own values."""
        rules = rules._replace(low=rules.low / self._unit, high=rules.high / self._unit)
        # Less a typical level, so that an offset costs no precision.
        level = self._source.levels()[0, 0].astype(self._source.dtype)
        values = (self._pixels - level) * self._source.dtype.type(self._sign)
        if self._holes is not None:
            values[:, self._holes] = np.nan
        padding = (0, 0), *[(PADDING, PADDING)] * 2
        stretch = self._source.layout.stretch
        plane = Plane(np.pad(values, padding, "edge").ravel(), self._allowed, stretch)
        traced = trace(self._candidates(rules.low), plane, rules)
        samples = traced.samples * (self._unit, 1, self._sign * self._unit)
        samples[:, 2] += float(level) * self._unit + self._base
        return traced._replace(points=traced.points / stretch, samples=samples)

    def _candidates(self, least: float) -> Candidates:
        found = self._averaged.crests(least)
        return found.where(self._known.ravel()[found.pixels])
