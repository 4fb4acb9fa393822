"""The types of results."""

from operator import methodcaller
from typing import Any

from ..core.axes import Role
from ..core.files import FilePath, write_csv
from ..core.layout import Layout
from ..core.value import Frames, ResultType, Value
from .curves import Contours
from .points import EdgePoints


def _write_table(path: FilePath, value: Value) -> None:
    assert value.type.table is not None
    write_csv(path, value.type.table(value.data))


def _write_geojson(path: FilePath, value: Value) -> None:
    """The planes of a movie become time points, and those of any other stack slices."""
    value.data.to_geojson(path, stack="t" if value.meta.with_role(Role.TIME) else "z")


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
