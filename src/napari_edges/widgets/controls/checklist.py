"""Several choices, checked in a drop-down menu."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QMenu, QPushButton, QSizePolicy

from .numbers import Row


class Checklist(Row):
    """Its value lists the checked ones of those `offered`."""

    def __init__(self, empty: str = "none", **options: Any) -> None:
        super().__init__(**options)
        self.offered: list[Any] = []
        self._checked: list[Any] = []
        self._empty = empty
        self._button = QPushButton()
        self._button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._menu = _OpenMenu(self._button)
        self._menu.triggered.connect(self._read_menu)
        self._button.setMenu(self._menu)
        self.native.layout().addWidget(self._button)

    def offer(self, choices: Sequence[Any]) -> None:
        """Change the choices, without announcing it. What is still among them stays checked."""
        self.offered = list(choices)
        self._checked = [each for each in self._checked if each in self.offered]
        titles = [_literally(self._title(each)) for each in choices]
        if titles != [action.text() for action in self._menu.actions()]:
            self._menu.clear()
            for title in titles:
                self._menu.addAction(title)
        for action, choice in zip(self._menu.actions(), choices, strict=True):
            action.setCheckable(True)
            action.setChecked(choice in self._checked)
        checked = ", ".join(map(self._short_title, self._checked))
        self._button.setText(_literally(checked) or self._empty)

    def get_value(self) -> Any:
        return list(self._checked)

    def set_value(self, value: Sequence[Any]) -> None:
        self._checked = list(value)
        self.offer(self.offered)
        self._announce()

    def _title(self, choice: Any) -> str:
        return str(choice).replace("_", " ")

    def _short_title(self, choice: Any) -> str:
        return self._title(choice)

    def _read_menu(self) -> None:
        pairs = zip(self.offered, self._menu.actions(), strict=True)
        self.value = [choice for choice, action in pairs if action.isChecked()]


class WordChecklist(Checklist):
    """With nothing checked its value is None."""

    def __init__(self, words: Sequence[str], empty: str, **options: Any) -> None:
        super().__init__(empty, **options)
        self.offer(words)

    def get_value(self) -> list[str] | None:
        return super().get_value() or None

    def set_value(self, value: Sequence[str] | None) -> None:
        words = [value] if isinstance(value, str) else list(value or ())
        self.offered += [word for word in words if word not in self.offered]
        super().set_value(words)


class _OpenMenu(QMenu):
    """It stays open for the next check."""

    def mouseReleaseEvent(self, a0: QMouseEvent | None) -> None:
        if a0 is not None and (action := self.actionAt(a0.pos())):
            action.trigger()
        else:
            super().mouseReleaseEvent(a0)


def _literally(text: str) -> str:
    return text.replace("&", "&&")  # Or Qt sees shortcuts.
