"""The times and scores of a comparison."""

from magicgui.widgets import Table
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QSizePolicy, QStyledItemDelegate

from ....viewer.tools.compare import Comparison, Measurement

#: Each score's heading and tooltip.
_SCORES = {
    "precision": ("P", "Precision: the share of the edge pixels that match the reference."),
    "recall": ("R", "Recall: the share of the reference that is matched."),
    "f": ("F", "The harmonic mean of precision and recall. The highest wins."),
    "merit": ("Pratt", "Pratt's figure of merit: how near the edges are to the reference."),
}
_TIME = ("ms", "Milliseconds: the fastest of several runs, so without compiling.")
_MOST_ROWS_IN_VIEW = 6


class ScoreTable(Table):
    """A row for each result, with the winner's in bold. One row is selected at a time."""

    def __init__(self) -> None:
        super().__init__(name="table", gui_only=True)
        table = self.native
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # Labels differ at both ends.
        table.setWordWrap(False)
        table.setItemDelegate(QStyledItemDelegate(table))  # magicgui's shows four decimals.
        table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 8)
        table.horizontalHeader().setMinimumSectionSize(0)

    def show_comparison(self, comparison: Comparison) -> None:
        rows, winner = comparison.measurements, comparison.winner
        columns = [("result", ""), _TIME, *(_SCORES[name] for name in rows[0].scores)]
        cells = [_cells(row) for row in rows]
        self.value = {"data": cells, "index": range(len(rows)), "columns": [c for c, _ in columns]}
        table, header = self.native, self.native.horizontalHeader()
        for column, (_, meaning) in enumerate(columns):
            table.horizontalHeaderItem(column).setToolTip(meaning)
            for index, row in enumerate(rows):
                item = table.item(index, column)
                font = item.font()
                font.setBold(index == winner)
                item.setFont(font)
                item.setToolTip(row.label)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        body = min(len(rows), _MOST_ROWS_IN_VIEW) * table.rowHeight(0)
        table.setFixedHeight(header.sizeHint().height() + body + 2 * table.frameWidth())


def _cells(row: Measurement) -> list[str]:
    """Short, to fit a dock. F gets one more digit, since it decides."""
    label = row.label.replace(", sigma=", " σ ").replace(", alpha=", " α ")
    scores = [f"{value:.{2 + (name == 'f')}f}" for name, value in row.scores.items()]
    return [label, f"{1000 * row.seconds:.{int(row.seconds < 0.01)}f}", *scores]
