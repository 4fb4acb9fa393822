"""One operator with all its arguments: what a result layer is named after."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core.layout import Layout
from ...core.operator import Operator, Outcome
from ...kernels import Kernel
from ...kernels.tuning import fields_of
from ...pipeline.step import complete
from ..inputs.snapshots import Picture, Snapshot, map_on
from ..inputs.source import APPROXIMATE, LayerSource


@dataclass(frozen=True, eq=False)
class Call:
    """An operator, a value for each of its parameters, and the layout of its input.

    If the layout describes the image in the operator's `channels_of`, that image is the source,
    and `found` is the map of edges or labels that the operator takes first.
    """

    operator: Operator
    parameters: dict[str, Any]
    layout: Layout
    found: LayerSource | None = None

    @classmethod
    def of(cls, operator: Operator, given: Mapping[str, Any], layout: Layout) -> Self:
        """Fill in the defaults, and refuse what can be refused without reading the image."""
        parameters = complete(operator, given)
        operator.check_layout(layout)
        return cls(operator, parameters, layout)

    def arguments_on(self, source: LayerSource) -> dict[str, Any]:
        """The parameters as the operator takes them, with each layer laid on the source."""
        return {
            name: value.on(source, self.layout) if isinstance(value, Snapshot) else value
            for name, value in self.parameters.items()
        }

    def run_on(self, source: LayerSource) -> Outcome:
        first = source.pixels() if self.found is None else map_on(self.found, source, self.layout)
        return self.operator.run(first, self.layout, **self.arguments_on(source))

    def result_name(self, source_name: str) -> str:
        """Such as "coins edges (Deriche, sigma=2)": the kernel, and what is not a default."""
        details = []
        for name, value in self.parameters.items():
            default = self.operator.parameters[name].default
            if isinstance(value, Kernel):
                details += _kernel_details(value)
            elif isinstance(value, str | int | float | tuple | list) and value != default:
                details.append(_detail(name, value))
        title = f"{source_name.removeprefix(APPROXIMATE)} {self.operator.title}"
        return f"{title} ({', '.join(details)})" if details else title


def described_source(
    operator: Operator, first: LayerSource, parameters: Mapping[str, Any], told: Mapping[str, Any]
) -> tuple[LayerSource, LayerSource | None, dict[str, Any]]:
    """A call's source and its `found`, and what was `told` of `first` as it holds for the source.

    The image of a map may have channels in front of the map's axes.
    """
    image = parameters.get(operator.channels_of or "")
    if not isinstance(image, Picture):
        return first, None, dict(told)
    source, own = image.pixels, dict(told)
    if own.get("axes") is not None:
        own = counted_from_the_end(own, Layout.of(first.shape, own["axes"], own.get("spacing")))
    has_channels = not source.rgb and len(source.shape) == len(first.shape) + 1
    if own.get("channel_axis") is None and has_channels:
        own["channel_axis"] = 0
    return source, first, own


def counted_from_the_end(told: Mapping[str, Any], chosen: Layout) -> dict[str, Any]:
    """With axes that stay the same in a layer that has more in front. `chosen` has no colors."""
    axes = tuple(axis - len(chosen.shape) for axis in chosen.axes)
    return {
        **told,
        "axes": axes,
        "spacing": None if told.get("spacing") is None else chosen.spacing,
    }


def _kernel_details(kernel: Kernel) -> list[str]:
    fields = fields_of(kernel)
    details = [_detail(name, value) for name, value in fields.items() if value is not False]
    return [kernel.name.title(), *details]


def _detail(name: str, value: Any) -> str:
    if value is True:
        return name
    if np.ndim(value) > 1:
        return f"{'×'.join(map(str, np.shape(value)))} {name}"
    if isinstance(value, str):
        return value if name == "method" else f"{name}={value}"
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
