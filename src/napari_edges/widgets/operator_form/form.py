"""The one form behind every widget."""

from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
from magicgui.widgets import ComboBox, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.compat import isalive

from ...core.errors import EXPECTED, Notice
from ...core.layout import Layout
from ...core.operator import Operator
from ...core.parameters import InputType
from ...kernels import Kernel, as_kernel
from ...viewer.graph.call import Call
from ...viewer.graph.provenance import LINKS, lineage
from ...viewer.graph.transaction import Transaction
from ...viewer.graph.updater import Updater
from ...viewer.inputs.source import METADATA_KEY, LayerSource
from ...viewer.inputs.view import visible_window
from ...viewer.preview.request import Request
from ...viewer.preview.strengths import Strengths
from ..common.axes import CHANNELS, PLANES, SPACE, STACK, VOLUME
from ..common.discard import DiscardButton
from ..common.layout import align_labels, allow_narrow, scroll_above
from ..common.notes import span
from ..common.panel import ImagePanel
from ..controls.factory import Control
from ..plots.histogram import Histogram
from ..plots.kernel import KernelPlot
from .kernel_settings import KernelSettings
from .layer_settings import LayerSettings
from .preview import LivePreview
from .ruler import Ruler
from .save_exact import ExactSaver
from .settings import OperatorSettings
from .sigma_size import SigmaSize
from .warm_up import warm_up

_COMPILING = "Getting ready. The first use compiles the filters, which takes some seconds."


