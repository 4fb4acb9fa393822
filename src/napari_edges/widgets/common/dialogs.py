"""Asking where to write a file."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ...core.errors import InputError
from ...figures.formats import ENDINGS


def ask_target(
    parent: QWidget, title: str, offered: Path, kinds: str, *suffixes: str
) -> Path | None:
    """A path that ends in one of the `suffixes`, or None if the user cancels."""
    answer, kind = QFileDialog.getSaveFileName(parent, title, str(offered), kinds)
    if not answer:
        return None
    path = Path(answer)
    if path.name.lower().endswith(suffixes):
        return path
    suffix = next((each for each in suffixes if each in kind), suffixes[0])
    path = path.with_name(path.name.removesuffix(Path(suffix).suffix or suffix) + suffix)
    if path.exists():  # The dialog asked only about the name as it was typed.
        raise InputError(
            f"there is a file {path.name}", "to replace it, choose it by its full name"
        )
    return path


def ask_picture_target(parent: QWidget, title: str, offered: Path) -> Path | None:
    return ask_target(parent, title, offered, "PNG (*.png);;SVG (*.svg)", *ENDINGS)


def write_failure(path: object, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror}" if error.strerror else str(error)
