"""From a call's value to a layer that lies on its source."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ...core.checks import is_lazy
from ...core.units import UNITS
from ...core.value import ResultType, Value
from ...results import types
from ..graph.call import Call
from ..inputs.geometry import Geometry
from ..inputs.source import APPROXIMATE, KNOWN_KEY, LOOK, METADATA_KEY, Known, LayerSource
from .companions import COMPANIONS, attach, detach
from .marks import MARKS, SKETCHES, Marks
from .styles import image_look, styled_layer

Sample = Callable[[], NDArray[Any]] | None
#: The types whose contrast limits depend on their values.
_MEASURED = (types.SIGNED, types.MAGNITUDE, types.VALUES)


@dataclass(frozen=True, eq=False)
class Result(ABC):
    """All that a new layer needs. Any thread can compute it; only the viewer's may add it."""

    type: ResultType
    data: Any
    arguments: dict[str, Any]
    geometry: Geometry

    @staticmethod
    def of(call: Call, value: Value, *, sketch: bool = False, sample: Sample = None) -> "Result":
        """A `sketch` is one layer that is quick to draw, for a preview.

        A lazy value's contrast limits come from what `sample` returns.
        """
        named = {"name": call.name, "metadata": {METADATA_KEY: _record(call, value)}}
        if value.type.is_image:
            return ImageResult.on(call, value, named, sample)
        return MarkedResult.on(call, value, named, sketch)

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
            if not self.geometry.equals(placed := Geometry.of(layer)):
                for name, value in self.geometry.arguments().items():
                    # Each change makes napari work out the whole viewer's extent anew.
                    if not np.array_equal(value, getattr(placed, name)):
                        setattr(layer, name, value)
        else:
            layer = self._replace(layer, viewer)
        self._accompany(layer, viewer)
        return layer

    @abstractmethod
    def layer(self, beside: Iterable[Layer]) -> Layer:
        """A new layer, in no viewer yet."""

    @abstractmethod
    def as_source(self) -> LayerSource:
        """For the next step to read, before there is a layer."""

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
    def on(cls, call: Call, value: Value, named: dict[str, Any], sample: Sample) -> Self:
        result = value.type
        values = sample() if sample and result in _MEASURED else value.data
        arguments = named | image_look(result, values, call.source.look)
        data, geometry, rgb = cls.arranged(call, value.data)
        named["metadata"][KNOWN_KEY] = _known(call, data.shape[: len(geometry.scale)], rgb)
        if result.binary:
            named["metadata"][METADATA_KEY]["binary"] = True
        elif result is not types.LABELS:
            arguments["rgb"] = rgb  # Or napari takes a thin volume for color.
        return cls(result, data, arguments, geometry)

    @staticmethod
    def arranged(call: Call, data: Any) -> tuple[Any, Geometry, bool]:
        """An operator's array as a layer takes it, where that lies, and whether it is RGB."""
        source, result, lazy = call.source, call.bound.result_type, is_lazy(data)
        rgb = source.rgb and call.bound.meta.srgb  # Other values need a colormap.
        if rgb and source.data.shape[-1] == 4:
            alpha = (source.lazy_array() if lazy else source.data)[..., 3:]
            data = np.concatenate([data, alpha.astype(data.dtype)], axis=-1)
        if result.binary:
            data = data.astype(np.uint8) if lazy else data.view(np.uint8)
        if not lazy and (result.binary or result is types.LABELS):
            data = np.require(data, requirements="W")
        return _aligned(data, call, rgb), _geometry(call, rgb), rgb

    @classmethod
    def moved(cls, call: Call, shown: LayerSource, metadata: dict[str, Any], zoom: float) -> Self:
        """What a layer shows, on a source that has moved, with pixels `zoom` times as large."""
        old, declared = metadata[METADATA_KEY], call.operator.parameters
        powers = {name: declared[name].option.derivative or 0 for name in old["chosen"]}
        chosen = {name: value / zoom ** powers[name] for name, value in old["chosen"].items()}
        record = old | _record(call, call.bound.value(None, chosen))
        name = call.name + APPROXIMATE * bool(shown.notice)
        arguments = shown.look | {"name": name, "metadata": metadata | {METADATA_KEY: record}}
        arguments |= {"rgb": shown.rgb} if shown.look else {}
        geometry = _geometry(call, shown.rgb)
        return cls(call.bound.result_type, shown.data, arguments, geometry, shown.coarser)

    def as_source(self) -> LayerSource:
        look = {name: self.arguments[name] for name in LOOK if name in self.arguments}
        rgb = self.arguments.get("rgb", False)
        source = LayerSource(self.arguments["name"], self.data, rgb, self.geometry, look)
        return replace(source, coarser=self.coarser).described_by(self.arguments["metadata"])

    def layer(self, beside: Iterable[Layer]) -> Layer:
        arguments = self.arguments | self.geometry.arguments()
        arguments["multiscale"] = bool(self.coarser)
        return styled_layer(self.type, self._levels, arguments, beside)

    @property
    def _levels(self) -> Any:
        return [self.data, *self.coarser] if self.coarser else self.data

    def _fits(self, layer: Layer) -> bool:
        is_image = isinstance(layer, Image | Labels) and layer.multiscale == bool(self.coarser)
        return is_image and getattr(layer, "rgb", None) == self.arguments.get("rgb")

    def _fill(self, layer: Layer) -> None:
        if self.data is (layer.data[0] if layer.multiscale else layer.data):
            return
        layer.data = self._levels
        if isinstance(layer, Image) and (limits := self.arguments.get("contrast_limits")):
            layer.contrast_limits = limits


