"""From a call's outcome to a layer that lies on its source."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from numpy.typing import NDArray

from ...core.checks import is_lazy
from ...core.operator import Kind, Outcome
from ..graph.call import Call
from ..inputs.geometry import Geometry
from ..inputs.snapshots import Snapshot
from ..inputs.source import LOOK, METADATA_KEY, LayerSource
from .companions import COMPANIONS, attach, detach
from .marks import MARKS, SKETCHES, Marks
from .styles import OVERLAYS, image_look, styled_layer

Sample = Callable[[], NDArray[Any]] | None
#: The kinds whose contrast limits depend on their values.
_MEASURED = (Kind.SIGNED, Kind.MAGNITUDE, Kind.VALUES)


@dataclass(frozen=True, eq=False)
class Result(ABC):
    """All that a new layer needs. Any thread can compute it; only the viewer's may add it."""

    kind: Kind
    data: Any
    arguments: dict[str, Any]
    geometry: Geometry
    chosen: Mapping[str, Any]

    @staticmethod
    def compute(source: LayerSource, call: Call) -> "Result":
        return Result.of(source, call, call.run_on(source))

    @staticmethod
    def of(
        source: LayerSource,
        call: Call,
        outcome: Outcome,
        *,
        sketch: bool = False,
        sample: Sample = None,
    ) -> "Result":
        """A `sketch` is one layer that is quick to draw, for a preview.

        A lazy outcome's contrast limits come from what `sample` returns.
        """
        kind = call.operator.kind_for(call.parameters)
        arguments = {
            "name": call.result_name((call.found or source).name),
            "metadata": {METADATA_KEY: _record(source, call, outcome.chosen)},
        }
        if kind.is_image:
            return ImageResult.on(source, call, outcome, kind, arguments, sample)
        return MarkedResult.on(source, call, outcome, kind, arguments, sketch)

    def add_to(self, viewer: ViewerModel) -> Layer:
        layer = self.layer(viewer.layers)
        self._accompany(layer, viewer)
        if layer in COMPANIONS:
            viewer.add_layer(COMPANIONS[layer])
        viewer.add_layer(layer)
        return layer

    def show_in(self, layer: Layer, viewer: ViewerModel) -> Layer:
        """Update a layer in place, or replace it where napari cannot change it. Its name stays."""
        if layer.ndim == len(self.geometry.scale) and self._fits(layer):
            layer.metadata.update(self.arguments["metadata"])
            self._fill(layer)
            if not self.geometry.equals(Geometry.of(layer)):
                for name, value in self.geometry.arguments().items():
                    setattr(layer, name, value)
        else:
            layer = self._replace(layer, viewer)
        self._accompany(layer, viewer)
        return layer

    @abstractmethod
    def layer(self, beside: Iterable[Layer]) -> Layer:
        """A new layer, in no viewer yet."""

    @abstractmethod
    def _fits(self, layer: Layer) -> bool: ...

    @abstractmethod
    def _fill(self, layer: Layer) -> None: ...

    @property
    def _companion(self) -> "Result | None":
        return None

    def _accompany(self, main: Layer, viewer: ViewerModel) -> None:
        if (companion := self._companion) is None:
            detach(main, viewer)
        elif main in COMPANIONS:
            COMPANIONS[main] = companion.show_in(COMPANIONS[main], viewer)
            if COMPANIONS[main].name != companion.arguments["name"]:
                COMPANIONS[main].name = companion.arguments["name"]
        else:
            attach(companion.layer(viewer.layers), main, viewer)

    def _replace(self, old: Layer, viewer: ViewerModel) -> Layer:
        new = self.layer(viewer.layers)
        new.name, new.visible = old.name, old.visible
        detach(old, viewer)
        if old in viewer.layers:
            index = viewer.layers.index(old)
            viewer.layers.remove(old)
            viewer.layers.insert(index, new)
        return new


