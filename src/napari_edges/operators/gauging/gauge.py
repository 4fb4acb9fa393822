"""A shape that is fitted to the edge near a rough guess."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, progress
from ...core.errors import InputError
from ...core.layout import Axes, Layout, Spacing
from ...core.parameters import Option
from ...engine.gauging.fitting import NoFit
from ...engine.gauging.gauge import Gauge, Gauged, Guess
from ...engine.gauging.shapes import SHAPES, axes_at
from ...engine.regions import Floats
from ...results import types
from ..arrays import by_itself, planes_of, read_plane
from ..declaration import OptionalTable, Table, operator
from .poses import NOT_FOUND, Placement, placements
from .rows import Row, ShapeName, row_of, table_of

Polarity = Literal["any", "rising", "falling"]

MAX_SEARCH = 500.0
_SIGNS = {"any": (1, -1), "rising": (1,), "falling": (-1,)}
_FORMS = {
    "line": (4, "its two ends, each as (row, column)"),
    "circle": (3, "(row, column, radius)"),
    "ellipse": (5, "(row, column, one radius, the other, the angle of the first in degrees)"),
}


@operator("gauge", types.TABLE, combines_channels=True, dimensions=(2,), lazily=by_itself)
def gauge(
    image: ArrayLike,
    shape: ShapeName,
    guess: Sequence[Any],
    *,
    search: Annotated[
        float, Option(min=1, max=MAX_SEARCH, step=2, label="search (px)", is_main=True)
    ] = 10,
    polarity: Polarity = "any",
    min_inliers: Annotated[float, Option(min=0, max=1, step=0.1)] = 0.5,
    alignment: OptionalTable = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Table:
    """Find the edge near a rough line, circle or ellipse, and fit that shape to it, in each frame.

    It takes two filtered axes, and reads only the box around the guess.

    Parameters
    ----------
    shape : {"line", "circle", "ellipse"}
        What to fit.
    guess : sequence
        In pixels: a line's two ends, each as (row, column); a circle's (row, column, radius); or an
        ellipse's (row, column, one radius, the other, the angle of the first in degrees).
    search : float
        How many pixels from the guess the edge may be. The strongest is taken, or the nearer one.
    polarity : {"any", "rising", "falling"}
        Whether the image rises outward, as at a dark hole, or falls. For a line, outward is to the
        right as you go along it.
    min_inliers : float
        The share of the shape that must lie on an edge. Lower it for a part of an arc.
    alignment : pandas.DataFrame, optional
        From `align`. The guess is then on the reference, and follows the part.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``frame``, in the units of `spacing` and in degrees, counterclockwise from
        the right. Each parameter has its standard deviation beside it, as in ``radius_sd``.

        - A circle has ``center_y``, ``center_x``, ``radius``, ``diameter`` and ``roundness``.
        - A line has ``start_y``, ``start_x``, ``end_y``, ``end_x``, ``angle``, ``straightness``.
        - An ellipse has its center, ``major_axis``, ``minor_axis`` and ``angle``.

        ``residual`` is the inliers' RMS distance, ``deviation`` the largest of any point, and
        ``inliers`` their share. Where nothing fits, the values are NaN and ``reason`` says why.

    Examples
    --------
    >>> rows, columns = np.mgrid[:80, :80]
    >>> plate = np.clip(np.hypot(rows - 40.3, columns - 38) - 19.5, 0, 1)
    >>> gauge(plate, "circle", (42, 40, 23), spacing=0.5)[["center_y", "diameter"]].round(2)
       center_y  diameter
    0     20.15      20.0
    """
    values, layout = planes_of(image, axes, spacing, channel_axis, "a gauge")
    found = gauged(values, layout, shape, guess, search, polarity, min_inliers, alignment)
    rows = [{"frame": n, **as_row(shape, each, layout)} for n, each in enumerate(found)]
    return table_of(shape, rows, ["frame"])


def gauged(
    values: Any,
    layout: Layout,
    shape: str,
    guess: Any,
    search: float,
    polarity: str,
    min_inliers: float,
    alignment: Any = None,
) -> Iterator[Gauged | str]:
    """For each frame: the fit, or why there is none."""
    tool = Gauge(
        SHAPES[checks.choice("shape", shape, get_args(ShapeName))],
        checks.number("search", search, 1, MAX_SEARCH),
        _SIGNS[checks.choice("polarity", polarity, _SIGNS)],
        checks.number("min_inliers", min_inliers, 0, 1),
        layout.stretch,
    )
    numbers = _checked(shape, guess)
    for frame, placement in zip(layout.frame_indices(), placements(alignment, layout), strict=True):
        progress.check()
        try:
            if placement is None:
                raise NoFit(NOT_FOUND)
            read = partial(read_plane, values, layout, frame)
            with progress.portion(0):
                found = tool.measure(_placed(numbers, placement), read, layout.frame_shape)
        except NoFit as error:
            yield str(error)
        else:
            yield found
        progress.advance(1 / layout.frames)


def as_row(shape: str, found: Gauged | str, layout: Layout) -> Row:
    if isinstance(found, str):
        return {"reason": found}
    return row_of(shape, found.fit, min(layout.spacing), found.share, found.found.ends)


def _checked(shape: str, guess: Any) -> Floats:
    count, form = _FORMS[shape]
    numbers = checks.real_array(guess, "guess")[0].astype(float).ravel()
    if numbers.size != count or not (np.abs(numbers) < 1e9).all():
        cause = f"the guess for this {shape} must be {form}, got {numbers[:8].tolist()}"
        raise InputError(cause, parameter="guess")
    if shape == "line" and math.dist(numbers[:2], numbers[2:]) < 4:
        raise InputError("the line's ends must be at least 4 pixels apart", parameter="guess")
    if shape != "line" and numbers[2:4].min() < 1:
        raise InputError("a radius of the guess must be at least a pixel", parameter="guess")
    return numbers


def _placed(numbers: Floats, placement: Placement) -> Guess:
    if len(numbers) == 4:
        ends = placement.moved(numbers.reshape(2, 2)) * placement.stretch
        angle = math.atan2(ends[0, 0] - ends[1, 0], ends[1, 1] - ends[0, 1])
        return Guess(np.array([angle, axes_at(angle)[1] @ ends[0]]), ends)
    center = placement.moved(numbers[:2]) * placement.stretch
    return Guess(np.r_[center, numbers[2:4], np.radians(numbers[4:]) + placement.pose.angle])
