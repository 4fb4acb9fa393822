"""The types of results."""

from collections.abc import Collection
from dataclasses import replace
from operator import methodcaller

from ..core.files import FilePath, write_csv
from ..core.value import ResultType, Value
from . import dimensions, svg
from .curves import Contours
from .lines import Lines
from .outlines import LabelPlanes
from .planes import plane_indices, stack_letters
from .points import EdgePoints
from .times import with_times


def _write_table(path: FilePath, value: Value) -> None:
    assert value.type.table is not None
    write_csv(path, with_times(value.type.table(value.data), value.meta))


def _write_geojson(path: FilePath, value: Value) -> None:
    stack = stack_letters(value.meta, value.meta.filtered, "GeoJSON")
    value.data._write_geojson(path, stack, value.meta.georeference)


def _write_curve_rois(path: FilePath, value: Value) -> None:
    value.data.to_rois(path, stack=stack_letters(value.meta, value.meta.filtered, "ImageJ"))


def _write_curve_svg(path: FilePath, value: Value) -> None:
    value.data.to_svg(path)


def _write_label_rois(path: FilePath, value: Value) -> None:
    from .rois import label_roi, write_rois

    labels = LabelPlanes.of(value)
    places = plane_indices(stack_letters(labels.meta, labels.plane, "ImageJ"), labels.stack)
    write_rois(path, map(label_roi, labels.outlines()), places, "label")


def _write_label_svg(path: FilePath, value: Value) -> None:
    labels = LabelPlanes.of(value)
    paths = map(svg.label_path, labels.outlines())
    svg.write_svg(path, paths, labels.stack, labels.shape, labels.spacing)


_SIZES = {"length": 1, "area": 2, "volume": 3}


def _of_tables(columns: Collection[str], image: int) -> dict[str, int]:
    ndim = max((power for size, power in _SIZES.items() if size in columns), default=2)
    # A table that was checked can be that of any other result.
    others = _of_curves(columns, image) | _of_readings(columns, image) | _of_lines(columns, image)
    others |= dict.fromkeys(dimensions.LENGTHS, 1) | {"length_per_area": -1}
    own = _of_objects(columns, image, ndim)
    return others | own if "label" in columns else own | others


def _of_objects(columns: Collection[str], image: int, ndim: int) -> dict[str, int]:
    """A heading starts with its property, and may go on with a channel and a compartment."""
    lengths = "equivalent_diameter", "major_axis", "minor_axis", "feret", "centroid"
    powers = _SIZES | dict.fromkeys(lengths, 1) | {"perimeter": ndim - 1, "surface_area": 2}
    powers |= dict.fromkeys(["mean", "sum", "median", "min", "max", "sd"], image)
    powers |= {"sharpness": image - 1}
    return {
        column: 0 if column.startswith("mean_") and "_over_" in column else power
        for column in columns
        for name, power in powers.items()
        if f"{column}_".startswith(f"{name}_")
    }


def _of_points(columns: Collection[str], image: int) -> dict[str, int]:
    return {"strength": image - 1}  # Their positions are in pixels.


def _of_readings(columns: Collection[str], image: int) -> dict[str, int]:
    return {"width": 1, "start": 1, "end": 1, "start_slope": image - 1, "end_slope": image - 1}


def _of_curves(columns: Collection[str], image: int) -> dict[str, int]:
    return _SIZES | {"centroid": 1, "mean_strength": image - 1}


def _of_lines(columns: Collection[str], image: int) -> dict[str, int]:
    lengths = "length", "mean_width", "min_width", "max_width", "start", "end"
    return dict.fromkeys(lengths, 1) | {"mean_intensity": image, "mean_strength": image}


INTENSITY = ResultType("intensity", has_unit=True, like_source=True)
#: On a scale of their own, unlike intensities.
VALUES = ResultType("values", has_unit=True)
SIGNED = ResultType("signed", has_unit=True)
MAGNITUDE = ResultType("magnitude", has_unit=True)
ANGLE = ResultType("angle")
PROBABILITY = ResultType("probability")
EDGES = ResultType("edges", binary=True)
_OUTLINES = {".zip": _write_label_rois, ".svg": _write_label_svg}
MASK = ResultType("mask", binary=True, writers=_OUTLINES)
LABELS = ResultType("labels", writers=_OUTLINES)

_CSV, _own_table = {".csv": _write_table}, methodcaller("table")
TABLE = ResultType("table", table=lambda table: table, writers=_CSV, lengths=_of_tables)
POINTS = ResultType(
    "points", table=_own_table, join=EdgePoints._joined, writers=_CSV, lengths=_of_points
)
READING = ResultType("reading", table=_own_table, writers=_CSV, lengths=_of_readings)
CURVES = ResultType(
    "curves",
    table=_own_table,
    join=Contours._joined,
    writers={
        **_CSV,
        ".geojson": _write_geojson,
        ".zip": _write_curve_rois,
        ".svg": _write_curve_svg,
    },
    lengths=_of_curves,
)
LINES = replace(CURVES, name="lines", join=Lines._joined, lengths=_of_lines)
