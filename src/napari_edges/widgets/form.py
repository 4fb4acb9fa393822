"""The one form behind every widget."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, Container, ProgressBar, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_error

from ..declare import Operator
from ..kernels import Kernel
from ..layers.result import Result
from ..layers.scripting import unproxied
from ..layers.source import LayerSource
from ..layers.step import Step
from ..layout import Layout
from .axes import SPACE, STACK, AxesTable
from .background import Background
from .columns import align_labels
from .notes import note
from .picker import LayerPicker
from .settings import KernelSettings, OperatorSettings
from .warming import warm_up

#: The errors by which operators refuse their input. Any other is a bug, and keeps its traceback.
_REFUSALS = (ValueError, TypeError, MemoryError)

_COMPILING = "Getting ready. The first use compiles the filters, which takes some seconds."
_NO_IMAGE = "Open an image to begin, for example from File > Open Sample."


class OperatorForm(Container[Widget]):
    """Runs one of some operators on an image layer, with controls made from their declarations.

    Each control is an attribute, named like the argument it stands for: ``form.sigma.value = 2``.
    """

    def __init__(
        self, viewer: ViewerModel, operators: Sequence[Operator], kernel: type[Kernel] | None = None
    ) -> None:
        super().__init__()
        self._viewer: ViewerModel = unproxied(viewer)
        self._operators = {operator.name: operator for operator in operators}
        self._picker = LayerPicker(self._viewer)
        self._axes = AxesTable()
        self._kernel = KernelSettings(kernel) if kernel else None
        self._settings = OperatorSettings(operators)
        self._background = Background(self.native)

        outputs = [(operator.title, operator.name) for operator in operators]
        self.output = ComboBox(name="output", choices=outputs, tooltip="What to compute.")
        self.summary, self.status = note("summary"), note("status")
        self.summary.label = "taken as"
        self.apply = PushButton(name="apply", text="Apply", gui_only=True)
        self.progress = ProgressBar(name="progress", min=0, max=0, gui_only=True)
        kernel_controls = self._kernel.controls if self._kernel else []
        self.extend([self._picker.control, self._axes.stack, self.summary, self.output])
        self.extend([*kernel_controls, *self._settings.controls])
        self.extend([self.apply, self.progress, self.status])
        align_labels(self, unlabeled=[self.progress, self.status])
        self.output.visible = len(operators) > 1
        self.margins = (4, 4, 4, 4)

        self._picker.changed.connect(self._read_layer)
        self.changed.connect(self._refresh)
        self.apply.clicked.connect(self.run)
        self._read_layer()
        self._warm_up()

    @property
    def busy(self) -> bool:
        """Whether work is still going on in the background."""
        return self._background.busy

    def run(self) -> None:
        """Start the work, as Apply does. The new layer appears when `busy` turns false."""
        layer = self._picker.layer
        if layer is None:
            self._refuse(_NO_IMAGE)
            return
        try:
            source = LayerSource.of(layer)
            step = Step.of(self._operator, self._parameters(), self._axes.layout(source))
        except _REFUSALS as refusal:
            self._refuse(refusal)
            return
        status = _COMPILING if self.busy else "Working…"
        self.apply.enabled = False
        self._background.start(
            partial(Result.compute, source, step), partial(self._add_result, layer, step)
        )
        self._report(status)

    @property
    def _operator(self) -> Operator:
        return self._operators[self.output.value]

    def _parameters(self) -> dict[str, Any]:
        parameters = self._settings.values(self._operator)
        if self._kernel:
            parameters["kernel"] = self._kernel.kernel()
        return parameters

    def _read_layer(self) -> None:
        for row in self._axes.rows:
            self.remove(row.name)
        layer = self._picker.layer
        self._axes.read(None if layer is None else LayerSource.of(layer))
        for row in self._axes.rows:
            self.insert(self.index("summary"), row)
        for operator in self._operators.values():
            self._settings.show_chosen(operator, {})
        self._refresh()

    def _refresh(self) -> None:
        filtered = min(len(self._axes.with_role(SPACE)), 3) or 2
        self._settings.show(self._operator, filtered, bool(self._axes.with_role(STACK)))
        layer = self._picker.layer
        try:
            text = _NO_IMAGE if layer is None else self._axes.summary(LayerSource.of(layer))
        except _REFUSALS as refusal:
            text = _sentence(refusal)
        self.summary.value = text

    def _warm_up(self) -> None:
        layer = self._picker.layer
        layout, dtype = Layout.of((16, 16)), np.uint8
        if layer is not None and self._axes.with_role(SPACE):
            layout, dtype = self._axes.layout(LayerSource.of(layer)), layer.dtype
        work = partial(warm_up, Step.of(self._operator, self._parameters(), layout), dtype)
        # If it fails, so will Apply, which is the time to say so.
        self._background.start(work, lambda _: self._report("Working…" if self.busy else ""))
        self._report(_COMPILING)

    def _add_result(self, source: Layer, step: Step, future: Future[Result]) -> None:
        self.apply.enabled = True
        self._report("")
        if source not in self._viewer.layers:  # So too when the viewer was closed.
            self._report(f"{source.name} was removed, so its result was dropped.")
            return
        try:
            result = future.result()
        except _REFUSALS as refusal:
            self._refuse(refusal)
            return
        layer = result.add_to(self._viewer)
        chosen = {name: _span(value) for name, value in result.chosen.items()}
        if source is self._picker.layer:
            self._settings.show_chosen(step.operator, chosen)
        automatic = ", ".join(f"{name} {value}" for name, value in chosen.items())
        self._report(f"Added {layer.name}." + (f"\nAutomatic: {automatic}." if chosen else ""))

    def _refuse(self, reason: object) -> None:
        self._report(_sentence(reason))
        show_error(_sentence(reason))

    def _report(self, status: str) -> None:
        self.status.value = status
        self.progress.visible = self.busy


def _sentence(reason: object) -> str:
    text = str(reason)
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _span(values: Any) -> str:
    """A number, or the range of one for each image of a stack."""
    least, most = f"{np.min(values):.4g}", f"{np.max(values):.4g}"
    return least if least == most else f"{least} to {most}"