class OperatorForm(ImagePanel):
    """Runs one of some operators on an image layer, with controls made from their declarations.

    Each control is an attribute, named like the argument it stands for: ``form.sigma.value = 2``.
    Given several classes of kernel, it offers a choice.
    """

    def __init__(
        self, viewer: ViewerModel, operators: Sequence[Operator], *kernels: type[Kernel]
    ) -> None:
        super().__init__(viewer, operators[0].first)
        self._operators = {operator.name: operator for operator in operators}
        self._layer_settings = LayerSettings(self._viewer, operators)
        is_optional = all(each.kernel.default is None for each in operators if each.kernel)
        self._kernel = KernelSettings(*kernels, is_optional=is_optional) if kernels else None
        self._kernel_plot = KernelPlot()
        self._settings = OperatorSettings(operators)
        self._histogram: Histogram | None = None
        self._unlinked: Layer | None = None
        self._live = LivePreview(self._viewer, self.native, self._preview_request)
        self._lay_out()
        self._live.control.changed.connect(self._picker.forget)
        for setting in self._layer_settings.values():
            setting.touched.connect(self._live.refresh)
            self._live.control.changed.connect(setting.forget)
        self._live.measured.connect(self._show_strengths)
        self._live.chose.connect(self._show_chosen)
        self.output.changed.connect(self._change_operator)
        self.apply.clicked.connect(self.run)
        self._follow_picker()
        Updater.of(self._viewer, Transaction.updating).changed.connect(self._follow_new_link)
        self._warm_up()

    @property
    def busy(self) -> bool:
        return super().busy or self._live.busy

    def run(self) -> None:
        """Start the work, as Apply does. The new layer appears when `busy` turns false."""
        layers, operator = self._picker.layers, self._operator
        with self._reporting_errors():
            overrides = self._axes.overrides(self._source())
            parameters = self._parameters() | self._layer_settings.layers(operator)
            work = Transaction.applying(self._viewer, layers, operator, parameters, overrides)
            self._report(_COMPILING if self._background.busy else "Working…")
            self._reading, self.apply.enabled = layers, False
            self._live.control.value = False  # The result takes its place.
            self._background.start(work.compute, partial(self._add_result, layers, operator))

    def _lay_out(self) -> None:
        outputs = [(each.label or each.title, name) for name, each in self._operators.items()]
        self.output = ComboBox(name="output", choices=outputs, tooltip="What to compute.")
        allow_narrow(self.output)
        self.apply = PushButton(name="apply", text="Apply", gui_only=True)
        footer = [self._live.note, self.status, self.progress, self._live.control, self.apply]
        self._saver = ExactSaver(self._viewer, self._background, self._report)
        self._discard = DiscardButton(self._viewer)
        footer += [self._saver.button, self._discard, *(below := self._below_apply())]

        self.extend([self._picker.control, self._picker.channels, self._axes.stack, self.summary])
        self.append(self.output)
        wide: list[Widget] = [self._live.note, self.status, self.progress, self.advanced, *below]
        self.extend([*self._before_settings(), *self._settings.controls])
        if self._kernel:
            place = len(self) if self._kernel.is_automatic else self.index(self.output) + 1
            rows = [*self._before_kernel(), *self._kernel.controls, self._kernel_plot.row]
            for offset, row in enumerate(rows):
                self.insert(place + offset, row)
            wide.append(self._kernel_plot.row)
        self._rulers = [
            Ruler(self._viewer, control, self._ruled, self._report)
            for operator in self._operators.values()
            for control in self._settings.of(
                operator, [k for k, each in operator.parameters.items() if each.option.is_drawn]
            )
        ]
        for ruler in self._rulers:
            self.insert(self.index(ruler.control) + 1, ruler.button)
        self._sigma_size = SigmaSize(self)
        if self._sigma_size.sigma is not None:
            self.insert(self.index("sigma") + 1, self._sigma_size.note)
        if pair := next(filter(None, (each.thresholds for each in self._operators.values())), None):
            self._histogram = Histogram(
                cast(Control, self[pair.low]), cast(Control, self[pair.high])
            )
            self.insert(self.index(pair.low), self._histogram.row)
            wide.append(self._histogram.row)
        for name, setting in self._layer_settings.items():
            for offset, control in enumerate(setting.controls, 1):
                self.insert(self.index(self._control_before(name)) + offset, control)
        self.extend([*self._above_footer(), self.advanced, *footer])
        align_labels(self, unlabeled=wide, body=scroll_above(self, footer))
        self._fold()
        self.output.visible = len(outputs) > 1
        self._saver.refresh()
        self._discard.refresh()

    def _fold(self) -> None:
        lesser = {id(each) for each in (*self._settings.advanced, *self._layer_settings.advanced)}
        if self._histogram is not None and id(self[self.index(self._histogram.row) + 1]) in lesser:
            lesser.add(id(self._histogram.row))  # It goes with the thresholds below it.
        self.advanced.fold([each for each in self if id(each) in lesser])
        if self._kernel:
            self._kernel.fold_into(self.advanced)
            if self._kernel.is_automatic:
                self.advanced.fold([self._sigma_size.note])
            if self._kernel.choice in self:  # A family's own widget shows its kernel's shape.
                self.advanced.fold([self._kernel_plot.row])

    def _control_before(self, name: str) -> Widget:
        """A further input stands where its operator declares it."""
        operator = next(each for each in self._operators.values() if name in each.parameters)
        names = list(operator.parameters)
        earlier = self._settings.of(operator, names[: names.index(name)])
        if (before := names[: names.index(name)][-1:]) and before[0] in self._layer_settings:
            return self._layer_settings[before[0]].controls[-1]
        if not earlier:
            return self._picker.channels
        is_sigma = earlier[-1] is self._sigma_size.sigma
        return self._sigma_size.note if is_sigma else earlier[-1]

    def _ruled(self) -> tuple[LayerSource, float]:
        """The image, and the size of a pixel along its finest filtered axis."""
        source = self._source()
        return source, min(source.geometry.sizes[axis] for axis in self._axes.layout(source).axes)

    def _before_kernel(self) -> list[Widget]:
        """For a widget to add rows above the kernel's."""
        return []

    def _before_settings(self) -> list[Widget]:
        """For a widget to add the controls that come first."""
        return []

    def _above_footer(self) -> list[Widget]:
        """For a widget to add controls of its own."""
        return []

    def _below_apply(self) -> list[Widget]:
        """For a widget to add rows of its own."""
        return []

    @property
    def _operator(self) -> Operator:
        return self._operators[self.output.value]

    def _parameters(self) -> dict[str, Any]:
        operator, is_stack = self._operator, bool(self._axes.with_role(STACK))
        parameters = self._settings.values(
            operator, self._layer_settings.layers(operator), is_stack
        )
        if self._kernel and operator.kernel:
            parameters[operator.kernel.name] = self._kernel.value()
        return parameters

    def _preview_request(self) -> Request | None:
        operator, is_on = self._operator, self._live.control.value
        # The histogram alone is no reason to read from a disk or a server.
        in_memory = all(isinstance(layer.data, np.ndarray) for layer in self._picker.layers)
        if not self._picker.layers or not (is_on or (operator.thresholds and in_memory)):
            return None
        first = self._source()
        parameters = self._parameters() | self._layer_settings.snapshots(operator)
        call = Call.on(first, operator, parameters, self._axes.overrides(first))
        window = visible_window(self._viewer, call.source)
        return None if window is None else Request.of(call, window, is_on)

    def _change_operator(self) -> None:
        self._picker.offer(self._operator.first)
        self._suit_operator()

    def _suit_layer(self) -> None:
        for operator in self._operators.values():
            self._settings.show_chosen(operator, {})
        self._follow_origin()
        self._suit_operator()

    def _suit_operator(self) -> None:
        """Give the axes roles that the chosen operator can take."""
        self._axes.offer_volumes(3 in self._operator.dimensions)
        if self._operator.needs_channels:
            self._combine_channels()

    def _combine_channels(self) -> None:
        if self._axes.rows and not self._axes.with_role(CHANNELS):
            meta = self._source().described()
            if meta.channel_axis is None and meta.stacked_channels is not None:
                self._axes.rows[meta.stacked_channels].role.value = CHANNELS

    def _follow_new_link(self) -> None:
        """The only layer on offer is chosen as it is added, and gets its link after that."""
        if self._unlinked is not None and self._unlinked in LINKS and isalive(self.native):
            self._follow_origin()

    def _follow_origin(self) -> None:
        """Take outlines or labels with the image that they came from, and as they were found."""
        operator = self._operator
        self._unlinked = next((x for x in self._picker.layers[:1] if x not in LINKS), None)
        described = operator.described(operator.inputs)
        has_image = described != operator.first.name
        if not (
            self._picker.layers and (has_image or operator.inputs[described] is InputType.LABELS)
        ):
            return
        layer = self._picker.layers[0]
        if has_image:
            # Means are of the raw image; edges lie in the prepared one.
            image, origins = self._layer_settings[described], lineage(layer)[:-1]
            origins = origins[::-1] if operator.result.is_image else origins
            image.prefer(next((each for each in origins if each in image.control.choices), None))
        if layer in LINKS:
            self._axes.stack.value = VOLUME if LINKS[layer].is_solid else PLANES

    def _refresh(self) -> None:
        super()._refresh()
        operator = self._operator
        filtered = min(len(self._axes.with_role(SPACE)), 3) or 2
        is_stack, layers = bool(self._axes.with_role(STACK)), self._layer_settings.layers(operator)
        self._settings.show(operator, filtered, is_stack, layers)
        self._layer_settings.show(operator, self._picker.layers)
        for ruler in self._rulers:
            ruler.button.visible = not ruler.control.native.isHidden()
        if self._kernel:
            self._kernel.show(has_kernel := operator.kernel is not None)
            self._kernel_plot.row.visible = has_kernel and not self._kernel.is_automatic
        if self._histogram is not None:
            self._histogram.row.visible = operator.thresholds is not None
        pixel_size, unit = 1.0, None
        with suppress(*EXPECTED):  # The summary says why.
            source = self._source()
            layout = self._axes.layout(source)
            pixel_size, unit = min(layout.spacing), source.unit_along(layout.axes)
        self._sigma_size.show(pixel_size, unit)
        self._kernel_plot.show_kernel(self._valid_kernel(), operator.order, pixel_size)
        self._live.refresh()

    def _valid_kernel(self) -> Kernel | None:
        with suppress(*EXPECTED):  # The preview or Apply will say why.
            return as_kernel(self._kernel.kernel(), self._operator.order) if self._kernel else None
        return None

    def _show_strengths(self, strengths: Strengths | None) -> None:
        if self._histogram is not None:
            self._histogram.show_strengths(strengths)
        if strengths is not None and (pair := self._operator.thresholds):
            low, high = map(span, strengths.automatic)
            self._settings.show_chosen(self._operator, {pair.low: low, pair.high: high})

    def _show_chosen(self, chosen: dict[str, Any]) -> None:
        self._settings.show_chosen(self._operator, {k: span(v) for k, v in chosen.items()})

    def _warm_up(self) -> None:
        try:
            source = self._source()
            layout, dtype = self._axes.layout(source), source.data.dtype
        except EXPECTED:
            layout, dtype = Layout.of((16, 16)), np.uint8
        work = partial(warm_up, self._operator, self._parameters(), layout, dtype)
        # If it fails, so will Apply, which is the time to say so.
        self._background.start(work, lambda _: self._report("Working…" if self._reading else ""))
        self._report(_COMPILING)

    def _add_result(
        self, sources: list[Layer], operator: Operator, future: Future[Transaction]
    ) -> None:
        self.apply.enabled, self._reading = True, []
        self._report("")
        if gone := [layer.name for layer in sources if layer not in self._viewer.layers]:
            self._report(f"{gone[0]} was removed, so its result was dropped.")
            return
        with self._reporting_errors():
            (layer,) = future.result().commit()
            self._tell_of(layer, sources, operator, future.result().notices)

    def _tell_of(
        self, layer: Layer, sources: list[Layer], operator: Operator, notices: list[Notice]
    ) -> None:
        record = layer.metadata[METADATA_KEY]
        chosen = {name: span(value) for name, value in record["chosen"].items()}
        if sources == self._picker.layers:
            self._settings.show_chosen(operator, chosen)
        automatic = ", ".join(f"{name} {value}" for name, value in chosen.items())
        lines = [
            f"Added {layer.name}.",
            chosen and f"Automatic: {automatic}.",
            record.get("notice"),
            *(notice.text for notice in notices),
        ]
        self._report("\n".join(map(str, filter(None, lines))))
