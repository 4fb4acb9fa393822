"""Center lines with their widths. What meets what follows from the points that they share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import NDArray

from ..core.layout import Layout
from ..core.value import Frames
from .curves import Contours, Curve

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Line(Curve):
    """One of `Lines`: a branch between two junctions or ends, a ring, or a whole fiber.

    Attributes
    ----------
    points : ndarray
        Pixel coordinates in order along the middle of the line, as in `EdgePoints.positions`.
    strengths : ndarray
        At each point, `line_strength` averaged along the line; 0 where a gap was closed.
    closed : bool
        Whether the last point joins the first.
    widths : ndarray
        At each point, the full width at half maximum, in pixels of the finest axis. It is NaN
        where it cannot be measured, as at a junction or an end.
    """

    widths: NDArray[np.float64]

    def __repr__(self) -> str:
        return f"<Line: {'closed' if self.closed else 'open'}, {len(self.points)} points>"


class _Meetings(NamedTuple):
    #: The rows of the points where lines may end or meet, and the place of each.
    rows: NDArray[np.intp]
    places: NDArray[np.intp]
    #: For each place, one of its rows, and how many ways lead from it.
    firsts: NDArray[np.intp]
    degrees: NDArray[np.intp]


@dataclass(frozen=True, eq=False, repr=False)
class Lines(Contours):
    """A sequence of `Line`, as `lines` returns it, with all that `Contours` can do.

    `line_summary` sums it up for each frame, and `line_mask` draws it at its widths.
    """

    #: For each frame, how many pixels were searched.
    _areas: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))

    @classmethod
    def _joined(cls, parts: Frames, layout: Layout) -> Self:
        areas = np.concatenate([each._areas for _, each in parts])
        return replace(super()._joined(parts, layout), _areas=areas)

    def __repr__(self) -> str:
        return f"<Lines: {len(self)} lines, {len(self.junctions)} junctions>"

    def _item(self, own: slice, closed: bool) -> Line:
        return Line(self._points[own], self._strengths[own], closed, self._samples["width"][own])

    @property
    def junctions(self) -> NDArray[np.float64]:
        """A row for each place where three or more branches meet, with its pixel coordinates."""
        return self._points[self._meetings.firsts[self._meetings.degrees > 2]]

    def table(self) -> "DataFrame":
        """One row for each line, in the units of `spacing`.

        ====================================== ====================================================
        ``plane``                              Its number in a stack
        ``length``, ``closed``                 Along the line; whether it is a ring
        ``mean_width``, ``min_…``, ``max_…``   Over the points where the width could be measured
        ``orientation``                        Its mean direction: 0 to 180°, counterclockwise from
                                               horizontal as displayed
        ``tortuosity``                         Its length over the distance between its ends
        ``mean_intensity``, ``mean_strength``  Along its middle, in the channel that shows it best
        ``start_y``, …, ``end_x``              Its two ends
        ``start_junction``, ``end_junction``   Their rows in `junctions`, or -1
        ``network``                            The same for all lines that are connected
        ====================================== ====================================================
        """
        import pandas

        spacing, starts, lasts = self._layout.spacing, self._bounds[:-1], self._bounds[1:] - 1
        widths, length = self._samples["width"] * min(spacing), self._measures[:, 0]
        start, end = self._in_plane[starts] * spacing, self._in_plane[lasts] * spacing
        chord = np.hypot(*(end - start).T)
        chord[self._closed | (chord == 0)] = np.nan
        rows, places, _, degrees = self._meetings
        junction = np.full(len(self._points), -1)
        junction[rows] = np.where(degrees > 2, np.cumsum(degrees > 2) - 1, -1)[places]
        columns = {
            "plane": self._planes,
            "length": length,
            "closed": self._closed,
            "mean_width": self._means(widths),
            "min_width": np.fmin.reduceat(widths, starts),
            "max_width": np.fmax.reduceat(widths, starts),
            "orientation": direction_of(np.add.reduceat(self._axial_steps, starts)),
            "tortuosity": length / chord,
            "mean_intensity": self._means(self._samples["intensity"]),
            "mean_strength": self._means(self._strengths),
            "start_y": start[:, 0],
            "start_x": start[:, 1],
            "end_y": end[:, 0],
            "end_x": end[:, 1],
            "start_junction": junction[starts],
            "end_junction": junction[lasts],
            "network": self._networks(),
        }
        return pandas.DataFrame(columns | dict(self._columns)).rename_axis("line")

    def _summary(self) -> "DataFrame":
        import pandas

        layout, (_, _, firsts, degrees) = self._layout, self._meetings
        planes, steps = self._planes[self._owners], self._axial_steps
        widths = self._samples["width"] * min(layout.spacing)
        measured = np.where(np.isfinite(widths), abs(steps), 0)

        def total(values: NDArray[Any], rows: Any = slice(None)) -> NDArray[Any]:
            return np.bincount(planes[rows], values, layout.frames)

        length, axial = total(abs(steps)), total(steps.real) + 1j * total(steps.imag)
        # A fiber that goes through junctions is several branches.
        tips = total(np.where(degrees == 2, 0, degrees), firsts)
        rings = self._closed & ~np.isin(
            np.arange(len(self)),
            self._owners[self._meetings.rows[degrees[self._meetings.places] > 2]],
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = {
                "frame": np.arange(layout.frames),
                "length": length,
                "length_per_area": length / (self._areas * math.prod(layout.spacing)),
                "branches": (tips // 2 + total(rings, self._bounds[:-1])).astype(int),
                "junctions": total(degrees > 2, firsts).astype(int),
                "ends": total(degrees == 1, firsts).astype(int),
                "mean_width": total(measured * np.nan_to_num(widths)) / total(measured),
                "orientation": direction_of(axial),
                "alignment": abs(axial) / length,
            }
        return pandas.DataFrame(columns)

    @cached_property
    def _axial_steps(self) -> NDArray[np.complex128]:
        """Each point's step to the next, with its angle doubled, so that opposite ones add up."""
        down, right = ((self._in_plane[self._following] - self._in_plane) * self._layout.spacing).T
        return np.asarray(np.hypot(down, right) * np.exp(2j * np.arctan2(-down, right)))

    @cached_property
    def _meetings(self) -> _Meetings:
        ways = np.full(len(self._points), 2)
        ways[self._bounds[:-1][~self._closed]] -= 1
        ways[self._bounds[1:][~self._closed] - 1] -= 1
        rows = np.flatnonzero(np.isnan(self._samples["width"]))
        _, firsts, places = np.unique(self._points[rows], True, True, axis=0)
        places = places.reshape(-1)
        return _Meetings(
            rows, places, rows[firsts], np.bincount(places, ways[rows]).astype(np.intp)
        )

    def _networks(self) -> NDArray[np.intp]:
        from ..engine.lines.graph import groups_of

        rows, places, firsts, _ = self._meetings
        return groups_of(self._owners[np.stack([rows, firsts[places]], axis=1)], len(self))

    def _means(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each line, of the values that are known."""
        known, starts = np.isfinite(values), self._bounds[:-1]
        counts = np.add.reduceat(known, starts, dtype=float)
        return np.add.reduceat(np.where(known, values, 0), starts) / np.where(
            counts, counts, np.nan
        )

    def _as_features(self) -> tuple[list[NDArray[np.float64]], "DataFrame"]:
        """A ring is a line too, and encloses no object."""
        pairs = zip(self._outlines, self._closed, strict=True)
        outlines = [np.r_[points, points[: int(closed)]] for points, closed in pairs]
        return outlines, self.table().assign(closed=False, area=np.nan)

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> Line: ...
        @overload
        def __getitem__(self, index: slice | Sequence[int] | NDArray[np.bool_]) -> Self: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __iter__(self) -> Iterator[Line]: ...


def direction_of(axial: NDArray[np.complex128]) -> NDArray[np.float64]:
    """In degrees from 0 to under 180, from vectors whose angles are doubled."""
    return np.where(axial == 0, np.nan, np.round(np.angle(axial, deg=True) / 2, 9) % 180)
