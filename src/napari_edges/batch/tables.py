"""Results that are no images as CSV: one table for each file, and one for a whole run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.files import write_text


def write_table(path: Path, result: Any) -> None:
    table = result.table() if hasattr(type(result), "table") else result
    table = table.reset_index() if any(table.index.names) else table
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def join_tables(path: Path, parts: Mapping[Path, tuple[Path, str]]) -> None:
    """`parts` has each image's table, and the unit of its lengths, which may differ by image."""
    import pandas

    tables = {
        # As text, so that every digit stays as it is.
        (_no_formula(image), unit): pandas.read_csv(table, dtype=str, keep_default_na=False)
        for image, (table, unit) in parts.items()
    }
    joined = pandas.concat(tables, names=["file", "unit", None]).reset_index(["file", "unit"])
    joined.to_csv(path, index=False, lineterminator="\n", errors="backslashreplace")


def _no_formula(image: Path) -> str:
    """The same path, spelled so that a spreadsheet takes it for text."""
    text = str(image)
    return os.curdir + os.sep + text if text.lstrip().startswith(tuple("=+-@")) else text
