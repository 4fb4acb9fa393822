"""Where an edge crosses some normals: roughly along a profile, and then exactly.

The exact place is where the smoothed slopes before and after it are equal. They are summed from the
pixels themselves, so no interpolation shifts it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..filters.gaussian import derivatives
from ..regions import Floats

#: In sigmas: how far before and after an edge its slopes are taken.
_APART = 1.0
#: In pixels: the least smoothing.
FINEST = 1.25


def normalized(channels: Floats) -> Floats:
    """Each channel from 0, and the one of the widest range up to 1."""
    channels = channels - np.fmin.reduce(channels, axis=(1, 2), keepdims=True)
    channels /= np.fmax.reduce(channels, axis=None, initial=0) or 1
    return channels


def smoothed(channels: Floats, sigma: float) -> Floats:
    return np.asarray(derivatives(channels, 0, sigma, (1.0, 1.0))[0])


def slopes_across(smooth: Floats, points: Floats, normals: Floats, offsets: Floats) -> Floats:
    """As (channel, point, offset), and NaN off the image. The offsets are evenly spaced."""
    step = offsets[1] - offsets[0]
    around = np.r_[offsets[0] - step, offsets, offsets[-1] + step]
    places = points.T[..., None] + normals.T[..., None] * around
    values = [ndimage.map_coordinates(x, places, float, order=1, cval=np.nan) for x in smooth]
    return np.asarray(
        np.subtract(np.array(values)[..., 2:], np.array(values)[..., :-2]) / (2 * step)
    )


def main_color(slopes: Floats) -> Floats:
    """The unit vector over the channels that changes most, toward the brighter side."""
    changes = np.nan_to_num(slopes).reshape(len(slopes), -1)
    color = np.linalg.eigh(changes @ changes.T)[1][:, -1]
    lead = color.sum() if abs(color.sum()) > 0.05 else color[np.argmax(np.abs(color) > 0.1)]
    return np.asarray(color * np.sign(lead))


def best_peaks(slopes: Floats, offsets: Floats, weights: Floats | float) -> tuple[Floats, Floats]:
    """For each profile: the offset and height of the peak that weighs most. The height may be 0."""
    before, here, after = slopes[:, :-2], slopes[:, 1:-1], slopes[:, 2:]
    peaks = np.where((here > before) & (here >= after) & (here > 0), here, 0)
    at = np.arange(len(slopes)), (peaks * np.broadcast_to(weights, offsets.shape)[1:-1]).argmax(1)
    bend = np.where(peaks[at] > 0, 2 * here[at] - before[at] - after[at], np.inf)
    fraction = np.nan_to_num((after[at] - before[at]) / (2 * bend))
    return offsets[at[1] + 1] + fraction * (offsets[1] - offsets[0]), peaks[at]


class Located(NamedTuple):
    """With NaN for a point that has no rising edge near it, or missing pixels."""

    offsets: Floats
    gradients: Floats
    #: The variance of the edge's blur, with the smoothing.
    variance: float


def located(plane: Floats, points: Floats, normals: Floats, sigma: float) -> Located:
    """How far along each normal a rising edge lies. It must be within about `sigma`."""
    apart = _APART * sigma
    steps = np.arange(-(radius := math.ceil(4 * sigma + apart)), radius + 1)
    rows, columns = np.moveaxis(np.rint(points).astype(int)[..., None] + steps, 1, 0)
    is_inside = (rows[:, 0] >= 0) & (rows[:, -1] < len(plane))
    is_inside &= (columns[:, 0] >= 0) & (columns[:, -1] < plane.shape[1])
    patches = plane[
        rows.clip(0, len(plane) - 1)[..., None], columns.clip(0, plane.shape[1] - 1)[:, None]
    ]
    patches = patches - patches.mean(axis=(1, 2), dtype=float, keepdims=True)
    patches[~is_inside] = np.nan
    down, right = normals.T

    def jet(offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradient, and the first and second derivatives along the normal."""
        y, x = (points + offsets[:, None] * normals).T
        sums = (
            _weights(rows - y[:, None], sigma)
            @ patches
            @ _weights(columns - x[:, None], sigma).swapaxes(1, 2)
        )
        gradient = np.c_[sums[:, 1, 0], sums[:, 0, 1]]
        bend = down**2 * sums[:, 2, 0] + 2 * down * right * sums[:, 1, 1] + right**2 * sums[:, 0, 2]
        return gradient, (gradient * normals).sum(axis=1), bend

    offsets, step = np.zeros(len(points)), np.zeros(len(points))
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(5):
            (_, before, rise), (_, after, fall) = jet(offsets - apart), jet(offsets + apart)
            step = np.clip((after - before) / np.abs(rise - fall), -sigma / 2, sigma / 2)
            offsets = offsets + step
        gradients, slopes, _ = jet(offsets)
        is_found = (np.abs(step) < 0.02 * sigma) & (slopes > 0) & (rise > fall)
        ratios = ((before + after) / (2 * slopes))[is_found]
    ratio = np.clip(np.median(ratios), 0.1, 0.99) if ratios.size else np.nan
    variance = -(apart**2) / (2 * math.log(ratio))
    return Located(np.where(is_found, offsets, np.nan), gradients, variance)


def _weights(distances: Floats, sigma: float) -> Floats:
    """As (point, order of derivative, pixel)."""
    z = distances / sigma
    gaussian = np.exp(-0.5 * z * z) / (math.sqrt(2 * math.pi) * sigma)
    return np.stack([gaussian, gaussian * z / sigma, gaussian * (z * z - 1) / sigma**2], axis=1)


def correlation_of(sigma: float, step: float) -> float:
    """Over how many points, a `step` apart, the noise of `located` is shared."""
    return max(2 * math.sqrt(math.pi) * sigma / step, 1.0)
