"""One step of a recipe, and how it takes an image."""

import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from ..core import checks
from ..core.errors import InputError, InputTypeError, located
from ..core.grid import Grid
from ..core.layout import Layout
from ..core.operator import Operator
from ..kernels import as_kernel

#: What a recipe calls the image that it is run on.
SOURCE = "image"
#: By the number of filtered axes, less one.
TAKES = ("lines", "planes", "volumes")
CHANNELS = ("together", "apart")


class Input(NamedTuple):
    """A parameter whose value is a step's result or a source, by name."""

    name: str


@dataclass(frozen=True, eq=False)
class Step:
    """An operator with a value for each parameter. Where a field is None, the image decides.

    Attributes
    ----------
    inputs : tuple of str
        What it reads; several are taken as channels.
    take, channels
        One of `TAKES`, and one of `CHANNELS`.
    unit : str or None
        The unit of length in its parameters.
    axes, channel_axis
        Positions from the end, color aside. They are recorded only where an image's labels could
        not tell them: a plane that is not the usual one, and channels along an unlabeled axis.
    """

    name: str
    operator: Operator
    parameters: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[str, ...] = (SOURCE,)
    take: str | None = None
    channels: str | None = None
    unit: str | None = None
    axes: tuple[int, ...] | None = None
    channel_axis: int | None = None

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of all that it reads, parameters included."""
        named = (value.name for value in self.parameters.values() if isinstance(value, Input))
        return (*self.inputs, *named)

    @property
    def described(self) -> tuple[str, ...]:
        """The names of what its layout describes: its inputs, or the image that they came from."""
        image = self.parameters.get(self.operator.channels_of or "")
        return (image.name,) if isinstance(image, Input) else self.inputs

    def check_readable(self, called: str) -> None:
        """Refuse to let another step read this one's result, unless that is an image."""
        if not self.operator.kind.is_image:
            raise InputError(
                f"{called!r} is the result of {self.operator.name}, which is no image, so no "
                "step can read it",
                "choose an image",
            )

    def layout_on(self, grid: Grid) -> Layout:
        """Take an image as this step was recorded to, or refuse."""
        channel_axis = self._channel_axis_on(grid)
        if channel_axis in grid.space:
            grid = _out_of_space(grid, channel_axis)
        axes = self._axes_on(grid)
        unexplained = grid.unnamed.intersection(grid.space).difference(axes)
        if self.channels == "together" and channel_axis is None and unexplained:
            raise InputError(
                "it takes channels together, and nothing says whether an image of shape "
                f"{grid.shape} has any",
                "pass channel_axis, or axes if it has none",
            )
        return grid.layout(axes, channel_axis)

    def told_color(self, grid: Grid, layout: Layout) -> Self:
        """This step with `rgb` set, if it has that parameter and the image is sRGB."""
        if "rgb" in self.parameters and grid.srgb and layout.channel_axis == grid.channel_axis:
            return replace(self, parameters={**self.parameters, "rgb": True})
        return self

    def recorded(self, grid: Grid, layout: Layout) -> Self:
        """This step, saying how it took an image so that a replay does the same."""
        channels = None
        if layout.channel_axis is not None:
            channels = "together"
        elif grid.channel_axis is not None or grid.labeled_channels is not None:
            channels = "apart"
        step = replace(self, take=TAKES[len(layout.axes) - 1], channels=channels, unit=grid.unit)
        from_end = {axis: position for position, axis in _positions(grid).items()}
        unlabeled = layout.channel_axis in grid.unnamed
        channel_axis = from_end[layout.channel_axis or 0] if unlabeled else None
        step = replace(step, axes=None, channel_axis=channel_axis)
        try:
            if step.layout_on(grid).axes == layout.axes:
                return step
        except InputError:
            pass
        return replace(step, axes=tuple(from_end[axis] for axis in layout.axes))

    def _channel_axis_on(self, grid: Grid) -> int | None:
        together = self.channels == "together" or self.operator.needs_channels
        if not together or grid.channel_axis is not None:
            return None if self.channels == "apart" else grid.channel_axis
        if grid.labeled_channels is not None:
            return grid.labeled_channels
        axis = _positions(grid).get(self.channel_axis or 0)
        return axis if axis in grid.unnamed else None

    def _axes_on(self, grid: Grid) -> tuple[int, ...]:
        if self.axes is not None:
            positions = _positions(grid)
            if not positions.keys() >= set(self.axes):
                raise InputError(f"it filters the axes {self.axes}, which {grid.shape} lacks")
            return tuple(positions[axis] for axis in self.axes)
        if self.take is None:
            return grid.space
        count = TAKES.index(self.take) + 1
        axes = (*([] if grid.depth is None else [grid.depth]), *grid.plane)[-count:]
        if len(axes) < count:
            raise InputError(
                f"it takes {self.take}, but the image has only {len(axes)} of {count} axes in space"
            )
        return axes


def with_channels_at(grid: Grid, axis: int) -> Grid:
    """Channels that one step took together are so for the next."""
    grid = _out_of_space(grid, axis) if axis in grid.space else grid
    return replace(grid, channel_axis=axis, unnamed=grid.unnamed - {axis})


def _out_of_space(grid: Grid, channel_axis: int | None) -> Grid:
    space = tuple(axis for axis in grid.space if axis != channel_axis)
    return replace(grid, space=space, depth=space[-3] if len(space) > 2 else None)


def _positions(grid: Grid) -> dict[int, int]:
    """The axis at each position from the end, not counting one that is known to be channels."""
    axes = [axis for axis in range(len(grid.shape)) if axis != grid.channel_axis]
    return dict(enumerate(axes, -len(axes)))


def complete(operator: Operator, given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each parameter; refuse what can be refused without an image."""
    known = operator.parameters
    for name in (name for name in given if name not in known):
        hint = checks.suggestion(name, known)
        if "kernel" in known and name in ("sigma", "alpha", "radius", "diagonal_weight"):
            hint = f"{name} belongs inside the kernel"
        elif name == "spacing":
            hint = "The pixel size comes with the image"
        cause = f"{operator.name} has no parameter {name!r}; it has {', '.join(known)}"
        raise InputTypeError(cause, hint, name)
    parameters = {name: given.get(name, each.default) for name, each in known.items()}
    for name, value in parameters.items():
        if value is inspect.Parameter.empty:
            raise InputTypeError(f"{operator.name} needs a value for {name}")
    if "kernel" in parameters:
        parameters["kernel"] = as_kernel(parameters["kernel"], operator.order)
    return parameters


def blaming(step: str | int) -> AbstractContextManager[None]:
    """Give the step's name, or its number, in any error about its input."""
    return located(f"step {step!r}")
