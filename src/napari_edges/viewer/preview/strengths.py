"""The histogram from which people choose thresholds."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

_BINS = 64
_SAMPLES = 200_000
_PERCENTILE = 99.9


@dataclass(frozen=True, eq=False)
class Strengths:
    """How many candidate edges have each strength.

    The bins run from 0 to `top` and are even in the square root, since most candidates are weak.
    """

    counts: NDArray[np.intp]
    top: float
    automatic: tuple[float, float]

    @classmethod
    def of(cls, strength: NDArray[Any], automatic: tuple[Any, Any]) -> Self:
        """Of the automatic thresholds of several images, it takes the median."""
        low, high = (float(np.median(each)) for each in automatic)
        sample = strength.reshape(-1)[:: (strength.size // _SAMPLES) | 1].copy()
        found = sample.compress((sample > 0) & np.isfinite(sample)).astype(float)
        # Hot pixels must not squeeze all the rest to the left.
        strongest = float(np.percentile(found, _PERCENTILE)) if found.size else 0.0
        top = 1.25 * max(strongest, high if np.isfinite(high) else 0.0) or 1.0
        counts, _ = np.histogram(np.sqrt(found / top), _BINS, (0, 1))
        return cls(counts, top, (low, high))

    def place_of(self, strength: float) -> float:
        """From 0 at the first bin's start to 1 at the last one's end."""
        return float(np.sqrt(np.clip(np.nan_to_num(strength / self.top), 0, 1)))

    def strength_at(self, place: float) -> float:
        return self.top * min(max(place, 0.0), 1.0) ** 2


def thresholds_in_force(low: Any, high: Any, automatic: tuple[Any, Any]) -> tuple[Any, Any]:
    """The pair that an operator uses, where either argument may be None."""
    if low is None and high is None:
        return automatic
    return high / 2 if low is None else low, 2 * low if high is None else high
