"""Distances and angles between fitted shapes."""

from typing import Any

import numpy as np

from ...core.errors import InputError
from ...engine.regions import Floats
from ...results import types
from ...results.dimensions import half_turn, shape_in
from ..declaration import Table, operator


@operator("relation", types.TABLE, label="distance and angle between shapes")
def between(first: Table, second: Table) -> Table:
    """Give the distance, the angle and the concentricity of two fitted shapes, frame by frame.

    Parameters
    ----------
    first : pandas.DataFrame
        From `gauge` or `fit`.
    second : pandas.DataFrame
        Another, in the same unit. Each of its rows is paired with the first's in that frame.

    Returns
    -------
    table : pandas.DataFrame
        With ``frame``, any ``first_curve`` and ``second_curve``, and those of these that apply,
        each with its ``_sd``. They take the two shapes' noise to be independent.

        - ``distance``: between two centers, from a center to a line, or from the middle of the
          second line to the first. Its ends are ``from_y``, ``from_x``, ``to_y`` and ``to_x``.
        - ``angle``: from the first line or major axis to the second, from −45 to 135 degrees.
        - ``concentricity``: twice the distance of two centers, which is the diameter of the
          tolerance zone that they need.

    Examples
    --------
    >>> from napari_edges import fit
    >>> top, side = fit([(0, 0), (0, 5), (0, 9)], "line"), fit([(1, 3), (4, 3), (7, 3)], "line")
    >>> between(top, side)[["distance", "angle"]].round(6)
       distance  angle
    0       4.0   90.0
    """
    import pandas

    shapes = [_shape_of(name, table) for name, table in [("first", first), ("second", second)]]
    numbered = [pandas.DataFrame({"frame": x["frame"].to_numpy()}) for x in (first, second)]
    pairs = numbered[0].reset_index().merge(numbered[1].reset_index(), on="frame")
    one, other = first.iloc[pairs["index_x"]], second.iloc[pairs["index_y"]]
    columns = {"frame": pairs["frame"].to_numpy()}
    for name, rows in [("first", one), ("second", other)]:
        columns |= {f"{name}_curve": rows["curve"].to_numpy()} if "curve" in rows else {}
    if "line" in shapes:
        line, rest = (one, other) if shapes[0] == "line" else (other, one)
        start, end, deviation = _from_line(line, *_middle(rest))
    else:
        start, end, deviation = _apart(*_middle(one), *_middle(other))
    columns["distance"], columns["distance_sd"] = np.hypot(*(end - start).T), deviation
    if "line" not in shapes:
        columns |= {f"concentricity{end}": 2 * columns[f"distance{end}"] for end in ("", "_sd")}
    if "circle" not in shapes:
        columns["angle"] = half_turn(other["angle"].to_numpy() - one["angle"].to_numpy())
        columns["angle_sd"] = np.hypot(one["angle_sd"].to_numpy(), other["angle_sd"].to_numpy())
    columns |= dict(zip(("from_y", "from_x", "to_y", "to_x"), np.c_[start, end].T, strict=True))
    reasons = zip(one["reason"].fillna(""), other["reason"].fillna(""), strict=True)
    return pandas.DataFrame(
        {**columns, "reason": pandas.Series([a or b for a, b in reasons], dtype=str)}
    )


def _shape_of(name: str, table: Any) -> str:
    columns = getattr(table, "columns", ())
    if (shape := shape_in(columns)) is None or not {"frame", "reason"} <= set(columns):
        raise InputError(f"{name} must be a table from gauge or fit", parameter=name)
    return shape


def _pair(rows: Any, name: str, end: str = "") -> Floats:
    return np.asarray(rows[[f"{name}_y{end}", f"{name}_x{end}"]], float)


def _across(line: Any, share: Floats | float) -> tuple[Floats, Floats]:
    """A line's normal, and its variance along that at some share of the way from start to end."""
    way = _pair(line, "end") - _pair(line, "start")
    length = np.hypot(*way.T)
    first, last = ((_pair(line, name, "_sd") ** 2).sum(axis=1) for name in ("start", "end"))
    tilt = (length * np.radians(line["angle_sd"].to_numpy())) ** 2
    variance = (1 - share) * first + share * last - share * (1 - share) * tilt
    return way[:, ::-1] * (1, -1) / length[:, None], variance


def _middle(rows: Any) -> tuple[Floats, Floats]:
    """With its covariance."""
    if "center_y" not in rows:
        normal, variance = _across(rows, 0.5)
        middle = (_pair(rows, "start") + _pair(rows, "end")) / 2
        return middle, np.einsum("r,ri,rj->rij", variance, normal, normal)
    sd, shared = _pair(rows, "center", "_sd"), rows["center_correlation"].to_numpy()
    correlations = np.where(np.eye(2), 1, shared[:, None, None])
    return _pair(rows, "center"), correlations * sd[:, None] * sd[..., None]


def _from_line(line: Any, point: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    start = _pair(line, "start")
    way = _pair(line, "end") - start
    normal, variance = _across(line, ((point - start) * way).sum(axis=1) / (way**2).sum(axis=1))
    variance += np.einsum("ri,rij,rj->r", normal, covariance, normal)
    foot = point - normal * ((point - start) * normal).sum(axis=1, keepdims=True)
    return foot, point, np.sqrt(np.abs(variance))


def _apart(
    one: Floats, its: Floats, other: Floats, others: Floats
) -> tuple[Floats, Floats, Floats]:
    angles = np.arctan2(*(other - one).T)
    way = np.c_[np.sin(angles), np.cos(angles)]
    variance = np.einsum("ri,rij,rj->r", way, its + others, way)
    return one, other, np.sqrt(np.abs(variance))
