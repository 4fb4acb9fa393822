"""The Calipers widget."""

from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

from magicgui.widgets import PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Shapes
from pandas import DataFrame

from ...core.errors import EXPECTED, InputError
from ...core.layout import Layout
from ...kernels import KERNELS, as_kernel
from ...results.readings import CaliperReading
from ...viewer.graph.transaction import Transaction
from ...viewer.inputs.source import LayerSource
from ...viewer.inputs.view import current_plane
from ...viewer.inputs.watch import Watch
from ...viewer.tools.caliper_marks import EdgeMarks, add_lines
from ...viewer.tools.calipers import CALIPER, Gauge, Line, lines_on
from ..common.background import Background, single_shot
from ..common.layout import align_labels, scroll_above
from ..common.notes import sentence
from ..common.panel import ImagePanel
from ..controls.factory import tooltip
from ..controls.layers import LayerDropDown
from ..controls.table import DataTable
from ..operator_form.kernel_settings import KernelSettings
from ..operator_form.settings import OperatorSettings
from ..plots.calipers import ProfilePlot, WidthPlot

#: The ends come from the drawn lines, and so get no controls.
_ENDS = ("start", "end")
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
_DRAW_HELP = "Drag across what you want to measure. A line drawn on one frame serves all."
_KEEP_HELP = "Add the plotted line's edges as a layer, and so as a step of the pipeline."


