"""Corrections to contours and edge points: shapes that were deleted, moved or added."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from napari.layers import Layer, Shapes
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...core.layout import Layout
from ...core.value import Value
from ...results import types
from ...results.curves import Contours
from ...results.points import EdgePoints
from ..graph.call import Call
from ..inputs.regions import outline_of
from ..inputs.source import KNOWN_KEY, METADATA_KEY
from ..outputs.result import Result, layer_axes

Array = NDArray[Any]

#: In pixels. napari rounds a shape's vertices to float32.
_ROUNDING = 0.05
#: Puts the frames of a stack out of each other's range.
_FRAME_DISTANCE = 1000


class _Mark(NamedTuple):
    """One curve or point, with its coordinates as bytes so that it can be hashed."""

    vertices: bytes
    closed: bool

    def points(self, layout: Layout) -> Array:
        points = np.frombuffer(self.vertices).reshape(-1, len(layout.shape)).copy()
        for axis in layout.stack_axes:
            points[:, axis] = np.clip(np.rint(points[0, axis]), 0, layout.shape[axis] - 1)
        return points


class _Drawn(NamedTuple):
    """A copy of a layer's marks, and the type of each shape."""

    data: Any
    shape_types: list[str]

    @classmethod
    def of(cls, layer: Layer) -> Self:
        if isinstance(layer, Shapes):
            return cls([np.array(each, float) for each in layer.data], list(layer.shape_type))
        return cls(np.array(layer.data, float)[:, None], [])

    def equals(self, other: Self) -> bool:
        if isinstance(self.data, np.ndarray):
            return np.array_equal(self.data, other.data, equal_nan=True)
        same_types = self.shape_types == other.shape_types
        return same_types and all(map(np.array_equal, self.data, other.data))

    def marks(self, axes: list[int]) -> list[_Mark]:
        marks = []
        for points, kind in zip(
            self.data, self.shape_types or ["line"] * len(self.data), strict=True
        ):
            returns = kind == "path" and np.array_equal(points[0], points[-1]) and len(points) > 1
            points = outline_of(points, kind)[: -1 if returns else None, axes]
            closed = kind not in ("line", "path") or (returns and len(points) > 1)
            marks.append(_Mark(points.tobytes(), closed))
        return marks


def _changed_curves(
    curves: Contours, kept: Array, own: Sequence[_Mark], layout: Layout
) -> Contours:
    return curves[kept]._extended([(mark.points(layout), mark.closed) for mark in own])


def _changed_points(found: EdgePoints, kept: Array, own: Sequence[_Mark], layout: Layout) -> Any:
    parts = [EdgePoints(found.positions[kept], found.normals[kept], found.strengths[kept])]
    for points in (mark.points(layout) for mark in own):
        parts.append(EdgePoints(points, points * np.nan, np.array([np.nan])))
    return EdgePoints._joined([((0,), each) for each in parts], layout)


class _Editing(NamedTuple):
    #: Gives all points, and where each item's begin and the last one's end.
    items: Callable[[Any], tuple[Array, Array]]
    #: Keeps some items, and adds those drawn by hand, which have no strength.
    changed: Callable[[Any, Array, Sequence[_Mark], Layout], Any]
    #: In pixels: how far a deleted item can move with other settings, and stay deleted.
    drift: float


_OF_CURVES = _Editing(lambda found: (found._points, found._bounds), _changed_curves, 2)
_EDITING = {
    types.CURVES: _OF_CURVES,
    types.LINES: _OF_CURVES,
    types.POINTS: _Editing(
        lambda found: (found.positions, np.arange(len(found) + 1)), _changed_points, 0.7
    ),
}


@dataclass(frozen=True, eq=False)
class MarkEdits:
    """The automatic marks that were `removed`, and the user's `own`. A moved one is in both.

    Attributes
    ----------
    value : Value
        The automatic result, less what had been removed before it was computed.
    axes : list of int
        The layer's axis for each of the result's.
    drawn : optional
        What the layer held when it was last looked at.
    """

    value: Value
    layout: Layout
    axes: list[int]
    removed: tuple[_Mark, ...] = ()
    own: tuple[_Mark, ...] = ()
    carried: bool = False
    drawn: Any = None

    @classmethod
    def none(cls, call: Call, result: Result) -> Self:
        value = result.as_source().value
        assert value is not None
        return cls(value, call.layout.combined(), layer_axes(call))

    @property
    def are_possible(self) -> bool:
        """The marks of a table or a reading only show what was measured."""
        return self.value.type in _EDITING

    def exist_in(self, layer: Layer) -> bool:
        return bool(self.removed or self.own)

    def snapshot(self, layer: Layer) -> Self:
        return self

    def onto(self, call: Call, result: Result) -> tuple[Result, Self] | None:
        """A new result with the corrections, or None if they do not lie on it."""
        edits = replace(self.none(call, result), removed=self.removed, own=self.own, carried=True)
        if edits.layout.shape != self.layout.shape:
            return None
        edits = replace(edits, value=edits._corrected(_EDITING[self.value.type].drift, own=()))
        return Result.of(call, edits._corrected(_ROUNDING, self.own)), edits

    def shown_in(self, layer: Layer) -> Self:
        """Call this once the layer has the result."""
        return replace(self, drawn=_Drawn.of(layer))

    def read_from(self, layer: Layer) -> Self:
        """With what was done to the layer since it was last looked at, if anything."""
        if (now := _Drawn.of(layer)).equals(self.drawn):
            return self
        if not self.are_possible:
            return replace(self, drawn=now)
        before, after = Counter(self.drawn.marks(self.axes)), Counter(now.marks(self.axes))
        gone = before - after
        own = (*(mark for mark in self.own if mark not in gone), *(after - before))
        removed = (*self.removed, *(mark for mark in gone if mark not in self.own))
        return replace(self, removed=removed, own=own, drawn=now)

    def measure_in(self, layer: Layer) -> None:
        """Make the layer's result and features agree with its marks."""
        value = self._corrected(_ROUNDING, self.own)
        layer.metadata[METADATA_KEY]["result"] = value.data
        layer.metadata[KNOWN_KEY] = replace(layer.metadata[KNOWN_KEY], value=value)
        if len(layer.data) and len(value.data):
            points, bounds = _EDITING[value.type].items(value.data)
            firsts = [mark.points(self.layout)[0] for mark in self.drawn.marks(self.axes)]
            table = value.data.table().reset_index()
            rows = table.iloc[KDTree(points[bounds[:-1]]).query(firsts)[1]]
            names = [name for name in layer.features if name in rows]
            layer.features = layer.features.assign(**{k: rows[k].to_numpy() for k in names})

    def _corrected(self, distance: float, own: Sequence[_Mark]) -> Value:
        """Without the items that mostly lie within `distance` of removed ones, and with `own`."""
        editing, data, layout = _EDITING[self.value.type], self.value.data, self.layout
        (points, bounds), kept = editing.items(data), np.ones(len(data), bool)
        if self.removed and len(data):
            weights = [1 if a in layout.axes else _FRAME_DISTANCE for a in range(len(layout.shape))]
            tree = KDTree(np.vstack([mark.points(layout) for mark in self.removed]) * weights)
            is_near = np.isfinite(tree.query(points * weights, distance_upper_bound=distance)[0])
            kept = 2 * np.add.reduceat(is_near, bounds[:-1], dtype=int) <= np.diff(bounds)
        return replace(self.value, data=editing.changed(data, kept, own, layout))