@dataclass(frozen=True, eq=False)
class ImageResult(Result):
    """Its `data` is an array that lies on the source pixel on pixel."""

    #: The further levels of a pyramid.
    coarser: tuple[Any, ...] = ()

    @classmethod
    def on(
        cls,
        source: LayerSource,
        call: Call,
        outcome: Outcome,
        kind: Kind,
        named: dict[str, Any],
        sample: Sample,
    ) -> Self:
        values = sample() if sample and kind in _MEASURED else outcome.data
        arguments = named | image_look(kind, values, source.look)
        data, geometry, rgb = cls.arranged(source, call, outcome.data)
        combined = call.operator.combines_channels and call.layout.channel_axis is not None
        record = named["metadata"][METADATA_KEY]
        if not (combined or rgb) and (axis := _kept_channels(source, call)) is not None:
            record |= {"together": axis, "shape": data.shape}
        if kind in OVERLAYS:
            record["binary"] = True
        elif kind is not Kind.LABELS:
            arguments["rgb"] = rgb  # Or napari takes a thin volume for color.
        return cls(kind, data, arguments, geometry, outcome.chosen)

    @staticmethod
    def arranged(source: LayerSource, call: Call, data: Any) -> tuple[Any, Geometry, bool]:
        """An operator's array as a layer takes it, where that lies, and whether it is RGB."""
        kind, lazy = call.operator.kind_for(call.parameters), is_lazy(data)
        # Only intensities can be shown as colors: other values need a colormap.
        combined = call.operator.combines_channels and call.layout.channel_axis is not None
        rgb = source.rgb and kind is Kind.INTENSITY and not combined
        if rgb and source.data.shape[-1] == 4:
            alpha = (source.lazy_array() if lazy else source.data)[..., 3:]
            data = np.concatenate([data, alpha.astype(data.dtype)], axis=-1)
        data, geometry = _aligned(data, source, call, rgb)
        if kind in OVERLAYS:
            data = data.astype(np.uint8) if lazy else data.view(np.uint8)
        if not lazy and (kind in OVERLAYS or kind is Kind.LABELS):
            data = np.require(data, requirements="W")
        return data, geometry, rgb

    def as_source(self) -> LayerSource:
        """For the next step to read, before there is a layer."""
        look = {name: self.arguments[name] for name in LOOK if name in self.arguments}
        rgb = self.arguments.get("rgb", False)
        source = LayerSource(self.arguments["name"], self.data, rgb, self.geometry, look)
        return replace(source, coarser=self.coarser).described_by(self.arguments["metadata"])

    def layer(self, beside: Iterable[Layer]) -> Layer:
        arguments = self.arguments | self.geometry.arguments()
        arguments["multiscale"] = bool(self.coarser)
        return styled_layer(self.kind, self._levels, arguments, beside)

    @property
    def _levels(self) -> Any:
        return [self.data, *self.coarser] if self.coarser else self.data

    def _fits(self, layer: Layer) -> bool:
        is_image = isinstance(layer, Image | Labels) and layer.multiscale == bool(self.coarser)
        return is_image and getattr(layer, "rgb", None) == self.arguments.get("rgb")

    def _fill(self, layer: Layer) -> None:
        layer.data = self._levels
        if isinstance(layer, Image) and (limits := self.arguments.get("contrast_limits")):
            layer.contrast_limits = limits


class MarkedResult(Result):
    """Its `data` lists the `Marks` of its layer and of any companion.

    The operator's own object is in the layer's record, under "result".
    """

    @classmethod
    def on(
        cls,
        source: LayerSource,
        call: Call,
        outcome: Outcome,
        kind: Kind,
        named: dict[str, Any],
        sketch: bool,
    ) -> Self:
        channel_axis, ndim = call.layout.channel_axis, len(source.shape)
        # As in `_aligned`: a channel axis behind others stays, and every channel shows the result.
        repeats = channel_axis if channel_axis and not source.rgb else None
        copies = source.shape[repeats] if repeats else 1
        if sketch and kind in SKETCHES:
            marks = [SKETCHES[kind](outcome.data)]
        else:
            marks = MARKS[kind](outcome.data, call.layout.combined(), copies)
        geometry = source.geometry.with_front([], dropped=int(channel_axis == 0))
        if repeats:
            marks = [each.repeated(repeats, copies) for each in marks]
        elif source.rgb and channel_axis is None:
            marks = [each.with_axes([ndim, *range(ndim)]) for each in marks]
            geometry = geometry.with_front(["channel"])
        named["metadata"][METADATA_KEY] |= {"result": outcome.data, "notice": marks[0].notice}
        return cls(kind, marks, named, geometry, outcome.chosen)

    def layer(self, beside: Iterable[Layer]) -> Layer:
        marks: Marks = self.data[0]
        return marks.layer(len(self.geometry.scale), **self.arguments, **self.geometry.arguments())

    def _fits(self, layer: Layer) -> bool:
        return isinstance(layer, self.data[0].layer_type)

    def _fill(self, layer: Layer) -> None:
        self.data[0].put_in(layer)

    @property
    def _companion(self) -> Result | None:
        if not (rest := self.data[1:]):
            return None
        name = f"{self.arguments['name']}: {rest[0].title}"
        return replace(self, data=rest, arguments={"name": name, "metadata": {}})


def _kept_channels(source: LayerSource, call: Call) -> int | None:
    """Where `_aligned` leaves the channels of one image, in a result that keeps them."""
    axis = source.together if call.layout.channel_axis is None else call.layout.channel_axis
    axis = 0 if source.rgb else axis
    if axis is None or (not source.rgb and axis in call.layout.axes):
        return None
    return axis + bool(call.operator.components)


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
        "source": (call.found or source).name,
        "operator": call.operator.name,
        "parameters": {
            name: value.name if isinstance(value, Snapshot) else value
            for name, value in call.parameters.items()
        },
        "axes": call.layout.axes,
        "spacing": call.layout.spacing,
        "unit": str(source.units[call.layout.axes[-1]]),
        "channel_axis": call.layout.channel_axis,
        "chosen": dict(chosen),
    }
