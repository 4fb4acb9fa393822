"""Units of length and time, and their spellings. Angles on the sky or a globe count as lengths."""

from typing import NamedTuple

from .errors import InputError, InputTypeError

#: The unit of an axis that is not calibrated.
PIXEL = "pixel"


class Unit(NamedTuple):
    #: As pint and OME-Zarr spell it.
    name: str
    #: As OME-TIFF spells it, if it has it.
    symbol: str
    #: In micrometers, seconds or seconds of arc.
    size: float
    is_time: bool = False
    is_angle: bool = False

    def converts_to(self, other: "Unit") -> bool:
        return (self.is_time, self.is_angle) == (other.is_time, other.is_angle)


#: By the short names that are used everywhere else.
UNITS = {
    "pm": Unit("picometer", "pm", 1e-6),
    "angstrom": Unit("angstrom", "Å", 1e-4),
    "nm": Unit("nanometer", "nm", 1e-3),
    "um": Unit("micrometer", "µm", 1.0),
    "mm": Unit("millimeter", "mm", 1e3),
    "cm": Unit("centimeter", "cm", 1e4),
    "inch": Unit("inch", "in", 25_400.0),
    "ft": Unit("foot", "ft", 304_800.0),
    "survey_foot": Unit("survey_foot", "", 1200e6 / 3937),
    "m": Unit("meter", "m", 1e6),
    "km": Unit("kilometer", "km", 1e9),
    "arcsec": Unit("arcsecond", "", 1.0, is_angle=True),
    "arcmin": Unit("arcminute", "", 60.0, is_angle=True),
    "degree": Unit("degree", "", 3600.0, is_angle=True),
    "ps": Unit("picosecond", "ps", 1e-12, is_time=True),
    "ns": Unit("nanosecond", "ns", 1e-9, is_time=True),
    "us": Unit("microsecond", "µs", 1e-6, is_time=True),
    "ms": Unit("millisecond", "ms", 1e-3, is_time=True),
    "s": Unit("second", "s", 1.0, is_time=True),
    "min": Unit("minute", "min", 60.0, is_time=True),
    "h": Unit("hour", "h", 3600.0, is_time=True),
    "d": Unit("day", "d", 86_400.0, is_time=True),
}
#: Looked up without a final "s".
_SPELLINGS = {unit.name: short for short, unit in UNITS.items()}
_SPELLINGS |= {"micron": "um", "å": "angstrom", "in": "inch", "inche": "inch", "deg": "degree"}
_SPELLINGS |= {"usec": "us", "msec": "ms", "sec": "s", "min": "min", "hr": "h"}
_IN_SPACE = [(short, unit.name) for short, unit in UNITS.items() if not unit.is_time]


def length_unit(text: object) -> str | None:
    """The short name of a unit of length, however it is spelled."""
    return _short_name(text, is_time=False)


def time_unit(text: object) -> str | None:
    """The short name of a unit of time, however it is spelled."""
    return _short_name(text, is_time=True)


def _short_name(text: object, is_time: bool) -> str | None:
    name = str(text).strip().lower().replace("\\u00b5", "u").replace("µ", "u").replace("μ", "u")
    name = _SPELLINGS.get(name.removesuffix("s").replace("metre", "meter"), name)
    return name if name in UNITS and UNITS[name].is_time == is_time else None


def check_unit(unit: object) -> str:
    if not isinstance(unit, str):
        raise InputTypeError(f"unit must be text such as 'um' or 'pixel', got {unit!r}")
    if unit not in (PIXEL, "µm") and not any(unit in names for names in _IN_SPACE):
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
