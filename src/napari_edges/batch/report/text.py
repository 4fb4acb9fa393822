"""Names and numbers as the report spells them."""

import html
import re
from collections.abc import Iterable

from ...core.units import PIXEL, UNITS, length_unit
from ..image_tables import UNKNOWN
from ..overview import Entry

#: No XML can hold these, and a plot is saved as that.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def escaped(text: object) -> str:
    """For an element's content or a quoted attribute. All that a user named goes through here."""
    return html.escape(_UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", str(text)))


def name_of(entry: Entry) -> str:
    return entry.file.name + (f" ({entry.series})" if entry.series else "")


def full_name_of(entry: Entry) -> str:
    return f"{entry.condition}/" * bool(entry.condition) + name_of(entry)


def unit_symbol(unit: str, power: int = 1) -> str:
    """
    >>> unit_symbol("um", 2), unit_symbol("pixel", -1)
    ('µm²', 'px⁻¹')
    """
    known = UNITS.get(length_unit(unit) or "")
    symbol = {PIXEL: "px", UNKNOWN: "unknown unit"}.get(unit) or (known and known.symbol) or unit
    return symbol + str(power).translate(_RAISED) * (power != 1)


def joined(words: Iterable[str]) -> str:
    """
    >>> joined("abc")
    'a, b and c'
    """
    *others, last = list(words) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def natural_order(text: str) -> list[tuple[float, str]]:
    """A key by which a dose of 2.5 comes before one of 10."""
    parts = re.findall(r"([0-9]+(?:\.[0-9]+)?)|([^0-9]+)", text)
    return [(float(number or "inf"), word.casefold()) for number, word in parts]
