"""The Calipers widget."""

from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer, Shapes
from pandas import DataFrame
from qtpy.QtCore import QTimer
from qtpy.QtGui import QColor

from ..kernels import KERNELS, as_kernel
from ..layers.caliper_marks import EdgeMarks, add_lines
from ..layers.calipers import CALIPER, Gauge, Line, lines_on
from ..layers.lookup import unproxied
from ..layers.source import LayerSource
from ..layers.view import current_plane
from ..layers.work import Work
from ..layout import Layout
from ..results.readings import CaliperReading
from .axes import PLANES, AxesTable
from .background import REFUSALS, Background
from .caliper_plot import Curve, CurvePlot
from .columns import align_labels
from .controls import tooltip
from .drawing import COOL
from .notes import note, sentence
from .opening import Opening
from .picker import LayerDropDown, LayerPicker
from .progress import ProgressRow
from .scrolling import scroll_above
from .settings import KernelSettings, OperatorSettings
from .table import DataTable

#: The ends come from the drawn lines, and so get no controls.
_ENDS = ("start", "end")
#: `set_data` is the only one that a drag emits before it ends.
_SHAPES_EVENTS = ("data", "set_data", "highlight", "scale", "translate", "rotate", "affine")
#: For how many milliseconds the lines must rest before all frames are measured.
_REST = 150
_RGB = [QColor(name) for name in ("#e5534b", "#46b450", "#3d9be9")]
_DRAW_HELP = "Drag across what you want to measure. A line drawn on one frame serves all."
_KEEP_HELP = "Add the plotted line's edges as a layer, and so as a step of the pipeline."


