"""The tree of the steps around a layer."""

from collections.abc import Collection, Sequence

from magicgui.widgets import Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QHeaderView, QSizePolicy, QTreeWidget, QTreeWidgetItem

from ....viewer.graph.provenance import LINKS, downstream, with_ancestors
from ...controls.factory import tooltip

_MOST_ROWS = 7
_ROW_HEIGHT = 22
_STYLE = """
QTreeView { background: rgba(128, 128, 128, 30); }
QTreeView::item { padding: 3px 6px 3px 0; }
"""


class StepTree(Container[Widget]):
    """Each step under its first input. Those that lead to the selected layer are bold."""

    #: Emitted when the user picks another row.
    picked = Signal()

    def __init__(self) -> None:
        super().__init__(name="steps", labels=False, gui_only=True)
        self.margins = (0, 0, 0, 0)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.view = view = QTreeWidget()
        view.setColumnCount(2)
        view.setHeaderHidden(True)
        view.setIndentation(12)
        view.setRootIsDecorated(False)
        view.setItemsExpandable(False)
        view.setStyleSheet(_STYLE)
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        if header := view.header():
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        view.currentItemChanged.connect(self._announce)
        self.native.layout().addWidget(view)
        self.rows: dict[Layer, QTreeWidgetItem] = {}

    @property
    def layer(self) -> Layer | None:
        """That of the current row."""
        current = self.view.currentItem()
        return next((layer for layer, row in self.rows.items() if row is current), None)

    def show_around(
        self,
        selected: Sequence[Layer],
        current: Layer | None,
        viewer: ViewerModel,
        outdated: Collection[Layer],
    ) -> None:
        behind = with_ancestors(selected)
        family = with_ancestors([*behind, *downstream(behind, viewer.layers)])
        with QSignalBlocker(self.view):
            if family != list(self.rows):  # Otherwise the scroll position stays.
                self._build(family)
            for layer, row in self.rows.items():
                state = "out of date" if layer in outdated else ""
                _describe(row, layer, state if layer in viewer.layers else "deleted")
                font = row.font(0)
                font.setBold(layer in behind)
                row.setFont(0, font)
            if selected:
                self.view.setCurrentItem(self.rows.get(current) or self.rows[selected[-1]])
        self.visible = len(family) > 1
        self.view.ensurePolished()
        rows = min(len(family), _MOST_ROWS) + 0.5  # Half a row shows that there are more.
        self.view.setFixedHeight(round(rows * max(self.view.sizeHintForRow(0), _ROW_HEIGHT)))

    def _build(self, family: list[Layer]) -> None:
        self.rows = {}
        self.view.clear()
        for layer in family:
            link = LINKS.get(layer)
            parent = self.rows[link.first] if link else self.view
            self.rows[layer] = QTreeWidgetItem(parent)
        self.view.expandAll()

    def _announce(self) -> None:
        self.picked.emit()


def _describe(row: QTreeWidgetItem, layer: Layer, state: str) -> None:
    title = LINKS[layer].step.operator.title if layer in LINKS else "source"
    row.setText(0, f"{title} ({state})" if state else title)
    row.setText(1, layer.name)
    row.setToolTip(1, tooltip(layer.name))
    font = row.font(1)
    font.setStrikeOut(state == "deleted")
    row.setFont(1, font)
