"""Asking where to write a file."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ...core.errors import InputError


def ask_target(parent: QWidget, title: str, offered: Path, kinds: str, suffix: str) -> Path | None:
    """A path that ends in `suffix`, or None if the user cancels."""
    answer, _ = QFileDialog.getSaveFileName(parent, title, str(offered), kinds)
    if not answer:
        return None
    path = Path(answer)
    if path.name.lower().endswith(suffix):
        return path
    path = path.with_name(path.name.removesuffix(Path(suffix).suffix or suffix) + suffix)
    if path.exists():  # The dialog asked only about the name as it was typed.
        raise InputError(
            f"there is a file {path.name}", "to replace it, choose it by its full name"
        )
    return path


def write_failure(path: object, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror}" if error.strerror else str(error)
