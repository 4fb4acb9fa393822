"""The rows of the Calipers widget for a tolerance, and for a known length."""

import math
from collections.abc import Sequence

from magicgui.widgets import ComboBox, Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Image, Layer
from pandas import DataFrame
from psygnal import Signal

from ...core import checks
from ...core.units import UNITS, length_unit, unit_ratio
from ...viewer.tools.calipers import Inspection
from ...viewer.tools.drawn import Drawn, Limit
from ...viewer.tools.pixel_size import pixels_in, set_pixel_size
from ..common.layout import allow_narrow, side_by_side
from .factory import tooltip
from .numbers import Number

AS_DRAWN, AS_MEASURED = "the line as drawn", "the measured width or diameter"
_NONE = "nothing"
_CHECKED = (
    *("width", "diameter", "radius", "major_axis", "minor_axis", "distance", "angle"),
    *("roundness", "straightness", "concentricity", "deviation", "center_y", "center_x"),
)
_CHECK_HELP = "A value of the selected shape, or of two selected ones, that must pass a tolerance."
_KNOWN_HELP = "Draw a line along a scale bar, or measure something whose size you know."


class LimitRows:
    """A choice of `column`, and with it a row of its `nominal` and `tolerance`."""

    #: Emitted when the user changes `limit`.
    edited = Signal()

    def __init__(self) -> None:
        self._columns: Sequence[str] = ()
        self._values: dict[str, float] = {}
        self.column = ComboBox(
            name="check", choices=lambda _: [_NONE, *self._columns], tooltip=tooltip(_CHECK_HELP)
        )
        self.nominal = Number(0, arrows=False, name="nominal", tooltip="What it should be.")
        self.tolerance = Number(
            0.1, min=0, arrows=False, name="tolerance", tooltip="How far off it may be, either way."
        )
        self.numbers = side_by_side(self.nominal, self.tolerance, name="limits")
        self.numbers.label, self.numbers.visible = "nominal, ±", False
        self.column.changed.connect(self._choose)
        for number in (self.nominal, self.tolerance):
            number.changed.connect(lambda: self.edited.emit())

    @property
    def limit(self) -> Limit | None:
        if self.column.value == _NONE:
            return None
        return Limit(self.column.value, float(self.nominal.value), float(self.tolerance.value))

    def show(self, table: DataFrame, limit: Limit | None) -> None:
        """A column that is chosen starts with its first value for a nominal."""
        self._values = {name: float(table[name].iloc[0]) for name in _CHECKED if name in table}
        if (columns := list(self._values)) == self._columns and limit == self.limit:
            return
        self._columns = columns
        with self.edited.blocked():
            self.column.reset_choices()
            self.column.value = limit.column if limit and limit.column in columns else _NONE
            if limit:
                self.nominal.value, self.tolerance.value = limit.nominal, limit.tolerance

    def _choose(self, column: str) -> None:
        self.numbers.visible = column != _NONE
        value = self._values.get(column, 0)
        is_error = column in ("roundness", "straightness", "concentricity", "deviation")
        with self.nominal.changed.blocked():
            self.nominal.value = 0 if is_error or math.isnan(value) else float(f"{value:.3g}")
        self.edited.emit()


class KnownLength(Container[Widget]):
    """Which length is known, its `length` and `unit`, and a button to `use` it."""

    def __init__(self) -> None:
        self.of = ComboBox(name="of", choices=[AS_DRAWN, AS_MEASURED], tooltip=tooltip(_KNOWN_HELP))
        allow_narrow(self.of)
        self.length = Number(1, min=0, arrows=False, name="length", tooltip="Its true length.")
        units = [(UNITS[name].symbol, name) for name in ("nm", "um", "mm", "cm", "inch", "m", "km")]
        self.unit = ComboBox(name="unit", choices=units, value="mm")
        self.use = PushButton(name="use", text="Set")
        widgets = [self.of, side_by_side(self.length, self.unit, self.use)]
        super().__init__(widgets=widgets, labels=False, name="known", label="known length")
        self.gui_only, self.margins, self.visible = True, (0, 0, 0, 0), False

    def toggle(self) -> None:
        self.visible = not self.visible

    def set_on(
        self,
        viewer: ViewerModel,
        layers: Sequence[Layer],
        inspection: Inspection,
        drawn: Drawn,
        table: DataFrame,
    ) -> tuple[float, str]:
        """Set the pixel size by one shape. Gives the factor for tolerances, and a report."""
        source, layout, unit = inspection.source, inspection.layout, self.unit.value
        length = checks.number("length", self.length.value, 1e-9)
        size = length / pixels_in(drawn, table, layout, self.of.value == AS_DRAWN)
        axes = [axis - len(source.shape) for axis in layout.axes]
        changed = set_pixel_size(viewer, layers, axes, size, unit)
        viewer.reset_view()
        self.visible = False
        # A nominal in a unit of length is what it is, whatever a pixel turns out to be.
        before = length_unit(source.unit_along(layout.axes))
        factor = unit_ratio(before, unit) if before else size / min(layout.spacing)
        names = ", ".join(each.name for each in changed if isinstance(each, Image))
        return factor, f"A pixel of {names} is now {size:.6g} {UNITS[unit].symbol}."
