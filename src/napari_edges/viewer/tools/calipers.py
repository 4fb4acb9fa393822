"""The lines of a Shapes layer as calipers on an image, wherever each lies in the world."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas
from napari.layers import Shapes
from numpy.typing import NDArray

from ...core import progress
from ...core.axes import Role
from ...core.layout import Layout
from ...operators.caliper import caliper
from ...operators.catalog import OPERATORS
from ...results.readings import CaliperReading
from ..inputs.geometry import Geometry, symbol
from ..inputs.source import LayerSource

CALIPER = OPERATORS["caliper"]
#: In pixels: what a strip takes beyond its width and the kernel's halo.
_SLACK = 10
#: A movie is read in batches of at most so many pixels and frames, between which it can stop.
_BATCH_PIXELS, _BATCH_FRAMES = 2**22, 64


class Line(NamedTuple):
    """A shape's `number`, counted from 1, and its ends in the pixels of an image's plane."""

    number: int
    start: tuple[float, ...]
    end: tuple[float, ...]


def lines_on(shapes: Shapes, source: LayerSource, layout: Layout) -> tuple[list[Line], list[str]]:
    """The lines that can be measured, and what is wrong with each of the other shapes."""
    geometry = Geometry.of(shapes)
    lines, problems = [], []
    for number, (vertices, kind) in enumerate(zip(shapes.data, shapes.shape_type, strict=True), 1):
        if kind not in ("line", "path") or len(vertices) != 2:
            problems.append(f"Shape {number} is not a straight line.")
            continue
        points = geometry.points_in(source.geometry, vertices)
        ends = points[:, layout.axes]
        if np.ptp(np.delete(points, layout.axes, axis=1), axis=0).max(initial=0) >= 0.5:
            problems.append(f"Line {number} does not lie in the plane of the axes in space.")
        elif np.any((ends < -1) | (ends > layout.frame_shape)):
            problems.append(f"Line {number} leaves the image.")
        elif math.dist(*ends) < 1:
            problems.append(f"Line {number} is shorter than a pixel.")
        else:
            lines.append(Line(number, tuple(ends[0].tolist()), tuple(ends[1].tolist())))
    return lines, problems


@dataclass(frozen=True)
class Gauge:
    """Some lines on an image, with the other arguments of `caliper`. Any thread can read it."""

    source: LayerSource
    layout: Layout
    parameters: dict[str, Any]
    lines: list[Line]

    @property
    def time_axis(self) -> int | None:
        """The stack axis that widths are plotted against: that of time, or else the first."""
        long = [axis for axis in self.layout.stack_axes if self.source.shape[axis] > 1]
        timed = [a for a in self.source.described().with_role(Role.TIME) if a in long]
        return next(iter(timed + long), None)

    @property
    def unit(self) -> str:
        return self.source.symbol_in(self.layout)

    def read_frame(self, index: Sequence[int]) -> list[CaliperReading]:
        """Each line's reading in the frame of the pixel at `index`."""
        frame = {axis: slice(index[axis], index[axis] + 1) for axis in self.layout.stack_axes}
        return [self._read(line, frame) for line in self.lines]

    def table(self) -> pandas.DataFrame:
        """A row for each line, frame and width."""
        parts = []
        for line in self.lines:
            batches, done = self._batches(line), 0
            for batch in batches:
                progress.check()
                with progress.portion(0):
                    reading = self._read(line, batch)
                part = reading.table()
                parts.append(part.assign(line=line.number, frame=part["frame"] + done))
                done += len(reading.profile)
                progress.advance(1 / (len(batches) * len(self.lines)))
        found = pandas.concat(parts, ignore_index=True)
        columns = {"line": found["line"], "frame": found["frame"]}
        geometry = self.source.geometry
        for axis, index in self.indices(found["frame"].to_numpy()).items():
            if self.source.shape[axis] > 1:
                columns[self.heading(axis)] = geometry.position(axis, index)
        columns |= {f"{name} ({self.unit})": found[name] for name in ("width", "start", "end")}
        columns |= {name: found[name] for name in ("start_slope", "end_slope")}
        return pandas.DataFrame(columns)

    def heading(self, axis: int) -> str:
        """The name of a stack axis's column in `table`."""
        geometry = self.source.geometry
        pairs = zip(geometry.axis_labels, geometry.units, strict=True)
        labels = ["time" if unit.is_compatible_with("second") else label for label, unit in pairs]
        label, unit = labels[axis], symbol(geometry.units[axis])
        is_name = label[:1].isalpha() and label not in ("line", "frame")
        is_name = is_name and labels.count(label) == 1
        name = label if is_name else f"axis {geometry.axis_labels[axis]}"
        return name if unit == "px" else f"{name} ({unit})"

    def indices(self, frames: Any) -> dict[int, Any]:
        """The index along each stack axis of some frames."""
        axes = self.layout.stack_axes
        places = np.unravel_index(frames, [self.source.shape[a] for a in axes]) if axes else ()
        return dict(zip(axes, places, strict=True))

    def ticks(self, readings: Sequence[CaliperReading], index: Sequence[int]) -> NDArray[Any]:
        """Vectors in the source's pixels that cross the strips at their edges."""
        sizes, ticks = np.array(self.layout.spacing), [np.empty((0, 2, len(index)))]
        for line, reading in zip(self.lines, readings, strict=True):
            along = np.subtract(line.end, line.start)
            across = (along * sizes)[::-1] * (1, -1) / sizes
            across *= max(self.parameters["width"], 3) / np.hypot(*across)
            middles = line.start + np.outer(reading.distances / np.hypot(*along * sizes), along)
            own = np.zeros((len(middles), 2, len(index)))
            own[:, 0] = index
            own[:, 0, self.layout.axes], own[:, 1, self.layout.axes] = middles - across / 2, across
            ticks.append(own)
        return np.concatenate(ticks)

    def _box(self, line: Line) -> dict[int, slice]:
        """All that a line's strip can touch, so that no more of a lazy layer is read."""
        (blur,) = self.parameters["kernel"]._halo((min(self.layout.spacing),))
        halo = math.ceil(blur + self.parameters["width"] / 2 + _SLACK)
        box = {}
        for axis, *ends in zip(self.layout.axes, line.start, line.end, strict=True):
            first, stop = math.floor(min(ends)) - halo, math.ceil(max(ends)) + halo
            length = self.source.shape[axis]
            if self.parameters["mode"] == "wrap" and (first < 0 or stop > length):
                first, stop = 0, length
            # Halves are rounded to even, so an odd shift would move the samples.
            box[axis] = slice(max(first - first % 2, 0), min(stop, length))
        return box

    def _batches(self, line: Line) -> list[dict[int, slice]]:
        """Parts of the stack, in the order of its frames."""
        if not self.layout.stack_axes:
            return [{}]
        *outer, last = self.layout.stack_axes
        pixels = math.prod(part.stop - part.start for part in self._box(line).values())
        count = min(max(_BATCH_PIXELS // (pixels * self.layout.channels), 1), _BATCH_FRAMES)
        return [
            {axis: slice(i, i + 1) for axis, i in zip(outer, index, strict=True)}
            | {last: slice(first, first + count)}
            for index in np.ndindex(*(self.source.shape[axis] for axis in outer))
            for first in range(0, self.source.shape[last], count)
        ]

    def _read(self, line: Line, frames: dict[int, slice]) -> CaliperReading:
        parts = self._box(line) | frames
        window = [parts.get(axis, slice(None)) for axis in range(len(self.source.shape))]
        pixels = self.source.cropped(window).pixels()
        corner = [parts[axis].start for axis in self.layout.axes]
        start, end = np.subtract([line.start, line.end], corner)
        layout = replace(self.layout, shape=pixels.shape)
        return caliper(pixels, start, end, **self.parameters, **CALIPER.layout_arguments(layout))
