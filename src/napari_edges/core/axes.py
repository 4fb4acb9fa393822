"""`ImageMeta`: the one description of an image's axes, for files, arrays, layers and results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple, Self

from . import checks
from .errors import InputError
from .georeference import Georeference
from .layout import Axes, Layout, Spacing, checked_axes, listed, pixel_sizes, warn_if_color
from .units import PIXEL

#: Voxels deeper than this many times their width give slabs for edges, not surfaces.
MAX_DEPTH_RATIO = 6

#: The name of an axis that holds a picture's colors, which files keep last.
COLOR = "color"


class Role(Enum):
    """What an axis is."""

    SPACE = "space"
    TIME = "time"
    CHANNEL = "channel"
    OTHER = "other"
    #: Nobody has said, so it may turn out to be depth or channels.
    UNKNOWN = "unknown"


class Use(Enum):
    """What a step does with an axis, unless the step says otherwise."""

    FILTERED = "filtered"
    #: Its positions are the channels of one image.
    COMBINED = "combined"
    #: Its positions are separate frames.
    STACKED = "stacked"


_PLANE, _DEPTH = ("y", "x"), ("z", "depth")
_ROLES = {
    **dict.fromkeys([*_PLANE, *_DEPTH], Role.SPACE),
    **dict.fromkeys(["t", "time", "frame", "frames"], Role.TIME),
    **dict.fromkeys(["c", "ch", "channel", "channels"], Role.CHANNEL),
    "component": Role.OTHER,
}


class Overrides(NamedTuple):
    """The operators' layout arguments, given by a user in place of what a layer says."""

    axes: Axes = None
    spacing: Spacing = None
    channel_axis: int | None = None


NO_OVERRIDES = Overrides()


@dataclass(frozen=True)
class Axis:
    """One axis of an image.

    Attributes
    ----------
    scale : float or None
        The distance from one position to the next. An axis without one cannot be filtered.
    unit : str or None
        That of `scale` and `origin`: a length or a time, `PIXEL` if the axis is not calibrated, or
        None for a scale that came without its unit.
    origin : float
        Where the first position lies.
    """

    name: str
    length: int
    role: Role = Role.UNKNOWN
    scale: float | None = 1.0
    unit: str | None = PIXEL
    origin: float = 0.0
    use: Use = Use.STACKED

    @classmethod
    def named(cls, name: str, length: int, **calibration: Any) -> Self:
        """An axis whose role follows from its name."""
        return cls(name, length, _ROLES.get(first_word(name), Role.UNKNOWN), **calibration)

    @classmethod
    def of_channels(cls, length: int, name: str = "channel") -> Self:
        return cls(name, length, Role.CHANNEL, use=Use.COMBINED)

    @property
    def is_calibrated(self) -> bool:
        return self.unit not in (PIXEL, None)

    @property
    def is_color(self) -> bool:
        return self.role is Role.CHANNEL and self.name == COLOR

    @property
    def is_depth(self) -> bool:
        return self.role is Role.SPACE and first_word(self.name) in _DEPTH

    def used(self, use: Use) -> Self:
        """With another use, which also tells the role of an axis that had none."""
        roles = {Use.FILTERED: Role.SPACE, Use.COMBINED: Role.CHANNEL}
        role = roles.get(use, self.role) if self.role is Role.UNKNOWN else self.role
        return replace(self, role=role, use=use)