class Calipers(ImagePanel):
    """Measures along the lines of a Shapes layer while they are drawn and dragged.

    Each control is an attribute: ``widget.pair.value = "outermost"``. The exception is `width`,
    which magicgui has taken: it is ``widget.strip_width``.
    """

    _no_input = "Open an image to measure."

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, CALIPER.first)
        self._kernel = KernelSettings(*KERNELS.values())
        self._settings = OperatorSettings([CALIPER])
        self._settings.set_values(CALIPER, {"pair": "strongest"})  # One width for each frame.
        self._marks = EdgeMarks(self._viewer)
        #: For the frame in view and for `keep_line`. All frames are measured in `_background`.
        self._live, self._keeping = Background(self.native), Background(self.native)
        self._soon = single_shot(self.native, 0, self._update)
        self._rested = single_shot(self.native, _REST, self._measure_movie)
        self._shapes: Shapes | None = None
        self._watch = Watch(self._refresh, _SHAPES_EVENTS)
        #: What is to be measured, and a pixel of the frame in view.
        self._gauge: Gauge | None = None
        self._index: list[int] = []
        #: What the profile and the table were measured with.
        self._read: tuple[Gauge, list[int], list[CaliperReading]] | None = None
        self._tabled: Gauge | None = None
        self._problems: list[str] = []
        self._lay_out()
        self._viewer.dims.events.point.connect(self._refresh)
        self.profile_plot.shown.connect(self._refresh)
        self.lines.changed.connect(self._follow_lines)
        self.draw.clicked.connect(self.draw_lines)
        self.keep.clicked.connect(self.keep_line)
        self.table.row_clicked.connect(self._go_to_row)
        self._follow_picker(axes_above=self.profile_plot.row)
        self._follow_lines()

    @property
    def busy(self) -> bool:
        working = any(each.busy for each in (self._live, self._background, self._keeping))
        return working or self._soon.isActive() or self._rested.isActive()

    def draw_lines(self) -> None:
        """Put the layer of lines, or a new one, in line mode."""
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
        shapes.visible, shapes.mode = True, "add_line"

    def keep_line(self) -> None:
        """Start adding the plotted line as a result layer, which pipelines can record."""
        self._update()
        if (gauge := self._gauge) is None:
            return
        line = self._plotted(gauge)
        with self._reporting_errors():
            parameters = {**gauge.parameters, "start": line.start, "end": line.end}
            overrides = self._axes.overrides(gauge.source)
            work = Transaction.applying(
                self._viewer, self._picker.layers, CALIPER, parameters, overrides
            )
            self._keeping.start(work.compute, self._add_kept)

    def _lay_out(self) -> None:
        self.lines = LayerDropDown(
            "lines", self._viewer.layers, lambda each: isinstance(each, Shapes), "a new layer"
        )
        drawn = [x for x in self.lines.choices if x is not None and "line" in x.shape_type]
        self.lines.value = drawn[-1] if drawn else None
        self.draw = PushButton(name="draw", text="Draw lines", tooltip=tooltip(_DRAW_HELP))
        self.keep = PushButton(name="keep", text="Keep as a step", tooltip=tooltip(_KEEP_HELP))
        self.profile_plot, self.width_plot = ProfilePlot("profile"), WidthPlot("widths")
        self.table = DataTable(file_name="widths.csv")
        self.table.view.setFixedHeight(112)
        settings = [each for each in self._settings.controls if each.name not in _ENDS]
        wide = [self.profile_plot.row, self.width_plot.row, self.table, self.status, self.progress]
        footer: list[Widget] = [*wide, self.keep]
        self.extend([self._picker.control, self._picker.channels, self.lines, self.draw])
        self.extend([*self._kernel.controls, *settings, *footer])
        align_labels(self, unlabeled=wide, body=scroll_above(self, footer))

    def _follow_lines(self) -> None:
        self._shapes = self.lines.value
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

    def _wanted(self) -> Gauge:
        source, layout = self._taken()
        lines: list[Line] = []
        self._problems = []
        if self._shapes is not None:
            self._marks.place_on(source, layout)
            lines, self._problems = lines_on(self._shapes, source, layout)
        if not lines:
            hint = "click Draw lines, and drag across what you want to measure"
            raise InputError(" ".join(self._problems[:3]) or hint)
        parameters = {k: v for k, v in self._settings.values(CALIPER).items() if k not in _ENDS}
        parameters["kernel"] = as_kernel(self._kernel.kernel())
        return Gauge(source, layout, parameters, lines)

    def _refresh(self, _: object = None) -> None:
        self._soon.start()

    def _update(self) -> None:
        if not self.native.isVisible():  # Closed, or behind another tab.
            return
        problems = self._problems
        try:
            gauge = self._wanted()
        except EXPECTED as error:
            self._set_gauge(None)
            self._give_up(error)
            return
        if gauge != self._gauge or self._problems != problems:
            self._set_gauge(gauge)
            doubt = gauge.source.doubt_about(gauge.layout.axes)
            self._report(" ".join([*self._problems[:3], doubt]).strip())
        self._index = [part.start for part in current_plane(self._viewer, gauge.source)]
        self._measure_frame()
        self._plot()

    def _set_gauge(self, gauge: Gauge | None) -> None:
        """Drop the work on the last one. Its table stays in view, but cannot be exported."""
        self._gauge, self.keep.enabled, self.table.enabled = gauge, gauge is not None, False
        self._background.cancel()
        self._rested.start()

    def _measure_frame(self) -> None:
        """One request at a time, and then the newest: canceling would show nothing in a drag."""
        gauge, index = self._gauge, self._index
        if gauge and not self._live.busy and (self._read or ())[:2] != (gauge, index):
            done = partial(self._show_frame, gauge, index)
            self._live.start(partial(gauge.read_frame, index), done)

    def _show_frame(self, gauge: Gauge, index: list[int], future: Future[Any]) -> None:
        if self._gauge is None or future.cancelled():
            return
        try:
            readings = future.result()
        except EXPECTED as error:
            if gauge is self._gauge:
                self._give_up(error)
                return
        else:
            if gauge.source is self._gauge.source:
                self._read = gauge, index, readings
                self._marks.show(gauge.ticks(readings, index))
                self._plot()
        self._measure_frame()

    def _measure_movie(self) -> None:
        if (gauge := self._gauge) is not None:
            self._background.start(gauge.table, partial(self._show_movie, gauge))

    def _show_movie(self, gauge: Gauge, future: Future[DataFrame]) -> None:
        if gauge is not self._gauge:
            return
        try:
            table = future.result()
        except CancelledError:
            self._report("Canceled. Move a line or change a setting to measure all frames.")
            return
        except EXPECTED as error:
            self._report(sentence(error))
            return
        self._tabled, self.table.enabled = gauge, True
        self.table.show_frame(table)
        self._plot()

    def _give_up(self, reason: object) -> None:
        self._read = self._tabled = None
        self._marks.clear()
        self.table.show_frame(DataFrame())
        self._plot()
        self._report(sentence(reason))

    def _plotted(self, gauge: Gauge) -> Line:
        """The selected line, or else the newest."""
        selected = self._shapes.selected_data if self._shapes is not None else ()
        return next((x for x in gauge.lines if x.number - 1 in selected), gauge.lines[-1])

    def _plot(self) -> None:
        self._plot_profile()
        self._plot_widths()

    def _plot_profile(self) -> None:
        if self._read is None:
            waiting = "Measuring. The first use takes some seconds."
            self.profile_plot.show_curves(waiting if self._live.busy else "A line's profile")
            return
        gauge, _, readings = self._read
        line = self._plotted(gauge)
        self.profile_plot.show_reading(gauge, line, readings[gauge.lines.index(line)])

    def _plot_widths(self) -> None:
        gauge, table = self._tabled, self.table.frame
        axis = gauge.time_axis if gauge else None
        self.width_plot.row.visible = axis is not None
        if gauge and axis is not None and len(self._index) == len(gauge.source.shape):
            self.width_plot.show_widths(gauge, table, self._plotted(gauge), axis, self._index)

    def _go_to_row(self, row: int) -> None:
        if (gauge := self._tabled) is None or self._shapes is None:
            return
        line, frame = (int(self.table.frame[name].iloc[row]) for name in ("line", "frame"))
        dims, geometry = self._viewer.dims, gauge.source.geometry
        for axis, index in gauge.indices(frame).items():
            place = geometry.position(axis, index)
            shared = dims.ndim - len(gauge.source.shape) + axis
            if dims.units and geometry.units[axis].is_compatible_with(dims.units[shared]):
                place = (place * geometry.units[axis]).m_as(dims.units[shared])
            dims.set_point(shared, place)
        self._shapes.selected_data = {line - 1}
        self._refresh()

    def _add_kept(self, future: Future[Transaction]) -> None:
        with self._reporting_errors():
            for layer in future.result().commit():
                self._report(f"Added {layer.name}.")
