"""The types of results."""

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
TABLE = ResultType("table", table=lambda table: table, join=_join_tables, writers=_CSV)
POINTS = ResultType("points", table=_own_table, join=EdgePoints._joined, writers=_CSV)
READING = ResultType("reading", table=_own_table, writers=_CSV)
CURVES = ResultType(
    "curves", table=_own_table, join=Contours._joined, writers={**_CSV, ".geojson": _write_geojson}
)
