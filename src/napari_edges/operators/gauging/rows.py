"""From fits to the rows of their table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ...engine.gauging.fitting import Fit
from ...engine.gauging.shapes import axes_at
from ...engine.regions import Floats
from ...results.dimensions import PARAMETERS, half_turn

ShapeName = Literal["line", "circle", "ellipse"]
Row = dict[str, Any]

#: That of an angle of which nothing is known, in degrees.
_ANY_ANGLE = 180 / math.sqrt(12)


def row_of(shape: str, fit: Fit, unit: float, share: float, ends: Floats | None = None) -> Row:
    """`unit` is the length of one in the fit. Without `ends`, a line goes as far as its inliers."""
    own, sd = fit.distances[fit.inliers], np.sqrt(np.abs(np.diag(fit.covariance)))
    form, row = (np.ptp(own) * unit, fit.range_deviation * unit), {}
    if shape == "line":
        values = [*_ends(fit, ends) * unit, _angle(fit.parameters[0], sd[0]), form]
    else:
        lengths = np.c_[fit.parameters, sd][:4] * unit
        if shape == "circle":
            values = [*lengths, 2 * lengths[2], form]
        else:
            axes = 2 * np.abs(lengths[2:])
            is_turned = axes[1, 0] > axes[0, 0]
            angle = _angle(fit.parameters[4] + is_turned * np.pi / 2, sd[4])
            values = [*lengths[:2], *axes[:: -1 if is_turned else 1], angle]
        row["center_correlation"] = fit.covariance[0, 1] / (sd[0] * sd[1] or 1)
    for name, pair in zip(PARAMETERS[shape], values, strict=True):
        row[name], row[f"{name}_sd"] = pair
    row["residual"] = math.sqrt(np.mean(own**2)) * unit
    return row | {"deviation": np.abs(fit.distances).max() * unit, "inliers": share}


def _angle(radians: float, deviation: float) -> tuple[float, float]:
    return half_turn(math.degrees(radians)), np.minimum(math.degrees(deviation), _ANY_ANGLE)


def _ends(fit: Fit, given: Floats | None) -> Floats:
    """Each coordinate with its standard deviation, which is that across the line."""
    angle, offset = fit.parameters
    along, right = axes_at(angle)
    places = (fit.points[fit.inliers][[0, -1]] if given is None else given) @ along
    if given is None and round((half_turn(math.degrees(angle)) - math.degrees(angle)) / 180) % 2:
        places = places[::-1]
    slopes = np.c_[places, -np.ones(2)]
    across = np.sqrt(np.abs(np.einsum("ei,ij,ej->e", slopes, fit.covariance, slopes)))
    ends = np.outer(places, along) + offset * right
    return np.column_stack([ends.ravel(), np.outer(across, np.abs(right)).ravel()])


def table_of(shape: str, rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Any:
    names = [f"{name}{end}" for name in PARAMETERS[shape] for end in ("", "_sd")]
    names += ["residual", "deviation", "inliers", *["center_correlation"] * (shape != "line")]
    return framed(rows, keys, names)


def framed(rows: Sequence[Mapping[str, Any]], keys: Sequence[str], names: Sequence[str]) -> Any:
    """With whole numbers for the `keys`, NaN for what a row lacks, and last its reason."""
    import pandas

    columns = {key: np.array([row[key] for row in rows], np.intp) for key in keys}
    columns |= {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
    reasons = pandas.Series([row.get("reason", "") for row in rows], dtype=str)
    return pandas.DataFrame({**columns, "reason": reasons})
