"""Calipers and gauges on an image: their readings, their tables and their steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas

from ...core import progress
from ...core.axes import Role
from ...core.layout import Layout
from ...core.parameters import Input
from ...engine.gauging.gauge import Gauged
from ...engine.regions import Floats
from ...operators.caliper import caliper
from ...operators.catalog import OPERATORS
from ...operators.gauging.check import check
from ...operators.gauging.gauge import as_row, gauged
from ...operators.gauging.rows import table_of
from ...pipeline.step import SOURCE, Step, complete
from ...results import types
from ...results.dimensions import DIMENSIONS, VERDICT
from ...results.readings import CaliperReading
from ..inputs.geometry import symbol
from ..inputs.source import LayerSource
from .drawn import WIDTH, Drawn, Limit
from .following import ALIGN, Reference

CALIPER, GAUGE = OPERATORS["caliper"], OPERATORS["gauge"]
#: In pixels: what a strip takes beyond its width and the kernel's halo.
_SLACK = 12
#: A movie is read in batches of at most so many pixels and frames, between which it can stop.
_BATCH_PIXELS, _BATCH_FRAMES = 2**22, 64
_WIDTHS = ("width", "start", "end", "start_slope", "end_slope", "width_sd", "too_narrow")


class Reading(NamedTuple):
    """What a shape measures in some frames: its table, and a caliper's reading or each fit."""

    table: pandas.DataFrame
    found: CaliperReading | list[Gauged | str]


