"""The plots of the Calipers widget."""

from collections.abc import Sequence

import numpy as np
from pandas import DataFrame
from qtpy.QtGui import QColor

from ...results.readings import CaliperReading
from ...viewer.tools.calipers import Gauge, Line
from .base import COOL
from .curves import Curve, CurvePlot

_RGB = [QColor(name) for name in ("#e5534b", "#46b450", "#3d9be9")]


class ProfilePlot(CurvePlot):
    """Each channel along a line, with a mark at each edge."""

    def show_reading(self, gauge: Gauge, line: Line, reading: CaliperReading) -> None:
        channels, widths = reading.profile[0], reading.widths
        colors = _RGB if gauge.source.rgb else [COOL] * len(channels)
        curves = [
            Curve(reading.profile_distances, values, color)
            for values, color in zip(channels, colors, strict=True)
        ]
        found = f"{widths[0]:.4g} {gauge.unit}" if len(widths) == 1 else f"{len(widths)} widths"
        title = f"Line {line.number}: {found if len(widths) else 'no pair of edges'}"
        marks = reading.distances.tolist()
        self.show_curves(title, f"distance ({gauge.unit})", curves, marks)


class WidthPlot(CurvePlot):
    """The widths along a stack axis, through the pixel at `index`, with a mark at its frame."""

    def show_widths(
        self, gauge: Gauge, table: DataFrame, plotted: Line, axis: int, index: Sequence[int]
    ) -> None:
        rows = np.ones(len(table), bool)
        for other, indices in gauge.indices(table["frame"].to_numpy()).items():
            rows &= other == axis or indices == index[other]
        time, width = gauge.heading(axis), f"width ({gauge.unit})"
        curves = []
        for number, own in table[rows].groupby("line"):
            color = COOL if number == plotted.number else self.ink(0.4)
            # The first, second, … width of each frame is a curve of its own.
            for _, nth in own.groupby(own.groupby("frame").cumcount()):
                curves.append(Curve(nth[time].to_numpy(), nth[width].to_numpy(), color))
        geometry = gauge.source.geometry
        now = geometry.position(axis, index[axis])
        self.show_curves(f"Width ({gauge.unit})", time, curves, [now])
