"""The control for a trained model."""

from pathlib import Path
from typing import Any

from magicgui.widgets import PushButton
from napari.utils.notifications import show_warning
from qtpy.QtWidgets import QFileDialog

from ...core.errors import EXPECTED, cause_of
from ...results.model import Model, as_model
from ...results.model_format import SUFFIX
from ..common.dialogs import ask_target
from ..common.notes import note, sentence
from .numbers import Row

_KINDS = f"Models (*{SUFFIX})"


class ModelChoice(Row):
    """Its value is a `Model` or None, and can be set to a path."""

    def __init__(self, **options: Any) -> None:
        self._model: Model | None = None
        self._name = note("file")
        self.open, self.save = PushButton(text="Open…"), PushButton(text="Save…")
        super().__init__(**options)
        for part in (self._name, self.open, self.save):
            self.native.layout().addWidget(part.native, part is self._name)
        self.open.clicked.connect(lambda: self._ask(self._open))
        self.save.clicked.connect(lambda: self._ask(self._save))
        self._describe()

    def get_value(self) -> Model | None:
        return self._model

    def set_value(self, value: Any) -> None:
        self._model = None if value is None else as_model(value)
        self._describe()
        self._announce()

    def _describe(self) -> None:
        model = self._model
        self._name.value = "none" if not model else model._path.stem if model._path else "not saved"
        self._name.tooltip = f"It knows {model._description}." if model else ""
        self.save.enabled = model is not None

    def _ask(self, action: Any) -> None:
        try:
            action((self._model and self._model._path) or Path(f"objects{SUFFIX}"))
        except EXPECTED as error:
            show_warning(sentence(cause_of(error)))

    def _open(self, last: Path) -> None:
        path, _ = QFileDialog.getOpenFileName(self.native, "Open a model", str(last.parent), _KINDS)
        if path:
            self.value = path

    def _save(self, last: Path) -> None:
        if self._model and (
            path := ask_target(self.native, "Save the model", last, _KINDS, SUFFIX)
        ):
            self._model.save(path)
            self._describe()
