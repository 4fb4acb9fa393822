"""Which axes of an array are filtered, which one holds channels, and which form a stack."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from . import checks
from .errors import InputError, InputTypeError, warn

Axes = int | Sequence[int] | None
Spacing = float | Sequence[float] | None

#: Any unit from femtometers up will do, and a second derivative stays within float32's range.
SPACING_RANGE = 1e-15, 1e15
#: The arguments that describe the image, which a front end takes from its layer or file.
LAYOUT_ARGUMENTS = ("axes", "spacing", "channel_axis")


@dataclass(frozen=True)
class Layout:
    """The role of each axis of an array, checked and in one form.

    Attributes
    ----------
    shape : tuple of int
        The array's shape.
    axes : tuple of int
        The one to three filtered axes, non-negative and ascending.
    spacing : tuple of float
        The pixel size along each of `axes`.
    channel_axis : int or None
        Non-negative. Every other axis counts independent images, called frames.
    """

    shape: tuple[int, ...]
    axes: tuple[int, ...]
    spacing: tuple[float, ...]
    channel_axis: int | None

    @classmethod
    def of(
        cls,
        shape: Sequence[int],
        axes: Axes = None,
        spacing: Spacing = None,
        channel_axis: int | None = None,
    ) -> Self:
        """Check the arguments that all operators share against an array's shape."""
        # The usual call is remembered, with all that its layout has worked out since.
        is_plain = axes is None and spacing is None and type(channel_axis) in (int, type(None))
        check: Any = _remembered if is_plain else cls._checked
        return cast(Self, check(tuple(shape), axes, spacing, channel_axis))

    @classmethod
    def _checked(
        cls, shape: tuple[int, ...], axes: Axes, spacing: Spacing, channel_axis: int | None
    ) -> Self:
        filtered, channel_axis = checked_axes(shape, axes, channel_axis)
        if not 1 <= len(filtered) <= 3:
            raise InputError(
                f"one to three axes can be filtered, not {len(filtered)} (shape {shape})",
                "choose them with axes, for example axes=(-2, -1)",
                parameter="axes",
            )
        sizes = pixel_sizes(spacing, len(filtered))
        ordered_axes, ordered_sizes = zip(*sorted(zip(filtered, sizes, strict=True)), strict=True)
        return cls(shape, ordered_axes, ordered_sizes, channel_axis)

    @cached_property
    def stack_axes(self) -> tuple[int, ...]:
        taken = (*self.axes, self.channel_axis)
        return tuple(axis for axis in range(len(self.shape)) if axis not in taken)

    @cached_property
    def frames(self) -> int:
        return math.prod(self.shape[axis] for axis in self.stack_axes)

    @cached_property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @cached_property
    def frame_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[axis] for axis in self.axes)

    @cached_property
    def stretch(self) -> tuple[float, ...]:
        """The spacing in pixels of the finest axis."""
        return tuple(size / min(self.spacing) for size in self.spacing)

    def frame_indices(self) -> Iterator[tuple[int, ...]]:
        """Each frame's place along the stack axes, in order."""
        return np.ndindex(*(self.shape[axis] for axis in self.stack_axes))

    def frame_parts(self, frame: Sequence[int]) -> dict[int, slice]:
        """The `window` of the frame at a place along the stack axes."""
        return {axis: slice(i, i + 1) for axis, i in zip(self.stack_axes, frame, strict=True)}

    def window(self, parts: Mapping[int, slice]) -> tuple[slice, ...]:
        """The index that takes parts of some axes, and all of the others."""
        return tuple(parts.get(axis, slice(None)) for axis in range(len(self.shape)))

    def require_axes(self, counts: Sequence[int], what: str, instead: str = "") -> None:
        """Refuse another number of filtered axes. `instead` names an operator that takes any."""
        if len(self.axes) not in counts:
            needs = f"need{'s' * (what[-1] != 's')} {' or '.join(map(str, counts))}"
            raise InputError(
                f"{what} {needs} filtered axes, not {len(self.axes)}",
                "choose them with axes (take a stack plane by plane), or name the "
                f"channel_axis{f', or use {instead}' if instead else ''}",
                parameter="axes",
            )

    def combined(self) -> "Layout":
        """The layout of a result that has lost the channel axis."""
        dropped = self.channel_axis
        if dropped is None:
            return self
        shape = self.shape[:dropped] + self.shape[dropped + 1 :]
        return Layout(shape, tuple(a - (a > dropped) for a in self.axes), self.spacing, None)

    def with_channels(self, axis: int | None, count: int) -> "Layout":
        """Undo `combined`, if an axis is given."""
        if axis is None:
            return self
        shape = (*self.shape[:axis], count, *self.shape[axis:])
        return Layout(shape, tuple(a + (a >= axis) for a in self.axes), self.spacing, axis)

    def to_frames(self, array: NDArray[Any]) -> NDArray[Any]:
        """Arrange an array as ``(frames, channels, *frame_shape)``, as a view where possible."""
        return array.transpose(self._order).reshape(self.frames, self.channels, *self.frame_shape)

    def from_frames(self, array: NDArray[Any], leading: int = 0) -> NDArray[Any]:
        """Undo `to_frames`, behind `leading` axes of components. The result is C-contiguous."""
        order = self._order
        if list(order) == sorted(order):
            return np.ascontiguousarray(array.reshape(array.shape[:leading] + self.shape))
        unfolded = array.reshape(*array.shape[:leading], *(self.shape[axis] for axis in order))
        back = (leading + order.index(axis) for axis in range(len(order)))
        return np.ascontiguousarray(unfolded.transpose(*range(leading), *back))

    def coordinates(self, pixels: NDArray[np.intp], within: NDArray[Any]) -> NDArray[np.float64]:
        """Points in an array without channels, from their places `within` their frames.

        `pixels` are any indices into the flattened frames that lie in the same ones.
        """
        if not self.stack_axes:
            return within
        points = np.empty((len(within), len(self.shape)))
        stack = [self.shape[axis] for axis in self.stack_axes]
        frames = np.unravel_index(pixels // math.prod(self.frame_shape), stack)
        points[:, self.axes], points[:, self.stack_axes] = within, np.transpose(frames)
        return points

    def broadcast(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat `values` over an array without channels, as ``(frames, *frame_shape)``."""
        check_broadcast(name, values.shape, self.shape)
        shape = (1,) * (len(self.shape) - values.ndim) + values.shape
        # Only the stack is filled in before the reshape, which may have to copy.
        stacked = [shape[axis] if axis in self.axes else n for axis, n in enumerate(self.shape)]
        frames = np.broadcast_to(values, stacked).transpose(self._order)
        frames = frames.reshape(self.frames, *(shape[axis] for axis in self.axes))
        return np.broadcast_to(frames, (self.frames, *self.frame_shape))

    @cached_property
    def _order(self) -> tuple[int, ...]:
        channel = () if self.channel_axis is None else (self.channel_axis,)
        return self.stack_axes + channel + self.axes


_remembered = lru_cache(maxsize=64)(Layout._checked)


def checked_axes(
    shape: tuple[int, ...], axes: Axes, channel_axis: int | None
) -> tuple[list[int], int | None]:
    """Both arguments as non-negative axes, in the order given."""
    if not shape:
        raise InputError(
            "the image is a single number",
            "pass an array with at least one axis",
            parameter="image",
        )
    if 0 in shape:
        raise InputError(
            f"the image is empty (shape {shape})", "every axis needs a pixel", parameter="image"
        )
    if channel_axis is not None:
        channel_axis = _axis("channel_axis", channel_axis, len(shape))
    if axes is None:
        filtered = [axis for axis in range(len(shape)) if axis != channel_axis]
    else:
        filtered = [_axis("axes", axis, len(shape)) for axis in listed(axes)]
    if len(set(filtered)) < len(filtered):
        raise InputError(f"axes={axes} names an axis twice", "list each one once", parameter="axes")
    if channel_axis in filtered:
        raise InputError(
            f"axis {channel_axis} is both in axes and the channel_axis",
            "take it out of one",
            parameter="channel_axis",
        )
    return filtered, channel_axis


def warn_if_color(shape: tuple[int, ...], axes: Axes, channel_axis: int | None) -> None:
    if axes is not None or channel_axis is not None or len(shape) != 3:
        return
    for axis, which in [(-1, "last"), (0, "first")]:
        if shape[axis] in (3, 4):
            warn(
                f"an image of shape {shape} is taken for a volume; if its {which} axis is color, "
                f"pass channel_axis={axis}, and if not, pass axes=(0, 1, 2)"
            )
            return


def check_broadcast(name: str, own: tuple[int, ...], shape: tuple[int, ...]) -> None:
    lengths = zip(own[::-1], shape[::-1], strict=False)
    if len(own) > len(shape) or any(length not in (1, full) for length, full in lengths):
        raise InputError(
            f"{name} has shape {own}, which does not broadcast to {shape}",
            "give it that shape, or length 1 where it repeats",
            parameter=name,
        )


@lru_cache(maxsize=32)
def result_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """float32 if it holds every value of an image's type, and otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def listed(values: Any) -> list[Any]:
    several = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    return list(values) if several and not isinstance(values, str) else [values]


def _axis(name: str, value: object, ndim: int) -> int:
    subject = "each of axes" if name == "axes" else name
    axis = checks.integer(name, value, subject=subject)
    if not -ndim <= axis < ndim:
        raise InputError(
            f"{subject} must be from {-ndim} to {ndim - 1} for an image with {ndim} axes, "
            f"got {axis}",
            parameter=name,
        )
    return axis % ndim


def pixel_sizes(spacing: Spacing, count: int) -> list[float]:
    if spacing is None:
        return [1.0] * count
    if isinstance(spacing, Mapping):  # As `io.read` gives it.
        raise InputTypeError(
            "spacing lists the filtered axes' sizes, as in (spacing['Y'], spacing['X'])",
            parameter="spacing",
        )
    sizes = [checks.number("spacing", size, 0, above=True) for size in listed(spacing)]
    for size in sizes:
        checks.number(
            "spacing", size, *SPACING_RANGE, subject="spacing, in a unit that suits the image,"
        )
    if np.ndim(spacing) == 0:
        return sizes * count
    if len(sizes) != count:
        raise InputError(
            f"spacing needs one value for each of the {count} filtered axes, got {len(sizes)}",
            parameter="spacing",
        )
    return sizes
