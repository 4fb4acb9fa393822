"""How each type of result that is no image is drawn: as points, shapes or vectors.

A new type needs a function here, and its entry in `MARKS`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Layer, Points, Shapes, Vectors
from numpy.typing import NDArray
from pandas import DataFrame

from ...core.layout import Layout
from ...core.value import ResultType
from ...results import types
from ...results.curves import Contours, Curve
from ...results.dimensions import is_drawn, path_of
from ...results.lines import Lines
from ...results.points import EdgePoints
from ...results.readings import CaliperReading
from . import dimensions
from .line_colors import COLUMNS, LineColors, repaint

#: napari meshes shapes one by one on the viewer's thread, so only so many curves become shapes.
MAX_SHAPES, MAX_VERTICES = 1000, 100_000
#: It fills polygons in Python, which is far slower. With more vertices, rings are closed paths.
MAX_POLYGON_VERTICES = 5000
#: Past about so many, points and lines are thinned out.
MAX_MARKS = 100_000

_CURVE_COLOR, _POINT_COLOR, _SECOND_COLOR = "#ffd000", "#ff00ff", "#00d0ff"
_CURVE_WIDTH = 1.0
#: In pixels of the finest axis.
_NORMAL_LENGTH = 3.0


@dataclass(frozen=True, eq=False)
class Marks:
    """The content of one layer.

    Attributes
    ----------
    data : ndarray or list of ndarray
        One item for each mark, with coordinates along its last axis.
    style : dict
        Arguments for a new layer. An update leaves them as the user has set them.
    columns : dict
        The features, with a value for each mark.
    shape_types : list of str
        For a Shapes layer.
    title : str
        What a companion's name adds to that of the main layer.
    notice : str
        What the user should know of how the result is shown.
    finish : callable, optional
        Is given the layer whenever that has received these marks.
    """

    layer_type: type[Layer]
    data: Any
    style: dict[str, Any]
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    shape_types: list[str] = field(default_factory=list)
    title: str = ""
    notice: str = ""
    finish: Callable[[Layer], None] | None = None

    def layer(self, ndim: int, **arguments: Any) -> Layer:
        if self.shape_types:
            arguments["shape_type"] = self.shape_types
        layer = self.layer_type(self.data, ndim=ndim, **self.style, **arguments)
        self._describe(layer)
        return layer

    def put_in(self, layer: Any) -> None:
        if isinstance(layer, Shapes):
            # Assigning `data` would give further shapes a default width.
            width = layer.edge_width[0] if layer.nshapes else layer.current_edge_width
            color = layer.edge_color[0] if layer.nshapes else layer.current_edge_color
            layer.data = []
            if self.data:
                layer.add(
                    self.data, shape_type=self.shape_types, edge_width=width, edge_color=color
                )
        else:
            layer.data = self.data
        self._describe(layer)

    def _describe(self, layer: Layer) -> None:
        layer.features = self.columns
        if self.finish:
            self.finish(layer)

    def with_axes(self, order: list[int]) -> "Marks":
        """With the coordinates in another order."""
        return replace(self, data=self._mapped(lambda points: points[..., order]))

    def repeated(self, axis: int, count: int) -> "Marks":
        """With one more axis, and the same marks at each of its positions."""

        def at(position: int) -> Any:
            value = [position, 0] if self.layer_type is Vectors else position
            place = np.reshape(value, (-1, 1))
            return self._mapped(
                lambda points: np.concatenate(
                    [points[..., :axis], place + 0 * points[..., :1], points[..., axis:]], axis=-1
                )
            )

        copies = [at(position) for position in range(count)]
        is_list = isinstance(self.data, list)
        return replace(
            self,
            data=[each for copy in copies for each in copy] if is_list else np.concatenate(copies),
            columns={name: np.tile(values, count) for name, values in self.columns.items()},
            shape_types=self.shape_types * count,
        )

    def _mapped(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Any:
        return [*map(change, self.data)] if isinstance(self.data, list) else change(self.data)


def _stride(count: int, copies: int) -> int:
    return max(math.ceil(count * copies / MAX_MARKS), 1)


def _dots(points: EdgePoints, copies: int = 1) -> Marks:
    stride = _stride(len(points), copies)
    style = {"size": 0.8, "face_color": _POINT_COLOR, "border_width": 0}
    notice = (
        f"To keep napari quick, 1 in {stride} of {len(points):,} points is shown. Exports hold all."
    )
    columns = {"strength": points.strengths[::stride]}
    return Marks(Points, points.positions[::stride], style, columns, notice=notice * (stride > 1))


def _edge_points(points: EdgePoints, layout: Layout, copies: int) -> list[Marks]:
    # Normals are physical, and the layer's scale will stretch them.
    dots = _dots(points, copies)
    steps = points.normals[:: _stride(len(points), copies)].copy()
    steps[:, layout.axes] *= _NORMAL_LENGTH * min(layout.spacing) / np.array(layout.spacing)
    normals = _lines(dots.data, steps, _SECOND_COLOR, width=0.2)
    return [dots, replace(normals, title="normals")]


def _contours(
    curves: Contours, layout: Layout, copies: int, shared: Sequence[str] = ()
) -> list[Marks]:
    """A second layer, if there is one, gets the `shared` columns of the table too."""
    table = curves.table().reset_index()
    counts = np.diff(curves._bounds)
    longest = np.argsort(-table["length"].to_numpy(), kind="stable")[: MAX_SHAPES // copies]
    fit = np.searchsorted(np.cumsum(counts[longest]), MAX_VERTICES // copies, side="right")
    is_shape = np.zeros(len(curves), bool)
    is_shape[longest[:fit]] = True
    chosen = curves[is_shape]
    fills = counts[is_shape & curves._closed].sum() * copies <= MAX_POLYGON_VERTICES
    types = ["polygon" if fills and c.closed and len(c.points) > 2 else "path" for c in chosen]
    shapes = Marks(
        Shapes,
        [*map(_vertices, chosen, types)],
        {
            "edge_color": _CURVE_COLOR,
            "face_color": "transparent",
            "edge_width": _CURVE_WIDTH,
            "opacity": 1.0,
        },
        {str(name): column.to_numpy()[is_shape] for name, column in table.items()},
        types,
    )
    if is_shape.all():
        return [shapes]
    rest = curves[~is_shape]
    notice = (
        f"The longest {len(chosen):,} of {len(curves):,} curves are shapes. To keep napari quick, "
        "the rest are simplified lines in a second layer. Exports hold all."
    )
    title = f"{len(rest):,} shorter"
    return [replace(shapes, notice=notice), replace(_segments(rest, copies, shared), title=title)]


def _vertices(curve: Curve, shape_type: str) -> NDArray[np.float64]:
    returns = shape_type == "path" and (curve.closed or len(curve.points) == 1)
    return np.vstack([curve.points, curve.points[:1]]) if returns else curve.points


def _segments(curves: Contours, copies: int = 1, shared: Sequence[str] = ()) -> Marks:
    """Lines from point to point, which napari draws all at once. Of many, they skip points."""
    points, counts = curves._points, np.diff(curves._bounds)
    first, last = curves._bounds[:-1], curves._bounds[1:] - 1
    # A small ring still gets a triangle.
    strides = np.clip(counts // 3, 1, _stride(len(points), copies))
    curve = curves._owners
    starts = np.flatnonzero((np.arange(len(points)) - first[curve]) % strides[curve] == 0)
    curve = curve[starts]
    ends = starts + strides[curve]
    ends = np.where(ends > last[curve], np.where(curves._closed, first, last)[curve], ends)
    starts, ends, curve = (each[starts != ends] for each in (starts, ends, curve))
    marks = _lines(points[starts], points[ends] - points[starts], _CURVE_COLOR, _CURVE_WIDTH)
    table = curves.table() if shared and starts.size else {}
    return replace(marks, columns={k: table[k].to_numpy()[curve] for k in shared if k in table})


def _center_lines(lines: Lines, layout: Layout, copies: int) -> list[Marks]:
    return _colored(lines, _contours(lines, layout, copies, list(COLUMNS.values())))


def _sketched_lines(lines: Lines) -> Marks:
    return _colored(lines, [_segments(lines, shared=list(COLUMNS.values()))])[0]


def _colored(lines: Lines, layers: list[Marks]) -> list[Marks]:
    limits = LineColors.for_widths(lines.table()[COLUMNS["width"]]).limits
    return [replace(marks, finish=partial(repaint, limits=limits)) for marks in layers]


def _lines(starts: NDArray[Any], steps: NDArray[Any], color: str, width: float) -> Marks:
    style = {"edge_color": color, "edge_width": width, "vector_style": "line", "opacity": 1.0}
    return Marks(Vectors, drawable(np.stack([starts, steps], axis=1)), style)


def drawable(vectors: NDArray[Any]) -> NDArray[Any]:
    """napari's 3-D view fails on an empty 2-D Vectors layer, so that gets one of no length."""
    return np.zeros((1, 2, 2)) if vectors.shape == (0, 2, 2) else vectors


