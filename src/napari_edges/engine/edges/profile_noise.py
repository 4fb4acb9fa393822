"""How the pixels' noise reaches the place of an edge in a profile."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .profiles import PHASES, Floats

#: A value this many times the 90th percentile is no noise.
_STRAY = 2.5


def pixel_noise(planes: Floats, is_near: NDArray[np.bool_]) -> float:
    """The standard deviation of white noise as strong as that in blocks of 2 × 2 pixels.

    Blocks also show the noise that neighbors share, as after demosaicing. `planes` are channels.
    """
    blocks = planes[:, 1:] + planes[:, :-1]
    blocks = blocks[..., 1:] + blocks[..., :-1]
    left, right = blocks[:, 2:, :-2] - blocks[:, :-2, :-2], blocks[:, 2:, 2:] - blocks[:, :-2, 2:]
    across = blocks[:, :-2, 2:] + blocks[:, 2:, 2:] - blocks[:, :-2, :-2] - blocks[:, 2:, :-2]
    twists, slopes = (
        each[:, is_near[2:-1, 2:-1]] for each in (right - left, np.hypot(left + right, across))
    )
    if not (is_known := np.isfinite(slopes)).any():
        return np.nan
    # Edges twist too. Noise in a slope tells nothing of that in the twist, so choosing is fair.
    quiet = np.abs(twists[is_known][slopes[is_known] <= np.median(slopes[is_known])])
    quiet = quiet[quiet <= _STRAY * np.quantile(quiet, 0.9)]
    return float(np.hypot.reduce(quiet) / np.sqrt(quiet.size) / 4)


def steepest_weights(slopes: Floats, place: float, response: Floats) -> Floats:
    """How the place of a peak of `slopes`, in samples, follows each sample of the profile.

    `response` has the slopes of a single bright pixel, in its middle.
    """
    half, at, count = PHASES // 2, round(place), len(slopes)
    ends = np.clip(at + np.array([-PHASES, 0, PHASES]), 0, count - 1)
    bend = (2 * slopes[ends[1]] - slopes[ends[0]] - slopes[ends[2]]) / PHASES
    steps = PHASES * (len(response) // 2 - np.arange(len(response)))
    samples = np.clip(np.r_[at + half + steps, at - half + steps], 0, count - 1)
    weights = np.bincount(samples, np.r_[response, -response], count)
    return weights / bend if bend > 0 else weights * np.nan


def gain(weights: Floats, matrix: Any) -> float:
    """The standard deviation of a weighted sum of samples, for pixels whose own is 1."""
    return float(np.hypot.reduce(weights @ matrix)) if np.isfinite(weights).all() else np.nan
