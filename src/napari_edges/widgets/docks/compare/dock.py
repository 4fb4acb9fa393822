"""The Compare widget."""

from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

from magicgui.widgets import ComboBox, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer

from ....core.operator import Operator
from ....kernels import Kernel
from ....kernels.tuning import fields_of
from ....operators.catalog import OPERATORS
from ....viewer.tools.captions import bring_into_view, index_in_view, keep_captioned
from ....viewer.tools.compare import Comparison, can_be_scored
from ...common.axes import SPACE, STACK
from ...common.layout import align_labels, scroll_above
from ...common.panel import ImagePanel
from ...controls.factory import tooltip
from ...operator_form.settings import OperatorSettings
from .controls import Contenders, ReferenceSettings
from .table import ScoreTable

_OUTPUTS = [OPERATORS[name] for name in ("edges", "gradient_magnitude", "laplacian")]
#: The kernels that have a widget of their own. "Find edges" has all.
_WIDGETS = {
    "deriche": "Deriche color edges",
    "shen-castan": "Shen-Castan",
    "lagrange": "Lagrange masks",
    "rotation-averaged": "Rotation-averaged filters",
}
_USE_HELP = "Open the selected row's widget, with its settings and this image."


class _Taken(NamedTuple):
    """The layers that a comparison read, and the role and pixel size of each of their axes."""

    layers: list[Layer]
    axes: list[tuple[str, float]]


class _Shown(NamedTuple):
    comparison: Comparison
    stack: Layer
    taken: _Taken


class Compare(ImagePanel):
    """Runs several kernels or settings on one image, and times and scores each.

    Each control is an attribute: ``widget.kernels.value = ["deriche", "sobel"]``.
    """

    _manual_page = "widgets.md#compare"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _OUTPUTS[0].first)
        self._contenders = Contenders(_OUTPUTS[0])
        self._settings = OperatorSettings(_OUTPUTS)
        self._reference = ReferenceSettings(self._viewer)
        self._shown: _Shown | None = None
        self._lay_out()
        self._viewer.dims.events.point.connect(self._follow_slider)
        self.table.native.itemSelectionChanged.connect(self._follow_table)
        self.apply.clicked.connect(self.run)
        self.use.clicked.connect(self.use_selected)
        self._follow_picker()

    def run(self) -> None:
        """Start comparing. The stack and the table appear when `busy` turns false."""
        if self.busy:
            return
        operator = self._operator
        self._picker.forget()
        with self._reporting_errors():
            source = self._source()
            entries = self._contenders.entries(
                self._settings.values(operator), source, self._axes.overrides(source)
            )
            reference = self._reference.reference() if can_be_scored(operator) else None
            self._reading, self.apply.enabled = self._picker.layers, False
            taken = _Taken(self._reading, [(x.role.value, x.size.value) for x in self._axes.rows])
            self._report("Comparing. The first use compiles a filter, which takes some seconds.")
            work = partial(Comparison.compute, entries, reference)
            self._background.start(work, partial(self._finish, taken))

    def use_selected(self) -> None:
        """Open the widget of the selected row's kernel, set to give that row's result."""
        if self._shown is None:
            return
        comparison, _, taken = self._shown
        label, call = comparison.entries[self.table.native.currentRow()]
        if gone := [layer.name for layer in taken.layers if layer not in self._viewer.layers]:
            self._show_error(f"the image {gone[0]!r} was removed; compare again on another")
            return
        kernel: Kernel = call.arguments["kernel"]
        name = _WIDGETS.get(kernel.name, "Find edges")
        window = self._viewer.window
        dock, form = window.add_plugin_dock_widget("napari-edges", name, tabify=True)
        form.image.value, form.channels.value = taken.layers[0], taken.layers[1:]
        for axis, (role, size) in enumerate(taken.axes):
            if (row := form.get_widget(f"axis_{axis}")) is not None:
                row.role.value, row.size.value = role, size
        values = {**call.arguments, "kernel": kernel.name, **fields_of(kernel)}
        for key, value in {"output": call.operator.name, **values}.items():
            if (control := form.get_widget(key)) is not None:
                control.value = value
        dock.show()
        dock.raise_()
        self._report(f"{name} is set to {label}.")

    def _lay_out(self) -> None:
        outputs = [(operator.title, operator.name) for operator in _OUTPUTS]
        self.output = ComboBox(name="output", choices=outputs, tooltip="What to compute.")
        self.table = ScoreTable()
        self.use = PushButton(name="use", text="Use these settings", gui_only=True)
        self.use.tooltip = tooltip(_USE_HELP)
        self.apply = PushButton(name="apply", text="Compare", gui_only=True)
        footer: list[Widget] = [self.table, self.use, self.status, self.progress, self.apply]
        self.extend([self._picker.control, self._picker.channels, self._axes.stack, self.summary])
        self.extend([*self._reference.controls, *self._contenders.controls, self.output])
        self.extend([*self._settings.controls, self.advanced, *footer])
        wide: list[Widget] = [self._contenders.kernels, self.table, self.status, self.progress]
        align_labels(self, [self.advanced, *wide], body=scroll_above(self, footer))
        # Thresholds are automatic unless they are what is compared, and then they are swept.
        self.advanced.fold([*self._contenders.advanced, *self._settings.controls])
        self.table.visible = self.use.visible = False

    @property
    def _operator(self) -> Operator:
        return OPERATORS[self.output.value]

    def _refresh(self) -> None:
        super()._refresh()
        operator = self._operator
        self._contenders.show(operator)
        self._reference.show(can_be_scored(operator))
        filtered, stacked = self._axes.with_role(SPACE), self._axes.with_role(STACK)
        self._settings.show(operator, len(filtered), bool(stacked))
        for control in self._settings.controls:
            if control.name == self._contenders.sweep.value:
                control.visible = False

    def _finish(self, taken: _Taken, future: Future[Comparison]) -> None:
        self.apply.enabled, self._reading = True, []
        with self._reporting_errors():
            self._show(future.result(), taken)

    def _show(self, comparison: Comparison, taken: _Taken) -> None:
        if self._shown is not None:
            self._shown.stack.visible, self._shown = False, None
        self.table.visible = self.use.visible = True
        self.table.native.clearSelection()
        self.table.show_comparison(comparison)
        stack = comparison.stack.add_to(self._viewer)
        keep_captioned(self._viewer, stack)
        self._shown = _Shown(comparison, stack, taken)
        winner = comparison.winner
        self.table.native.selectRow(winner or 0)
        if winner is None:
            self._report("Select a row, or move the slider, to see each result.")
        else:
            self._report(f"Highest F: {comparison.entries[winner].label}.")

    @property
    def _stack(self) -> Layer | None:
        stack = self._shown.stack if self._shown else None
        return stack if stack is not None and stack in self._viewer.layers else None

    def _follow_table(self) -> None:
        if (stack := self._stack) is not None:
            bring_into_view(self._viewer, stack, self.table.native.currentRow())

    def _follow_slider(self, _: object) -> None:
        index = None if self._stack is None else index_in_view(self._viewer, self._stack)
        if index not in (None, self.table.native.currentRow()):
            self.table.native.selectRow(index)
