"""Sizes and positions as files state them: in any unit, and perhaps missing or malformed."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ..core.errors import Notice
from ..core.georeference import Georeference
from ..core.units import UNITS, length_unit, time_unit

#: A number and its unit, both unchecked.
Quantity = tuple[Any, object]
#: By axis letter.
Sizes = Mapping[str, Quantity]
MISSING: Quantity = (None, None)
#: The unit of a size that is meant, though the file names no unit for it.
NO_UNIT = "no unit"

#: In micrometers. Coarser pixels given per inch or centimeter are a printer's or a screen's.
_COARSEST_RESOLUTION = 20


class Acquisition(NamedTuple):
    """What a file says besides its pixel size. `ImageFile._meta` takes what fits the axes."""

    time_step: Quantity = MISSING
    #: The position of the first pixel.
    origins: Mapping[str, Quantity] = {}
    channel_names: tuple[Any, ...] = ()
    georeference: Georeference | None = None
    #: The pixel size by a resolution that is likelier to be a printer's or a screen's.
    doubted: Mapping[str, Quantity] = {}
    notices: tuple[Notice, ...] = ()


def number(value: Any) -> float:
    """0 for anything but a finite number, so that bad metadata does not hide good pixels."""
    try:
        return float(value) if math.isfinite(float(value)) else 0.0
    except (TypeError, ValueError):
        return 0.0


def converted(quantity: Quantity, unit: str) -> float:
    """Its value in a unit of `UNITS`, or 0 if it has none."""
    value, text = quantity
    own = time_unit(text) or length_unit(text)
    if not (own and UNITS[own].converts_to(UNITS[unit])):
        return 0.0
    return number(value) * (UNITS[own].size / UNITS[unit].size)


def calibration(sizes: Sizes, axes: str) -> tuple[dict[str, float], str | None]:
    """From each axis's size and unit, the spacing in the unit of X; none if the plane lacks one."""
    in_space = {axis: sizes.get(axis, MISSING) for axis in axes if axis in "ZYXQ"}
    if unit := length_unit(sizes.get("X", MISSING)[1]):
        spacing = {axis: converted(size, unit) for axis, size in in_space.items()}
    else:
        spacing = {axis: number(size) for axis, (size, own) in in_space.items() if own == NO_UNIT}
    spacing = {axis: size for axis, size in spacing.items() if size > 0}
    return (spacing, unit) if spacing.keys() >= set(plane_of(axes)) else ({}, None)


def plane_of(axes: str) -> str:
    """The letters of the plane. A confocal microscope can scan one of Z and X."""
    return "ZX" if "Z" in axes and "Y" not in axes else "YX"


def is_printing_size(size: float, unit: str) -> bool:
    return converted((size, unit), "um") > _COARSEST_RESOLUTION


def in_micrometers(meters: Mapping[str, Any]) -> dict[str, Quantity]:
    """Microscopes store meters, and their users think in micrometers."""
    return {axis: (number(length) * 1e6, "um") for axis, length in meters.items()}


def even_step(positions: Sequence[float], tolerance: float) -> float:
    """The mean step, or 0 if any differs from it by more than the share `tolerance`."""
    steps = [after - before for before, after in pairwise(positions)]
    mean = sum(steps) / max(len(steps), 1)
    return float(mean) if all(abs(step - mean) <= tolerance * abs(mean) for step in steps) else 0.0


def time_step(times: Sequence[float]) -> float:
    """The mean step, or 0 if it would misplace a frame by more than jitter or one dropped frame."""
    if len(times) < 2:
        return 0.0
    duration = times[-1] - times[0]
    step = duration / (len(times) - 1)
    error = max(abs(time - times[0] - n * step) for n, time in enumerate(times))
    return float(step) if error <= max(step / 20, min(step, duration / 100)) else 0.0
