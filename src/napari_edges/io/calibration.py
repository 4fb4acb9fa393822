"""Sizes and positions as files state them: in any unit, and perhaps missing or malformed."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..core.units import UNITS, length_unit, time_unit

#: A number and its unit, both unchecked.
Quantity = tuple[Any, object]
MISSING: Quantity = (None, None)

#: In micrometers. Coarser pixels given per inch or centimeter are a printer's or a screen's.
_COARSEST_RESOLUTION = 20


class Acquisition(NamedTuple):
    """What a file says besides its pixel size. `ImageFile._meta` takes what fits the axes."""

    time_step: Quantity = MISSING
    #: The position of the first pixel, by axis letter.
    origins: Mapping[str, Quantity] = {}
    channel_names: tuple[Any, ...] = ()


def number(value: Any) -> float:
    """0 for anything but a finite number, so that bad metadata does not hide good pixels."""
    try:
        return float(value) if math.isfinite(float(value)) else 0.0
    except (TypeError, ValueError):
        return 0.0


def converted(quantity: Quantity, unit: str) -> float:
    """Its value in a unit of `UNITS`, or 0 if it has none."""
    value, text = quantity
    own = time_unit(text) if UNITS[unit].is_time else length_unit(text)
    return number(value) * (UNITS[own].size / UNITS[unit].size) if own else 0.0


def calibration(sizes: Mapping[str, Quantity], axes: str) -> tuple[dict[str, float], str | None]:
    """From each axis's size and unit, the spacing in the unit of X; none if Y or X has no size."""
    if unit := length_unit(sizes.get("X", MISSING)[1]):
        spacing = {a: size for a in axes if (size := converted(sizes.get(a, MISSING), unit)) > 0}
        if spacing.keys() >= set("YX"):
            return spacing, unit
    return {}, None


def is_printing_size(size: float, unit: str) -> bool:
    return converted((size, unit), "um") > _COARSEST_RESOLUTION
