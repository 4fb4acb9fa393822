"""Asking where to write a file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from napari.utils.history import get_save_history, update_save_history
from napari.utils.notifications import show_info, show_warning
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QFileDialog, QWidget

from ...core.errors import EXPECTED, InputError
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


def ask_and_save_picture(parent: QWidget, noun: str, save: Callable[[Path], None]) -> None:
    """As PNG or SVG. The outcome is told in one of napari's notifications."""
    offered, kinds = Path(get_save_history()[0], noun), "PNG (*.png);;SVG (*.svg)"
    path: Path | None = offered
    try:
        if path := ask_target(parent, f"Save the {noun}", offered, kinds, *ENDINGS):
            with waiting():
                save(path)
            update_save_history(str(path))
            show_info(f"Saved {path.name}.")
    except EXPECTED as error:
        cause = write_failure(path, error) if isinstance(error, OSError) else error
        show_warning(f"The {noun} was not saved: {cause}.")


@contextmanager
def waiting() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()


def write_failure(path: object, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror}" if error.strerror else str(error)
