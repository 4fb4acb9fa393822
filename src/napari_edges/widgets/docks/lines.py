"""The Lines widget: the one form, and the table, plots and exports of its results."""

from typing import Any, get_args

from magicgui.widgets import ComboBox, Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer, Shapes
from pandas import DataFrame
from qtpy.compat import isalive
from qtpy.QtWidgets import QTabWidget

from ...operators.catalog import OPERATORS
from ...results import lines as results
from ...results import types
from ...viewer.graph.provenance import LINKS
from ...viewer.graph.transaction import Transaction
from ...viewer.graph.updater import Updater
from ...viewer.inputs.source import METADATA_KEY
from ...viewer.outputs.line_colors import COLORS, ColorBy, LineColors, paint
from ..common.notes import note
from ..common.tables import center_on, table_with_units, unit_of
from ..controls.table import DataTable
from ..plots.lines import LinePlots
from .exports import ExportingForm

_OUTPUTS = "lines", "line_strength", "line_mask", "line_summary"
_TABS_HEIGHT = 146


class Lines(ExportingForm):
    """Its `table` and plots are of the selected layer of lines or their summary, or the topmost."""

    _manual_page = "lines.md#in-napari"
    _exports = (types.LINES,)
    _file_stem = "lines"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self.table, self.count_note = DataTable(file_name="lines.csv"), note("count_note")
        self.color_by = ComboBox(
            name="color_by", label="color by", choices=get_args(ColorBy), gui_only=True
        )
        self.plots = LinePlots()
        self._shown: Any = None
        super().__init__(napari_viewer, [OPERATORS[name] for name in _OUTPUTS])
        self.advanced.fold([self.color_by])
        self._updater = Updater.of(self._viewer, Transaction.updating)
        layers = self._viewer.layers
        changes = layers.events.inserted, layers.events.removed, layers.selection.events.active
        for event in (*changes, self._updater.changed, self.color_by.changed):
            event.connect(self._show_result)
        self.table.row_clicked.connect(self.show_line)
        self._show_result()

    @property
    def busy(self) -> bool:
        return super().busy or self._updater.busy

    def show_line(self, row: int) -> None:
        """Go to the line of a row of `table`, select it, and plot its width."""
        layer = self._layer
        if not isinstance(layer, Shapes):
            return
        for index in (layer.features["line"] == row).to_numpy().nonzero()[0][:1]:
            center_on(self._viewer, layer, layer.data[index][len(layer.data[index]) // 2])
            self._viewer.layers.selection.active = layer
            layer.selected_data = {int(index)}
        self.plots.show_line(self._shown, row, unit_of(layer))

    def _above_footer(self) -> list[Widget]:
        return [self.color_by]

    def _below_apply(self) -> list[Widget]:
        self._tabs, plots = QTabWidget(), self.plots
        pages = {"Widths": plots.widths, "Directions": plots.directions, "Along": plots.along}
        for title, page in (pages | {"Table": self.table.view}).items():
            self._tabs.addTab(page, title)
        self._tabs.currentChanged.connect(self._color_as_plotted)
        self._tabs.setFixedHeight(_TABS_HEIGHT)
        row = Container[Widget](name="results", labels=False, gui_only=True)
        row.margins = (0, 0, 0, 0)
        row.native.layout().addWidget(self._tabs)
        return [self.count_note, row, *self._export_rows()]

    def _color_as_plotted(self, tab: int) -> None:
        """The first two plots are the legends of the two ways to color."""
        if tab < len(self.color_by.choices):
            self.color_by.value = self.color_by.choices[tab]

    @property
    def _layer(self) -> Layer | None:
        layers = self._viewer.layers
        for layer in (*layers.selection, *reversed(layers)):
            if layer in layers and layer in LINKS:
                operator = LINKS[layer].step.operator
                if operator.name in _OUTPUTS and not operator.result.is_image:
                    return layer
        return None

    def _show_result(self, _: object = None) -> None:
        if not isalive(self.native):
            return
        for each, colors in list(COLORS.items()):
            if colors.by != self.color_by.value and each in self._viewer.layers:
                paint(each, colors._replace(by=self.color_by.value))
        layer = self._layer
        found = None if layer is None else layer.metadata[METADATA_KEY]["result"]
        if found is not self._shown or layer is None:
            self._shown = found
            self._show_anew(layer, found if isinstance(found, results.Lines) else None)
        is_current = layer is None or self._updater.is_current(layer)
        self._tabs.setEnabled(is_current)
        self.count_note.value = self._totals if is_current else "These lines are out of date."
        self.count_note.visible = bool(self.count_note.value)

    def _show_anew(self, layer: Layer | None, lines: results.Lines | None) -> None:
        unit, self._totals = "" if layer is None else unit_of(layer), ""
        self.table.show_frame(DataFrame() if layer is None else table_with_units(layer))
        self.plots.show_lines(lines, COLORS[layer] if lines else LineColors((0, 1)), unit)
        self.plots.show_line(None, None, unit)
        if lines is not None and isinstance(layer, Shapes):
            layer.selected_data.events.items_changed.connect(self._follow_selection, unique=True)
            total = lines._summary().sum()
            self._totals = (
                f"Length {total['length']:,.5g} {unit}; branches {total['branches']:,.0f}, "
                f"junctions {total['junctions']:,.0f}, ends {total['ends']:,.0f}."
            )
        elif layer is not None:
            self._tabs.setCurrentWidget(self.table.view)

    def _follow_selection(self) -> None:
        layer = self._layer if isalive(self.native) else None
        if isinstance(layer, Shapes) and len(layer.selected_data) == 1:
            rows = [row for row in layer.selected_data if row < len(layer.features)]
            numbers = layer.features["line"].iloc[rows]
            for number in numbers[numbers < len(self._shown)]:
                self.plots.show_line(self._shown, int(number), unit_of(layer))
                if self._tabs.currentWidget() is not self.table.view:
                    self._tabs.setCurrentWidget(self.plots.along)
