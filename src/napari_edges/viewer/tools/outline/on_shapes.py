"""Objects in a Shapes layer: its closed shapes in a plane, numbered from 1."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Shapes
from scipy import ndimage
from skimage import measure  # Its parts load on first use, and one takes a second.

from ....core.errors import InputError
from ....engine.regions import Floats, Mask
from ....lazy.tiling import Box
from ...inputs.geometry import Geometry
from ...inputs.regions import closed_outline
from . import history
from .canvas import Canvas, corner_of, mapped, plane_matrix, shape_of
from .target import Numbers, Patch, Step, filled, stroked

#: In pixels: how far a shape may be from its outline, for the sake of fewer vertices.
_TOLERANCE = 0.1
#: In the screen's pixels: how near a click must be to a line.
_NEAR = 5
_LOOKS = ("edge_color", "face_color", "edge_width", "z_index")


class Row(NamedTuple):
    """One shape. A new one has the layer's current looks and features."""

    vertices: Floats
    kind: str
    looks: Mapping[str, Any]
    features: Mapping[str, Any]


class OnShapes:
    """Shapes may overlap, so only the chosen ones ever change."""

    def __init__(self, layer: Shapes, canvas: Canvas) -> None:
        if not layer.editable:
            raise InputError(f"{layer.name!r} is not editable")
        self._layer, self.canvas, self._axes = layer, canvas, list(canvas.axes)
        self._to_layer = plane_matrix(canvas.grid.geometry, Geometry.of(layer), canvas.axes)
        self._frame = np.array(layer.world_to_data(canvas.world_point), float)
        self._shapes = list(zip(layer.data, layer.shape_type, strict=True))
        self._selected = {index + 1 for index in layer.selected_data}
        self._given = len(self._shapes)
        self._outlines: dict[int, Floats] = {}
        self._lines: dict[int, Floats] = {}
        to_canvas = np.linalg.inv(self._to_layer)
        for number, (vertices, kind) in enumerate(self._shapes, 1):
            if np.abs(np.delete(vertices - self._frame, self._axes, 1)).max(initial=0) <= 0.5:
                outline = closed_outline(vertices, kind)
                points = (vertices if outline is None else outline)[:, self._axes]
                found = self._lines if outline is None else self._outlines
                found[number] = mapped(to_canvas, points)

    def read(self, box: Box) -> Numbers:
        numbers = np.zeros(shape_of(box), np.int32)
        for number in self._meeting(box):
            numbers[filled(self._outlines[number], box)] = number
        return numbers

    def under(self, stroke: Floats, margin: float) -> Patch:
        box = self.canvas.around(stroke, 1)
        touched = np.setdiff1d(self.read(box)[stroked(stroke, box)], [0]).tolist()
        if not touched:
            return Patch(box, self.read(box), np.zeros(shape_of(box), bool))
        return self._patch(touched, margin)

    def selected(self, margin: float, everything: bool = False) -> list[Patch]:
        wanted = [n for n in self._meeting(self.canvas.extent) if everything or n in self._selected]
        patches = (self._patch([number], margin) for number in wanted)
        return [each for each in patches if each.chosen.any()]

    def number_for(self, wanted: int | None = None, replacing: Patch | None = None) -> int:
        self._given += 1
        return self._given

    def select(self, number: int) -> Step:
        return partial(setattr, self._layer, "selected_data", {int(number) - 1})

    def repaint(self, changes: Sequence[tuple[Patch, Numbers]], select: Sequence[int] = ()) -> Step:
        outlines: dict[int, Floats | None] = {}
        for (box, before, chosen), after in changes:
            new = after[after > len(self._shapes)]
            for number in np.union1d(before[chosen], new).tolist():
                if not np.array_equal(own := after == number, before == number):
                    outlines[number] = _outline_of(own) + corner_of(box) if own.any() else None
        return self._step(outlines, select)

    def add(self, outline: Floats, closed: bool) -> Step:
        if closed and not filled(outline, self.canvas.around(outline, 1)).any():
            raise InputError("the outline holds no pixel")
        number = self.number_for()
        return self._step({number: outline}, [number], closed)

    def delete(self, point: Floats) -> Step:
        near = self.canvas.around(point, _NEAR / self.canvas.zoom)
        hit = [number for number, line in self._lines.items() if stroked(line, near).any()]
        number = hit[-1] if hit else int(self.read(self.canvas.around(point.round(), 0))[0, 0])
        if not number:
            raise InputError("there is no object under the pointer")
        return self._step({number: None}, ())

    def _meeting(self, box: Box) -> Iterator[int]:
        first, stop = corner_of(box) - 1, corner_of(box) + shape_of(box)
        for number, outline in self._outlines.items():
            if (outline.max(axis=0) > first).all() and (outline.min(axis=0) < stop).all():
                yield number

    def _patch(self, wanted: Sequence[int], margin: float) -> Patch:
        box = self.canvas.around(np.vstack([self._outlines[n] for n in wanted]), margin + 1)
        numbers = np.zeros(shape_of(box), np.int32)
        for number in wanted:
            numbers[filled(self._outlines[number], box)] = number
        return Patch(box, numbers, numbers > 0)

    def _step(
        self, outlines: Mapping[int, Floats | None], select: Sequence[int], closed: bool = True
    ) -> Step:
        """Give some numbers new outlines, or none."""
        layer, count = self._layer, len(self._shapes)

        def step() -> None:
            rows = _rows_of(layer)
            if len(rows) != count or not all(
                np.array_equal(row.vertices, shape[0])
                for row, shape in zip(rows, self._shapes, strict=True)
            ):
                raise InputError(f"{layer.name!r} was changed meanwhile", "try again")
            old = {number - 1: rows[number - 1] for number in outlines if number <= count}
            gone = [number for number, outline in outlines.items() if outline is None]
            blank = Row(np.empty(0), self._closed_kind() if closed else "path", {}, {})
            new, places = {}, {}
            for number, outline in sorted(outlines.items()):
                if outline is not None:
                    later = sum(count < other < number for other in outlines)
                    earlier = min(number - 1, count) - sum(other < number for other in gone)
                    places[number] = earlier + later
                    new[places[number]] = self._drawn(old.get(number - 1, blank), outline, closed)
            if old or new:
                history.make(partial(_exchange, old, new), layer)
            layer.selected_data = {places.get(n, n - 1) for n in select}

        return step

    def _closed_kind(self) -> str:
        """Among curves that are paths, a polygon would stand out by its fill."""
        kinds = {self._shapes[number - 1][1] for number in (*self._outlines, *self._lines)}
        return "path" if kinds == {"path"} and self._outlines else "polygon"

    def _drawn(self, row: Row, outline: Floats, closed: bool) -> Row:
        points = measure.approximate_polygon(np.vstack([outline, outline[:closed]]), _TOLERANCE)
        kind = "path" if row.kind == "path" else "polygon"
        points = points if kind == "path" else points[:-1]
        vertices = np.tile(self._frame, (len(points), 1))
        vertices[:, self._axes] = mapped(self._to_layer, points)
        return row._replace(vertices=vertices, kind=kind)


