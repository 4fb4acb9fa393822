"""The plots of the Lines widget."""

from typing import Any

import numpy as np

from ...results.lines import Lines, direction_of
from ...viewer.outputs.line_colors import ColorBy, LineColors
from .base import COOL
from .curves import Curve, CurvePlot
from .distribution import DistributionPlot

_BARS = 36


class LinePlots:
    """The distributions are of all frames, and each piece of a line counts by its length."""

    def __init__(self) -> None:
        self.widths, self.directions = DistributionPlot("widths"), DistributionPlot("directions")
        self.along = CurvePlot("along")

    def show_lines(self, lines: Lines | None, colors: LineColors, unit: str) -> None:
        if not lines:
            for plot in (self.widths, self.directions):
                plot.show_bars("Click Apply to see the plots")
            return
        steps, widths = lines._axial_steps, lines._samples["width"] * min(lines._layout.spacing)
        known = widths[np.isfinite(widths)]
        widest = 1.1 * float(np.percentile(known, 99.5)) if known.size else 1.0
        shown: dict[ColorBy, tuple[DistributionPlot, Any, float, str]] = {
            "width": (self.widths, widths, widest, f"width ({unit})"),
            "direction": (self.directions, direction_of(steps), 180, "degrees from horizontal"),
        }
        for by, (plot, values, end, label) in shown.items():
            heights, bounds = np.histogram(values, _BARS, (0, end), weights=abs(steps))
            bars = colors._replace(by=by).of((bounds[1:] + bounds[:-1]) / 2)
            plot.show_bars(f"Length by {by}", label, (0, end), heights, bars)

    def show_line(self, lines: Lines | None, number: int | None, unit: str) -> None:
        if lines is None or number is None:
            self.along.show_curves("Select a line, or a row of the table")
            return
        one = lines[[number]]
        widths = one._samples["width"] * min(lines._layout.spacing)
        distances = np.cumsum(abs(one._axial_steps)) - abs(one._axial_steps)
        found = f"width ({unit})" if np.isfinite(widths).any() else "no width could be measured"
        curves = [Curve(distances, widths, COOL)]
        self.along.show_curves(f"Line {number}: {found}", f"distance ({unit})", curves)
