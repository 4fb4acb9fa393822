"""The types of results."""

from collections.abc import Collection
from operator import methodcaller
from typing import Any

from ..core.axes import Role
from ..core.errors import InputError
from ..core.files import FilePath, write_csv
from ..core.layout import Layout
from ..core.value import Frames, ResultType, Value
from .curves import Contours
from .points import EdgePoints


def _write_table(path: FilePath, value: Value) -> None:
    assert value.type.table is not None
    write_csv(path, value.type.table(value.data))


def _write_geojson(path: FilePath, value: Value) -> None:
    """Stack axes of no known role become slices, or time points if there are slices already."""
    stack = [axis for n, axis in enumerate(value.meta.axes) if n not in value.meta.filtered]
    letters = {Role.TIME: "t", Role.CHANNEL: "c", Role.SPACE: "z"}
    known = [letters.get(axis.role) for axis in stack if axis.length > 1]
    free = [letter for letter in "zt" if letter not in known]
    if known.count(None) > len(free):
        raise InputError(
            "GeoJSON has planes only in time, depth and channel, and this stack has another axis",
            "save the curves as CSV, or take one position along that axis",
        )
    named = [letter or free.pop(0) for letter in reversed(known)]
    value.data.to_geojson(path, stack="".join(reversed(named)) or "z")


def _join_tables(frames: Frames, layout: Layout) -> Any:
    import pandas

    tables = (
        each.assign(frame=n) if "frame" in each else each for n, (_, each) in enumerate(frames)
    )
    return pandas.concat(tables, ignore_index=True)


_SIZES = {"length": 1, "area": 2, "volume": 3}


def _of_objects(columns: Collection[str], image: int) -> dict[str, int]:
    ndim = max((power for size, power in _SIZES.items() if size in columns), default=2)
    return _SIZES | {"perimeter": ndim - 1, "centroid": 1, "mean": image}


def _of_points(columns: Collection[str], image: int) -> dict[str, int]:
    return {"strength": image - 1}  # Their positions are in pixels.


def _of_readings(columns: Collection[str], image: int) -> dict[str, int]:
    return {"width": 1, "start": 1, "end": 1, "start_slope": image - 1, "end_slope": image - 1}


def _of_curves(columns: Collection[str], image: int) -> dict[str, int]:
    return _SIZES | {"centroid": 1, "mean_strength": image - 1}


INTENSITY = ResultType("intensity", has_unit=True, like_source=True)
#: On a scale of their own, unlike intensities.
VALUES = ResultType("values", has_unit=True)
SIGNED = ResultType("signed", has_unit=True)
MAGNITUDE = ResultType("magnitude", has_unit=True)
ANGLE = ResultType("angle")
EDGES = ResultType("edges", binary=True)
MASK = ResultType("mask", binary=True)
LABELS = ResultType("labels")

_CSV, _own_table = {".csv": _write_table}, methodcaller("table")
TABLE = ResultType(
    "table", table=lambda table: table, join=_join_tables, writers=_CSV, lengths=_of_objects
)
POINTS = ResultType(
    "points", table=_own_table, join=EdgePoints._joined, writers=_CSV, lengths=_of_points
)
READING = ResultType("reading", table=_own_table, writers=_CSV, lengths=_of_readings)
CURVES = ResultType(
    "curves",
    table=_own_table,
    join=Contours._joined,
    writers={**_CSV, ".geojson": _write_geojson},
    lengths=_of_curves,
)
