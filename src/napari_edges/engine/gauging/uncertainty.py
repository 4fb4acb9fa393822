"""The covariance of parameters that were fitted to points whose neighbors share their noise.

A parameter is a smooth weighted sum of the points, so only slow noise reaches it. Its power is read
from the longest waves of the residuals, where that of white noise would be read from all.
"""

import numpy as np
from scipy import fft

from ..regions import Floats

#: So many waves are read at least, if there are as many.
_FEWEST = 8
#: A wave this many times as strong as the typical one is the part's form, such as three lobes.
_FORM = 4.5


def correlation_length(residuals: Floats) -> float:
    """In points: the sum of the autocorrelation, as far as it stays clear of 0."""
    power = np.abs(fft.rfft(residuals - residuals.mean(), 2 * len(residuals))) ** 2
    covariances = fft.irfft(power)[: len(residuals)]
    correlations = covariances[1:] / (covariances[0] or 1)
    is_lost = np.r_[correlations < 1 / np.sqrt(len(residuals)), True]
    return float(1 + 2 * correlations[: is_lost.argmax()].sum())


def _waves(values: Floats, is_ring: bool) -> Floats:
    """From the longest on. Around a ring they are whole ones, so that a lobe is only one."""
    if not is_ring:
        return np.asarray(fft.dct(values, axis=0, norm="ortho"))
    spectrum, numbers = fft.fft(values, axis=0, norm="ortho"), fft.fftfreq(len(values))
    return np.asarray((spectrum.real + spectrum.imag)[np.argsort(np.abs(numbers), kind="stable")])


def slow_variance(
    residuals: Floats, jacobian: Floats, length: float, is_ring: bool = False
) -> float:
    """That which independent points would need, to disturb a fit as much. They are in order."""
    count, parameters = jacobian.shape
    if count <= parameters:
        return np.nan
    waves = min(max(round(count / (2.2 * length)), _FEWEST + parameters), count)
    slow, fitted = (_waves(each, is_ring)[:waves] for each in (residuals, jacobian))
    basis = np.linalg.qr(fitted)[0]
    left, freedoms = slow - basis @ (basis.T @ slow), 1 - (basis**2).sum(axis=1)
    # Shorter waves have less of the noise, as they would after a Gaussian smoothing.
    freedoms *= np.exp(-np.pi * (np.arange(waves) * length / count) ** 2 / 4).clip(0.3)
    sizes = np.abs(left) / np.sqrt(np.maximum(freedoms, 0.1))
    is_noise = sizes <= _FORM * np.quantile(sizes, 0.68)
    return float((left[is_noise] ** 2).sum() / max(freedoms[is_noise].sum(), 1e-9))


def covariance(jacobian: Floats, variance: float) -> Floats:
    """It is huge along any direction that the points say nothing of."""
    sizes = np.linalg.norm(jacobian, axis=0) + 1e-150
    normal = (jacobian / sizes).T @ (jacobian / sizes) + 1e-15 * np.eye(len(sizes))
    return np.asarray(variance * np.linalg.inv(normal) / sizes / sizes[:, None])


def range_deviation(variance: float, count: int, length: float) -> float:
    """The standard deviation that noise gives the residuals' range, by a fit to Tippett's table."""
    return float(np.sqrt(variance / length) * 1.03 * max(count / length, 5) ** -0.115)
