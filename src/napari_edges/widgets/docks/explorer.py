"""The Measure widget's plot of a table, which is linked to the objects in the image."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, Container, LineEdit, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from pandas import DataFrame

from ...core.errors import EXPECTED
from ...operators.measuring.ranges import Limit, limits_in, rows_within, text_of
from ...viewer.tools.selecting import RowColors, rows_of
from ..common.layout import allow_narrow, side_by_side
from ..common.notes import note, sentence
from ..common.tables import table_with_units
from ..controls.factory import tooltip
from ..plots.columns import Column, ColumnPlot, Range

_WHERE_HELP = "The objects to keep. Drag in the plot, or type ranges of any columns."
_KEEP_HELP = "Add a layer of these objects, and their table. Both are steps of the recipe."
_NO_CHOICE = {"across": (), "up": ("histogram",), "color": ("color by label",)}


class Explorer(Container[Widget]):
    """The columns `across` and `up` in a `plot`, one to `color` by, and `where` to `keep`."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(name="explorer", labels=False, gui_only=True)
        self.margins = (0, 0, 0, 0)
        self._colors, self._titles = RowColors(viewer), dict[str, str]()
        self._layer: Layer | None = None
        self._rows = DataFrame()
        self.across = self._column("across", "The column along the bottom.")
        self.up = self._column("up", "A second column, for a scatter plot.")
        self.color = self._column("color", "Color the objects by a column, from dark to yellow.")
        self.plot, self.note = ColumnPlot("plot"), note("note")
        self.save = PushButton(name="save", text="Save plot…", tooltip="As PNG or SVG.")
        self.where = LineEdit(name="where", tooltip=tooltip(_WHERE_HELP))
        self.where.native.setPlaceholderText("drag, or type: area > 50")
        self.where.native.setClearButtonEnabled(True)
        self.keep = PushButton(name="keep", text="Keep", tooltip=tooltip(_KEEP_HELP))
        self.extend([side_by_side(self.across, self.up), self.plot.row])
        self.extend([side_by_side(self.where, self.keep), self.note])
        self.append(side_by_side(self.color, self.save))
        self.where.changed.connect(self._refresh)
        self.plot.dragged.connect(self._take_ranges)
        self.save.clicked.connect(self.plot.ask_and_save, max_args=0)

    def show_table(self, layer: Layer | None) -> None:
        """With None, the labels get their own colors back."""
        self._layer = layer
        if layer is not None:
            self._rows = rows_of(layer)
            titles = dict(zip(self._rows, table_with_units(layer), strict=False))
            self._titles = {
                str(k): str(v) for k, v in titles.items() if k not in ("frame", "label")
            }
            for box in (self.across, self.up, self.color):
                with box.changed.blocked():
                    chosen = box.value
                    box.native.clear()  # Or magicgui puts new columns last.
                    box.reset_choices()
                    box.value = chosen if chosen in box.choices else box.value
        self._refresh()

    def _column(self, name: str, text: str) -> ComboBox:
        def choices(_: object) -> list[tuple[str, str]]:
            return [*((each, "") for each in _NO_CHOICE[name]), *((k, k) for k in self._titles)]

        box = ComboBox(name=name, choices=choices, tooltip=tooltip(text))
        allow_narrow(box)
        box.changed.connect(self._refresh)
        return box

    @property
    def _plotted(self) -> list[str]:
        return [name for name in (self.across.value, self.up.value) if name]

    def _values(self, column: str) -> Any:
        return self._rows[column].to_numpy(float, na_value=np.nan)

    def _take_ranges(self, ranges: list[Range]) -> None:
        """Those of other columns stay."""
        limits = []
        with suppress(*EXPECTED):
            limits = [x for x in limits_in(self.where.value) if x.column not in self._plotted]
        for column, ends in zip(self._plotted, ranges, strict=True):
            pairs = zip((">=", "<="), ends, strict=True)
            limits += [Limit(column, sign, end) for sign, end in pairs if math.isfinite(end)]
        self.where.value = text_of(limits)

    def _refresh(self) -> None:
        if self._layer is None:
            self._colors.clear()
            return
        try:
            is_kept, lines = rows_within(self._rows, limits := limits_in(self.where.value)), []
        except EXPECTED as error:
            is_kept, lines, limits = np.ones(len(self._rows), bool), [sentence(error)], []
        self.keep.enabled = bool(limits)
        if limits:
            lines.append(f"{is_kept.sum():,} of {is_kept.size:,} stay. The red ones go.")
        columns = [
            Column(self._titles[k], self._values(k), _range(limits, k)) for k in self._plotted
        ]
        self.plot.show_columns(columns, is_kept)
        shares = None
        values = self._values(self.color.value) if self.color.value else np.nan * is_kept
        if not np.isnan(values[is_kept]).all():
            low, high = np.nanmin(values[is_kept]), np.nanmax(values[is_kept])
            shares = (values - low) / (high - low or 1)
            lines.append(f"Dark is {low:.4g}, and yellow {high:.4g}.")
        if limits or shares is not None:
            self._colors.show(self._layer, is_kept, shares)
        else:
            self._colors.clear()
        self.note.value, self.note.visible = " ".join(lines), bool(lines)


def _range(limits: list[Limit], column: str) -> Range:
    own = [each for each in limits if each.column == column]
    low = max((x.value for x in own if x.sign[0] != "<"), default=-math.inf)
    return low, min((x.value for x in own if x.sign[0] != ">"), default=math.inf)