@dataclass(frozen=True)
class Inspection:
    """Some shapes on an image, with the other arguments of their operators, for any thread."""

    source: LayerSource
    layout: Layout
    drawn: list[Drawn]
    for_calipers: dict[str, Any]
    for_gauges: dict[str, Any]
    #: What the shapes were drawn on, if they follow the part.
    reference: Reference | None = None

    @property
    def time_axis(self) -> int | None:
        """The stack axis that widths are plotted against: that of time, or else the first."""
        long = [axis for axis in self.layout.stack_axes if self.source.shape[axis] > 1]
        timed = [a for a in self.source.described().with_role(Role.TIME) if a in long]
        return next(iter(timed + long), None)

    @property
    def unit(self) -> str:
        return self.source.symbol_in(self.layout)

    def read_frame(self, index: Sequence[int]) -> list[Reading]:
        """Each shape's reading in the frame of the pixel at `index`."""
        frame = self.layout.frame_parts([index[axis] for axis in self.layout.stack_axes])
        return [self._read(each, frame) for each in self.drawn]

    def tables(self) -> dict[str, pandas.DataFrame]:
        """For each kind of shape, a row for each shape and frame, and for each width."""
        parts: dict[str, list[pandas.DataFrame]] = {}
        for each in self.drawn:
            batches, done = self._batches(each), 0
            for batch in batches:
                progress.check()
                with progress.portion(0):
                    part = self._read(each, batch).table
                numbered = part.assign(number=each.number, frame=part["frame"] + done)
                parts.setdefault(each.kind, []).append(numbered)
                done += part["frame"].max() + 1
                progress.advance(1 / (len(batches) * len(self.drawn)))
        return {k: self._headed(k, pandas.concat(v, ignore_index=True)) for k, v in parts.items()}

    def heading(self, axis: int) -> str:
        """The name of a stack axis's column in `tables`."""
        geometry = self.source.geometry
        pairs = zip(geometry.axis_labels, geometry.units, strict=True)
        labels = ["time" if unit.is_compatible_with("second") else label for label, unit in pairs]
        label, unit = labels[axis], symbol(geometry.units[axis])
        is_name = label[:1].isalpha() and label not in ("line", "frame")
        is_name = is_name and labels.count(label) == 1
        name = label if is_name else f"axis {geometry.axis_labels[axis]}"
        return name if unit == "px" else f"{name} ({unit})"

    def title_of(self, column: str) -> str:
        """Its heading in `tables`."""
        is_length = types.TABLE.column_powers([column]).get(column) == 1
        return f"{column} ({self.unit})" if is_length else column

    def indices(self, frames: Any) -> dict[int, Any]:
        """The index along each stack axis of some frames."""
        axes = self.layout.stack_axes
        places = np.unravel_index(frames, [self.source.shape[a] for a in axes]) if axes else ()
        return dict(zip(axes, places, strict=True))

    def steps(
        self, kept: Sequence[Drawn], pair: Sequence[Drawn], limit: Limit | None
    ) -> list[Step]:
        """Those of some shapes, and of any `pair` among them, which has the `limit`."""
        steps, aligned = [], {"alignment": Input("alignment")} if self.reference else {}

        def add(name: str, operator: Any, reads: str, given: Any, limit: Limit | None) -> None:
            steps.append(Step(name, operator, complete(operator, given), (reads,)))
            if limit is not None:
                add(f"{name} check", OPERATORS["check"], name, limit._asdict(), None)

        if self.reference:
            add("alignment", ALIGN, SOURCE, {"reference": self.reference.edges}, None)
        for each in kept:
            if each.kind == WIDTH:
                operator, given = CALIPER, dict(zip(("start", "end"), each.guess, strict=True))
                given |= self.for_calipers
            else:
                operator, given = (
                    GAUGE,
                    {"shape": each.kind, "guess": each.guess, **self.for_gauges},
                )
            add(each.name, operator, SOURCE, given | aligned, each.limit)
        if pair:
            first, second = (each.name for each in pair)
            add(
                f"{first} to {second}",
                OPERATORS["between"],
                first,
                {"second": Input(second)},
                limit,
            )
        return steps

    def ticks(self, reading: CaliperReading, line: Drawn) -> list[Floats]:
        """Lines in the pixels of the plane that cross a strip at its edges."""
        sizes, middles = (
            np.array(self.layout.spacing),
            reading.positions[:, self.layout.combined().axes],
        )
        along = middles[-1] - middles[0] if len(middles) > 1 else np.subtract(*line.guess)
        across = (along * sizes)[::-1] * (1, -1) / sizes
        across *= max(self.for_calipers["width"], 3) / np.hypot(*across) / 2
        return [np.array([each - across, each + across]) for each in middles]

    def _headed(self, kind: str, table: pandas.DataFrame) -> pandas.DataFrame:
        columns = {"line" if kind == WIDTH else kind: table["number"], "frame": table["frame"]}
        for axis, index in self.indices(table["frame"].to_numpy()).items():
            if self.source.shape[axis] > 1:
                columns[self.heading(axis)] = self.source.geometry.position(axis, index)
        names = [name for name in table if name not in ("number", "frame")]
        verdicts = [name for name in names if name.endswith(VERDICT)]
        if kind == WIDTH:
            names = [*_WIDTHS, *verdicts]
        else:
            first = DIMENSIONS[kind]
            names = list(dict.fromkeys([first, f"{first}_sd", *verdicts, *names]))
        table = table.fillna(dict.fromkeys(verdicts, ""))
        return pandas.DataFrame(columns | {self.title_of(name): table[name] for name in names})

    def _box(self, line: Drawn) -> dict[int, slice]:
        """All that a line's strip can touch, so that no more of a lazy layer is read."""
        (blur,) = self.for_calipers["kernel"]._halo((min(self.layout.spacing),))
        halo = math.ceil(blur + self.for_calipers["width"] / 2 + _SLACK)
        box = {}
        for axis, *ends in zip(self.layout.axes, *line.guess, strict=True):
            first, stop = math.floor(min(ends)) - halo, math.ceil(max(ends)) + halo
            length = self.source.shape[axis]
            wraps = self.for_calipers["mode"] == "wrap" and (first < 0 or stop > length)
            if wraps or self.reference:
                first, stop = 0, length
            # Halves are rounded to even, so an odd shift would move the samples.
            box[axis] = slice(max(first - first % 2, 0), min(stop, length))
        return box

    def _batches(self, each: Drawn) -> list[dict[int, slice]]:
        """Parts of the stack, in the order of its frames."""
        if not self.layout.stack_axes:
            return [{}]
        *outer, last = self.layout.stack_axes
        box = self._box(each) if each.kind == WIDTH else {}
        pixels = math.prod(part.stop - part.start for part in box.values())
        count = min(max(_BATCH_PIXELS // (pixels * self.layout.channels), 1), _BATCH_FRAMES)
        return [
            {axis: slice(i, i + 1) for axis, i in zip(outer, index, strict=True)}
            | {last: slice(first, first + count)}
            for index in np.ndindex(*(self.source.shape[axis] for axis in outer))
            for first in range(0, self.source.shape[last], count)
        ]

    def _read(self, each: Drawn, frames: dict[int, slice]) -> Reading:
        poses = self.reference and self.reference.poses(self.source, self.layout, frames)
        read = self._read_caliper if each.kind == WIDTH else self._read_gauge
        table, found = read(each, frames, poses)
        return Reading(check(table, *each.limit) if each.limit else table, found)

    def _read_caliper(self, line: Drawn, frames: dict[int, slice], poses: Any) -> Reading:
        parts = self._box(line) | frames
        pixels = self.source.cropped_along(parts).pixels()
        corner = [parts[axis].start for axis in self.layout.axes]
        start, end = np.subtract(line.guess, corner)
        layout = CALIPER.layout_arguments(replace(self.layout, shape=pixels.shape))
        reading = caliper(pixels, start, end, **self.for_calipers, alignment=poses, **layout)
        reading.positions[:, self.layout.combined().axes] += corner
        return Reading(reading.table(), reading)

    def _read_gauge(self, each: Drawn, frames: dict[int, slice], poses: Any) -> Reading:
        source = self.source.exact()
        pixels = (
            source.lazy_pixels()[self.layout.window(frames)]
            if source.is_lazy
            else source.cropped_along(frames).pixels()
        )
        layout = replace(self.layout, shape=pixels.shape)
        found = list(
            gauged(pixels, layout, each.kind, each.guess, **self.for_gauges, alignment=poses)
        )
        rows = [{"frame": n, **as_row(each.kind, fit, layout)} for n, fit in enumerate(found)]
        return Reading(table_of(each.kind, rows, ["frame"]), found)
