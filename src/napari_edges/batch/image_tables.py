"""The table of one image, as a results folder has it."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mode
from typing import Any, Self

from ..core.units import PIXEL, UNITS
from .powers import step_in
from .records import Record
from .tables import in_unit, read_table

UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class ImageTable:
    path: Path
    record: Record | None
    #: The entries of a combined table's columns of these names.
    file: str
    unit: str
    rows: Any
    #: Of length, by column.
    powers: Mapping[str, int]

    @classmethod
    def read(cls, path: Path, record: Record | None, word: str, *, as_text: bool = False) -> Self:
        rows = read_table(path, as_text=as_text)
        if record is None:
            return cls(path, None, str(path), UNKNOWN, rows, {})
        powers = {}
        if found := step_in(record.settings.recipe, word):
            step, power = found
            powers = step.operator.result.column_powers(rows.columns, record.power or power)
        file = spelled(record.sources[0].path, record.file)
        return cls(path, record, file, record.unit or PIXEL, rows, powers)

    @property
    def series(self) -> tuple[int, str]:
        """Its number and name, if its file has several."""
        return (
            (self.record.series_number or 0, self.record.series or "") if self.record else (0, "")
        )


def in_one_unit(tables: Sequence[ImageTable]) -> list[ImageTable]:
    """That of most files."""
    known = [table.unit for table in tables if table.unit in UNITS and len(table.rows)]
    usual = known and UNITS[mode(known)]
    units = Counter(each for each in known if usual and UNITS[each].converts_to(usual))
    unit = max(units, key=lambda unit: (units[unit], UNITS[unit].size), default=None)

    def converted(table: ImageTable) -> ImageTable:
        # Those of a table with unknown columns, or with words among its numbers, stay as they are.
        if unit and table.unit in units and table.unit != unit and table.powers:
            with suppress(ValueError):
                rows = in_unit(table.rows, table.powers, table.unit, unit)
                return replace(table, rows=rows, unit=unit)
        return table

    return list(map(converted, tables))


def spelled(real: str, given: str | None) -> str:
    """An image's path as it was given, if that still leads there."""
    if given and os.path.realpath(given) == real:
        return given
    path = Path(real)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
