"""A DataFrame on a form, to sort, click and export."""

from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import Container, PushButton, Widget
from napari.utils.notifications import show_error
from pandas import DataFrame
from psygnal import Signal
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtWidgets import QAbstractItemView, QTableView

from ...core.errors import InputError
from ...core.files import FilePath, write_csv
from ..common.dialogs import ask_target, write_failure
from ..common.notes import sentence

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_ROWS_THAT_SIZE_COLUMNS = 20


class DataTable(Container[Widget]):
    """A `view` of a `frame`, and an `export` button. Only the cells on screen cost time."""

    #: Emitted with the row's position in `frame`, however the view is sorted.
    row_clicked = Signal(int)

    def __init__(self, name: str = "table", file_name: str = "table.csv") -> None:
        self.export = PushButton(name="export", text="Export CSV…", enabled=False)
        super().__init__(widgets=[self.export], labels=False, name=name, gui_only=True)
        self.margins = (0, 0, 0, 0)
        self._offered = Path(file_name)
        self.view = view = QTableView()
        self._model = _FrameModel(view)
        view.setModel(self._model)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        rows, columns = view.verticalHeader(), view.horizontalHeader()
        assert rows is not None
        assert columns is not None
        rows.hide()
        rows.setDefaultSectionSize(view.fontMetrics().height() + 6)
        columns.setResizeContentsPrecision(_ROWS_THAT_SIZE_COLUMNS)
        columns.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        view.setSortingEnabled(True)
        self.native.layout().insertWidget(0, view)
        view.clicked.connect(self._announce_row)
        self.export.clicked.connect(self._ask_and_save)

    @property
    def frame(self) -> DataFrame:
        return self._model.frame

    def show_frame(self, frame: DataFrame) -> None:
        self._model.show_frame(frame)
        self.view.resizeColumnsToContents()
        self.export.enabled = not frame.empty

    def save(self, path: FilePath) -> None:
        """Write every digit, in the order of `frame`."""
        write_csv(path, self.frame)

    def _announce_row(self, index: QModelIndex) -> None:
        self.row_clicked.emit(int(self._model.order[index.row()]))

    def _ask_and_save(self) -> None:
        try:
            if path := ask_target(self.native, "Export", self._offered, "CSV (*.csv)", ".csv"):
                self._offered = path
                self.save(path)
        except InputError as error:
            show_error(sentence(error))
        except OSError as error:
            show_error(sentence(write_failure(self._offered, error)))


class _FrameModel(QAbstractTableModel):
    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self._sorting = -1, Qt.SortOrder.AscendingOrder
        self.show_frame(DataFrame())

    def show_frame(self, frame: DataFrame) -> None:
        self.frame = frame
        self.sort(*self._sorting)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._sorting = column, order
        self._columns = [values.to_numpy() for _, values in self.frame.items()]
        #: The position in `frame` of each row shown.
        self.order = np.arange(len(self.frame))
        if 0 <= column < len(self._columns):
            values = self.frame.iloc[:, column].reset_index(drop=True)
            ascending = order == Qt.SortOrder.AscendingOrder
            self.order = values.sort_values(ascending=ascending, kind="stable").index.to_numpy()
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._columns)

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role != _Role.DisplayRole:
            return None
        value = self._columns[index.column()][self.order[index.row()]]
        if isinstance(value, float | np.floating):
            return "" if np.isnan(value) else f"{value:.5g}"
        return str(value)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        is_title = role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return str(self.frame.columns[section]) if is_title else None
