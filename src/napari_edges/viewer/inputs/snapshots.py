"""Layers as an operator's array arguments, wherever each lies in the world."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points
from numpy.typing import NDArray

from ...core.errors import InputError, InputTypeError
from ...core.layout import Layout
from .geometry import Geometry
from .regions import Region, part_under, resampled
from .source import LayerSource

_PICTURES = ("image", "background")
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
class PaintedSeeds:
    """A snapshot of labels."""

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


Snapshot = Region | Picture | PaintedSeeds | ClickedSeeds


def snapshot(parameter: str, given: Layer | LayerSource) -> Snapshot:
    """A layer as the value of a parameter, which another thread can lay `on` a source."""
    if parameter not in (*_PICTURES, "seeds"):
        return Region(given.name, given) if isinstance(given, LayerSource) else Region.of(given)
    if parameter == "seeds" and isinstance(given, Points):
        return ClickedSeeds(given.name, np.array(given.data, float), Geometry.of(given))
    if not isinstance(given, Image | Labels | LayerSource):
        wanted = "a Points or Labels" if parameter == "seeds" else "an Image"
        raise InputTypeError(f"{parameter} must be {wanted} layer, and {given.name!r} is not")
    pixels = given if isinstance(given, LayerSource) else LayerSource.of(given)
    if parameter == "seeds" and pixels.rgb:
        raise InputTypeError(f"seeds must be a Points or Labels layer, and {given.name!r} is RGB")
    return (PaintedSeeds if parameter == "seeds" else Picture)(given.name, pixels)


def is_stale(taken: Snapshot, layer: Layer) -> bool:
    """Whether a layer was given other data since its snapshot."""
    if isinstance(taken, ClickedSeeds):
        return not np.array_equal(taken.points, layer.data, equal_nan=True)
    return not (taken.pixels is None or layer.multiscale or layer.data is taken.pixels.data)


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
