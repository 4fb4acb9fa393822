"""The table of `align`, as what moves a gauge or a caliper along with the part."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.layout import Layout
from ...engine.gauging.alignment import Pose
from ...engine.regions import Floats, Stretch

NOT_FOUND = "the part was not found"
_COLUMNS = ["shift_y", "shift_x", "pivot_y", "pivot_x", "angle"]


class Placement(NamedTuple):
    pose: Pose
    pivot: Floats
    stretch: Stretch

    def moved(self, pixels: Floats) -> Floats:
        return self.pose.moved(pixels * self.stretch, self.pivot) / self.stretch


def placements(alignment: Any, layout: Layout) -> Iterator[Placement | None]:
    """For each frame, or None where the part was not found."""
    if alignment is None:
        values = np.zeros((1, len(_COLUMNS)))
    elif set(_COLUMNS) <= set(getattr(alignment, "columns", ())):
        values = alignment[_COLUMNS].to_numpy(float)
    else:
        raise InputError("alignment must be the table that align gives", parameter="alignment")
    if len(values) not in (1, layout.frames):
        cause = f"the alignment has {len(values)} rows, and the image {layout.frames} frames"
        raise InputError(cause, parameter="alignment")
    for row in np.broadcast_to(values, (layout.frames, len(_COLUMNS))):
        shift, pivot = row[:4].reshape(2, 2) / min(layout.spacing)
        placement = Placement(Pose(shift, math.radians(row[4])), pivot, layout.stretch)
        yield placement if np.isfinite(row).all() else None
