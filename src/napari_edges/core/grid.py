"""What is known of an array's axes, before a step says which of them it takes."""

from dataclasses import dataclass, replace
from typing import Self

from .errors import InputError
from .layout import Axes, Layout, Spacing, checked_axes, listed, pixel_sizes, warn_if_color


@dataclass(frozen=True)
class Grid:
    """The axes of an array, a layer or a file.

    Attributes
    ----------
    sizes : tuple
        The pixel size along each axis, or None where it has none.
    space, channel_axis
        The axes that are filtered and combined if nothing else is asked for.
    depth : int or None
        The axis that would make a plane a volume.
    labeled_channels : int or None
        An axis that is known to hold channels, whether or not they are combined by default.
    unnamed : frozenset of int
        The axes of which nobody has said what they are.
    unit : str or None
        That of `sizes`: a length, or "pixel" if there is no scale, or None if it is unknown.
    srgb : bool
        Whether the channels are known to be a picture's colors.
    notice : str
        What to tell the user if `space` is taken.
    """

    shape: tuple[int, ...]
    sizes: tuple[float | None, ...]
    space: tuple[int, ...]
    channel_axis: int | None = None
    depth: int | None = None
    labeled_channels: int | None = None
    unnamed: frozenset[int] = frozenset()
    unit: str | None = None
    srgb: bool = False
    notice: str = ""

    @classmethod
    def told(
        cls,
        shape: tuple[int, ...],
        axes: Axes = None,
        spacing: Spacing = None,
        channel_axis: int | None = None,
        unit: str | None = None,
    ) -> Self:
        """From the arguments that operators take."""
        given, channel = checked_axes(shape, axes, channel_axis)
        warn_if_color(shape, axes, channel_axis)
        # Sizes for only the last axes will do, if the steps take no others.
        sized = given[-len(listed(spacing)) :] if axes is None and listed(spacing)[1:] else given
        sizes = dict(zip(sized, pixel_sizes(spacing, len(sized)), strict=True))
        space = tuple(sorted(given))
        return cls(
            shape,
            tuple(map(sizes.get, range(len(shape)))),
            space,
            channel,
            depth=space[-3] if len(space) > 2 else None,
            unnamed=frozenset(space if axes is None else ()),
            unit=unit or ("pixel" if spacing is None else None),
        )

    @property
    def plane(self) -> tuple[int, ...]:
        return tuple(axis for axis in self.space if axis != self.depth)[-2:]

    def layout(self, axes: tuple[int, ...], channel_axis: int | None) -> Layout:
        sizes = [self.sizes[axis] for axis in axes]
        if None in sizes and len(axes) <= 3:
            raise InputError(
                f"axis {axes[sizes.index(None)]} is to be filtered, but has no pixel size or is "
                "not in space",
                "name it in axes, and give spacing a value for it",
                parameter="spacing",
            )
        return Layout.of(self.shape, axes, [size or 1 for size in sizes], channel_axis)

    def rearranged(self, kept: list[int], front: tuple[int, ...] = ()) -> Self:
        """With only some axes, in that order, behind new ones of the lengths `front`."""
        moved: dict[int | None, int] = {old: new for new, old in enumerate(kept, len(front))}
        return replace(
            self,
            shape=(*front, *(self.shape[axis] for axis in kept)),
            sizes=(*[None] * len(front), *(self.sizes[axis] for axis in kept)),
            space=tuple(moved[axis] for axis in self.space if axis in moved),
            channel_axis=moved.get(self.channel_axis),
            depth=moved.get(self.depth),
            labeled_channels=moved.get(self.labeled_channels),
            unnamed=frozenset(moved[axis] for axis in self.unnamed if axis in moved),
        )
