"""Reading a table, and converting its lengths."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.units import UNITS

if TYPE_CHECKING:
    from pandas import DataFrame


def read_table(path: Path, *, as_text: bool = False) -> Any:
    """As text, every digit stays as it is."""
    import pandas

    try:
        return pandas.read_csv(path, **{"dtype": str, "keep_default_na": False} if as_text else {})
    except ValueError as error:  # pandas's own for text that is no table, and for no text.
        raise InputError(f"cannot read {path.name} as a CSV table: {error}") from error


def in_unit(table: "DataFrame", powers: Mapping[str, int], old: str, new: str) -> "DataFrame":
    """A table of text or of numbers in another of the `UNITS`. `powers` names the columns."""
    ratio = UNITS[old].size / UNITS[new].size

    def converted(cell: str | float, power: int) -> str | float:
        if cell == "":
            return cell
        # Further digits are the ratio's rounding.
        number = float(f"{float(cell) * ratio**power:.15g}")
        return str(number) if isinstance(cell, str) else number

    return table.assign(**{k: [converted(c, n) for c in table[k]] for k, n in powers.items()})
