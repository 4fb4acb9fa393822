"""What the operators that label objects share."""

from collections.abc import Callable
from typing import Annotated, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from ...core import checks, progress
from ...core.layout import Layout
from ...core.operator import Arguments, Whole
from ...core.parameters import Option
from ...engine.regions import Border, Labels, Mask
from ...engine.threads import for_each

MaxSize = Annotated[float | None, Option(label="max size (px)", empty="no limit")]


class Selection(NamedTuple):
    """The limits that the user set on objects."""

    least: float
    most: float
    keeps_cut: bool

    @classmethod
    def of(cls, min_size: float, max_size: float | None, border: Border) -> Self:
        least = checks.number("min_size", min_size, 0)
        most = np.inf if max_size is None else checks.number("max_size", max_size, least)
        return cls(least, most, checks.choice("border", border, get_args(Border)) == "keep")

    def admits(self, sizes: NDArray[np.intp], is_cut: Mask) -> Mask:
        return np.asarray((sizes >= self.least) & (sizes <= self.most) & (self.keeps_cut | ~is_cut))


def whole_for_objects(parameters: Arguments, layout: Layout, dtype: object) -> list[Whole]:
    """Objects need their whole frame, and joined ones all planes."""
    rim = "Objects are found in the view alone, and may change on Apply, most of all at its rim."
    planes = "Planes are joined on Apply, which changes the labels, and which objects are dropped."
    joined = layout.stack_axes[-1:] if parameters.get("join_planes") else ()
    return [Whole(layout.axes, rim), Whole(joined, planes, is_mild=True)]


def each_frame(find: Callable[[int], Labels], layout: Layout) -> Labels:
    if layout.frames == 1:  # Its filters then have all threads, and its labels are not copied.
        with progress.portion(0):
            labels = find(0)
        progress.advance(1)
        return labels.reshape(1, *layout.frame_shape)
    result = np.empty((layout.frames, *layout.frame_shape), np.int32)

    def fill(index: int) -> None:
        with progress.portion(0):
            result[index] = find(index).reshape(layout.frame_shape)
        progress.advance(1 / layout.frames)

    for_each(fill, range(layout.frames))
    return result


def without_single_axes(layout: Layout) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """A frame's shape and spacing. A volume of one plane has objects as that plane does."""
    pairs = list(zip(layout.frame_shape, layout.spacing, strict=True))
    shape, spacing = zip(*([pair for pair in pairs if pair[0] > 1] or pairs[-1:]), strict=True)
    return shape, spacing