def _reading(reading: CaliperReading, layout: Layout, copies: int) -> list[Marks]:
    widths = np.full(len(reading.distances), np.nan)
    widths[reading._pairs] = reading.widths
    columns = {
        "frame": reading.frames,
        "distance": reading.distances,
        "slope": reading.slopes,
        "width": widths,
    }
    style = {"size": 3, "face_color": _POINT_COLOR, "border_width": 0}
    return [Marks(Points, reading.positions, style, columns)]


def _table(table: DataFrame, layout: Layout, copies: int) -> list[Marks]:
    if len(layout.axes) != 2 or "frame" not in table or not is_drawn(table.columns):
        return _centroids(table, layout, copies)
    table = table[table.filter(regex="^(center|start|from)_y$").notna().all(axis=1)]
    count, table = len(table), table.iloc[: MAX_SHAPES // copies]
    notice = f"The first {len(table):,} of {count:,} rows are drawn." * (len(table) < count)
    rows = table.to_dict("records")
    paths = [_in_frame(path_of(row, layout), row["frame"], layout) for row in rows]
    columns = {str(name): column.to_numpy() for name, column in table.items()}
    columns[dimensions.CAPTION] = np.array([*map(dimensions.caption_of, rows)], object)
    style = {
        "edge_color": _POINT_COLOR,
        "edge_width": _CURVE_WIDTH / 2,
        "opacity": 1.0,
        "text": dimensions.TEXT,
    }
    kinds = ["path"] * len(paths)
    return [Marks(Shapes, paths, style, columns, kinds, "", notice, dimensions.show_captions)]


def _in_frame(pairs: NDArray[Any], frames: Any, layout: Layout) -> NDArray[Any]:
    """Points within some frames, with a coordinate for every axis."""
    points = np.zeros((len(pairs), len(layout.shape)))
    points[:, layout.axes] = pairs
    if stack := [layout.shape[axis] for axis in layout.stack_axes]:
        points[:, layout.stack_axes] = np.transpose(np.unravel_index(frames, stack))
    return points


def _centroids(table: DataFrame, layout: Layout, copies: int) -> list[Marks]:
    """A table with no centroids has nothing to draw, and its layer only holds it."""
    centroids = table.filter(regex="^centroid_[zyx]$").to_numpy()
    if centroids.shape[1] != len(layout.axes):
        table, centroids = table.iloc[:0], np.empty((0, len(layout.axes)))
    columns = {str(name): column.to_numpy() for name, column in table.items()}
    points = _in_frame(centroids / layout.spacing, columns.get("frame", 0), layout)
    style = {"size": 3, "face_color": "white", "border_color": "black"}
    return [Marks(Points, points, style, columns)]


#: From a result, its layout without channels, and how often each mark will be repeated, to the
#: marks of the main layer and of any companion.
MARKS: dict[ResultType, Callable[[Any, Layout, int], list[Marks]]] = {
    types.POINTS: _edge_points,
    types.CURVES: _contours,
    types.LINES: _center_lines,
    types.READING: _reading,
    types.TABLE: _table,
}

#: For a preview: one layer that is quick to draw, where the above are not.
SKETCHES: dict[ResultType, Callable[[Any], Marks]] = {
    types.POINTS: _dots,
    types.CURVES: _segments,
    types.LINES: _sketched_lines,
}
