"""Border modes: how an axis is extended past its ends."""

from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ..core import checks
from ..core.parameters import Option
from ..kernels.filters import Taps

_Name = Literal["nearest", "reflect", "mirror", "wrap", "constant"]
Mode = Annotated[_Name, Option(label="border mode")]

#: The index that stands for any sample outside the image in mode "constant".
OUTSIDE = -1


def check_mode(mode: Mode) -> Mode:
    checks.choice("mode", mode, get_args(_Name))
    return mode


def _period(length: int, mode: Mode) -> int | None:
    return {"wrap": length, "reflect": 2 * length, "mirror": max(2 * length - 2, 1)}.get(mode)


def extend(positions: NDArray[np.intp], length: int, mode: Mode) -> NDArray[np.intp]:
    """Map positions on the infinitely extended axis to indices within the axis."""
    if period := _period(length, mode):
        phase = positions % period
        return np.where(phase < length, phase, period - phase - (mode == "reflect"))
    inside = np.clip(positions, 0, length - 1)
    return inside if mode == "nearest" else np.where(inside == positions, inside, OUTSIDE)


def fold(taps: Taps, length: int, halo: int, mode: Mode) -> Taps:
    """Shorten a filter longer than the axis, keeping its results on the axis and its halo."""
    limit = length + halo
    if len(taps.weights) <= limit:
        return taps
    weights = np.array(taps.weights)
    distances = np.arange(1, len(weights) + 1)
    if period := _period(length, mode):
        distances %= period
        beyond = 2 * distances > period
        distances[beyond] = period - distances[beyond]
        if taps.order == 1:
            weights[beyond] *= -1
    folded = np.bincount(np.minimum(distances, limit), weights)
    return Taps(taps.order, tuple(folded[1:].tolist()))
