"""Layers as an operator's array arguments, wherever each lies in the world."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes
from numpy.typing import NDArray

from ...core.errors import InputError, InputTypeError
from ...core.layout import Layout
from ...core.parameters import InputType, Parameter
from ...lazy.tiling import Box
from .geometry import Geometry
from .regions import Region, part_under, resampled
from .source import LayerSource

#: In pixels: how far two layers may be from lying pixel on pixel.
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Picture:
    """A snapshot of a layer whose values count."""

    name: str
    pixels: LayerSource

    def on(self, source: LayerSource, layout: Layout, *, lazily: bool = False) -> NDArray[Any]:
        """The part that lies on a source, with its colors where the source has its channels."""
        window = _window_under(source, self.pixels)
        values: NDArray[Any] = (
            self.pixels.lazy_pixels()[*window] if lazily else self.pixels.cropped(window).pixels()
        )
        if source.rgb:
            return values if self.pixels.rgb else values[..., None]
        if not self.pixels.rgb:
            return values
        if layout.channel_axis is None:
            raise InputError(f"{self.name!r} is RGB and {source.name!r} is gray", "pick a channel")
        values = values.reshape((1,) * (len(source.shape) - values.ndim) + values.shape)
        return np.moveaxis(values, -1, layout.channel_axis)


@dataclass(frozen=True, eq=False)
class Painted:
    """A snapshot of labels, or of other values that have no channels."""

    name: str
    pixels: LayerSource

    def on(self, source: LayerSource, layout: Layout) -> NDArray[Any]:
        part = part_under(source, self.pixels)
        values = np.asarray(part.data, bool if part.binary else None)
        return _without_channels(resampled(values, part, source), source, layout)


@dataclass(frozen=True, eq=False)
class ClickedSeeds:
    """A snapshot of points. Like napari, it repeats them along leading axes that they lack."""

    name: str
    points: NDArray[np.float64]
    geometry: Geometry

    def on(self, source: LayerSource, layout: Layout) -> NDArray[Any]:
        ndim = len(source.shape)
        lacking = max(ndim - self.points.shape[1], 0)
        places = np.rint(self.geometry.points_in(source.geometry, self.points))
        shape = [
            1 if axis < lacking or axis == layout.channel_axis else length
            for axis, length in enumerate(source.shape)
        ]
        places[:, [axis for axis in range(ndim) if shape[axis] == 1]] = 0
        for index in np.flatnonzero(~((places >= 0) & (places < shape)).all(axis=1)):
            raise InputError(
                f"point {index + 1} of {self.name!r} lies outside {source.name!r}", "delete it"
            )
        seeds = np.zeros(shape, np.int32)
        seeds[*places.astype(int).T] = np.arange(1, len(places) + 1)
        return _without_channels(seeds, source, layout)


@dataclass(frozen=True, eq=False)
class Unplaced:
    """A snapshot of what is passed as it is: curves, a table, or a mask of weights."""

    name: str
    pixels: LayerSource

    def on(self, source: LayerSource, layout: Layout) -> Any:
        return self.pixels.value.data if self.pixels.value else self.pixels.pixels()


@dataclass(frozen=True, eq=False)
class Named:
    """Snapshots of several layers, for a parameter that is a mapping."""

    parts: Mapping[str, "Snapshot"]

    @property
    def name(self) -> str:
        return ", ".join(each.name for each in self.parts.values())

    def on(self, source: LayerSource, layout: Layout) -> Any:
        return {key: each.on(source, layout) for key, each in self.parts.items()}


Snapshot = Region | Picture | Painted | ClickedSeeds | Unplaced | Named

#: The layers that can be each type of input.
LAYER_TYPES: dict[InputType, Any] = {
    InputType.IMAGE: Image,
    InputType.MASK: Labels | Shapes,
    InputType.SEEDS: Points | Labels,
    InputType.LABELS: Labels,
    InputType.LINES: Shapes,
    InputType.TABLE: Shapes | Points,
    InputType.OUTLINES: Shapes | Points,
    InputType.MEASUREMENTS: Shapes | Points,
}


def snapshot(parameter: Parameter, given: Layer | LayerSource) -> Snapshot:
    """A layer as the value of a parameter, which another thread can lay `on` a source."""
    name, takes = parameter.name, parameter.option.takes
    if takes is InputType.MASK:
        return Region(given.name, given) if isinstance(given, LayerSource) else Region.of(given)
    if takes is InputType.SEEDS and isinstance(given, Points):
        return ClickedSeeds(given.name, np.array(given.data, float), Geometry.of(given))
    is_array = takes is None or takes.is_array
    if is_array and not isinstance(given, Image | Labels | LayerSource):
        wanted = "a Points or Labels" if takes is InputType.SEEDS else "an Image"
        raise InputTypeError(f"{name} must be {wanted} layer, and {given.name!r} is not", "", name)
    pixels = given if isinstance(given, LayerSource) else LayerSource.of(given)
    if not parameter.option.is_per_pixel:
        return Unplaced(given.name, pixels)
    if takes is not InputType.IMAGE and pixels.rgb:
        raise InputTypeError(f"{name} must be a gray layer, and {given.name!r} is RGB", "", name)
    return (Picture if takes is InputType.IMAGE else Painted)(given.name, pixels)


def gathered(parameter: Parameter, parts: Mapping[str, Snapshot]) -> Snapshot:
    """The one snapshot of all the layers that a parameter is given."""
    if parameter.option.takes_several == "named":
        return Named(parts)
    pictures = [each.pixels for each in parts.values() if isinstance(each, Picture)]
    if not pictures[1:]:
        return next(iter(parts.values()))
    channels = LayerSource.joined(pictures)
    return Picture(channels.name, channels)


def part_on(source: LayerSource, other: LayerSource) -> LayerSource:
    """The part of another layer that lies on a source, pixel on pixel."""
    return other.cropped(_window_under(source, other))


def map_on(
    found: LayerSource, image: LayerSource, layout: Layout, *, lazily: bool = False
) -> NDArray[Any]:
    """The pixels of a map of edges or labels, for a layout that describes its image."""
    _window_under(image, found)
    values: NDArray[Any] = found.lazy_pixels() if lazily else found.pixels()
    is_repeated = layout.channel_axis and not image.rgb and found.shape == image.shape
    return values.max(axis=layout.channel_axis) if is_repeated else values


def _without_channels(labels: NDArray[Any], source: LayerSource, layout: Layout) -> NDArray[Any]:
    if source.rgb:
        return labels[..., None] if layout.channel_axis is None else labels
    return labels if layout.channel_axis is None else np.asarray(labels.max(layout.channel_axis))


def _window_under(source: LayerSource, other: LayerSource) -> list[slice]:
    """The part of another layer that a source covers. An axis of length 1 serves for all."""
    matrix = source.geometry.matrix_to(other.geometry)
    window = [slice(None)] * len(other.shape)
    for axis in range(-min(len(source.shape), len(other.shape)), 0):
        if other.shape[axis] == 1:
            continue
        steps, offset = matrix[axis - 1, :-1], matrix[axis - 1, -1]
        start, length = round(offset), source.shape[axis]
        drift = np.abs(steps - np.eye(len(steps))[axis]).max() * length + abs(offset - start)
        if drift > _TOLERANCE or not 0 <= start <= other.shape[axis] - length:
            raise InputError(
                f"{other.name!r} {other.shape} must lie pixel on pixel on {source.name!r} "
                f"{source.shape}, but they differ in shape, scale or position"
            )
        window[axis] = slice(start, start + length)
    return window


def laid_lazily(taken: Snapshot, source: LayerSource, layout: Layout) -> Any:
    """What its `on` gives, as a dask array where that could be large."""
    from ...lazy.tiles import tile_sides, tiled

    gray = layout.combined()
    if isinstance(taken, Picture):
        return taken.on(source, layout, lazily=True)
    if isinstance(taken, Named):
        return {key: laid_lazily(each, source, layout) for key, each in taken.parts.items()}
    if isinstance(taken, Unplaced):
        return taken.on(source, layout)
    if isinstance(taken, ClickedSeeds):
        return np.broadcast_to(taken.on(source, layout), gray.shape)
    dtype = bool if isinstance(taken, Region) or taken.pixels.binary else taken.pixels.data.dtype
    return tiled(partial(_laid, taken, source, layout), gray.shape, dtype, tile_sides(gray))


def _laid(taken: Snapshot, source: LayerSource, layout: Layout, box: Box) -> NDArray[Any]:
    """A layer on a box of the source without its channels."""
    window = list(box)
    if layout.channel_axis is not None:
        window.insert(layout.channel_axis, slice(None))
    part = source.blank().cropped(window[: len(source.shape)])
    return np.broadcast_to(taken.on(part, layout), [each.stop - each.start for each in box])
