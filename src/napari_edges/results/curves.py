"""Contours: many curves, kept in a few flat arrays."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from ..core import files, notebook
from ..core.georeference import Georeference
from ..core.layout import Layout
from ..core.value import Frames
from ..engine.edges.linking import measure_curves
from . import svg
from .outlines import Trace
from .planes import plane_indices

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """One of `Contours`.

    Attributes
    ----------
    points : ndarray
        Pixel coordinates in order along the curve, as in `EdgePoints.positions`. The first is
        not repeated at the end. As displayed, the brighter side is on the right.
    strengths : ndarray
        The gradient magnitude at each point.
    closed : bool
        Whether the last point joins the first.
    """

    points: NDArray[np.float64]
    strengths: NDArray[np.float64]
    closed: bool

    def __eq__(self, other: object) -> bool:
        # `Contours` makes a curve anew on each access, so `in` and `index` cannot go by identity.
        return (
            isinstance(other, Curve)
            and self.closed == other.closed
            and np.array_equal(self.points, other.points)
            and np.array_equal(self.strengths, other.strengths)
        )

    def __repr__(self) -> str:
        return f"<Curve: {'closed' if self.closed else 'open'}, {len(self.points)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class Contours(Sequence[Curve]):
    """A sequence of `Curve`, as `contours` returns it.

    A slice, a list of indices or a boolean column of `table` picks several.
    """

    _points: NDArray[np.float64]
    _strengths: NDArray[np.float64]
    #: Curve k has the points from `_bounds[k]` to `_bounds[k + 1]`.
    _bounds: NDArray[np.intp]
    _closed: NDArray[np.bool_]
    _layout: Layout
    #: Further columns of `table`, with a value for each curve.
    _columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    #: Further values for each point.
    _samples: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)

    @classmethod
    def _joined(cls, parts: Frames, layout: Layout) -> Self:
        points = np.concatenate([each._points + corner for corner, each in parts])
        strengths = np.concatenate([each._strengths for _, each in parts])
        counts = np.concatenate([[0], *(np.diff(each._bounds) for _, each in parts)])
        closed = np.concatenate([each._closed for _, each in parts])
        columns, samples = (
            {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}
            for tables in ([c._columns for _, c in parts], [c._samples for _, c in parts])
        )
        return cls(points, strengths, np.cumsum(counts), closed, layout, columns, samples)

    def _extended(self, drawn: Sequence[tuple[NDArray[np.float64], bool]]) -> Self:
        """With curves that were drawn by hand, as points and whether they close. Values are NaN."""
        counts = [len(points) for points, _ in drawn]
        for_curves, for_points = np.full(len(drawn), np.nan), np.full(sum(counts), np.nan)
        return replace(
            self,
            _points=np.concatenate([self._points, *(points for points, _ in drawn)]),
            _strengths=np.r_[self._strengths, for_points],
            _bounds=np.r_[self._bounds, self._bounds[-1] + np.cumsum(counts, dtype=np.intp)],
            _closed=np.r_[self._closed, np.array([closed for _, closed in drawn], bool)],
            _columns={k: np.r_[v, for_curves] if drawn else v for k, v in self._columns.items()},
            _samples={k: np.r_[v, for_points] for k, v in self._samples.items()},
        )

    def __len__(self) -> int:
        return len(self._closed)

    def __repr__(self) -> str:
        return f"<Contours: {len(self)} curves, {self._closed.sum()} closed>"

    def _repr_html_(self) -> str:
        if not len(self):
            return notebook.card(self)
        layout, plane = self._layout, int(self._planes.min())
        shown = self[self._planes == plane] if layout.frames > 1 else self
        points = (shown._in_plane + 0.5) / layout.frame_shape
        size = np.multiply(layout.frame_shape, layout.spacing)
        return notebook.card(
            self,
            notebook.drawing(size, points, points[shown._following]),
            notebook.note(f"Plane {plane} of a stack of {layout.frames:,}" * (layout.frames > 1)),
            notebook.table_head(self.table()),
        )

    @overload
    def __getitem__(self, index: int) -> Curve: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[np.bool_]) -> Self: ...
    def __getitem__(self, index: int | slice | Sequence[int] | NDArray[np.bool_]) -> Curve | Self:
        if isinstance(index, int | np.integer):
            if not -len(self) <= index < len(self):
                raise IndexError(f"there is no curve {index} among {len(self)}")
            index = int(index) % len(self)
            return self._item(slice(*self._bounds[index : index + 2]), bool(self._closed[index]))
        chosen = np.arange(len(self))[index]
        counts = np.diff(self._bounds)[chosen]
        bounds = np.concatenate([[0], np.cumsum(counts)])
        rows = np.arange(bounds[-1]) + np.repeat(self._bounds[chosen] - bounds[:-1], counts)
        return replace(
            self,
            _points=self._points[rows],
            _strengths=self._strengths[rows],
            _bounds=bounds,
            _closed=self._closed[chosen],
            _columns={name: values[chosen] for name, values in self._columns.items()},
            _samples={name: values[rows] for name, values in self._samples.items()},
        )

    def _item(self, own: slice, closed: bool) -> Curve:
        return Curve(self._points[own], self._strengths[own], closed)

    def table(self) -> "DataFrame":
        """One row for each curve, in the units of `spacing`.

        The columns are ``plane`` (its number in a stack), ``length``, ``closed``, ``area`` (NaN if
        open), ``centroid_y``, ``centroid_x`` and ``mean_strength``.
        """
        import pandas

        length, area, y, x = self._measures.T
        sums = np.add.reduceat(self._strengths, self._bounds[:-1])
        columns = {
            "plane": self._planes,
            "length": length,
            "closed": self._closed,
            "area": abs(area),
        }
        columns |= {"centroid_y": y, "centroid_x": x, "mean_strength": sums / np.diff(self._bounds)}
        return pandas.DataFrame(columns | dict(self._columns)).rename_axis("curve")

    def to_csv(self, path: files.FilePath, *, points: bool = False) -> None:
        """Write `table`, or with `points` a row for each point, with its pixel coordinates."""
        import pandas

        table = self.table()
        if points:
            curve, (y, x) = self._owners, self._in_plane.T
            columns = {"plane": self._planes[curve], "y": y, "x": x, "strength": self._strengths}
            rows = pandas.Index(curve, name=table.index.name)
            table = pandas.DataFrame(columns | dict(self._samples), rows)
        files.write_csv(path, table)

    def to_geojson(self, path: files.FilePath, *, stack: str = "z") -> None:
        """Write annotations for QuPath: polygons with their holes, and lines.

        Coordinates are (x, y) in pixels from the image's corner. `stack` has a letter for each
        stack axis, as in "tz": "z" for slices, "t" for time points, or "c" for channels. For map
        coordinates, use `io.write`.
        """
        self._write_geojson(path, stack)

    def _write_geojson(
        self, path: files.FilePath, stack: str, place: Georeference | None = None
    ) -> None:
        from .geojson import feature_collection

        planes, bright = plane_indices(stack, self._stack), self._measures[:, 1] > 0
        collection = feature_collection(*self._as_features(), bright, planes, place)
        files.write_text(path, json.dumps(collection, allow_nan=False))

    def _as_features(self) -> tuple[list[NDArray[np.float64]], "DataFrame"]:
        return self._outlines, self.table()

    def to_rois(self, path: files.FilePath, *, stack: str = "z") -> None:
        """Write a set for ImageJ's ROI Manager, to a `path` that ends in .zip.

        Each curve is a polygon or a segmented line, named by its row in `table`. `stack` is as
        in `to_geojson`.
        """
        from .rois import curve_roi, write_rois

        write_rois(path, map(curve_roi, self._traces), plane_indices(stack, self._stack), "curve")

    def to_svg(self, path: files.FilePath) -> None:
        """Write a drawing of the image's size, with a path for each curve.

        Coordinates are (x, y) in pixels from the image's corner. A stack has a group for each
        plane.
        """
        paths = map(svg.curve_path, self._traces)
        svg.write_svg(path, paths, self._stack, self._layout.frame_shape, self._layout.spacing)

    @property
    def _stack(self) -> list[int]:
        return [self._layout.shape[n] for n in self._layout.stack_axes]

    @property
    def _owners(self) -> NDArray[np.intp]:
        """The curve of each point."""
        return np.repeat(np.arange(len(self)), np.diff(self._bounds))

    @property
    def _following(self) -> NDArray[np.intp]:
        """The row of each point's next. The end of an open curve is its own."""
        following, lasts = np.arange(1, len(self._points) + 1), self._bounds[1:] - 1
        following[lasts] = np.where(self._closed, self._bounds[:-1], lasts)
        return following

    @property
    def _outlines(self) -> list[NDArray[np.float64]]:
        return np.split(self._in_plane, self._bounds[1:])[:-1]

    @property
    def _traces(self) -> Iterator[Trace]:
        planes, closed = self._planes.tolist(), self._closed.tolist()
        return map(Trace, planes, range(len(self)), self._outlines, closed)

    @property
    def _in_plane(self) -> NDArray[np.float64]:
        return self._points.take(self._layout.axes, axis=1)

    @property
    def _planes(self) -> NDArray[np.intp]:
        planes, firsts = np.zeros(len(self), np.intp), self._points[self._bounds[:-1]]
        for axis in self._layout.stack_axes:
            planes = planes * self._layout.shape[axis] + firsts[:, axis].astype(int)
        return planes

    @cached_property
    def _measures(self) -> NDArray[np.float64]:
        measures = np.empty((len(self), 4))
        measure_curves(self._in_plane, self._bounds, self._closed, self._layout.spacing, measures)
        return measures
