"""Tables of fitted shapes and of poses: their columns, and the geometry that a row stands for."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..core.layout import Layout
from ..engine.regions import Floats

#: Each of these has a column with its standard deviation beside it.
PARAMETERS = {
    "line": ("start_y", "start_x", "end_y", "end_x", "angle", "straightness"),
    "circle": ("center_y", "center_x", "radius", "diameter", "roundness"),
    "ellipse": ("center_y", "center_x", "major_axis", "minor_axis", "angle"),
}
#: What a shape is known by.
DIMENSIONS = {"line": "angle", "circle": "diameter", "ellipse": "major_axis"}
POSE = ("shift_y", "shift_x", "angle")
#: The columns that are lengths. One entry also stands for those along each axis.
LENGTHS = (
    *("start", "end", "center", "radius", "diameter", "major_axis", "minor_axis"),
    *("straightness", "roundness", "residual", "deviation", "distance", "concentricity"),
    *("shift", "pivot", "from", "to"),
)
VERDICT = "_check"


def shape_in(columns: Collection[str]) -> str | None:
    return next((name for name, own in PARAMETERS.items() if set(own) <= set(columns)), None)


def half_turn(degrees: Any) -> Any:
    """From −45 to 135, so that neither a level nor an upright line jumps by 180."""
    return (degrees + 45) % 180 - 45


def outline_of(shape: str, row: Mapping[Any, Any], count: int = 96) -> Floats:
    """Points on a row's shape, in its unit. Those of a closed one return to the first."""
    if shape == "line":
        return np.array([(row["start_y"], row["start_x"]), (row["end_y"], row["end_x"])])
    long, short = (row.get(name, row.get("diameter")) / 2 for name in ("major_axis", "minor_axis"))
    turns = np.linspace(0, 2 * np.pi, count + 1)
    own = long * np.cos(turns) + 1j * short * np.sin(turns)
    own *= np.exp(1j * math.radians(row.get("angle", 0)))
    return np.column_stack([row["center_y"] - own.imag, row["center_x"] + own.real])


def is_drawn(columns: Any) -> bool:
    return shape_in(columns) is not None or {"from_y", "to_y", "distance_sd"} <= set(columns)


def path_of(row: Mapping[Any, Any], layout: Layout) -> Floats:
    """In the pixels of a plane."""
    if shape := shape_in(row):
        points = outline_of(shape, row)
    else:
        points = np.array([(row[f"{end}_y"], row[f"{end}_x"]) for end in ("from", "to")])
    return np.asarray(points / layout.spacing)
