"""The Calipers widget."""

from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Shapes
from pandas import DataFrame

from ....core.errors import EXPECTED, InputError
from ....core.layout import Layout
from ....operators.gauging.between import between
from ....operators.gauging.check import check
from ....viewer.graph.transaction import Transaction
from ....viewer.inputs.source import LayerSource
from ....viewer.inputs.view import current_plane
from ....viewer.inputs.watch import Watch
from ....viewer.outputs.dimensions import remark_on
from ....viewer.tools.caliper_marks import EdgeMarks, add_lines
from ....viewer.tools.calipers import Inspection, Reading
from ....viewer.tools.drawn import WIDTH, Drawn, Selection, draw_next, drawn_on
from ....viewer.tools.following import Reference
from ...common.background import Background, single_shot
from ...common.docking import Presence
from ...common.notes import sentence
from .form import CalipersForm

#: `set_data` is the only one that a drag emits before it ends.
_SHAPES_EVENTS = (
    "data",
    "set_data",
    "highlight",
    "scale",
    "translate",
    "rotate",
    "shear",
    "affine",
)
#: For how many milliseconds the lines must rest before all frames are measured.
_REST = 150
_NEXT = "The Pipeline widget saves a recipe, or runs a folder."


class Calipers(CalipersForm):
    """Measures along or fits to the shapes of a layer, while they are drawn and dragged.

    Each control is an attribute: ``widget.pair.value = "outermost"``. The exception is `width`,
    which magicgui has taken: it is ``widget.strip_width``.
    """

    _manual_page = "gauging.md#in-napari"
    _no_input = "Open an image to measure."

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._marks = EdgeMarks(self._viewer)
        #: For the frame in view and for `keep_line`. All frames are measured in `_background`.
        self._live, self._keeping = Background(self.native), Background(self.native)
        self._soon = single_shot(self.native, 0, self._update)
        self._rested = single_shot(self.native, _REST, self._measure_movie)
        self._shapes: Shapes | None = None
        self._watch = Watch(self._refresh, _SHAPES_EVENTS)
        #: What is to be measured, and a pixel of the frame in view.
        self._inspection: Inspection | None = None
        self._index: list[int] = []
        #: What the profile and the table were measured with.
        self._read: tuple[Inspection, list[int], list[Reading]] | None = None
        self._tabled: Inspection | None = None
        self._tables: dict[str, DataFrame] = {}
        #: What the marks on the canvas stand for.
        self._drawn: object = None
        self._reference: Reference | None = None
        self._selection = Selection(None)
        self._problems: list[str] = []
        self.draw.clicked.connect(self.draw_lines, max_args=0)
        for kind, button in self._fits.items():
            button.clicked.connect(partial(self._draw, kind), max_args=0)
        self.keep.clicked.connect(self.keep_line, max_args=0)
        self.keep_all.clicked.connect(partial(self._keep, True), max_args=0)
        self._viewer.dims.events.point.connect(self._refresh)
        self._presence = Presence(self.native, self._refresh)
        self.lines.changed.connect(self._follow_lines)
        self._limits.edited.connect(self._set_limit)
        self.known.use.clicked.connect(self._calibrate)
        self.table.row_clicked.connect(self._go_to_row)
        self._follow_picker()
        self._follow_lines()

    @property
    def busy(self) -> bool:
        working = any(each.busy for each in (self._live, self._background, self._keeping))
        return working or self._soon.isActive() or self._rested.isActive()

    def draw_lines(self) -> None:
        """Put the layer of lines, or a new one, in line mode."""
        self._draw(WIDTH)

    def keep_line(self) -> None:
        """Start adding the selected or newest shapes as result layers, which pipelines record."""
        self._keep(everything=False)

    def _draw(self, kind: str) -> None:
        try:
            source, layout = self._taken()
        except EXPECTED as error:
            self._show_error(error)
            return
        self._viewer.dims.ndisplay = 2  # napari draws no shapes in 3-D.
        shapes = self._shapes or add_lines(self._viewer, source, layout)
        self.lines.value = shapes
        self._marks.allow()
        self._marks.place_on(source, layout)
        self._viewer.layers.selection.active = shapes
        draw_next(shapes, kind)

    def _keep(self, everything: bool) -> None:
        self._update()
        if (inspection := self._inspection) is None:
            return
        with self._reporting_errors():
            kept = inspection.drawn if everything else self._selection.among(inspection.drawn)
            steps = inspection.steps(kept, *self._selection.pair_among(inspection.drawn))
            overrides = self._axes.overrides(inspection.source)
            work = Transaction.chaining(self._viewer, self._picker.layers, steps, overrides)
            self._keeping.start(work.compute, self._add_kept)

    def _follow_lines(self) -> None:
        self._shapes = self.lines.value
        self._selection = Selection(self._shapes)
        self._watch.follow([] if self._shapes is None else [self._shapes])
        self._marks.allow()
        self._refresh()

    def _suit_layer(self) -> None:
        self._axes.offer_volumes(False)

    def _taken(self) -> tuple[LayerSource, Layout]:
        source = self._source()
        layout = self._axes.layout(source)
        if len(layout.axes) != 2:
            raise InputError(f"two axes must have the role 'space', not {len(layout.axes)}")
        return source, layout

    def _wanted(self) -> Inspection:
        source, layout = self._taken()
        drawn: list[Drawn] = []
        self._problems = []
        if self._shapes is not None:
            self._marks.place_on(source, layout)
            drawn, self._problems = drawn_on(self._shapes, source, layout)
        if not drawn:
            hint = "click Draw lines, and drag across what you want to measure. Or fit a shape"
            raise InputError(" ".join(self._problems[:3]) or hint)
        for_calipers, for_gauges = self._parameters()
        if not self.follow.value:
            self._reference = None
        elif self._reference is None:
            index = [part.start for part in current_plane(self._viewer, source)]
            self._reference = Reference(source, layout, index)
        return Inspection(source, layout, drawn, for_calipers, for_gauges, self._reference)

    def _refresh(self, _: object = None) -> None:
        self._soon.start()

    def _update(self) -> None:
        if not self.native.isVisible():  # Closed, or behind another tab.
            self._marks.remove()
            self._drawn = None
            return
        problems = self._problems
        try:
            inspection = self._wanted()
        except EXPECTED as error:
            self._set_inspection(None)
            self._give_up(error)
            return
        if inspection != self._inspection or self._problems != problems:
            self._set_inspection(inspection)
            doubt = inspection.source.doubt_about(inspection.layout.axes)
            self._report(" ".join([*self._problems[:3], doubt]).strip())
        self._index = [part.start for part in current_plane(self._viewer, inspection.source)]
        self._measure_frame()
        self._plot()

    def _set_inspection(self, inspection: Inspection | None) -> None:
        """Drop the work on the last one. Its table stays in view, but cannot be exported."""
        self._inspection, self.table.enabled = inspection, False
        self.keep.enabled = self.keep_all.enabled = inspection is not None
        self._background.cancel()
        self._rested.start()

    def _measure_frame(self) -> None:
        """One request at a time, and then the newest: canceling would show nothing in a drag."""
        inspection, index = self._inspection, self._index
        if inspection and not self._live.busy and (self._read or ())[:2] != (inspection, index):
            done = partial(self._show_frame, inspection, index)
            self._live.start(partial(inspection.read_frame, index), done)

    def _show_frame(self, inspection: Inspection, index: list[int], future: Future[Any]) -> None:
        if self._inspection is None or future.cancelled():
            return
        try:
            readings = future.result()
        except EXPECTED as error:
            if inspection is self._inspection:
                self._give_up(error)
                return
        else:
            if inspection.source is self._inspection.source:
                self._read = inspection, index, readings
                self._plot()
        self._measure_frame()

    def _measure_movie(self) -> None:
        if (inspection := self._inspection) is not None:
            self._background.start(inspection.tables, partial(self._show_movie, inspection))

    def _show_movie(self, inspection: Inspection, future: Future[dict[str, DataFrame]]) -> None:
        if inspection is not self._inspection:
            return
        try:
            self._tables = future.result()
        except CancelledError:
            self._report("Canceled. Move a line or change a setting to measure all frames.")
            return
        except EXPECTED as error:
            self._report(sentence(error))
            return
        self._tabled, self.table.enabled = inspection, True
        self._plot()

    def _give_up(self, reason: object) -> None:
        self._read = self._tabled = None
        self.remark.visible = False
        self._marks.clear()
        self._drawn = None
        self.table.show_frame(DataFrame())
        self._plot()
        self._report(sentence(reason))

    def _set_limit(self) -> None:
        if self._inspection is not None:
            self._selection.set_limit(self._inspection.drawn, self._limits.limit)
        self._refresh()

    def _calibrate(self) -> None:
        with self._reporting_errors():
            if self._read is None or self._read[0] != self._inspection:
                raise InputError("draw a line along a known length first, such as a scale bar")
            inspection, _, readings = self._read
            drawn = self._selection.among(inspection.drawn)[0]
            table = readings[inspection.drawn.index(drawn)].table
            layers = [*self._picker.layers, self._shapes]
            factor, report = self.known.set_on(self._viewer, layers, inspection, drawn, table)
            self._selection.scale_limits(inspection.drawn, factor)
            self._update()
            self._report(report)

    def _plot(self) -> None:
        self._plot_profile()
        self._plot_widths()

    def _plot_profile(self) -> None:
        if self._read is None:
            waiting = "Measuring. The first use takes some seconds."
            self.profile_plot.show_curves(waiting if self._live.busy else "A line's profile")
            return
        inspection, index, readings = self._read
        drawn = self._selection.among(inspection.drawn)[0]
        found = dict(zip(inspection.drawn, readings, strict=True))
        pair, pair_limit = self._selection.pair_among(inspection.drawn)
        self.profile_plot.show_reading(inspection, drawn, found[drawn])
        self._show_settings(drawn.kind)
        table, limit, relation = found[drawn].table, drawn.limit, None
        if pair:
            table, limit = between(*(found[each].table for each in pair)), pair_limit
            relation = (check(table, *limit) if limit else table).iloc[0].to_dict()
        self._limits.show(table, limit)
        self.remark.value = remark_on(table, relation, inspection.unit)
        self.remark.visible = bool(self.remark.value)
        if self._drawn != (state := (inspection, index, pair, limit)):
            self._drawn = state
            self._marks.show(inspection, readings, index, relation)

    def _plot_widths(self) -> None:
        inspection = self._tabled
        axis = inspection.time_axis if inspection else None
        self.width_plot.row.visible = axis is not None
        if inspection is None:
            return
        drawn = self._selection.among(inspection.drawn)[0]
        if (table := self._tables[drawn.kind]) is not self.table.frame:
            self.table.show_frame(table)
        if axis is not None and len(self._index) == len(inspection.source.shape):
            self.width_plot.show_widths(inspection, table, drawn, axis, self._index)

    def _go_to_row(self, row: int) -> None:
        if (inspection := self._tabled) is None or self._shapes is None:
            return
        number, frame = map(int, self.table.frame.iloc[row, :2])
        dims, geometry = self._viewer.dims, inspection.source.geometry
        for axis, index in inspection.indices(frame).items():
            place = geometry.position(axis, index)
            shared = dims.ndim - len(inspection.source.shape) + axis
            if dims.units and geometry.units[axis].is_compatible_with(dims.units[shared]):
                place = (place * geometry.units[axis]).m_as(dims.units[shared])
            dims.set_point(shared, place)
        self._shapes.selected_data = {number - 1}
        self._refresh()

    def _add_kept(self, future: Future[Transaction]) -> None:
        with self._reporting_errors():
            if layers := future.result().commit():
                self._marks.stand_in_for(layers)
                self._viewer.layers.selection = set(layers)
                added = layers[0].name if len(layers) == 1 else f"{len(layers)} steps"
                self._report(f"Added {added}. {_NEXT}")
