"""The plots of the Calipers widget."""

from collections.abc import Sequence

import numpy as np
from pandas import DataFrame
from qtpy.QtGui import QColor

from ...engine.gauging.gauge import Gauged
from ...results.dimensions import DIMENSIONS
from ...results.readings import CaliperReading
from ...viewer.outputs.dimensions import caption_of
from ...viewer.tools.calipers import Inspection, Reading
from ...viewer.tools.drawn import WIDTH, Drawn
from .base import COOL, WARM
from .curves import Curve, CurvePlot

_RGB = [QColor(name) for name in ("#e5534b", "#46b450", "#3d9be9")]


class ProfilePlot(CurvePlot):
    """Each channel along a caliper with a mark at each edge, or an edge's distance from its fit."""

    def show_reading(self, inspection: Inspection, drawn: Drawn, reading: Reading) -> None:
        if isinstance(reading.found, CaliperReading):
            self._show_profile(inspection, drawn, reading.found)
        elif isinstance(fit := reading.found[0], str):
            self.show_curves(f"{drawn.name.capitalize()}: {fit}")
        else:
            caption = caption_of(reading.table.iloc[0].to_dict(), inspection.unit, with_sd=True)
            self._show_deviation(inspection, f"{drawn.name.capitalize()}: {caption}", fit)

    def _show_profile(self, inspection: Inspection, line: Drawn, reading: CaliperReading) -> None:
        channels, widths, unit = reading.profile[0], reading.widths, inspection.unit
        colors = _RGB if inspection.source.rgb else [COOL] * len(channels)
        curves = [
            Curve(reading.profile_distances, values, color)
            for values, color in zip(channels, colors, strict=True)
        ]
        found = f"{widths[0]:.4g} {unit}" if len(widths) == 1 else f"{len(widths)} widths"
        found += ", too narrow" * bool(reading.too_narrow.any())
        title = f"Line {line.number}: {found if len(widths) else 'no pair of edges'}"
        marks = reading.distances[np.isfinite(reading.distances)].tolist()
        self.show_curves(title, f"distance ({unit})", curves, marks)

    def _show_deviation(self, inspection: Inspection, title: str, gauged: Gauged) -> None:
        fit, size, unit = gauged.fit, min(inspection.layout.spacing), inspection.unit
        if (ends := gauged.found.ends) is None:
            down, right = (fit.points - fit.parameters[:2]).T
            places, label = np.degrees(np.arctan2(-down, right)) % 360, "angle (°)"
        else:
            places, label = np.hypot(*(fit.points - ends[0]).T) * size, f"position ({unit})"
        order = np.argsort(places)
        distances, inliers = fit.distances[order] * size, fit.inliers[order]
        curves = [
            Curve(places[order], np.where(inliers == is_inlier, distances, np.nan), color)
            for is_inlier, color in [(True, COOL), (False, WARM)]
        ]
        self.show_curves(title, f"deviation ({unit}) by {label}", curves)


class WidthPlot(CurvePlot):
    """A dimension along a stack axis, through the pixel at `index`, with a mark at its frame."""

    def show_widths(
        self,
        inspection: Inspection,
        table: DataFrame,
        plotted: Drawn,
        axis: int,
        index: Sequence[int],
    ) -> None:
        rows = np.ones(len(table), bool)
        for other, indices in inspection.indices(table["frame"].to_numpy()).items():
            rows &= other == axis or indices == index[other]
        time = inspection.heading(axis)
        value = inspection.title_of(DIMENSIONS.get(plotted.kind, WIDTH))
        curves = []
        for number, own in table[rows].groupby(table.columns[0]):
            color = COOL if number == plotted.number else self.ink(0.4)
            # The first, second, … width of each frame is a curve of its own.
            for _, nth in own.groupby(own.groupby("frame").cumcount()):
                curves.append(Curve(nth[time].to_numpy(), nth[value].to_numpy(), color))
        now = inspection.source.geometry.position(axis, index[axis])
        self.show_curves(value[0].upper() + value[1:], time, curves, [now])
