"""The controls of the Calipers widget, and their layout."""

from typing import Any

from magicgui.widgets import CheckBox, PushButton
from napari.components import ViewerModel
from napari.layers import Shapes

from ....kernels import KERNELS, as_kernel
from ....viewer.tools.calipers import CALIPER, GAUGE
from ....viewer.tools.drawn import WIDTH
from ...common.layout import align_labels, scroll_above, side_by_side
from ...common.notes import note
from ...common.panel import ImagePanel
from ...controls.dimensions import KnownLength, LimitRows
from ...controls.factory import tooltip
from ...controls.layers import LayerDropDown
from ...controls.table import DataTable
from ...operator_form.kernel_settings import KernelSettings
from ...operator_form.settings import OperatorSettings
from ...plots.calipers import ProfilePlot, WidthPlot

#: These come from the drawn shapes, and so get no controls.
_DRAWN = ("start", "end", "shape", "guess")
_SETTINGS = sorted({*CALIPER.parameters, *GAUGE.parameters} - {*_DRAWN, "kernel", "alignment"})
_FITS = [
    ("Circle", "circle", "a circle roughly on its edge"),
    ("Ellipse", "ellipse", "an ellipse roughly on its edge"),
    ("Edge", "line", "a line roughly along a straight edge"),
]
_DRAW_HELP = "Drag across what you want to measure. A line drawn on one frame serves all."
_FIT_HELP = "Drag {}. Select two fitted shapes for their distance and angle."
_FOLLOW_HELP = "Take what is in view as the reference. In other images, all moves with its part."
_SIZE_HELP = "Measure the pixel size from a known length. Recipes record it."
_KEEP_HELP = "Add the selected or newest shapes as layers, and so as steps of the pipeline."
_ALL_HELP = "Add all shapes, with their tolerances and the relation of two selected ones."


class CalipersForm(ImagePanel):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, CALIPER.first)
        self._kernel = KernelSettings(*KERNELS.values())
        self._settings = OperatorSettings([CALIPER, GAUGE])
        self._settings.set_values(CALIPER, {"pair": "strongest"})  # One width for each frame.
        self._limits, self.remark = LimitRows(), note("remark")
        self._lay_out()

    def _lay_out(self) -> None:
        self.lines = LayerDropDown(
            "lines", self._viewer.layers, lambda each: isinstance(each, Shapes), "a new layer"
        )
        drawn = [x for x in self.lines.choices if x and {"line", "ellipse"} & set(x.shape_type)]
        self.lines.value = drawn[-1] if drawn else None
        self.draw = _button("draw", "Draw lines", _DRAW_HELP)
        self._fits = {
            kind: _button(text.lower(), text, _FIT_HELP.format(what)) for text, kind, what in _FITS
        }
        self.circle, self.ellipse, self.edge = fits = self._fits.values()
        fitting = side_by_side(*fits, name="fitting")
        fitting.label = "fit"
        self.follow = CheckBox(name="follow", text="follow the part", tooltip=tooltip(_FOLLOW_HELP))
        self.known = KnownLength()
        self.calibrate = _button("calibrate", "Set the pixel size…", _SIZE_HELP)
        self.calibrate.clicked.connect(self.known.toggle, max_args=0)
        placing = side_by_side(self.follow, self.calibrate, name="placing")
        self.keep = _button("keep", "Keep as a step", _KEEP_HELP)
        self.keep_all = _button("keep_all", "Keep all", _ALL_HELP)
        self.profile_plot, self.width_plot = ProfilePlot("profile"), WidthPlot("widths")
        for plot in (self.profile_plot, self.width_plot):
            plot.setFixedHeight(96)
        self.table = DataTable(file_name="widths.csv")
        self.table.view.setFixedHeight(92)
        self.table.export.text = "CSV…"
        settings = [each for each in self._settings.controls if each.name not in _DRAWN]
        wide = [self.profile_plot.row, self.remark, self.width_plot.row, self.table]
        wide += [self.status, self.progress]
        keeping = self.keep, self.keep_all
        self.extend([self._picker.control, self._picker.channels, self.lines, self.draw, fitting])
        self.extend([self._limits.column, self._limits.numbers, placing])
        self.extend([self.known, *settings, *self._kernel.controls, self.advanced, *wide, *keeping])
        align_labels(
            self,
            [placing, self.advanced, *wide],
            body=scroll_above(self, [*wide, (*keeping, self.table.export)]),
        )
        self.advanced.fold(self._settings.advanced)
        self._kernel.fold_into(self.advanced, everything=True)
        self._show_settings(WIDTH)

    def _show_settings(self, kind: str) -> None:
        own = self._settings.of(CALIPER if kind == WIDTH else GAUGE, _SETTINGS)
        for control in self._settings.controls:
            if control.name not in _DRAWN:
                control.visible = any(control is each for each in own)
        for each in self._kernel.controls:
            each.enabled = kind == WIDTH

    def _parameters(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Those of the calipers, and those of the gauges."""
        for_calipers, for_gauges = (
            {k: v for k, v in self._settings.values(operator).items() if k in _SETTINGS}
            for operator in (CALIPER, GAUGE)
        )
        for_calipers["kernel"] = as_kernel(self._kernel.kernel())
        return for_calipers, for_gauges


def _button(name: str, text: str, hint: str) -> PushButton:
    return PushButton(name=name, text=text, tooltip=tooltip(hint))
