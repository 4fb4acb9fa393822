"""Asking which further scenes, positions or wells of a file to open."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QDialogButtonBox, QLabel, QListWidget, QVBoxLayout, QWidget

from ...core.errors import EXPECTED, cause_of
from ...viewer.files.load import Contents, read_layers
from ...viewer.internals import main_window
from .background import Background
from .notes import sentence

_Button = QDialogButtonBox.StandardButton


class SeriesDialog(QDialog):
    """It does not block, so that a script that opens such a file goes on."""

    def __init__(
        self, viewer: ViewerModel, path: Path, names: Sequence[str], parent: QWidget | None
    ) -> None:
        super().__init__(parent)
        self._viewer, self._path, self._reading = viewer, path, Background(self)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(path.name)
        self.text = QLabel(
            f"{path.name} holds {len(names)} images. The first is open. Which others?"
        )
        self.text.setTextFormat(Qt.TextFormat.PlainText)
        self.text.setWordWrap(True)
        self.names = QListWidget()
        self.names.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.names.addItems([f"series {name}" if name.isdecimal() else name for name in names[1:]])
        self.names.setCurrentRow(0)
        self.names.itemDoubleClicked.connect(self.open_chosen)
        buttons = QDialogButtonBox(_Button.Open | _Button.Close)
        buttons.accepted.connect(self.open_chosen)
        buttons.rejected.connect(self.close)
        layout = QVBoxLayout(self)
        for each in (self.text, self.names, buttons):
            layout.addWidget(each)

    @classmethod
    def offer(cls, viewer: Any, path: Path, names: Sequence[str]) -> None:
        if (window := main_window(viewer)) is not None:
            cls(viewer, path, names, window).show()

    def open_chosen(self, *_: object) -> None:
        numbers = sorted(index.row() + 1 for index in self.names.selectedIndexes())
        self.text.setText("Opening…")
        path = self._path
        self._reading.start(lambda: list(map(partial(read_layers, path), numbers)), self._add)

    def _add(self, future: Future[list[Contents]]) -> None:
        try:
            read = [] if future.cancelled() else future.result()
        except EXPECTED as error:
            self.text.setText(sentence(cause_of(error)))
            return
        for contents in read:
            for each in contents.layers:
                each.add_to(self._viewer)
        self.close()