@dataclass(frozen=True)
class ImageMeta:
    """All that is known of an image but its pixels.

    Attributes
    ----------
    channel_names : tuple of str
        Those of its channels, or the one name of an image that is one channel, or none.
    srgb : bool
        Whether the combined channels are a picture's red, green and blue.
    length_power : int
        The power of length in its values: -1 for a slope, which is per unit of length.
    notice : str
        Why the axes that are filtered may not be those that the user expects.
    georeference : Georeference or None
        Where its plane lies on a map.
    """

    axes: tuple[Axis, ...]
    channel_names: tuple[str, ...] = ()
    srgb: bool = False
    length_power: int = 0
    notice: str = ""
    georeference: Georeference | None = None

    @classmethod
    def of_array(
        cls, shape: tuple[int, ...], given: Overrides = NO_OVERRIDES, unit: str | None = None
    ) -> Self:
        """For a bare array, with the operators' defaults: all axes but the channels are space."""
        filtered, channel_axis = checked_axes(shape, given.axes, given.channel_axis)
        warn_if_color(shape, given.axes, given.channel_axis)
        # Sizes for only the last axes will do, if the steps take no others.
        count = len(listed(given.spacing))
        sized = filtered[-count:] if given.axes is None and count > 1 else filtered
        sizes = dict(zip(sized, pixel_sizes(given.spacing, len(sized)), strict=True))
        unit = unit or (PIXEL if given.spacing is None else None)
        role = Role.UNKNOWN if given.axes is None else Role.SPACE
        axes = [Axis(str(n), length, Role.OTHER, None) for n, length in enumerate(shape)]
        for n in filtered:
            axes[n] = Axis(str(n), shape[n], role, sizes.get(n), unit, use=Use.FILTERED)
        if channel_axis is not None:
            axes[channel_axis] = Axis.of_channels(shape[channel_axis])
        return cls(tuple(axes))

    def resolved(self, given: Overrides = NO_OVERRIDES) -> Self:
        """Decide from the axes' roles and sizes which to filter, where `given` does not say.

        Those are the last two in space, and one named z too, unless its voxels are very deep.

        >>> axes = map(Axis.named, "tzyx", (9, 5, 64, 64))
        >>> ImageMeta(tuple(axes)).resolved().filtered
        (1, 2, 3)
        """
        ndim, channel_axis = len(self.axes), self.channel_axis
        if given.channel_axis is not None:
            channel_axis = (
                checks.integer("channel_axis", given.channel_axis, -ndim, ndim - 1) % ndim
            )
        elif given.axes is not None and channel_axis in Layout.of(self.shape, given.axes).axes:
            channel_axis = None
        wanted = self._likely_space(channel_axis) if given.axes is None else given.axes
        layout = Layout.of(self.shape, wanted, given.spacing, channel_axis)
        axes = list(self.axes)
        if given.spacing is not None:
            for n, size in zip(layout.axes, layout.spacing, strict=True):
                axes[n] = replace(axes[n], scale=size)
        filtered, notice = list(layout.axes), ""
        if given.axes is None and len(filtered) == 3:
            sizes = {n: axes[n].scale or 1 for n in filtered}
            ratio = sizes.pop(next(n for n in filtered if axes[n].is_depth)) / min(sizes.values())
            if round(ratio, 9) > MAX_DEPTH_RATIO:
                filtered = list(sizes)
                notice = (
                    f"The voxels are {ratio:.3g} times as deep as wide, so 3-D edges would be "
                    "slabs. The stack is taken plane by plane."
                )
        if not axes[filtered[-1]].is_calibrated and min(axes[n].scale or 1 for n in filtered) != 1:
            for n in filtered:
                axes[n] = replace(axes[n], unit=None)
        return replace(self, axes=tuple(axes), notice=notice).using(filtered, channel_axis)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.length for axis in self.axes)

    @property
    def filtered(self) -> tuple[int, ...]:
        return tuple(n for n, axis in enumerate(self.axes) if axis.use is Use.FILTERED)

    @property
    def channel_axis(self) -> int | None:
        """The axis whose channels are combined."""
        return next((n for n, axis in enumerate(self.axes) if axis.use is Use.COMBINED), None)

    @property
    def stacked_channels(self) -> int | None:
        """An axis that is known to hold channels, which are taken as separate frames."""
        stacked = (n for n in self.with_role(Role.CHANNEL) if self.axes[n].use is Use.STACKED)
        return next(stacked, None)

    @property
    def depth(self) -> int | None:
        """The axis that makes a plane a volume, or that would if it were filtered."""
        filtered = self.filtered
        if len(filtered) >= 3:
            depth = self.likely_depth(filtered)
            return filtered[-3] if depth is None else depth
        depth = self.likely_depth([n for n in range(len(self.axes)) if n != self.channel_axis])
        return None if depth in filtered else depth

    @property
    def plane(self) -> tuple[int, ...]:
        return tuple(n for n in self.filtered if n != self.depth)[-2:]

    @property
    def unit(self) -> str | None:
        """That of lengths in the filtered axes, as in `Axis`."""
        last = self.axes[self.filtered[-1]]
        return None if last.role is Role.TIME else last.unit

    def with_role(self, role: Role) -> list[int]:
        return [n for n, axis in enumerate(self.axes) if axis.role is role]

    def likely_depth(self, among: Sequence[int]) -> int | None:
        """The one of some axes that is likeliest to be the depth of a volume, if any can be."""
        likely = [n for n in among if self.axes[n].is_depth] or self._maybe_space(among)[:-2]
        return likely[-1] if likely else None

    def layout(self) -> Layout:
        """The engine's view of it."""
        filtered = self.filtered
        sizes = [self.axes[n].scale for n in filtered]
        if None in sizes and len(filtered) <= 3:
            raise InputError(
                f"axis {filtered[sizes.index(None)]} is to be filtered, but has no pixel size or "
                "is not in space",
                "name it in axes, and give spacing a value for it",
                "spacing",
            )
        return Layout.of(self.shape, filtered, [size or 1 for size in sizes], self.channel_axis)

    def using(self, filtered: Iterable[int], channel_axis: int | None) -> Self:
        """With these axes filtered, that one combined, and all others stacked."""
        uses = {channel_axis: Use.COMBINED} | dict.fromkeys(filtered, Use.FILTERED)
        axes = tuple(axis.used(uses.get(n, Use.STACKED)) for n, axis in enumerate(self.axes))
        return replace(self, axes=axes)

    def with_channels_at(self, position: int) -> Self:
        """With that axis combined, whatever it was used for."""
        axes = list(self.axes)
        axes[position] = axes[position].used(Use.COMBINED)
        return replace(self, axes=tuple(axes))

    def with_axis(self, axis: Axis, position: int = 0) -> Self:
        return replace(self, axes=(*self.axes[:position], axis, *self.axes[position:]))

    def without_axis(self, position: int | None) -> Self:
        """Without the axis at a position, if one is given, and what was known of its channels."""
        if position is None:
            return self
        meta = replace(self, axes=self.axes[:position] + self.axes[position + 1 :])
        axis = self.axes[position]
        if axis.role is Role.CHANNEL or axis.use is Use.COMBINED:
            return replace(meta, channel_names=(), srgb=False)
        return meta

    def uncalibrated(self, positions: Sequence[int], *, keep_scale: bool = False) -> Self:
        """With some axes in pixels, or with their scale in no known unit."""
        plain: Any = {"unit": None} if keep_scale else {"unit": PIXEL, "scale": 1.0, "origin": 0.0}
        axes = (replace(a, **plain) if n in positions else a for n, a in enumerate(self.axes))
        return replace(self, axes=tuple(axes))

    def transposed(self, order: Iterable[int]) -> Self:
        return replace(self, axes=tuple(self.axes[n] for n in order))

    def _likely_space(self, channel_axis: int | None) -> list[int]:
        free = [n for n in range(len(self.axes)) if n != channel_axis]
        depth = [n for n in free if self.axes[n].is_depth]
        plane = self._maybe_space([n for n in free if n not in depth])[-2:]
        if not plane and not depth:
            raise InputError(
                f"none of the axes {tuple(axis.name for axis in self.axes)} is spatial",
                "relabel them, or choose some with axes",
                "axes",
            )
        # A single plane is no volume, whatever its third axis is called.
        return sorted(plane + [n for n in depth[-1:] if self.shape[n] > 1 or len(plane) < 2])

    def _maybe_space(self, among: Sequence[int]) -> list[int]:
        """The axes not known to be something else, in order, but with y and x last."""
        possible = [n for n in among if self.axes[n].role in (Role.SPACE, Role.UNKNOWN)]
        return sorted(possible, key=lambda n: first_word(self.axes[n].name) in _PLANE)


def first_word(name: str) -> str:
    """It decides an axis's role, so that "Z (µm)" and "time_point" are understood."""
    words = name.lower().replace("_", " ").replace("(", " ").split()
    return words[0] if words else ""


def joined_names(channels: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The channel names of several images that become one, if each has its own."""
    return sum(channels, ()) if all(len(names) == 1 for names in channels) else ()
