"""Reading a table, and joining those of a whole run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.files import write_csv


def read_table(path: Path) -> Any:
    import pandas

    try:
        return pandas.read_csv(path)
    except ValueError as error:  # pandas's own for text that is no table, and for no text.
        raise InputError(f"cannot read {path.name} as a CSV table: {error}") from error


def join_tables(path: Path, parts: Mapping[Path, tuple[Path, str]]) -> None:
    """`parts` has each image's table, and the unit of its lengths, which may differ by image."""
    import pandas

    tables = {
        # As text, so that every digit stays as it is.
        (_no_formula(image), unit): pandas.read_csv(table, dtype=str, keep_default_na=False)
        for image, (table, unit) in parts.items()
    }
    joined = pandas.concat(tables, names=["file", "unit", None])
    write_csv(path, joined.droplevel(-1))


def _no_formula(image: Path) -> str:
    """The same path, spelled so that a spreadsheet takes it for text."""
    text = str(image)
    return os.curdir + os.sep + text if text.lstrip().startswith(tuple("=+-@")) else text
