"""One step of a recipe, and how it takes an image."""

import reprlib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ..core.axes import ImageMeta, Role
from ..core.errors import InputError, InputTypeError, located
from ..core.layout import Layout, checked_axes
from ..core.operator import Arguments, Operator
from ..core.parameters import Input, InputType
from ..kernels import as_kernel
from ..kernels.lookup import KERNELS
from ..kernels.tuning import parameters_of_kernels
from ..operators.shorthands import unknown_parameter
from ..results.model import Model, as_model
from .models import ModelFile

#: What a recipe calls the image that it is run on.
SOURCE = "image"
#: By the number of filtered axes, less one.
TAKES = ("lines", "planes", "volumes")
CHANNELS = ("together", "apart")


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
    channel_name : str or None
        That of the channel which it picks. In an image that has it, it counts for the number.
    pixel_size : (float, str) or None
        One that was measured by hand, and its unit. It takes the place of the image's own.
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
    channel_name: str | None = None
    pixel_size: tuple[float, str] | None = None

    @property
    def references(self) -> dict[str, Input]:
        """The parameters that read other results."""
        return {k: value for k, value in self.parameters.items() if isinstance(value, Input)}

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of all that it reads, parameters included."""
        return (*self.inputs, *(name for each in self.references.values() for name in each.names))

    @property
    def described(self) -> tuple[str, ...]:
        """The names of what its layout describes: its inputs, or the image that they came from."""
        image = self.references.get(self.operator.described(self.parameters))
        return self.inputs if image is None else image.names

    @property
    def takes(self) -> list[tuple[str, InputType]]:
        """Each of its `needs`, with what it must be."""
        first = [(name, self.operator.first.name) for name in self.inputs]
        pairs = [*first, *((n, key) for key, each in self.references.items() for n in each.names)]
        return [(name, self.operator.inputs.get(key, InputType.IMAGE)) for name, key in pairs]

    @property
    def summary(self) -> str:
        """The parameters that differ from their defaults, as text."""
        texts = {k: _text_of(value) for k, value in self.parameters.items()}
        defaults = {k: _text_of(each.default) for k, each in self.operator.parameters.items()}
        return ", ".join(f"{k}={text}" for k, text in texts.items() if text != defaults[k])

    @property
    def model(self) -> Model | None:
        value = self.parameters.get(self.operator.model or "")
        return value if isinstance(value, Model) else None

    @property
    def needs_channels(self) -> bool:
        """Whether it combines an axis that is labeled as channels, unless asked not to."""
        return self.operator.needs_channels or (self.model is not None and self.model.channels > 1)

    def with_model_read(self, folder: Path) -> Self:
        """With the model itself, if it names the file of one."""
        value = self.parameters.get(key := self.operator.model or "")
        if not isinstance(value, ModelFile):
            return self
        with in_step(self.name):
            return replace(self, parameters={**self.parameters, key: value.read(folder)})

    def with_model_kept(self, folder: Path) -> Self:
        """With the file of its model, if it has one, for a recipe in a folder."""
        if not (self.model and self.operator.model):
            return self
        named = {self.operator.model: ModelFile.kept(self.model, folder)}
        return replace(self, parameters={**self.parameters, **named})

    def channel_among(self, names: Sequence[str]) -> Any:
        """The number of the channel that it picks in an image, or None."""
        number = self.operator.picked_channel(self.parameters)
        own = [n for n, name in enumerate(names) if name == self.channel_name]
        return own[0] if own and number is not None and number not in own else number

    def layout_on(self, meta: ImageMeta) -> Layout:
        """The axes that this step takes of an image."""
        channel_axis = self._channel_axis_on(meta)
        space = meta if channel_axis is None else meta.with_channels_at(channel_axis)
        axes = self._axes_on(space) if self.axes is None else self._recorded_axes_on(meta)
        unexplained = set(meta.with_role(Role.UNKNOWN)).intersection(meta.filtered).difference(axes)
        if self.channels == "together" and channel_axis is None and unexplained:
            raise InputError(
                "it takes channels together, and nothing says whether an image of shape "
                f"{meta.shape} has any",
                "pass channel_axis, or axes if it has none",
                "channel_axis",
            )
        checked_axes(meta.shape, axes, channel_axis)
        return meta.using(axes, channel_axis).layout()

    def recorded(self, meta: ImageMeta, layout: Layout) -> Self:
        """This step, saying how it took an image so that a replay does the same."""
        channels = None
        if layout.channel_axis is not None:
            channels = "together"
        elif meta.channel_axis is not None or meta.stacked_channels is not None:
            channels = "apart"
        from_end = {axis: position for position, axis in _positions(meta).items()}
        unlabeled = layout.channel_axis in meta.with_role(Role.UNKNOWN)
        step = replace(self, take=TAKES[len(layout.axes) - 1], channels=channels, axes=None)
        step = replace(step, channel_axis=from_end[layout.channel_axis or 0] if unlabeled else None)
        with suppress(InputError):
            if step.layout_on(meta).axes == layout.axes:
                return step
        return replace(step, axes=tuple(from_end[axis] for axis in layout.axes))

    def _channel_axis_on(self, meta: ImageMeta) -> int | None:
        together = self.channels == "together" or self.needs_channels
        if not together or meta.channel_axis is not None:
            return None if self.channels == "apart" else meta.channel_axis
        if meta.stacked_channels is not None:
            return meta.stacked_channels
        axis = _positions(meta).get(self.channel_axis or 0)
        return axis if axis in meta.with_role(Role.UNKNOWN) else None

    def _recorded_axes_on(self, meta: ImageMeta) -> tuple[int, ...]:
        positions = _positions(meta)
        if not positions.keys() >= set(self.axes or ()):
            raise InputError(
                f"it filters the axes {self.axes}, which {meta.shape} lacks", "", "axes"
            )
        return tuple(positions[axis] for axis in self.axes or ())

    def _axes_on(self, meta: ImageMeta) -> tuple[int, ...]:
        if self.take is None:
            return meta.filtered
        count = TAKES.index(self.take) + 1
        axes = (*([] if meta.depth is None else [meta.depth]), *meta.plane)[-count:]
        if len(axes) < count:
            cause = (
                f"it takes {self.take}, but the image has only {len(axes)} of {count} axes in space"
            )
            raise InputError(cause, parameter="axes")
        return axes


def _text_of(value: Any) -> str:
    if isinstance(value, Input):
        return " + ".join(value.names)
    if getattr(value, "ndim", 0):
        return f"<array of shape {value.shape}>"
    if isinstance(value, Mapping):
        return f"<{', '.join(map(str, value))}>"
    if isinstance(value, list | tuple):
        return reprlib.repr(list(value))
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def _positions(meta: ImageMeta) -> dict[int, int]:
    """The axis at each position from the end, not counting one whose channels are combined."""
    axes = [axis for axis in range(len(meta.axes)) if axis != meta.channel_axis]
    return dict(enumerate(axes, -len(axes)))


def complete(operator: Operator, given: Arguments) -> dict[str, Any]:
    """A value for each parameter. It raises the errors that need no image to be seen."""
    known = operator.parameters
    for name in (name for name in given if name not in known):
        hint = "The pixel size comes with the image" * (name == "spacing")
        if operator.kernel and name in parameters_of_kernels(*KERNELS.values()):
            hint = f"{name} belongs inside the kernel"
        raise unknown_parameter(operator.name, name, known, hint)
    parameters = {name: given.get(name, each.default) for name, each in known.items()}
    for name, each in known.items():
        if each.is_required and given.get(name) is None:
            raise InputTypeError(f"{operator.name} needs a value for {name}", parameter=name)
        if each.option.is_kernel and each.is_set(parameters):
            parameters[name] = as_kernel(parameters[name], operator.order)
        if each.option.is_model and not isinstance(parameters[name], ModelFile):
            parameters[name] = as_model(parameters[name])
    return parameters


def check_type(called: str, made_by: Operator, wanted: InputType) -> None:
    """Raise an error unless one operator's result can be another's input."""
    if not wanted.accepts(made_by.result):
        fault = "no image" if wanted.is_array else f"not {wanted.value}"
        cause = f"{called!r} is the result of {made_by.name}, which is {fault}"
        raise InputError(cause, f"choose {wanted.value}")


def in_step(step: str | int) -> AbstractContextManager[None]:
    """Give the step's name, or its number, in any error about its input."""
    return located(f"step {step!r}")
