"""Lines, circles and ellipses through points."""

from collections.abc import Iterator
from typing import Annotated, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, progress
from ...core.errors import InputError
from ...core.layout import Layout, Spacing
from ...core.parameters import InputType, Option
from ...engine.gauging.fitting import NoFit, fitted
from ...engine.gauging.gauge import LEAST_NOISE
from ...engine.gauging.shapes import SHAPES
from ...engine.regions import Floats
from ...results import types
from ...results.curves import Contours, Curve
from ...results.points import EdgePoints
from ..declaration import Table, operator
from .rows import Row, ShapeName, row_of, table_of

Outlines = Annotated[Contours | EdgePoints | ArrayLike, Option(takes=InputType.OUTLINES)]


@operator("fits", types.TABLE, label="fitted shapes", dimensions=(2,))
def fit(
    curves: Outlines,
    shape: ShapeName,
    *,
    spacing: Spacing = None,
) -> Table:
    """Fit a line, a circle or an ellipse to each curve, and pass over outliers such as a burr.

    It minimizes the points' distances from the shape, and a part of an arc is enough.

    Parameters
    ----------
    curves : Contours, Lines, EdgePoints or array_like
        Or rows of (row, column). Edge points count as one curve in each frame.
    shape : {"line", "circle", "ellipse"}
        What to fit.
    spacing : float or sequence of float, optional
        The pixel size, for points that were found without one.

    Returns
    -------
    table : pandas.DataFrame
        A row for each curve, with its ``frame`` and ``curve``, and the columns of `gauge`. A line
        ends at its outermost inliers.

    Examples
    --------
    >>> turns = np.linspace(0, 2, 30)
    >>> arc = np.column_stack([5 + 20 * np.sin(turns), 9 + 20 * np.cos(turns)])
    >>> arc[7] += 3  # a burr
    >>> fit(arc, "circle")[["center_y", "center_x", "diameter", "inliers"]].round(2)
       center_y  center_x  diameter  inliers
    0       5.0       9.0      40.0     0.97
    """
    checks.choice("shape", shape, get_args(ShapeName))
    layout = getattr(curves, "_layout", None)
    if layout is not None:
        layout.require_axes([2], "a fit")
    sizes = _pixel_size(layout, spacing)
    groups, unit = list(_groups(curves, layout)), float(sizes.min())
    is_found = isinstance(curves, Contours | Curve | EdgePoints)
    rows = []
    for number, (frame, points) in enumerate(groups):
        progress.check()
        row = _row(shape, points * (sizes / unit), unit, LEAST_NOISE * is_found)
        rows.append({"frame": frame, "curve": number, **row})
        progress.advance(1 / len(groups))
    return table_of(shape, rows, ("frame", "curve"))


def _row(shape: str, points: Floats, unit: float, least_noise: float) -> Row:
    try:
        found = fitted(SHAPES[shape], points[np.isfinite(points).all(axis=1)], least_noise)
    except NoFit as error:
        return {"reason": str(error)}
    return row_of(shape, found, unit, float(found.inliers.mean()))


def _pixel_size(layout: Layout | None, spacing: Spacing) -> Floats:
    given = np.array(Layout.of((1, 1), None, spacing).spacing)
    own = np.ones(2) if layout is None else np.array(layout.spacing)
    if (own != 1).any() and (given != 1).any() and not np.allclose(own, given, rtol=1e-9, atol=0):
        cause = f"the curves were found with the spacing {tuple(own.tolist())}"
        raise InputError(cause, "leave spacing out", "spacing")
    return own if (own != 1).any() else given


def _groups(curves: Any, layout: Layout | None) -> Iterator[tuple[int, Floats]]:
    if isinstance(curves, Contours):
        yield from zip(curves._planes.tolist(), curves._outlines, strict=True)
    elif isinstance(curves, EdgePoints) and layout is not None:
        places = np.rint(curves.positions[:, layout.stack_axes]).astype(int)
        for frame, index in enumerate(layout.frame_indices()):
            yield frame, curves.positions[(places == index).all(axis=1)][:, layout.axes]
    else:
        given = getattr(curves, "points", getattr(curves, "positions", curves))
        points, masked = checks.real_array(given, "curves")
        if points.ndim != 2 or points.shape[1] != 2:
            cause = f"curves must be contours, or rows of (row, column), got shape {points.shape}"
            raise InputError(cause, "for an image, use gauge", "curves")
        yield 0, np.where(False if masked is None else masked, np.nan, points.astype(float))
