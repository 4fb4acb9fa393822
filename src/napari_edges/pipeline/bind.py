"""Settling a step's arguments for one image, before any work is done, for every front end."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.axes import Axis, ImageMeta, joined_names
from ..core.errors import InputError, Notice
from ..core.layout import Layout
from ..core.operator import Arguments, Operator, collecting_chosen
from ..core.units import PIXEL, length_unit, unit_ratio
from ..core.value import ResultType, Value
from ..kernels.base import SIGMA_IN_PIXELS, is_physical
from .models import for_image
from .step import Step, in_step


@dataclass(frozen=True, eq=False)
class BoundStep:
    """A step with everything settled.

    Attributes
    ----------
    step : Step
        With its parameters in the image's unit. Arrays from elsewhere are still an `Input`.
    layout : Layout
        That of the input that the operator's layout arguments describe.
    meta : ImageMeta
        That of the result.
    notices : tuple of Notice
        What was decided for the user.
    adapters : mapping
        For an input that has the image's channel axis and must not, or the reverse: the name of
        the NumPy function that mends that, and the axis.
    implied : mapping
        Arguments that come with the image, and so are no part of a recipe.
    """

    step: Step
    layout: Layout
    meta: ImageMeta
    notices: tuple[Notice, ...] = ()
    adapters: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    implied: Arguments = field(default_factory=dict)

    @property
    def operator(self) -> Operator:
        return self.step.operator

    @property
    def parameters(self) -> Arguments:
        return {**self.step.parameters, **self.implied}

    @property
    def result_type(self) -> ResultType:
        return self.operator.result_type(self.parameters)

    def run(self, inputs: Arguments) -> Value:
        """Compute, given the data for the operator's first argument and for each `Input`."""
        with collecting_chosen() as chosen:
            data = self.operator.call(self.layout, {**self.parameters, **inputs})
        left_open = [name for name, value in self.parameters.items() if value is None]
        return self.value(data, {name: chosen[name] for name in left_open if name in chosen})

    def value(self, data: Any, chosen: Arguments | None = None) -> Value:
        return Value(data, self.result_type, self.meta, chosen or {})


def bind(step: Step, meta: ImageMeta) -> BoundStep:
    """Choose a step's axes, and convert its parameters to the unit of its main image, `meta`."""
    operator, layout = step.operator, step.layout_on(meta)
    layout.require_axes(operator.dimensions, f"the {operator.title}")
    notices: list[Notice] = []
    if step.pixel_size:
        meta, notices = _calibrated(meta, layout, *step.pixel_size)
        layout = step.layout_on(meta)
    if step.model and operator.model:
        model, more = for_image(step.model, meta, layout)
        notices += more
        step = replace(step, parameters={**step.parameters, operator.model: model})
    if operator.check:
        operator.check(step.parameters, layout)
    parameters = _in_unit_of(meta, step, layout)
    if meta.srgb and layout.channel_axis == meta.channel_axis:
        parameters |= {k: True for k, each in operator.parameters.items() if each.option.means_srgb}
    if (key := operator.channel_parameter) and step.channel_name and meta.channel_names:
        parameters[key] = step.channel_among(meta.channel_names)
        if step.channel_name not in meta.channel_names:
            text = f"It has no channel {step.channel_name!r}, so number {parameters[key]} is taken."
            notices.append(Notice(text))
    if meta.notice and step.take is None and not operator.needs_channels:
        notices.append(Notice(meta.notice, "axes"))
    if meta.unit == PIXEL and any(map(is_physical, parameters.values())):
        notices.append(Notice(SIGMA_IN_PIXELS, "spacing"))
    settled = replace(step, parameters=parameters, unit=meta.unit)
    result = operator.result_meta(meta, layout, parameters)
    if step.channel_name and not meta.channel_names:
        result = replace(result, channel_names=(step.channel_name,))
    return BoundStep(settled, layout, result, tuple(notices), implied=_implied(step, meta, layout))


def bind_all(steps: Sequence[Step], sources: Mapping[str, ImageMeta | None]) -> list[BoundStep]:
    """Follow the sources through ordered steps. One with no description can only be a parameter."""
    metas, bound = dict(sources), []
    for step in steps:
        with in_step(step.name):
            first, meta = _joined(step.inputs, metas), _joined(step.described, metas)
            # Labels that lack their image's channels go with all of them.
            is_gray = first.shape == meta.without_axis(meta.stacked_channels).shape != meta.shape
            each = bind(
                replace(step, channels=step.channels or "together") if is_gray else step, meta
            )
        bound.append(replace(each, adapters=_adapters(each, meta, metas, sources)))
        metas[step.name] = each.meta
    return bound


def lengths_in(step: Step, input_power: int) -> dict[str, int]:
    """The power of length in each parameter that has one and is set."""
    powers = {}
    for name, value in step.parameters.items():
        option = step.operator.parameters[name].option
        derivative = option.derivative
        if is_physical(value):
            powers[name] = 1
        elif option.power and value is not None and (power := option.power(step.parameters)):
            powers[name] = power
        elif derivative not in (None, input_power) and isinstance(value, int | float) and value:
            powers[name] = input_power - (derivative or 0)
    return powers


