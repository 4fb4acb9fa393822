"""The automatic high threshold. The low one is half of it. `docs/methods.md` has the rule."""

import math

import numpy as np
from numpy.typing import NDArray

from .candidates import Detector
from .jit import compiled, inlined
from .noise import noise_gains, ringing
from .sampling import Samples, choose_lattice, sample
from .source import Field
from .threads import for_each

#: The median absolute value of a normal variable, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
#: Whole-number images have many equal magnitudes; a threshold on one would leave it to rounding.
_OFF_THE_GRID = 1 - math.pi / 10_000
_POINTS_PER_BATCH = 2**15


def automatic_high(detector: Detector, magnitude: Field, *, pooled: bool) -> NDArray[np.float64]:
    """One threshold for each frame, or one for all, from `Detector.signed_magnitude`."""
    plan, layout, mask = detector.plan, detector.layout, detector.mask
    gains = noise_gains(plan.kernel, layout.frame_shape, layout.spacing, plan.mode)
    if len(layout.axes) == 3:  # Crests of noise join up far more easily in a volume.
        gains = 1.3 * gains[0], 1.3 * gains[1]
    rim = [max(2 * sigma, 2) for sigma in plan.kernel._sigmas(layout.spacing)]
    # A zero crossing's ghosts touch the line, so they must stay under the low threshold too.
    ghosts = ringing(plan.kernel, plan.finest) * (1.2 if detector.method == "maxima" else 2.4)
    faintest = min(max(1 / 20, ghosts), 0.7)
    one_region = mask is None or mask.strides[0] == 0

    def lattice_of(frame: int) -> tuple[slice, ...]:
        region = None if mask is None else mask[frame]
        return choose_lattice(layout.frame_shape, region, layout.frames if pooled else 1)

    first = lattice_of(0)
    batch = max(_POINTS_PER_BATCH // magnitude[0][first].size, 1) if one_region else 1
    pooled = pooled and layout.frames > 1
    pool: dict[int, Samples] = {}
    high = np.empty(1 if pooled else layout.frames)

    def choose(start: int) -> None:
        frames = slice(start, start + batch)
        lattice = first if one_region else lattice_of(start)
        samples = sample(plan.source, magnitude, mask, frames, lattice, rim)
        if pooled:
            pool[start] = samples
        else:
            high[frames] = _rule(samples, gains, faintest)

    for_each(choose, range(0, layout.frames, batch))
    if pooled:
        high[:] = _rule(_pooled(list(pool.values())), gains, faintest)
    # All points were blank, so whatever lies between them is a drawing.
    for index in np.flatnonzero(np.isnan(high)):
        strongest = np.fmax.reduce(magnitude if pooled else magnitude[index], axis=None, initial=0)
        high[index] = faintest * abs(strongest)
    return high * _OFF_THE_GRID


def _pooled(batches: list[Samples]) -> Samples:
    """The points of all frames, as if they were those of one."""
    fields = zip(*batches, strict=True)
    rows = ([np.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1) for a in field] for field in fields)
    return Samples(*(np.concatenate(row, axis=-1)[None] for row in rows))


def _rule(samples: Samples, gains: tuple[float, float], faintest: float) -> NDArray[np.float64]:
    """The threshold of each frame, or NaN if none of its points varies."""
    drawings = 10 * samples.clear.sum(axis=1) <= samples.varied.sum(axis=1)
    used = np.where(drawings[:, None], samples.varied, samples.clear)
    ordered = np.where(used[:, None], samples.values, np.inf)
    ordered.sort()
    high = np.empty(len(used))
    _choose(ordered, used.sum(axis=1), drawings, gains, faintest, high)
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
