"""The steps that the readers share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..calibration import plane_of


def cut_short(lacks: str = "pixels that its header names") -> InputError:
    return InputError(f"it is cut short, and lacks {lacks}")


def unnamed_axes(shape: Sequence[int], *, may_be_color: bool = False) -> str:
    """For an array that says nothing: the last two are the plane."""
    if may_be_color and len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) > 4:
        return "YXS"
    return "YX"[-len(shape) :].rjust(len(shape), "Q")


def known_letters(names: Sequence[str]) -> str:
    """Q for any axis that has no letter of ours."""
    return "".join(name if name in tuple("TCZYXS") else "Q" for name in names)


def arranged(data: Any, axes: str) -> tuple[Any, str]:
    """With the plane last but for color, and with no other axis of length 1."""
    plane = plane_of(axes)
    kept = [n for n, axis in enumerate(axes) if data.shape[n] > 1 or axis in plane]
    if len(kept) < len(axes):
        data = data[tuple(slice(None) if n in kept else 0 for n in range(len(axes)))]
        axes = "".join(axes[n] for n in kept)
    if not axes.removesuffix("S").endswith(plane):
        order = sorted(range(len(axes)), key=lambda n: "TQCZYXS".index(axes[n]))
        data, axes = data.transpose(order), "".join(axes[n] for n in order)
    return data, axes


def upright(data: Any, orientation: int, axes: str) -> Any:
    """Apply an EXIF or TIFF orientation."""
    if not set(axes) >= set("YX"):  # A single line.
        return data
    y, x = axes.index("Y"), axes.index("X")
    data = np.swapaxes(data, y, x) if orientation in (5, 6, 7, 8) else data
    data = np.flip(data, y) if orientation in (3, 4, 7, 8) else data
    return np.flip(data, x) if orientation in (2, 3, 6, 7) else data
