"""The automatic high threshold. The low one is half of it. `docs/methods.md` has the rule."""

import math

import numpy as np
from numpy.typing import NDArray

from .candidates import Detector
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
        high[index] = faintest * strongest
    return high * _OFF_THE_GRID


def _pooled(batches: list[Samples]) -> Samples:
    """The points of all frames, as if they were those of one."""
    fields = zip(*batches, strict=True)
    rows = ([np.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1) for a in field] for field in fields)
    return Samples(*(np.concatenate(row, axis=-1)[None] for row in rows))


def _rule(samples: Samples, gains: tuple[float, float], faintest: float) -> NDArray[np.float64]:
    """The threshold of each frame, or NaN if none of its points varies.

    In a drawing, which has no noise to go by, it is the share `faintest` of the strong edges.
    """
    drawing = 10 * samples.clear.sum(axis=1) <= samples.varied.sum(axis=1)
    used = np.where(drawing[:, None], samples.varied, samples.clear)
    q10, q50, q95, q999 = _quantiles(samples.magnitude, used, [0.1, 0.5, 0.95, 0.999])

    # The channels' noises add up in the mean magnitude, but its spread is that of the noisiest
    # mixture of channels: one of them, or their sum if they share their noise.
    noises = _quantiles(samples.roughness, used[:, None], [0.5])[0] / _MEDIAN_DEVIATION
    total = np.hypot.reduce(noises[:, : max(noises.shape[1] - 1, 1)], axis=1)
    spread = noises.max(axis=1)
    white = np.maximum(gains[0] * (total + 4 * spread), gains[1] * (total + 2.5 * spread))

    correlated = np.minimum(12 * q10, q999 / 2)
    texture = np.minimum(q95 / 2, 8 * q50)
    high = np.max([white, correlated, texture], axis=0)
    return np.asarray(np.where(drawing, faintest * q95, high))


def _quantiles(values: Field, used: NDArray[np.bool_], shares: list[float]) -> NDArray[np.float64]:
    """Quantiles of the used values along the last axis, stacked first; NaN if none is used."""
    ordered = np.where(used, values, np.inf)
    ordered.sort()
    counts = used.sum(axis=-1, keepdims=True)
    ranks = np.rint(np.maximum(counts - 1, 0) * shares).astype(np.intp)
    picked = np.take_along_axis(ordered, ranks, axis=-1).astype(float)
    return np.moveaxis(np.where(counts > 0, picked, np.nan), -1, 0)
