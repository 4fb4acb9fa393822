"""The automatic high threshold. The low one is half of it. `docs/methods.md` has the rule."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from ...kernels import Kernel
from ..borders import Mode
from ..filters.noise import noise_gains, ringing
from ..jit import compiled, inlined
from ..source import Field
from ..threads import for_each
from .candidates import Detector, Method
from .sampling import Extent, Lattice, Probe, choose_lattice, clear_of_rims, probe

#: The median absolute value of a normal variable, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
#: Integer images have many equal magnitudes; a threshold equal to one would leave it to rounding.
_TIE_BREAKER = 1 - math.pi / 10_000
_POINTS_PER_BATCH = 2**15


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
        return self._high(*self._listed(found, lattice))

    def pooled(self, probes: Iterable[tuple[Probe, Lattice]]) -> float:
        """One threshold from the points of all frames together."""
        fields = zip(*(self._listed(*each) for each in probes), strict=True)
        rows = ([np.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1) for a in f] for f in fields)
        return float(self._high(*(np.concatenate(row, axis=-1)[None] for row in rows))[0])

    def for_drawing(self, strongest: float) -> float:
        """The threshold if all points are blank: the image is then a noise-free drawing."""
        return self._faintest * abs(float(strongest)) * _TIE_BREAKER

    def _listed(self, found: Probe, lattice: Lattice) -> tuple[NDArray[Any], ...]:
        count, clear = len(found.values), clear_of_rims(found, lattice, self._rim)
        values = found.values.reshape(count, found.values.shape[1], -1)
        return values, found.varied.reshape(count, -1), clear.reshape(count, -1)

    def _high(
        self, values: Field, varied: NDArray[Any], clear: NDArray[Any]
    ) -> NDArray[np.float64]:
        drawings = 10 * clear.sum(axis=1) <= varied.sum(axis=1)
        used = np.where(drawings[:, None], varied, clear)
        ordered = np.where(used[:, None], values, np.inf)
        ordered.sort()
        high = np.empty(len(used))
        _choose(ordered, used.sum(axis=1), drawings, self._gains, self._faintest, high)
        return high * _TIE_BREAKER


def strongest_of(magnitude: Field) -> float:
    return float(np.fmax.reduce(magnitude, axis=None, initial=0))


def automatic_high(detector: Detector, magnitude: Field, *, pooled: bool) -> NDArray[np.float64]:
    """One threshold for each frame, or one for all, from `Detector.signed_magnitude`."""
    plan, layout, mask = detector.plan, detector.layout, detector.mask
    rule = Rule(plan.kernel, layout, plan.mode, detector.method)
    one_region = mask is None or mask.strides[0] == 0
    pooled = pooled and layout.frames > 1

    def lattice_of(frame: int) -> Lattice:
        region = None if mask is None else Extent.of(mask[frame])
        return choose_lattice(layout.frame_shape, region, layout.frames if pooled else 1)

    first = lattice_of(0)
    batch = max(_POINTS_PER_BATCH // magnitude[0][first].size, 1) if one_region else 1
    pool: list[tuple[Probe, Lattice]] = []
    high = np.empty(1 if pooled else layout.frames)

    def choose(start: int) -> None:
        frames = slice(start, start + batch)
        lattice = first if one_region else lattice_of(start)
        found = probe(plan.source, magnitude, mask, frames, lattice)
        if pooled:
            pool.append((found, lattice))
        else:
            high[frames] = rule.each(found, lattice)

    for_each(choose, range(0, layout.frames, batch))
    if pooled:
        high[:] = rule.pooled(pool)
    for index in np.flatnonzero(np.isnan(high)):
        high[index] = rule.for_drawing(strongest_of(magnitude if pooled else magnitude[index]))
    return high


@inlined
def _quantile(ordered: Field, count: int, share: float) -> float:
    return float(np.float64(ordered[int((count - 1) * share + 0.5)]))


@compiled
def _choose(
    ordered: Field,
    counts: NDArray[np.intp],
    drawings: NDArray[np.bool_],
    gains: tuple[float, float],
    faintest: float,
    high: NDArray[np.float64],
) -> None:
    for frame in range(high.size):
        magnitudes, count = ordered[frame, 0], counts[frame]
        if count == 0:
            high[frame] = np.nan
            continue
        q10, q50 = _quantile(magnitudes, count, 0.1), _quantile(magnitudes, count, 0.5)
        q95, q999 = _quantile(magnitudes, count, 0.95), _quantile(magnitudes, count, 0.999)
        # The channels' noises add up in the mean magnitude, but its spread is that of the noisiest
        # mixture of channels: one of them, or their sum if they share their noise.
        total = spread = 0.0
        for row in range(1, ordered.shape[1]):
            noise = _quantile(ordered[frame, row], count, 0.5) / _MEDIAN_DEVIATION
            spread = max(spread, noise)
            if row == 1 or row < ordered.shape[1] - 1:
                total = math.hypot(total, noise)
        white = max(gains[0] * (total + 4 * spread), gains[1] * (total + 2.5 * spread))
        correlated, texture = min(12 * q10, q999 / 2), min(q95 / 2, 8 * q50)
        # A drawing has no noise to go by.
        high[frame] = faintest * q95 if drawings[frame] else max(white, correlated, texture)
