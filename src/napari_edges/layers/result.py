"""From a call's outcome to a layer that lies on its source."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from numpy.typing import NDArray

from ..declare import Kind, Outcome
from .call import Call
from .geometry import Geometry
from .regions import Region
from .source import LOOK, LayerSource
from .styles import image_look, styled_layer

#: The key in `layer.metadata` under which a result tells how it was made.
METADATA_KEY = "napari_edges"


@dataclass(frozen=True, eq=False)
class Result:
    """All that a new layer needs. Any thread can compute it; only the viewer's may add it."""

    kind: Kind
    data: NDArray[Any]
    arguments: dict[str, Any]
    geometry: Geometry
    chosen: Mapping[str, Any]

    @classmethod
    def compute(cls, source: LayerSource, call: Call) -> Self:
        parameters = call.arguments_on(source)
        return cls.of(source, call, call.operator.run(source.pixels(), call.layout, **parameters))

    @classmethod
    def of(cls, source: LayerSource, call: Call, outcome: Outcome) -> Self:
        kind, (data, chosen) = call.operator.kind_for(call.parameters), outcome
        arguments = {
            "name": call.result_name(source.name),
            "metadata": {METADATA_KEY: _record(source, call, chosen)},
            **image_look(kind, data, source.look),
        }
        # Only intensities can be shown as colors: other values need a colormap.
        rgb = source.rgb and kind is Kind.INTENSITY
        if rgb and source.data.shape[-1] == 4:
            data = np.concatenate([data, source.data[..., 3:]], axis=-1, dtype=data.dtype)
        data, geometry = _aligned(data, source, call, rgb)
        if kind is Kind.EDGES:
            data = np.require(data.view(np.uint8), requirements="W")
        else:
            arguments["rgb"] = rgb  # Or napari takes a thin volume for color.
        return cls(kind, data, arguments, geometry, chosen)

    def as_source(self) -> LayerSource:
        """For the next step to read, before there is a layer."""
        look = {name: self.arguments[name] for name in LOOK if name in self.arguments}
        rgb = self.arguments.get("rgb", False)
        return LayerSource(self.arguments["name"], self.data, rgb, self.geometry, look)

    def add_to(self, viewer: ViewerModel) -> Layer:
        layer = self._layer(viewer)
        viewer.add_layer(layer)
        return layer

    def show_in(self, layer: Layer, viewer: ViewerModel) -> Layer:
        """Update a layer in place, or replace it where napari cannot change it. Its name stays."""
        fits = layer.ndim == len(self.geometry.scale) and not layer.multiscale
        if not fits or getattr(layer, "rgb", None) != self.arguments.get("rgb"):
            return self._replace(layer, viewer)
        layer.data = self.data
        layer.metadata.update(self.arguments["metadata"])
        if not self.geometry.equals(Geometry.of(layer)):
            for name, value in self.geometry.arguments().items():
                setattr(layer, name, value)
        if isinstance(layer, Image) and (limits := self.arguments.get("contrast_limits")):
            layer.contrast_limits = limits
        return layer

    def _layer(self, viewer: ViewerModel) -> Layer:
        arguments = self.arguments | self.geometry.arguments()
        return styled_layer(self.kind, self.data, arguments, viewer.layers)

    def _replace(self, old: Layer, viewer: ViewerModel) -> Layer:
        new = self._layer(viewer)
        new.name, new.visible = old.name, old.visible
        if old in viewer.layers:
            index = viewer.layers.index(old)
            viewer.layers.remove(old)
            viewer.layers.insert(index, new)
        return new


def _aligned(
    data: NDArray[Any], source: LayerSource, call: Call, rgb: bool
) -> tuple[NDArray[Any], Geometry]:
    """Arrange a result so that its last axes are the source's, which is how napari pairs them."""
    front = ["component"] if call.operator.components else []
    channel_axis = call.layout.channel_axis
    dropped = 0
    if not call.operator.combines_channels or channel_axis is None:
        if source.rgb and not rgb:
            data = np.moveaxis(data, -1, len(front))
            front.append("channel")
    elif channel_axis == 0:
        dropped = 1
    elif not source.rgb:
        # Without this axis the ones before it would shift, so every channel shows the result.
        data = np.expand_dims(data, len(front) + channel_axis)
        data = np.broadcast_to(data, data.shape[: len(front)] + source.shape)
    return data, source.geometry.with_front(front, dropped)


def _record(source: LayerSource, call: Call, chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "source": source.name,
        "operator": call.operator.name,
        "parameters": {
            name: value.name if isinstance(value, Region) else value
            for name, value in call.parameters.items()
        },
        "axes": call.layout.axes,
        "spacing": call.layout.spacing,
        "unit": str(source.units[call.layout.axes[-1]]),
        "channel_axis": call.layout.channel_axis,
        "chosen": dict(chosen),
    }
