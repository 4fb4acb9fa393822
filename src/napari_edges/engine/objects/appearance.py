"""From a frame's channels to one landscape, with no hot or missing pixels."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from ...kernels import Deriche, Kernel
from ..driver import Along
from ..filters import linear, structure_tensor
from ..filters.noise import MEDIAN_DEVIATION
from ..regions import Floats, Mask, Stretch
from ..scales.space import ScaleSlab, ScaleSpace
from ..source import Source, centered_lattice, floats

#: A hot pixel exceeds all its neighbors by this many times the range of the others.
_HOT = 2.0
#: As a share of the range. It calls for no more smoothing than the diameter does.
_SLIGHT_NOISE = 0.03
#: How many pixels become one, to see objects rather than their texture.
COARSER = 3


class Appearance(NamedTuple):
    """For each channel. The landscape's usual level is 0, and its range about 1."""

    levels: Floats
    ranges: Floats
    weights: Floats

    @classmethod
    def of(cls, tiles: Sequence[NDArray[Any]], *, evenly: bool) -> Self:
        """Channels count `evenly`, or else as in their first principal component."""
        samples = np.concatenate(
            [[_thinned(_without_peaks(each)) for each in floats(tile)] for tile in tiles], axis=1
        )
        samples = samples.compress(~np.isnan(samples).any(axis=0), axis=1)
        count = len(samples)
        if not samples.size:
            return cls(np.zeros(count), np.ones(count), np.zeros(count))
        last = samples.shape[1] - 1
        ranks = [0, last // 2000, last // 2, last - last // 2000, last]
        least, low, levels, high, most = np.sort(samples)[:, ranks].T.astype(float)
        is_sparse = high - low <= (most - least) / 1e4
        ranges = most - least if is_sparse.all() else high - low
        size, mixture = float(ranges.max()) or 1.0, np.full(count, 1 / count)
        if count > 1 and last and not evenly:
            reach = ranges[:, None] / size
            scaled = np.clip((samples - levels[:, None]) / size, -reach, reach)
            mixture = np.linalg.eigh(np.cov(scaled))[1][:, -1]
            # Bright is what most channels call so, or in a tie the first that counts.
            mixture = mixture * np.sign(mixture @ (1 + 1e-6 * 0.5 ** np.arange(count)))
        return cls(levels, np.where(ranges > 0, ranges, size), mixture / size)

    def landscape(self, channels: NDArray[Any], stretch: Stretch) -> tuple[Floats, Mask | None]:
        """In float32, with the missing pixels filled in; and those, if there are any."""
        total = np.zeros(channels.shape[1:], np.float32)
        for channel, level, size, weight in zip(channels, *self, strict=True):
            values = floats(channel)
            if not 1e-18 < size < 1e18:
                values = values.astype(float)
            values -= values.dtype.type(level)
            _lower_hot_pixels(values, _HOT * size)
            values *= values.dtype.type(weight)
            total += np.clip(values, -1e9, 1e9, out=values)
        if not (missing := np.isnan(total)).any():
            return total, None
        total[missing] = 0
        known = smoothed((~missing).astype(np.float32), 2, stretch)
        np.divide(smoothed(total, 2, stretch), known + 1e-3, out=total, where=missing)
        return total, missing


class Sample(NamedTuple):
    """Some parts of a frame."""

    landscapes: list[Floats]
    stretch: Stretch
    noise: float
    #: The smoothing at which their edges rise well above the noise.
    least_sigma: float

    @classmethod
    def of(cls, tiles: Sequence[NDArray[Any]], appearance: Appearance, stretch: Stretch) -> Self:
        landscapes = [appearance.landscape(tile, stretch)[0] for tile in tiles]
        if (noise := _noise_in(landscapes)) < _SLIGHT_NOISE:
            return cls(landscapes, stretch, noise, 0.0)
        values = np.concatenate([_thinned(smoothed(each, 3, stretch)) for each in landscapes])
        contrast = float(np.ptp(np.quantile(values, [0.002, 0.998])))
        return cls(landscapes, stretch, noise, 4 * noise / max(contrast, 1e-3))

    def coarser(self) -> Self:
        """Every `COARSER`-th pixel, without the texture that is finer than that."""
        steps = [COARSER if side < COARSER else 1 for side in self.stretch]
        landscapes = [
            smoothed(each, COARSER, self.stretch)[*map(centered_lattice, each.shape, steps)].copy()
            for each in self.landscapes
        ]
        stretch = tuple(
            side * step / COARSER for side, step in zip(self.stretch, steps, strict=True)
        )
        return type(self)(landscapes, stretch, self.noise / COARSER ** (len(stretch) / 2), 0.0)


def calm_and_steep(sizes: Sequence[Floats]) -> tuple[float, float]:
    """Those of the quiet parts, and of the strongest edges however few they are."""
    ordered = np.sort(np.concatenate([_thinned(each) for each in sizes]))
    steep = max(ordered[-1 - ordered.size // 200], ordered[-1] / 20)
    return float(ordered[ordered.size // 3]), float(steep)


def _without_peaks(values: Floats) -> Floats:
    """No pixel above its highest neighbor, however many hot ones there are."""
    highest = np.full_like(values, np.nan)
    for axis in range(values.ndim):
        own, lines = highest.swapaxes(0, axis), values.swapaxes(0, axis)
        np.fmax(own[1:], lines[:-1], out=own[1:])
        np.fmax(own[:-1], lines[1:], out=own[:-1])
    return np.where(highest < values, highest, values)


def _thinned(values: Floats) -> Floats:
    """Enough of them for quantiles, and the same ones after a flip."""
    if values.size < 2**15:
        return values.ravel()
    return values[
        *(centered_lattice(length, 3 if length > 16 else 1) for length in values.shape)
    ].ravel()


def _lower_hot_pixels(values: Floats, excess: float) -> None:
    if not np.fmax.reduce(values, axis=None) > excess:
        return
    ring = np.ones((3,) * values.ndim, bool)
    ring[(1,) * values.ndim] = False
    places = np.nonzero(values > excess)
    brightest = np.full(places[0].size, -np.inf)
    for step in np.argwhere(ring) - 1:
        beside = [
            np.clip(at + k, 0, n - 1) for at, k, n in zip(places, step, values.shape, strict=True)
        ]
        is_other = np.any(np.not_equal(beside, places), axis=0)
        np.fmax(brightest, values[*beside], out=brightest, where=is_other)
    is_hot = np.isfinite(brightest) & (values[places] - brightest > excess)
    values[places] = np.where(is_hot, brightest, values[places])


def _source(values: Floats, spacing: Stretch) -> Source:
    return Source(Layout.of(values.shape, None, spacing), values[None, None])


def smoothed(values: Floats, sigma: float, stretch: Stretch) -> Floats:
    if values.ndim == 1:
        return linear.one_sum(_source(values, stretch), _deriche(sigma), "reflect", {(): 1.0})
    source, result = _source(values, stretch), np.empty(values.shape, np.float32)
    source.regular = True  # A landscape has nothing missing or extreme.

    def write(slab: ScaleSlab) -> None:
        for jet in slab:
            jet.store(0, result[slab.cut.rows].reshape(-1), 0)

    ScaleSpace(source, [_deriche(sigma)], "reflect", order=0).run(write)
    return result


def curvature(values: Floats, sigma: float, stretch: Stretch) -> Floats:
    """The Laplacian."""
    weights: dict[Along, float] = {(axis, axis): 1.0 for axis in range(values.ndim)}
    return linear.one_sum(_source(values, stretch), _deriche(sigma), "reflect", weights)


def slopes_of(values: Floats, kernel: Kernel, spacing: Stretch) -> Floats:
    """Per pixel of the finest axis."""
    slopes = structure_tensor.magnitude(_source(values, spacing), kernel, "reflect")
    return slopes if min(spacing) == 1 else np.multiply(slopes, min(spacing), out=slopes)


def _deriche(sigma: float) -> Deriche:
    return Deriche(min(max(sigma, 0.3), 200))


def _noise_in(landscapes: Sequence[Floats]) -> float:
    """Its standard deviation, if it is white. It is seen along the finest axes."""
    rough = []
    for values in landscapes:
        for axis in range(values.ndim)[-2:]:
            if values.shape[axis] > 2:
                values = np.diff(values, 2, axis) / np.float32(6**0.5)
        rough.append(abs(_thinned(values)))
    ordered = np.sort(np.concatenate(rough))  # NumPy sorts faster than it selects.
    # Among few counts, most pixels are equal and the median sees no noise.
    least = 0.0 if ordered[ordered.size // 4] else 1.2 * float(ordered.mean())
    return max(float(ordered[ordered.size // 2]) / MEDIAN_DEVIATION, least)


def noise_gain(sigma: float, stretch: Stretch) -> float:
    """About what `smoothed` leaves of white noise."""
    return float(np.prod([min(0.31 * side / sigma, 1) ** 0.5 for side in stretch]))


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] * 0.4999)]])
