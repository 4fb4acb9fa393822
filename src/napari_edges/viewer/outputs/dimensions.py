"""Rows of fitted shapes and of their relations, as lines and captions."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any
from weakref import WeakSet

import numpy as np
from napari.layers import Layer, Points, Shapes
from pandas import DataFrame

from ...engine.regions import Floats
from ...results.dimensions import VERDICT, shape_in

_TOO_NARROW = "That is too narrow for the kernel, and reads too wide. Set level to half."
CAPTION = "caption"
TEXT: dict[str, Any] = {"size": 10, "anchor": "upper_left"}
#: The layers whose captions are hidden only while a tool shows the same.
SILENCED = WeakSet[Layer]()
#: They can be read on black and on white.
_COLORS = {"": "#ff00ff", "pass": "#00b33c", "fail": "#ff3030"}


def value_in(row: Mapping[Any, Any], name: str, unit: str, with_sd: bool = True) -> str:
    """With as many digits as its standard deviation leaves meaningful."""
    value, sd = row[name], row[f"{name}_sd"]
    unit = "°" if name == "angle" else f" {unit}".rstrip()
    if not 0 < sd < math.inf:
        return f"{value:.5g}{unit}"
    decimals = max(-math.floor(math.log10(max(sd, 1e-6 * abs(value)))), 0)
    decimals += round(sd * 10**decimals) < 3
    return f"{value:.{decimals}f}" + f" ± {sd:.{decimals}f}" * with_sd + unit


def verdict_of(row: Mapping[Any, Any]) -> str:
    verdicts = {value for name, value in row.items() if str(name).endswith(VERDICT)}
    return "fail" if "fail" in verdicts else "pass" if verdicts else ""


def caption_of(row: Mapping[Any, Any], unit: str = "", with_sd: bool = False) -> str:
    """Of a row that is not NaN. `unit` is that of its lengths."""
    told = partial(value_in, row, unit=unit, with_sd=with_sd)
    match shape_in(row):
        case "circle":
            text = f"Ø {told('diameter')}"
        case "ellipse":
            text = f"{told('major_axis')} × {told('minor_axis')}"
        case "line":
            text = told("angle")
        case _:
            names = [name for name in ("width", "distance", "angle") if name in row]
            text = ", ".join(map(told, names))
    return f"{text} {verdict_of(row)}".rstrip()


def remark_on(table: DataFrame, relation: dict[Any, Any] | None, unit: str) -> str:
    """What its plot does not show of a shape, or all of the `relation` of two."""
    row = relation or table.iloc[0].to_dict()
    if "too_narrow" in table:
        return _TOO_NARROW * bool(table["too_narrow"].any())
    names = ("distance", "angle", "concentricity") if relation else ("roundness", "straightness")
    told = [
        f"{name} {value_in(row, name, unit)}"
        for name in names
        if np.isfinite(row.get(name, np.nan))
    ]
    if row.get("inliers", 1) < 0.98:
        told.append(f"{row['inliers']:.0%} inliers")
    text = ", ".join(told)
    return (
        f"{text[0].upper()}{text[1:]}. {verdict_of(row).title() * bool(relation)}" if text else ""
    )


def anchor_of(path: Floats) -> Floats:
    """Where a caption starts: above a ring, or in the middle of a line."""
    return np.asarray(path.min(axis=0) if len(path) > 2 else path.mean(axis=0))


def show_captions(layer: Points | Shapes) -> None:
    """Its features have them. One that ends in a verdict gets the color of that."""
    texts = layer.features.get(CAPTION, ())
    colors = [_COLORS.get(text.rpartition(" ")[2], _COLORS[""]) for text in texts]
    layer.text.string = {"array": list(texts), "default": ""}
    layer.text.color = {"array": colors or [_COLORS[""]], "default": _COLORS[""]}
