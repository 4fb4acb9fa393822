"""The control for a mask: a named one, or a grid of weights to type in."""

from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, Container, Label, SpinBox
from magicgui.widgets.bases import ValuedContainerWidget
from psygnal import Signal
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QHeaderView, QSizePolicy, QTableWidget, QTableWidgetItem

from ...core import checks
from ...core.errors import InputError
from ...kernels.presets import PRESETS
from ..common.layout import allow_narrow

_MAX_SIDE = 15
_CUSTOM = "custom"

#: Text that is no number stays as it is, to raise an error when it is used.
Cells = tuple[tuple[float | str, ...], ...]

_CELL_WIDTH, _CELL_HEIGHT = 36, 26
_CENTER_COLOR = QColor(0, 122, 204, 110)


class WeightGrid(ValuedContainerWidget[Any]):
    """Its value is the name in `preset`, or the rows of the `table` once that is edited."""

    #: Emitted before `changed`, with the name of a mask that the user has chosen.
    preset_chosen = Signal(str)
    #: Emitted before `changed`, with the name of a mask that the user has begun to edit.
    preset_left = Signal(str)

    def __init__(self, **options: Any) -> None:
        self.preset = ComboBox(choices=[*PRESETS, _CUSTOM], tooltip="A named mask to start from.")
        self.rows = SpinBox(min=1, max=_MAX_SIDE, step=2, tooltip="Rows")
        self.columns = SpinBox(min=1, max=_MAX_SIDE, step=2, tooltip="Columns")
        times = Label(value="×")
        size = Container[Any](
            widgets=[self.rows, times, self.columns], layout="horizontal", labels=False
        )
        size.margins = (0, 0, 0, 0)
        super().__init__(widgets=[self.preset, size], labels=False, **options)
        self.margins = (0, 0, 0, 0)
        allow_narrow(self.preset)
        self.table = _Table()
        self.native.layout().addWidget(self.table)
        self._name = _CUSTOM
        self.set_value(next(iter(PRESETS)))
        self.preset.changed.connect(self._choose)
        self.table.itemChanged.connect(self._edit)
        for box in (self.rows, self.columns):
            box.native.setKeyboardTracking(False)  # Or typing 11 would first crop to 1.
            box.changed.connect(self._resize)

    @staticmethod
    def can_show(value: Any) -> bool:
        if isinstance(value, str):
            return value in PRESETS
        return np.ndim(value) == 2 and max(np.shape(value)) <= _MAX_SIDE

    def get_value(self) -> str | Cells:
        if self._name != _CUSTOM:
            return self._name
        return tuple(tuple(map(_weight, row)) for row in self.table.texts())

    def check(self) -> None:
        """Raise an error that names any cell that holds no number."""
        for row, texts in enumerate(self.table.texts(), 1):
            for column, text in enumerate(texts, 1):
                cell = f"the weight in row {row}, column {column}"
                checks.number("weights", _weight(text), subject=cell)

    def set_value(self, value: Any) -> None:
        if not self.can_show(value):
            raise InputError(
                f"the grid takes a mask's name, or up to {_MAX_SIDE} × {_MAX_SIDE} weights"
            )
        name = value if isinstance(value, str) else _CUSTOM
        weights = np.asarray(PRESETS[name].weights if name in PRESETS else value, float)
        self._show(name, [[repr(x).removesuffix(".0") for x in row] for row in weights.tolist()])
        self.changed.emit(self.value)

    def _show(self, name: str, texts: list[list[str]] | None = None) -> None:
        self._name = name
        if texts is not None:
            self.table.fill(texts)
        shown = name, self.table.rowCount(), self.table.columnCount()
        for control, value in zip((self.preset, self.rows, self.columns), shown, strict=True):
            with control.changed.blocked():
                control.value = value

    def _choose(self, name: str) -> None:
        if name == _CUSTOM:
            self._edit()
        else:
            with self.changed.blocked():
                self.set_value(name)
            self.preset_chosen.emit(name)
            self.changed.emit(name)

    def _edit(self, *_: object) -> None:
        before = self._name
        self._show(_CUSTOM)
        if before != _CUSTOM:
            self.preset_left.emit(before)
        self.changed.emit(self.value)

    def _resize(self) -> None:
        """Pad with zeros or crop, around the center, so that the image does not shift."""
        old, height, width = self.table.texts(), self.rows.value, self.columns.value
        top, left = len(old) // 2 - height // 2, len(old[0]) // 2 - width // 2
        kept = {(r - top, c - left): x for r, row in enumerate(old) for c, x in enumerate(row)}
        self.table.fill([[kept.get((r, c), "0") for c in range(width)] for r in range(height)])
        self._edit()


class _Table(QTableWidget):
    """As high as its rows, with the center marked. It scrolls sideways in a narrow dock."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setToolTip("Type a number or a fraction, such as 1/9. The blue cell is the center.")
        headers = self.horizontalHeader(), self.verticalHeader()
        for header, least in zip(headers, (_CELL_WIDTH, _CELL_HEIGHT // 2), strict=True):
            assert header is not None
            header.hide()
            header.setMinimumSectionSize(least)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def texts(self) -> list[list[str]]:
        columns = range(self.columnCount())
        items = [[self.item(row, column) for column in columns] for row in range(self.rowCount())]
        return [[item.text() if item else "" for item in row] for row in items]

    def fill(self, texts: list[list[str]]) -> None:
        height, width = len(texts), len(texts[0])
        with QSignalBlocker(self):
            self.setRowCount(height)
            self.setColumnCount(width)
            for row, column in np.ndindex(height, width):
                item = QTableWidgetItem(texts[row][column])
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                if (row, column) == (height // 2, width // 2):
                    item.setBackground(_CENTER_COLOR)
                self.setItem(row, column, item)
        self.setFixedHeight(height * _CELL_HEIGHT + _CELL_HEIGHT // 2)


def _weight(text: str) -> float | str:
    """A number or a fraction. An empty cell is 0."""
    numerator, slash, denominator = (text.strip() or "0").replace("−", "-").partition("/")
    try:
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return text