def powers_read(steps: Sequence[Step], sources: Mapping[str, int]) -> dict[str, int]:
    """The power of length in what each step reads, by its name, given that of some sources."""
    given, read = dict(sources), {}
    for step in steps:
        read[step.name] = given.get(step.described[0], 0)
        given[step.name] = step.operator.result_power(read[step.name], step.parameters)
    return read


def _calibrated(
    meta: ImageMeta, layout: Layout, size: float, unit: str
) -> tuple[ImageMeta, list[Notice]]:
    """With a step's own pixel size along the finest of its axes."""
    layout.require_axes([2], "a step with a pixel size")
    own, axes = min(layout.spacing), list(meta.axes)
    for axis, stretch in zip(layout.axes, layout.stretch, strict=True):
        axes[axis] = replace(axes[axis], scale=size * stretch, unit=unit, origin=0.0)
    is_same = length_unit(meta.unit) == unit and math.isclose(own, size, rel_tol=1e-6)
    text = f"The recipe's pixel size, {size:.6g} {unit}, takes the place of the image's own."
    return replace(meta, axes=tuple(axes)), [] if is_same or meta.unit == PIXEL else [Notice(text)]


def _in_unit_of(meta: ImageMeta, step: Step, layout: Layout) -> dict[str, Any]:
    """The step's parameters in an image's unit, or as they are if that unit is unknown."""
    parameters, unit = dict(step.parameters), meta.unit
    lengths = lengths_in(step, meta.length_power)
    if not lengths or step.unit in (None, unit) or (unit is None and step.unit != PIXEL):
        return parameters
    if unit == PIXEL:
        raise InputError(
            f"its {' and '.join(lengths)} {'are' if len(lengths) > 1 else 'is'} measured in "
            f"{step.unit}, but the image has no pixel size",
            "give it one",
            "spacing",
        )
    ratio = min(layout.spacing) if step.unit == PIXEL else unit_ratio(str(step.unit), str(unit))
    for name, power in lengths.items():
        if is_physical(value := parameters[name]):
            parameters[name] = replace(value, sigma=value.sigma * ratio)
        elif rescale := step.operator.parameters[name].option.rescale:
            parameters[name] = rescale(value, ratio, len(layout.axes))
        else:
            parameters[name] = value * ratio**power
    return parameters


def _implied(step: Step, meta: ImageMeta, layout: Layout) -> Arguments:
    """The channels' names: the image's own, or else what the step calls those that it joins."""
    if (key := step.operator.channel_names_parameter(step.parameters)) is None:
        return {}
    image = step.references.get(step.operator.described(step.parameters))
    colors = ("red", "green", "blue") * meta.srgb
    joined = tuple(image.by_key) if image and (image.others or image.keys) else ()
    known = (each for each in (meta.channel_names, colors, joined) if len(each) == layout.channels)
    return {key: list(names)} if (names := next(known, None)) else {}


def _joined(names: Sequence[str], metas: Mapping[str, ImageMeta | None]) -> ImageMeta:
    """The description of one input, or of several as channels along a new first axis."""
    known = []
    for name in names:
        if (meta := metas[name]) is None:
            raise InputError(f"its input {name!r} does not have the shape of the image")
        known.append(meta)
    if len(known) == 1:
        return known[0]
    if any(each.shape != known[0].shape or each.channel_axis is not None for each in known):
        shapes = ", ".join(
            f"{name!r} {each.shape}" for name, each in zip(names, known, strict=True)
        )
        raise InputError(f"channels must be gray images of one shape, but it has {shapes}")
    joined = known[0].with_axis(Axis.of_channels(len(known)))
    return replace(joined, channel_names=joined_names([each.channel_names for each in known]))


def _adapters(
    bound: BoundStep,
    meta: ImageMeta,
    metas: Mapping[str, ImageMeta | None],
    sources: Mapping[str, object],
) -> dict[str, tuple[str, int]]:
    """A gray input serves every channel, and a mask's channels are united, as in a viewer."""
    axis = next((a for a in (bound.layout.channel_axis, meta.channel_axis) if a is not None), None)
    axis = meta.stacked_channels if axis is None else axis
    if axis is None:
        return {}
    adapters, operator, gray = {}, bound.operator, meta.without_axis(axis).shape
    for key, each in bound.step.references.items():
        name = each.name
        given, option = metas[name], operator.declared[key].option
        if (
            given is None
            or each.others
            or option.takes_several == "named"
            or not option.is_per_pixel
        ):
            continue
        keeps_axis = bound.layout.channel_axis is None or operator.has_channels(
            key, bound.parameters
        )
        # A source's axes are only guessed from its shape, so broadcasting has the first word.
        broadcasts = meta.shape[1:] == gray and (axis == 0 or name in sources)
        if keeps_axis and given.shape == gray and not broadcasts:
            adapters[key] = "expand_dims", axis - len(meta.axes)
        elif not keeps_axis and given.shape == meta.shape:
            adapters[key] = "max", axis - len(meta.axes)
    return adapters