class Calipers(Container[Widget]):
    """Measures along the lines of a Shapes layer while they are drawn and dragged.

    Each control is an attribute: ``widget.pair.value = "outermost"``. The exception is `width`,
    which magicgui has taken: it is ``widget.strip_width``.
    """

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer: ViewerModel = unproxied(napari_viewer)
        self._picker, self._axes = LayerPicker(self._viewer), AxesTable()
        self._kernel = KernelSettings(*KERNELS.values())
        self._settings = OperatorSettings([CALIPER])
        self._settings.set_values(CALIPER, {"pair": "strongest"})  # One width for each frame.
        self._marks = EdgeMarks(self._viewer)
        self._live, self._movie, self._keeping = (Background(self.native) for _ in range(3))
        self._soon, self._rested = self._timer(0), self._timer(_REST)
        self._shapes: Shapes | None = None
        #: What is to be measured, and a pixel of the frame in view.
        self._gauge: Gauge | None = None
        self._index: list[int] = []
        #: What the profile and the table were measured with.
        self._read: tuple[Gauge, list[int], list[CaliperReading]] | None = None
        self._tabled: Gauge | None = None
        self._problems: list[str] = []
        self._lay_out()
        Opening(self._viewer, self._picker).place_on(self)

        self._soon.timeout.connect(self._refresh)
        self._rested.timeout.connect(self._measure_movie)
        self._picker.changed.connect(self._read_layer)
        self._picker.touched.connect(self._review_layer)
        for event in ("inserted", "removed", "reordered", "renamed"):
            getattr(self._viewer.layers.events, event).connect(self.lines.reset_choices)
        self._viewer.dims.events.point.connect(self._refresh_soon)
        self.profile_plot.shown.connect(self._refresh_soon)
        self.lines.changed.connect(self._follow_lines)
        self.changed.connect(self._refresh_soon)
        self.draw.clicked.connect(self.draw_lines)
        self.keep.clicked.connect(self.keep_line)
        self.table.row_clicked.connect(self._go_to_row)
        self._read_layer()
        self._follow_lines()

    @property
    def busy(self) -> bool:
        working = any(each.busy for each in (self._live, self._movie, self._keeping))
        return working or self._soon.isActive() or self._rested.isActive()

    def draw_lines(self) -> None:
        """Put the layer of lines, or a new one, in line mode."""
        try:
            source, layout = self._taken()
        except REFUSALS as refusal:
            self._report(sentence(refusal))
            return
        shapes = self._shapes or add_lines(self._viewer, source, layout)
        self.lines.value = shapes
        self._marks.allow()
        self._marks.place_on(source, layout)
        self._viewer.layers.selection.active = shapes
        shapes.visible, shapes.mode = True, "add_line"

    def keep_line(self) -> None:
        """Start adding the plotted line as a result layer, which pipelines can record."""
        self._refresh()
        if (gauge := self._gauge) is None:
            return
        line, layout = self._plotted(gauge), gauge.layout
        try:
            work = Work.applying(
                self._viewer,
                self._picker.layers,
                CALIPER,
                {**gauge.parameters, "start": line.start, "end": line.end},
                axes=layout.axes,
                spacing=layout.spacing,
                channel_axis=layout.channel_axis,
            )
        except REFUSALS as refusal:
            self._report(sentence(refusal))
            return
        self._keeping.start(work.compute, self._add_kept)

    def _timer(self, milliseconds: int) -> QTimer:
        timer = QTimer(self.native)
        timer.setSingleShot(True)
        timer.setInterval(milliseconds)
        return timer

    def _lay_out(self) -> None:
        self.lines = LayerDropDown("lines", self._choices)
        drawn = [x for x in self.lines.choices if x is not None and "line" in x.shape_type]
        self.lines.value = drawn[-1] if drawn else None
        self.draw = PushButton(name="draw", text="Draw lines", tooltip=tooltip(_DRAW_HELP))
        self.keep = PushButton(name="keep", text="Keep as a step", tooltip=tooltip(_KEEP_HELP))
        self.profile_plot, self.width_plot = CurvePlot("profile"), CurvePlot("widths")
        self.table = DataTable(file_name="widths.csv")
        self.table.view.setFixedHeight(112)
        self.status, self.progress = note("status"), ProgressRow(self._movie)
        settings = [each for each in self._settings.controls if each.name not in _ENDS]
        for control in settings:
            if control.name == "width":
                control.name, control.label = "strip_width", "strip width"
        wide = [self.profile_plot.row, self.width_plot.row, self.table, self.status, self.progress]
        footer: list[Widget] = [*wide, self.keep]
        self.extend([self._picker.control, self._picker.channels, self.lines, self.draw])
        self.extend([*self._kernel.controls, *settings, *footer])
        align_labels(self, unlabeled=wide, body=scroll_above(self, footer))

    def _choices(self, _: object) -> list[tuple[str, Layer | None]]:
        named = [(each.name, each) for each in self._viewer.layers if isinstance(each, Shapes)]
        return [("a new layer", None), *named]

    def _follow_lines(self) -> None:
        old, self._shapes = self._shapes, self.lines.value
        for name in _SHAPES_EVENTS:
            if old is not None:
                old.events[name].disconnect(self._refresh_soon)
            if self._shapes is not None:
                self._shapes.events[name].connect(self._refresh_soon)
        self._marks.allow()
        self._refresh_soon()

    def _read_layer(self) -> None:
        for row in self._axes.rows:
            self.remove(row.name)
        try:
            self._axes.read(self._picker.source)
        except REFUSALS:  # The status will say why.
            self._axes.read(None)
        self._axes.stack.value = PLANES
        for row in self._axes.rows:
            self.insert(self.index(self.profile_plot.row), row)
        self._refresh_soon()

    def _review_layer(self) -> None:
        if not self._axes.rows:
            self._read_layer()
        self._refresh_soon()

    def _taken(self) -> tuple[LayerSource, Layout]:
        if (source := self._picker.source) is None:
            raise ValueError("open an image to measure")
        layout = self._axes.layout(source)
        if len(layout.axes) != 2:
            raise ValueError(f"two axes must have the role 'space', not {len(layout.axes)}")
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
            raise ValueError(" ".join(self._problems[:3]) or hint)
        parameters = {k: v for k, v in self._settings.values(CALIPER).items() if k not in _ENDS}
        parameters["kernel"] = as_kernel(self._kernel.kernel())
        return Gauge(source, layout, parameters, lines)

    def _refresh_soon(self, _: object = None) -> None:
        self._soon.start()

    def _refresh(self) -> None:
        if not self.native.isVisible():  # Closed, or behind another tab.
            return
        problems = self._problems
        try:
            gauge = self._wanted()
        except REFUSALS as refusal:
            self._set_gauge(None)
            self._give_up(refusal)
            return
        if gauge != self._gauge or self._problems != problems:
            self._set_gauge(gauge)
            self._report(" ".join(self._problems[:3]))
        self._index = [part.start for part in current_plane(self._viewer, gauge.source)]
        self._measure_frame()
        self._plot()

    def _set_gauge(self, gauge: Gauge | None) -> None:
        """Drop the work on the last one. Its table stays in view, but cannot be exported."""
        self._gauge, self.keep.enabled, self.table.enabled = gauge, gauge is not None, False
        self._movie.cancel()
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
        except (*REFUSALS, OSError) as refusal:
            if gauge is self._gauge:
                self._give_up(refusal)
                return
        else:
            if gauge.source is self._gauge.source:
                self._read = gauge, index, readings
                self._marks.show(gauge.ticks(readings, index))
                self._plot()
        self._measure_frame()

    def _measure_movie(self) -> None:
        if (gauge := self._gauge) is not None:
            self._movie.start(gauge.table, partial(self._show_movie, gauge))

    def _show_movie(self, gauge: Gauge, future: Future[DataFrame]) -> None:
        if gauge is not self._gauge:
            return
        try:
            table = future.result()
        except CancelledError:
            self._report("Canceled. Move a line or change a setting to measure all frames.")
            return
        except (*REFUSALS, OSError) as refusal:
            self._report(sentence(refusal))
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
        reading = readings[gauge.lines.index(line)]
        channels, widths = reading.profile[0], reading.widths
        colors = _RGB if gauge.source.rgb else [COOL] * len(channels)
        curves = [
            Curve(reading.profile_distances, values, color)
            for values, color in zip(channels, colors, strict=True)
        ]
        found = f"{widths[0]:.4g} {gauge.unit}" if len(widths) == 1 else f"{len(widths)} widths"
        title = f"Line {line.number}: {found if len(widths) else 'no pair of edges'}"
        marks = reading.distances.tolist()
        self.profile_plot.show_curves(title, f"distance ({gauge.unit})", curves, marks)

    def _plot_widths(self) -> None:
        gauge, table = self._tabled, self.table.frame
        axis = gauge.time_axis if gauge else None
        self.width_plot.row.visible = axis is not None
        if gauge is None or axis is None or len(self._index) != len(gauge.source.shape):
            return
        rows = np.ones(len(table), bool)
        for other, indices in gauge.indices(table["frame"].to_numpy()).items():
            rows &= other == axis or indices == self._index[other]
        time, width, plotted = gauge.heading(axis), f"width ({gauge.unit})", self._plotted(gauge)
        curves = []
        for number, own in table[rows].groupby("line"):
            color = COOL if number == plotted.number else self.width_plot.ink(0.4)
            # The first, second, … width of each frame is a curve of its own.
            for _, nth in own.groupby(own.groupby("frame").cumcount()):
                curves.append(Curve(nth[time].to_numpy(), nth[width].to_numpy(), color))
        geometry = gauge.source.geometry
        now = geometry.translate[axis] + geometry.scale[axis] * self._index[axis]
        self.width_plot.show_curves(f"Width ({gauge.unit})", time, curves, [now])

    def _go_to_row(self, row: int) -> None:
        if (gauge := self._tabled) is None or self._shapes is None:
            return
        line, frame = (int(self.table.frame[name].iloc[row]) for name in ("line", "frame"))
        dims, geometry = self._viewer.dims, gauge.source.geometry
        for axis, index in gauge.indices(frame).items():
            place = geometry.matrix[axis, axis] * index + geometry.matrix[axis, -1]
            shared = dims.ndim - len(gauge.source.shape) + axis
            if dims.units and geometry.units[axis].is_compatible_with(dims.units[shared]):
                place = (place * geometry.units[axis]).m_as(dims.units[shared])
            dims.set_point(shared, place)
        self._shapes.selected_data = {line - 1}
        self._refresh_soon()

    def _add_kept(self, future: Future[Work]) -> None:
        try:
            for layer in future.result().commit():
                self._report(f"Added {layer.name}.")
        except CancelledError:
            self._report("Canceled.")
        except REFUSALS as refusal:
            self._report(sentence(refusal))

    def _report(self, status: str) -> None:
        self.status.value, self.status.visible = status, bool(status)
