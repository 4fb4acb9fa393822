"""From a step's outcome to a layer that lies on its source."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from numpy.typing import NDArray

from ..declare import Kind
from .geometry import Geometry
from .source import LayerSource
from .step import Step
from .styles import image_look, styled_layer

#: The key in `layer.metadata` under which a result tells how it was made.
METADATA_KEY = "napari_edges"


@dataclass(frozen=True, eq=False)
class Result:
    """All that a new layer needs. Any thread can compute it; only the viewer's may add it."""

    kind: Kind
    data: NDArray[Any]
    arguments: dict[str, Any]
    chosen: Mapping[str, Any]

    @classmethod
    def compute(cls, source: LayerSource, step: Step) -> Self:
        kind = step.operator.kind
        image, alpha = source.pixels()
        data, chosen = step.operator.run(image, step.layout, **step.parameters)
        arguments = {
            "name": step.result_name(source.name),
            "metadata": {METADATA_KEY: _record(source, step, chosen)},
            **image_look(kind, data, source.look),
        }
        # Only intensities can be shown as colors: other values need a colormap.
        rgb = source.rgb and kind is Kind.INTENSITY
        if rgb and alpha is not None:
            data = np.concatenate([data, alpha], axis=-1, dtype=data.dtype)
        data, geometry = _aligned(data, source, step, rgb)
        if kind is Kind.EDGES:
            data = np.require(data.view(np.uint8), requirements="W")
        else:
            arguments["rgb"] = rgb  # Or napari takes a thin volume for color.
        return cls(kind, data, arguments | geometry.arguments(), chosen)

    def add_to(self, viewer: ViewerModel) -> Layer:
        layer = styled_layer(self.kind, self.data, self.arguments, viewer.layers)
        viewer.add_layer(layer)
        return layer


def _aligned(
    data: NDArray[Any], source: LayerSource, step: Step, rgb: bool
) -> tuple[NDArray[Any], Geometry]:
    """Arrange a result so that its last axes are the source's, which is how napari pairs them."""
    front = ["component"] if step.operator.components else []
    channel_axis = step.layout.channel_axis
    dropped = 0
    if not step.operator.combines_channels:
        if source.rgb and not rgb:
            data = np.moveaxis(data, -1, len(front))
            front.append("channel")
    elif channel_axis == 0:
        dropped = 1
    elif channel_axis is not None and not source.rgb:
        # Without this axis the ones before it would shift, so every channel shows the result.
        data = np.expand_dims(data, len(front) + channel_axis)
        data = np.broadcast_to(data, data.shape[: len(front)] + source.shape)
    return data, source.geometry.with_front(front, dropped)


def _record(source: LayerSource, step: Step, chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "source": source.name,
        "operator": step.operator.name,
        "parameters": dict(step.parameters),
        "axes": step.layout.axes,
        "spacing": step.layout.spacing,
        "unit": str(source.units[step.layout.axes[-1]]),
        "channel_axis": step.layout.channel_axis,
        "chosen": dict(chosen),
    }
