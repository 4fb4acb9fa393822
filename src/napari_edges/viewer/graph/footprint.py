"""Whether a result only has to move with its source, and need not be computed again."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout
from .call import Call


@dataclass(frozen=True, eq=False)
class Footprint:
    """All that a call takes from the places of its layers.

    `placements` has the transform from the source to each other layer.
    """

    layout: Layout
    placements: list[NDArray[Any]]

    @classmethod
    def of(cls, call: Call) -> Self:
        laid: list[Any] = [getattr(each, "pixels", None) or each for each in call.single_snapshots]
        to_layer = call.source.geometry.matrix_to
        return cls(call.layout, [to_layer(each.geometry) for each in (call.first, *laid)])

    def zoom_to(self, call: Call) -> float | None:
        """How many times as large a call's pixels are, or None if that changes its result."""
        old, now, zoom = self.layout, self.of(call), call.layout.spacing[0] / self.layout.spacing[0]
        is_alike = (
            (old.shape, old.axes, old.channel_axis)
            == (now.layout.shape, now.layout.axes, now.layout.channel_axis)
            and np.allclose(old.stretch, now.layout.stretch, rtol=1e-12, atol=0)
            and all(map(_is_near, self.placements, now.placements))
        )
        return zoom if is_alike and (abs(zoom - 1) < 1e-12 or not call.uses_lengths) else None


def _is_near(old: NDArray[Any], new: NDArray[Any]) -> bool:
    return old.shape == new.shape and np.allclose(old, new, rtol=0, atol=1e-7)
