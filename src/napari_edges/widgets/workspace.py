"""What the File menu and a drop call to open and to save a workspace."""

import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from napari.components import ViewerModel
from napari.utils.history import get_open_history, update_open_history
from napari.utils.notifications import show_info, show_warning
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from ..core.errors import EXPECTED, InputError, cause_of
from ..io.table import stem_of
from ..viewer.files.origins import opened_from
from ..viewer.internals import main_window
from ..viewer.workspace.api import open_workspace
from ..viewer.workspace.archive import SUFFIX
from ..viewer.workspace.opening import read_workspace
from ..viewer.workspace.saving import write_workspace
from ..viewer.workspace.search import Choices, MissingImageError
from .common.dialogs import ask_target, waiting, write_failure
from .common.notes import sentence

Paths = str | list[str]

_KINDS = f"Workspaces (*{SUFFIX})"
_FILE, _FOLDER = "Find the file…", "Find the folder…"
_ACCEPT, _SKIP = "Use it as it is", "Open without it"
_IF_CHANGED = "If you use it as it is, its results are kept, and marked as out of date."
_IF_SKIPPED = "Without it, its results open as plain layers, which cannot be updated."
#: The workspace that each viewer last saved, or opened when it was empty.
_CURRENT: "weakref.WeakKeyDictionary[ViewerModel, Path]" = weakref.WeakKeyDictionary()


def reader_for(path: Paths) -> Callable[[Paths], list[tuple[None]]] | None:
    return _read if all(each.lower().endswith(SUFFIX) for each in _listed(path)) else None


def ask_to_open() -> None:
    viewer, title = napari.current_viewer(), "Open a workspace"
    path, _ = QFileDialog.getOpenFileName(main_window(viewer), title, get_open_history()[0], _KINDS)
    if path:
        update_open_history(path)
        _open(viewer, Path(path))


def ask_to_save() -> None:
    viewer = napari.current_viewer()
    window = main_window(viewer)
    if not viewer.layers:
        show_info("There are no layers to save.")
        return
    path: Path | None = _CURRENT.get(viewer) or _first_name(viewer)
    try:
        if not (path := path and ask_target(window, "Save the workspace", path, _KINDS, SUFFIX)):
            return
        with waiting():
            notices = write_workspace(viewer, path)
    except EXPECTED as error:
        cause = write_failure(path, error) if isinstance(error, OSError) else cause_of(error)
        _ask(window, "The workspace was not saved", cause)
        return
    _CURRENT[viewer] = path
    (show_warning if notices else show_info)(" ".join([f"Saved {path.name}.", *notices]))


def _first_name(viewer: ViewerModel) -> Path:
    """Beside the first image, so that the two move together."""
    files = [Path(file) for layer in viewer.layers for file in opened_from(layer) if file]
    file = next((each for each in files if each.exists()), Path(get_open_history()[0], "untitled"))
    return file.absolute().with_name(stem_of(file) + SUFFIX)


def _read(paths: Paths) -> list[tuple[None]]:
    viewer = napari.current_viewer()
    for path in map(Path, _listed(paths)):
        if viewer is None:
            raise InputError(f"cannot open {path.name} without a window", "use open_workspace")
        if (window := main_window(viewer)) and window.isVisible():
            _open(viewer, path)
        else:  # Nobody could answer a question.
            open_workspace(viewer, path)
    return [(None,)]  # napari's sign for success without layers.


def _open(viewer: Any, path: Path) -> None:
    """Ask for one missing image after another, until all are there or the user gives up."""
    window, was_empty = main_window(viewer), not viewer.layers
    look_in: list[Path] = []
    answers: dict[Path, str] = {}
    choices = Choices(
        look_in, lambda x: answers.get(x) == _ACCEPT, lambda x: answers.get(x) == _SKIP
    )
    notices = None
    while notices is None:
        try:
            with waiting():
                _, notices = read_workspace(viewer, path, choices)
        except MissingImageError as error:
            last, effect = (_ACCEPT, _IF_CHANGED) if error.is_changed else (_SKIP, _IF_SKIPPED)
            text = f"{sentence(error.cause)}\n\n{effect}"
            answer = _ask(window, f"{path.name} needs an image", text, [_FILE, _FOLDER, last])
            if answer is None:
                return
            answers[error.path] = answer
            look_in += _ask_place(window, answer, error.path.name, path.parent)
        except EXPECTED as error:
            cause = cause_of(error).removeprefix(f"cannot open {path.name}: ")
            _ask(window, f"Cannot open {path.name}", cause)
            return
    if was_empty and _SKIP not in answers.values():  # Or saving would drop its steps.
        _CURRENT[viewer] = path
    if notices:
        show_warning(" ".join(notices))


def _ask_place(window: QWidget, answer: str, name: str, start: Path) -> list[Path]:
    """With its folder, where other images that have moved are likely to be."""
    title, place = f"Where is {name}?", ""
    if answer == _FILE:
        place, _ = QFileDialog.getOpenFileName(window, title, str(start))
    elif answer == _FOLDER:
        place = QFileDialog.getExistingDirectory(window, title, str(start))
    return [Path(place).resolve(), Path(place).resolve().parent] if place else []


def _ask(window: QWidget, title: str, cause: str, choices: list[str] | None = None) -> str | None:
    """Show a cause until it is answered. None stands for Cancel."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(window)
    box.setTextFormat(Qt.TextFormat.PlainText)  # Names of files and layers are not markup.
    box.setWindowTitle(title)
    box.setText(f"{title}.")
    box.setInformativeText(sentence(cause))
    box.setStyleSheet("#qt_msgbox_informativelabel { min-width: 380px; }")
    box.setStandardButtons(buttons.Cancel if choices else buttons.Ok)
    offered = {box.addButton(x, QMessageBox.ButtonRole.ActionRole): x for x in choices or ()}
    box.exec()
    box.deleteLater()
    return next((text for button, text in offered.items() if button is box.clickedButton()), None)


def _listed(path: Paths) -> list[str]:
    return path if isinstance(path, list) else [path]
