"""A bound step on snapshots of layers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core.axes import NO_OVERRIDES, Overrides
from ...core.errors import Notice
from ...core.layout import Layout
from ...core.operator import Arguments, Operator, Support
from ...core.parameters import Input, InputType
from ...core.value import Value
from ...kernels.base import is_physical
from ...pipeline.bind import BoundStep, bind
from ...pipeline.step import Step, complete
from ...results import types
from ..inputs.snapshots import Named, Picture, Snapshot, laid_lazily, map_on
from ..inputs.source import LayerSource


@dataclass(frozen=True, eq=False)
class Call:
    """All that a step needs to run on any thread. Equal calls have equal results.

    Attributes
    ----------
    source : LayerSource
        What the step's layout describes, and what the result lies on.
    layout : Layout
        That of the source. It has one channel axis more than the bound step's where the source
        only repeats along that axis.
    snapshots : mapping
        For each parameter that is a layer.
    found : LayerSource or None
        The step's first input, if the source is the image that goes with it.
    name : str
        That of the result's layer.
    """

    bound: BoundStep
    source: LayerSource
    layout: Layout
    snapshots: Mapping[str, Snapshot]
    found: LayerSource | None = None
    name: str = ""

    @classmethod
    def of(
        cls,
        step: Step,
        first: LayerSource,
        overrides: Overrides = NO_OVERRIDES,
        snapshots: Mapping[str, Snapshot] | None = None,
    ) -> Self:
        """Bind a step, and record in it how it takes the layers. No pixel is read."""
        operator, snapshots = step.operator, snapshots or {}
        image = snapshots.get(operator.described(step.parameters))
        source, found = first, None
        if isinstance(image, Picture):
            source, found, overrides = (
                image.pixels,
                first,
                _for_image(overrides, first, image.pixels),
            )
            if operator.channel_names_parameter(step.parameters) and not source.rgb:
                axis = overrides.channel_axis  # Labels that only repeat along it go with all.
                overrides = overrides._replace(channel_axis=axis or first.known.repeated or axis)
        meta = source.meta(overrides)
        own, repeated = source.own_meta() or meta, source.known.repeated
        # What is counted or measured must not be repeated.
        reads_result = any(not wanted.is_array for _, wanted in step.takes)
        counts = source.value is not None or reads_result or not operator.result.is_image
        if not counts or repeated in meta.filtered or meta.channel_axis is not None:
            repeated = None
        bound = bind(step, meta.without_axis(repeated))
        recorded = bound.step.recorded(own.without_axis(repeated), bound.layout)
        layout = bound.layout.with_channels(repeated, (*source.shape, 3)[repeated or 0])
        return cls(replace(bound, step=recorded), source, layout, snapshots, found)

    @classmethod
    def on(
        cls,
        first: LayerSource,
        operator: Operator,
        given: Arguments,
        overrides: Overrides = NO_OVERRIDES,
    ) -> Self:
        """For an operator and its arguments, any of which can be a snapshot."""
        snapshots = {name: value for name, value in given.items() if isinstance(value, Snapshot)}
        parameters = complete(operator, {**given, **{name: Input(name) for name in snapshots}})
        return cls.of(Step(operator.name, operator, parameters), first, overrides, snapshots)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._key == other._key

    @property
    def _key(self) -> tuple[Any, ...]:
        return self.operator.name, self.source, self.found, self.layout, self.arguments

    @property
    def operator(self) -> Operator:
        return self.bound.operator

    @property
    def arguments(self) -> dict[str, Any]:
        return {**self.bound.parameters, **self.snapshots}

    @property
    def single_snapshots(self) -> list[Snapshot]:
        groups = (
            x.parts.values() if isinstance(x, Named) else [x] for x in self.snapshots.values()
        )
        return [each for group in groups for each in group]

    @property
    def first(self) -> LayerSource:
        return self.found or self.source

    @property
    def is_lazy(self) -> bool:
        return self.source.is_lazy or self.first.is_lazy

    @property
    def drops_channels(self) -> bool:
        """Whether the result lacks a channel axis that the source has."""
        return len(self.bound.meta.axes) - bool(self.operator.components) < len(self.layout.shape)

    @property
    def is_solid(self) -> bool:
        """Whether the result is a volume, or has objects that were joined from plane to plane."""
        if self.operator.result is not types.LABELS or len(self.layout.axes) == 3:
            return len(self.layout.axes) == 3
        return not self.support().whole_axes.isdisjoint(self.layout.stack_axes)

    @property
    def notices(self) -> list[Notice]:
        """What the user may not expect of how the layers are taken."""
        notices, meta = list(self.bound.notices), self.bound.meta
        if self.source.value is not None:
            return notices
        is_measured = not self.operator.result.is_image
        doubt = self.source.doubt_about(self.layout.axes)
        if doubt and (is_measured or self.uses_lengths):
            notices.append(Notice(doubt, "spacing"))
        if is_measured and (axis := meta.stacked_channels) is not None and meta.shape[axis] > 1:
            notices.append(Notice(f"Its {meta.shape[axis]} channels are taken as separate frames."))
        return notices

    @property
    def uses_lengths(self) -> bool:
        """Whether an image that it gives changes with the pixel size, and not only its shape."""
        operator, parameters = self.operator, self.bound.parameters
        if (model := self.bound.step.model) and model.pixel_size:
            return True
        for name, value in parameters.items():
            is_set = value is not None and (np.ndim(value) > 0 or value != 0)
            if is_physical(value) or (operator.parameters[name].option.derivative and is_set):
                return True
        return operator.result_power(0, parameters) != 0

    def support(self) -> Support:
        return self.operator.support(self.bound.parameters, self.layout, self.source.data.dtype)

    def moved_to(self, source: LayerSource, **changes: Any) -> Self:
        """On a crop or a coarser level of the source, with `changes` to its parameters."""
        shape = source.shape + self.layout.shape[len(source.shape) :]
        stretch = np.divide(source.geometry.scale, self.source.geometry.scale)
        spacing = tuple(np.multiply(self.layout.spacing, stretch[list(self.layout.axes)]).tolist())
        layout = replace(self.layout, shape=shape, spacing=spacing)
        step = replace(self.bound.step, parameters={**self.bound.step.parameters, **changes})
        bound = replace(
            self.bound, step=step, layout=layout.combined() if self._repeats else layout
        )
        return replace(self, bound=bound, source=source, layout=layout)

    def inputs(self, *, lazily: bool = False) -> dict[str, Any]:
        """The data for the operator's first argument, and for each layer laid on the source."""
        source, layout = self.source, self.layout
        if self.first.value is not None:
            first = self.first.value.data
        elif self.found is not None:
            first = map_on(self.found, source, layout, lazily=lazily)
        else:
            first = source.lazy_pixels() if lazily else source.pixels()
        if self.first.binary and self.operator.first.option.takes is InputType.LABELS:
            first = first.astype(bool)  # A Labels layer holds a mask as numbers.
        inputs = {self.operator.first.name: first}
        for name, each in self.snapshots.items():
            inputs[name] = laid_lazily(each, source, layout) if lazily else each.on(source, layout)
        for name, data in inputs.items() if self._repeats else ():
            is_array = self.operator.declared[name].option.is_per_pixel
            if (
                is_array
                and self.operator.has_channels(name, inputs)
                and data.ndim == len(layout.shape)
            ):
                inputs[name] = data.max(axis=layout.channel_axis)
        return inputs

    def run(self) -> Value:
        return self.bound.run(self.inputs())

    @property
    def _repeats(self) -> bool:
        return self.layout.channel_axis != self.bound.layout.channel_axis


def counted_from_the_end(overrides: Overrides, chosen: Layout) -> Overrides:
    """With axes that stay the same in a layer that has more in front. `chosen` has no colors."""
    axes = tuple(axis - len(chosen.shape) for axis in chosen.axes)
    return overrides._replace(
        axes=axes, spacing=None if overrides.spacing is None else chosen.spacing
    )


def _for_image(overrides: Overrides, first: LayerSource, image: LayerSource) -> Overrides:
    """Those of a map, as they hold for its image, which may have channels in front."""
    if overrides.axes is not None:
        overrides = counted_from_the_end(overrides, Layout.of(first.shape, *overrides[:2]))
    has_channels = not image.rgb and len(image.shape) == len(first.shape) + 1
    if overrides.channel_axis is None and has_channels:
        return overrides._replace(channel_axis=0)
    return overrides
