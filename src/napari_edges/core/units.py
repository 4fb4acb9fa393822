"""Pixel sizes and their units, as files spell them."""

import math
from collections.abc import Mapping
from typing import Any

from .errors import InputError, InputTypeError

#: The unit of an axis that is not calibrated.
PIXEL = "pixel"

_MICROMETERS = {"pm": 1e-6, "angstrom": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICROMETERS |= {"km": 1e9, "inch": 25_400.0}
_SPELLINGS = {"micron": "um", "å": "angstrom", "in": "inch", "inche": "inch"} | {
    f"{prefix}{word}": f"{short}m"
    for prefix, short in zip(
        ["pico", "nano", "micro", "milli", "centi", "", "kilo"], [*"pnumc", "", "k"], strict=True
    )
    for word in ("meter", "metre")
}
#: In micrometers. Coarser pixels given per inch or centimeter are a printer's or a screen's.
_COARSEST_RESOLUTION = 20


def length_unit(text: object) -> str | None:
    """The short name of a unit of length, however a file spells it."""
    name = str(text).strip().lower().replace("\\u00b5", "u").replace("µ", "u").replace("μ", "u")
    name = _SPELLINGS.get(name.removesuffix("s"), name)
    return name if name in _MICROMETERS else None


def calibration(
    sizes: Mapping[str, tuple[Any, object]], axes: str
) -> tuple[dict[str, float], str | None]:
    """From each axis's size and unit, the spacing in the unit of X; none if Y or X has no size."""
    known = {
        axis: (float(size), unit)
        for axis, (size, text) in sizes.items()
        if axis in axes and (unit := length_unit(text)) and size and 0 < float(size) < math.inf
    }
    if not known.keys() >= set("YX"):
        return {}, None
    common = known["X"][1]
    ratios = {axis: _MICROMETERS[unit] / _MICROMETERS[common] for axis, (_, unit) in known.items()}
    return {axis: known[axis][0] * ratios[axis] for axis in axes if axis in known}, common


def in_micrometers(size: float, unit: str) -> float:
    return size * _MICROMETERS[unit]


def is_printing_size(size: float, unit: str) -> bool:
    return in_micrometers(size, unit) > _COARSEST_RESOLUTION


def check_unit(unit: object) -> str:
    if not isinstance(unit, str):
        raise InputTypeError(f"unit must be text such as 'um' or 'pixel', got {unit!r}")
    if unit not in (PIXEL, "um", "µm", "micrometer", "mm", "nm"):  # Spares loading pint.
        unit_ratio(unit, "meter")
    return unit


def unit_ratio(unit: str, other: str) -> float:
    """How many of the `other` unit of length make one of `unit`."""
    import pint

    registry = pint.get_application_registry()
    # pint evaluates expressions, and a recipe is only data.
    for name in (unit, other):
        if not (name.replace("_", "").isalpha() and name in registry):
            raise InputError(
                f"{name!r} is no unit", "use a length such as 'um' or 'nm', or 'pixel'"
            )
    try:
        return float(registry.Quantity(1, unit).m_as(other))
    except pint.DimensionalityError:
        raise InputError(
            f"{unit!r} cannot be converted to {other!r}", "use a unit of length, or 'pixel'"
        ) from None
