"""The automatic high threshold. The low one is half of it. `docs/methods.md` has the rule."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from ...kernels import Kernel
from ..borders import Mode
from ..filters.noise import MEDIAN_DEVIATION, noise_gains, ringing
from ..source import Field, Source
from .sampling import Extent, Lattice, Probe, choose_lattice, clear_of_rims, probe
from .scan import Method

#: Integer images have many equal magnitudes; a threshold equal to one would leave it to rounding.
_TIE_BREAKER = 1 - math.pi / 10_000
#: The share of an estimated threshold that is relied on: from a sliver of a frame, and at most.
_LEAST_TRUST, _MOST_TRUST = 0.6, 0.85


class Rule:
    """The threshold rule for one kernel and frame shape, shared by in-memory and lazy images."""

    def __init__(self, kernel: Kernel, layout: Layout, mode: Mode, method: Method) -> None:
        middle, border = noise_gains(kernel, layout.frame_shape, layout.spacing, mode)
        # Noise maxima connect far more easily in 3-D.
        safety = 1.3 if len(layout.axes) == 3 else 1.0
        self._gains = safety * middle, safety * border
        self._rim = [max(2 * sigma, 2) for sigma in kernel._sigmas(layout.spacing)]
        # With zero crossings, ringing touches the edge, so it must stay under `low` too.
        side_lobes = ringing(kernel, min(layout.spacing)) * (1.2 if method == "maxima" else 2.4)
        self._faintest = min(max(1 / 20, side_lobes), 0.7)

    def each(self, found: Probe, lattice: Lattice) -> NDArray[np.float64]:
        """The threshold of each frame, or NaN if none of its points varies."""
        return np.array(
            [self._high(*frame) for frame in zip(*self._listed(found, lattice), strict=True)]
        )

    def pooled(self, probes: Iterable[tuple[Probe, Lattice]]) -> float:
        """One threshold from the points of all frames together."""
        fields = zip(*(self._listed(*each) for each in probes), strict=True)
        rows = ([np.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1) for a in f] for f in fields)
        return self._high(*(np.concatenate(row, axis=-1) for row in rows))

    def for_drawing(self, strongest: Any) -> Any:
        """The threshold if all points are blank: the image is then a noise-free drawing."""
        return self._faintest * strongest * _TIE_BREAKER

    def _listed(self, found: Probe, lattice: Lattice) -> tuple[NDArray[Any], ...]:
        count, clear = len(found.values), clear_of_rims(found, lattice, self._rim)
        values = found.values.reshape(count, found.values.shape[1], -1)
        return values, found.varied.reshape(count, -1), clear.reshape(count, -1)

    def _high(self, values: Field, varied: NDArray[Any], clear: NDArray[Any]) -> float:
        """`values` has a row for the magnitude, and one for each roughness."""
        is_drawing = _is_drawing(varied, clear)
        ordered = values.compress(varied if is_drawing else clear, axis=1)
        if not ordered.size:
            return math.nan
        ordered.sort()
        ranks = [int((ordered.shape[1] - 1) * share + 0.5) for share in (0.1, 0.5, 0.95, 0.999)]
        (q10, *_), (q50, *roughness), (q95, *_), (q999, *_) = ordered.take(ranks, 1).T.tolist()
        if is_drawing:  # It has no noise to go by.
            return float(self.for_drawing(q95))
        # The channels' noises add up in the mean magnitude, but its spread is that of the noisiest
        # mixture of channels: one of them, or their sum if they share their noise.
        total = math.hypot(*roughness[:-1] or roughness) / MEDIAN_DEVIATION
        spread = max(roughness) / MEDIAN_DEVIATION
        white = max(self._gains[0] * (total + 4 * spread), self._gains[1] * (total + 2.5 * spread))
        return float(max(white, _clutter(q10, q50, q95, q999)) * _TIE_BREAKER)


shared_rule = lru_cache(maxsize=64)(Rule)


def background_of(
    source: Source, response: Field, region: NDArray[np.bool_], rim: float
) -> tuple[float, Field]:
    """A single frame's white noise, in its noisiest channel, and a sample of a filter's response.

    Blank areas are left out, with `rim` pixels around them. A drawing has no noise and no sample.
    """
    lattice = choose_lattice(response.shape, Extent.of(region), 1)
    found = probe(source, response[None, *lattice], region[None], slice(0, 1), lattice)
    clear = clear_of_rims(found, lattice, [rim] * len(lattice))
    if _is_drawing(found.varied, clear):
        return 0.0, np.empty(0)
    sample, *roughness = found.values[0][: 1 + source.layout.channels, clear[0]]
    return float(max(map(np.median, roughness))) / MEDIAN_DEVIATION, sample


def _is_drawing(varied: NDArray[Any], clear: NDArray[Any]) -> bool:
    """Whether nearly all that is not blank is the rim of something blank."""
    return bool(10 * np.count_nonzero(clear) <= np.count_nonzero(varied))


def _clutter(q10: float, q50: float, q95: float, q999: float) -> float:
    """What correlated noise and texture reach, from quantiles of the magnitude."""
    return max(min(12 * q10, q999 / 2), min(q95 / 2, 8 * q50))


def guessed_low(magnitudes: Field, share: float) -> float:
    """From points on a `share` of a frame, a value that its low threshold is likely above."""
    if not magnitudes.size:
        return 0.0
    # So few points may have an outlier as their highest thousandth.
    ranks = [int((magnitudes.size - 1) * each) for each in (0.1, 0.5, 0.95, 0.995)]
    trust = min(_LEAST_TRUST + share / 2, _MOST_TRUST)
    return trust * _clutter(*np.sort(magnitudes)[ranks].tolist()) / 2
