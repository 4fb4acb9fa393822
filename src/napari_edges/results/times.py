"""When each row of a table was taken."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..core.axes import ImageMeta, Role, Use
from ..core.units import UNITS, time_unit

if TYPE_CHECKING:
    from pandas import DataFrame


def with_times(table: "DataFrame", meta: ImageMeta) -> "DataFrame":
    """If its rows count the frames of a movie with a time step, with their times at the end.

    Those are in seconds, which all files share, and then in the file's unit if that is another.
    """
    stack = [axis for axis in meta.axes if axis.use is Use.STACKED]
    lengths = [axis.length for axis in stack]
    frames = next((table[name] for name in ("frame", "plane") if name in table), None)
    for n, axis in enumerate(stack):
        if frames is not None and axis.role is Role.TIME and (unit := time_unit(axis.unit)):
            steps = np.asarray(frames) // math.prod(lengths[n + 1 :]) % axis.length
            times = axis.origin + steps * (axis.scale or 1)
            return table.assign(**{"time_s": times * UNITS[unit].size, f"time_{unit}": times})
    return table