def _outline_of(mask: Mask) -> Floats:
    """The outer one, without the pixels' steps."""
    padded = np.pad(mask, 3).astype(float)
    smooth = ndimage.gaussian_filter(padded, 0.8)
    # No pixel changes sides, so thin parts stay.
    level = np.where(padded, np.maximum(smooth, 0.55), np.minimum(smooth, 0.45))
    return np.asarray(max(measure.find_contours(level, 0.5, "high"), key=len)[:-1] - 3)


def _rows_of(layer: Shapes) -> list[Row]:
    looks = zip(*(getattr(layer, name) for name in _LOOKS), strict=True)
    features = layer.features.to_dict("records") or [{}] * len(layer.data)
    return [
        Row(vertices, kind, dict(zip(_LOOKS, own, strict=True)), values)
        for vertices, kind, own, values in zip(
            layer.data, layer.shape_type, looks, features, strict=True
        )
    ]


def _exchange(old: Mapping[int, Row], new: Mapping[int, Row], layer: Shapes, back: bool) -> None:
    """Shapes are found by their vertices, since napari's own tools may have moved their places."""
    leaving, coming = (new, old) if back else (old, new)
    rows = _rows_of(layer)
    places = {_key(row): index for index, row in enumerate(rows)}
    found = {places[_key(row)] for row in leaving.values() if _key(row) in places}
    if not coming:
        layer.remove(sorted(found))
    elif not found and min(coming) >= len(rows) and not any(x.looks for x in coming.values()):
        shapes = coming.values()
        layer.add([row.vertices for row in shapes], shape_type=[row.kind for row in shapes])
    else:
        rows = [row for index, row in enumerate(rows) if index not in found]
        for index, row in sorted(coming.items(), key=lambda item: item[0]):
            rows.insert(index, row)
        _show(rows, layer)


def _key(row: Row) -> bytes:
    return row.vertices.astype(np.float32).tobytes()


def _show(rows: Sequence[Row], layer: Shapes) -> None:
    """With one event, once all fits together."""
    current = {name: getattr(layer, f"current_{name}", 0) for name in _LOOKS}
    defaults = layer.feature_defaults.iloc[0].to_dict()
    with layer.events.data.blocker(), layer.events.features.blocker():
        layer.data = [(row.vertices, row.kind) for row in rows]
        for name in _LOOKS:
            setattr(layer, name, [row.looks.get(name, current[name]) for row in rows])
        if defaults:
            values = {k: [row.features.get(k, v) for row in rows] for k, v in defaults.items()}
            layer.features = layer.features.assign(**values)
    everything = tuple(range(len(rows)))
    layer.events.data(
        value=layer.data, action="changed", data_indices=everything, vertex_indices=((),)
    )
    layer.events.features()
