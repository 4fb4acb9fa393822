"""The Measure widget: the one form, and the table of its result."""

from concurrent.futures import Future
from functools import partial

from magicgui.widgets import RadioButtons, Widget
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Points
from pandas import DataFrame
from qtpy.compat import isalive

from ...operators.catalog import OPERATORS
from ...viewer.graph.provenance import LINKS, lineage
from ...viewer.graph.transaction import Transaction
from ...viewer.graph.updater import Updater
from ...viewer.inputs.source import METADATA_KEY, LayerSource
from ...viewer.tools.selecting import keeping
from ..common.docking import Presence
from ..common.layout import hide_label, row_of
from ..common.notes import note
from ..common.tables import center_on, table_with_units
from ..controls.table import DataTable
from .explorer import Explorer
from .exports import ExportingForm

_MEASURE, _RING = OPERATORS["measure"], OPERATORS["ring"]


class Measure(ExportingForm):
    """Its `table` is that of the chosen Labels layer, and follows it as all results do."""

    _manual_page = "objects.md#the-columns"
    _no_input = "There is no Labels layer yet. The Objects widget makes one."

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self.table, self.count_note = DataTable(file_name="objects.csv"), note("count_note")
        self.view = RadioButtons(["table", "plot"], "horizontal")
        self.view.name, self.view.value = "view", "table"
        self.explorer = Explorer(napari_viewer)
        self._shown: DataFrame | None = None
        self._selected: Layer | None = None
        self._rings: list[Layer] = []
        super().__init__(napari_viewer, [_MEASURE])
        self.apply.text = "Measure"
        self._settings.set_values(_MEASURE, {"properties": "basic"})
        self._live.control.visible = False
        self.table.view.setMinimumHeight(160)
        outer = self.native.layout()
        outer.setStretch(0, 0)  # The controls take what they need, and the results the rest.
        for result in (self.table, self.explorer):
            outer.setStretchFactor(row_of(result), 1)
        for row in self._outline_exports:
            hide_label(row)
        self.advanced.fold(self._outline_exports)
        self.table.row_clicked.connect(self.show_object)
        self.explorer.keep.clicked.connect(self.keep_selected)
        self._presence = Presence(self.native, self._show_table)
        self._updater = Updater.of(self._viewer, Transaction.updating)
        layers = self._viewer.layers
        changes = self._updater.changed, self._picker.changed, layers.events.removed
        for event in (*changes, self.view.changed, layers.selection.events.active):
            event.connect(self._show_table)
        for event in (self._updater.changed, layers.selection.events.active):
            event.connect(self._follow_selection)
        if not _is_objects(layers.selection.active):
            likely = [*filter(_is_table, reversed(layers)), *filter(_is_objects, reversed(layers))]
            self._choose(likely[0] if likely else None)
        self._picker.changed.connect(self._offer_exports)
        for event in changes:
            event.connect(self._prefer_rings)
        self._prefer_rings()
        self._follow_selection()
        self._show_table()
        self._offer_exports()

    @property
    def busy(self) -> bool:
        return super().busy or self._updater.busy

    def show_object(self, row: int) -> None:
        """Go to the frame of a row's object, center it and select it."""
        if (centroids := self._centroids) is None:
            return
        viewer, (labels,) = self._viewer, self._picker.layers
        labels.selected_label = int(self.table.frame["label"].iloc[row])
        if row < len(centroids.data):  # The table may have no centroids.
            center_on(viewer, centroids, centroids.data[row])
            viewer.layers.selection.active = centroids  # Or napari does not highlight the point.
            centroids.selected_data = {row}

    def keep_selected(self) -> None:
        """Add the objects within the explorer's ranges, and their table, as Keep does."""
        if (table := self._centroids) is not None:
            with self._reporting_errors():
                work = keeping(self._viewer, table, self.explorer.where.value)
                self._report("Working…")
                self._background.start(work.compute, partial(self._add_kept, table))

    def _add_kept(self, table: Layer, future: Future[Transaction]) -> None:
        self._report("")
        with self._reporting_errors():
            if added := future.result().commit():
                self.explorer.where.value = ""
                table.visible = LINKS[table].first.visible = False
                self._choose(added[-1])
                self._report(f"Added {added[0].name}, and its table.")

    def _prefer_rings(self, _: object = None) -> None:
        """As compartments, those that were made around the chosen objects."""
        checklist = self._layer_settings["compartments"].checklist
        origins = lineage(self._picker.layers[0]) if self._picker.layers else []
        rings = [x for x in checklist.offered if _is_ring(x) and x not in origins]
        before, self._rings = self._rings, [x for x in rings if LINKS[x].first in origins]
        if self._rings != before and isalive(self.native):
            checklist.value = self._rings

    def _above_footer(self) -> list[Widget]:
        self._outline_exports = self._export_rows()
        return self._outline_exports

    def _below_apply(self) -> list[Widget]:
        return [self.view, self.count_note, self.table, self.explorer]

    def _export_candidates(self) -> list[Layer]:
        return self._picker.layers

    def _choose(self, layer: Layer | None) -> None:
        self._picker.control.prefer(LINKS[layer].first if _is_table(layer) else layer)

    def _follow_selection(self, _: object = None) -> None:
        """So that a replayed recipe's table shows."""
        active = self._viewer.layers.selection.active
        before, self._selected = self._selected, active if _is_table(active) else None
        if isalive(self.native) and self._selected is not before:
            self._choose(self._selected)

    @property
    def _centroids(self) -> Points | None:
        """The selected measurement of the chosen labels, or else the topmost."""
        layers = self._viewer.layers
        for layer in (*layers.selection, *reversed(layers)):
            if layer in layers and _is_table(layer) and [LINKS[layer].first] == self._picker.layers:
                return layer
        return None

    def _show_table(self, _: object = None) -> None:
        if not isalive(self.native):
            return
        layer = self._centroids
        found = None if layer is None else layer.metadata[METADATA_KEY]["result"]
        is_plotted = self.view.value == "plot" and layer is not None
        self.table.visible, self.explorer.visible = not is_plotted, is_plotted
        self.explorer.show_table(layer if is_plotted and self._presence.is_open else None)
        if found is not self._shown:
            self._shown = found
            self.table.show_frame(DataFrame() if layer is None else table_with_units(layer))
        is_current = layer is not None and self._updater.is_current(layer)
        self.table.enabled = self.explorer.enabled = is_current  # Or old numbers could be exported.
        if found is None:
            self.count_note.value = "Click Measure for a table that follows the labels."
        elif layer in self._updater.outdated:
            self.count_note.value = "The labels have changed, and this table is out of date."
        elif not is_current:
            self.count_note.value = "This table is out of date, and is being updated…"
        else:
            hint = " Click a row to see one." * (len(found) > 0 and not is_plotted)
            self.count_note.value = f"{len(found):,} object{'s' * (len(found) != 1)}.{hint}"


def _is_table(layer: Layer | None) -> bool:
    return layer is not None and layer in LINKS and LINKS[layer].step.operator is _MEASURE


def _is_ring(layer: Layer) -> bool:
    return layer in LINKS and LINKS[layer].step.operator is _RING


def _is_objects(layer: Layer | None) -> bool:
    return isinstance(layer, Labels) and not (LayerSource.of(layer).binary or _is_ring(layer))