class MarkedResult(Result):
    """Its `data` lists the `Marks` of its layer and of any companion.

    The operator's own object is in the layer's record, under "result".
    """

    @classmethod
    def on(cls, call: Call, value: Value, named: dict[str, Any], sketch: bool) -> Self:
        source, channel_axis = call.source, call.layout.channel_axis
        repeats = _repeated_axis(call)
        copies = source.shape[repeats] if repeats else 1
        if sketch and value.type in SKETCHES:
            marks = [SKETCHES[value.type](value.data)]
        else:
            marks = MARKS[value.type](value.data, call.layout.combined(), copies)
        if repeats:
            marks = [each.repeated(repeats, copies) for each in marks]
        elif _has_colors_in_front(call, rgb=False):
            marks = [each.with_axes(np.argsort(layer_axes(call)).tolist()) for each in marks]
        named["metadata"][METADATA_KEY] |= {"result": value.data, "notice": marks[0].notice}
        held = {"name": named["name"], "value": value, "known": Known(repeated=channel_axis)}
        named["metadata"][KNOWN_KEY] = replace(source.blank(), notice="", **held)
        return cls(value.type, marks, named, _geometry(call, rgb=False))

    def as_source(self) -> LayerSource:
        source: LayerSource = self.arguments["metadata"][KNOWN_KEY]
        return source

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
        name = self.arguments["name"].replace(": ", f" {rest[0].title}: ", 1)
        return replace(self, data=rest, arguments={"name": name, "metadata": {}})


def _repeated_axis(call: Call) -> int | None:
    """Combined channels behind other axes keep their axis, or those would shift."""
    is_kept = call.drops_channels and not call.source.rgb
    return call.layout.channel_axis or None if is_kept else None


def layer_axes(call: Call) -> list[int]:
    """For each coordinate of a curve or a point, its axis in the layer of marks."""
    ndim = len(call.layout.combined().shape)
    if repeats := _repeated_axis(call):
        return [axis for axis in range(ndim + 1) if axis != repeats]
    return [*range(1, ndim), 0] if _has_colors_in_front(call, rgb=False) else list(range(ndim))


def _has_colors_in_front(call: Call, rgb: bool) -> bool:
    return call.source.rgb and not (rgb or call.drops_channels)


def _aligned(data: NDArray[Any], call: Call, rgb: bool) -> NDArray[Any]:
    """Arrange a result so that its last axes are the source's, which is how napari pairs them."""
    front = int(bool(call.operator.components))
    if _has_colors_in_front(call, rgb):
        return np.moveaxis(data, -1, front)
    if not (axis := _repeated_axis(call)):
        return data
    view = np.broadcast_to(
        np.expand_dims(data, front + axis), data.shape[:front] + call.source.shape
    )
    # Painting on one channel then paints on all.
    return view if is_lazy(data) else as_strided(data, view.shape, view.strides)


def _geometry(call: Call, rgb: bool) -> Geometry:
    front = ["component"] * bool(call.operator.components)
    front += ["channel"] * _has_colors_in_front(call, rgb)
    dropped = call.drops_channels and call.layout.channel_axis == 0
    return call.source.geometry.with_front(front, int(dropped))


def _known(call: Call, shape: tuple[int, ...], rgb: bool) -> Known:
    """For a result that `_aligned` has given this shape."""
    meta, source, front = call.bound.meta, call.source, int(bool(call.operator.components))
    together = None if rgb else meta.channel_axis
    is_color = together is not None and meta.axes[together].is_color
    if together is not None and source.rgb:
        together = front
    repeated = _repeated_axis(call)
    if call.layout.channel_axis is None and source.known.repeated in call.layout.stack_axes:
        repeated = source.known.repeated
    repeated = None if repeated is None else repeated + front
    known = Known(shape, together, is_color, repeated, meta.channel_names, meta.length_power)
    return known._replace(
        georeference=meta.georeference, is_edges=call.bound.result_type is types.EDGES
    )


def _record(call: Call, value: Value) -> dict[str, Any]:
    unit, measured = call.source.unit_along(call.layout.axes), call.bound.step.pixel_size
    return {
        "source": call.first.name,
        "operator": call.operator.name,
        "parameters": call.arguments | {key: each.name for key, each in call.snapshots.items()},
        "axes": call.layout.axes,
        "spacing": call.layout.spacing,
        "unit": UNITS[measured[1]].name if measured else str(unit),
        "channel_axis": call.layout.channel_axis,
        "chosen": dict(value.chosen),
    }
