"""What an operator needs to know of a layer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pint
from napari.layers import Image, Labels
from numpy.typing import DTypeLike, NDArray

from ...core import checks, memory
from ...core.axes import COLOR, NO_OVERRIDES, Axis, ImageMeta, Overrides, Role, Use, joined_names
from ...core.checks import is_lazy
from ...core.errors import InputError, InputTypeError
from ...core.georeference import Georeference
from ...core.layout import Layout, checked_axes
from ...core.units import PIXEL, length_unit
from ...core.value import Value
from .geometry import Geometry, symbol

#: The key in `layer.metadata` under which a result tells how it was made.
METADATA_KEY = "napari_edges"
#: Under this one, a result or an opened file keeps what a layer has no attribute for: a `Known`.
KNOWN_KEY = "napari_edges_known"
#: How the name of a layer starts whose data only resembles the result. napari's own Save cannot be
#: told to take the exact one, but it offers the layer's name for the file.
APPROXIMATE = " (approximate)"
LOOK = ("colormap", "contrast_limits", "gamma", "blending")
#: napari computes all of a level's plane at once, so a lazy one longer than this gets coarser ones.
_LONGEST_SIDE = 2048
_TILE_SIDE = 512


class Known(NamedTuple):
    """What an `ImageMeta` has, and a layer lacks. Axes are the layer's.

    Attributes
    ----------
    shape : tuple of int
        That of the data which this is true of.
    together : int or None
        The axis that holds the channels of one image.
    is_color : bool
        Whether those came from a picture's colors.
    repeated : int or None
        An axis of channels that a step combined. It stays, with the same result all along it,
        because napari lines layers up by their last axes.
    file : Path or None
        The one that it was opened from.
    """

    shape: tuple[int, ...] = ()
    together: int | None = None
    is_color: bool = False
    repeated: int | None = None
    channel_names: tuple[str, ...] = ()
    length_power: int = 0
    file: Path | None = None
    georeference: Georeference | None = None
    is_edges: bool = False


@dataclass(frozen=True, eq=False)
class LayerSource:
    """A snapshot of a layer, which another thread can read while the layer changes.

    Its axes are those that napari counts: the color axis of an RGB layer is not among them.

    Attributes
    ----------
    data : array_like
        The layer's own array, at full resolution and perhaps lazy.
    look : dict
        The arguments that show other data in the same way.
    channel_axis : int or None
        The axis along which separate layers were joined.
    value : Value or None
        For curves, points or a table. `data` is then a blank of the image they were found in.
    binary : bool
        Whether it is a result whose 0 and 1 stand for False and True.
    coarser : tuple of array_like
        The further levels of a pyramid.
    exactly : callable or None
        For a lazy result, whose `data` is made for looking at: gives the exact array.
    notice : str
        How `data` differs from that.
    """

    name: str
    data: Any
    rgb: bool
    geometry: Geometry
    look: dict[str, Any]
    channel_axis: int | None = None
    known: Known = field(default_factory=Known)
    value: Value | None = None
    binary: bool = False
    coarser: tuple[Any, ...] = ()
    exactly: Callable[[], Any] | None = None
    notice: str = ""

    @classmethod
    def of(cls, layer: object) -> Self:
        """Of one layer, or of a list of them as channels."""
        if isinstance(layer, list | tuple):
            return cls.joined([cls.of(each) for each in layer])
        if isinstance(held := getattr(layer, "metadata", {}).get(KNOWN_KEY), cls):
            return replace(held, name=str(layer))
        if not isinstance(layer, Image | Labels):
            raise InputTypeError(f"the layer must be an Image or Labels layer, got {layer!r}")
        data, *coarser = layer.data if layer.multiscale else [layer.data]
        if isinstance(layer, Labels):
            source = cls(layer.name, data, False, Geometry.of(layer), {})
        else:
            look = {name: getattr(layer, name) for name in LOOK}
            source = cls(layer.name, data, layer.rgb, Geometry.of(layer), look)
        return replace(source, coarser=tuple(coarser)).described_by(layer.metadata)

    def described_by(self, metadata: Mapping[str, Any]) -> Self:
        """With what a result's record says of its values, as far as that still holds."""
        record = metadata.get(METADATA_KEY, {})
        known = metadata.get(KNOWN_KEY, Known())
        if known.shape != self.shape:
            known = Known(length_power=known.length_power)
        source = replace(self, known=known, binary=record.get("binary", False))
        if "exact" in record and record["shown"] == getattr(self.data, "name", None):
            return replace(source, exactly=record["exact"], notice=record["notice"])
        return source

    @classmethod
    def joined(cls, sources: Sequence[Self]) -> Self:
        """Several as the channels of one, along a new first axis."""
        if not sources:
            raise InputError("the list of layers is empty", "give at least one")
        first, *others = sources
        if not others:
            return first
        for each in sources:
            if each.rgb:
                raise InputError(f"{each.name!r} is RGB, and cannot be one channel among others")
            if each.shape != first.shape or not np.allclose(
                each.geometry.matrix, first.geometry.matrix
            ):
                raise InputError(
                    f"channels must lie pixel on pixel, but {first.name!r} {first.shape} and "
                    f"{each.name!r} {each.shape} differ in shape, scale or position"
                )
        name, data = " + ".join(each.name for each in sources), Stacked([s.data for s in sources])
        names = joined_names([each.known.channel_names for each in sources])
        known = Known(together=0, channel_names=names, length_power=first.known.length_power)
        known = known._replace(georeference=first.known.georeference)
        whole = cls(name, data, False, first.geometry.with_front(["channel"]), {}, 0, known)
        levels = zip(*(each.coarser for each in sources), strict=False)
        coarser = [Stacked(level) for level in levels if len({a.shape for a in level}) == 1]
        if any(each.exactly for each in sources):
            whole = replace(whole, exactly=lambda: Stacked([s.exact().data for s in sources]))
        return replace(whole, coarser=tuple(coarser), notice=max(s.notice for s in sources))

    def cropped(self, window: Sequence[slice]) -> Self:
        """A part, given by one slice for each axis, that stays where it is in the world."""
        corner = [part.indices(length)[0] for part, length in zip(window, self.shape, strict=True)]
        return self._with(self.data[tuple(window)], self.geometry.moved_to(corner))

    def cropped_along(self, parts: Mapping[int, slice]) -> Self:
        """Likewise, with a slice for only some axes."""
        return self.cropped([parts.get(axis, slice(None)) for axis in range(len(self.shape))])

    def exact(self) -> Self:
        """At full resolution, and with no approximation. It is as lazy as before."""
        data = self.exactly() if self.exactly else self.data
        return replace(self._with(data, self.geometry), notice="")

    def pyramid(self) -> list[Self]:
        """Its levels, finest first. If the last is still large, subsampled copies follow it."""
        from ...lazy.tiles import thinned

        levels, ndim = [self.data, *self.coarser], len(self.shape)
        last, step = levels[-1], 1
        while max(last.shape[ndim - 2 : ndim]) > step * _LONGEST_SIDE:
            step *= 2
            steps = [1] * (ndim - 2) + [step, step] + [1] * self.rgb
            levels.append(thinned(last, steps, self._tile_sides))
        factors = [np.divide(self.shape, level.shape[:ndim]).tolist() for level in levels]
        return list(map(self._with, levels, map(self.geometry.coarsened, factors)))

    def level_for(self, other: "LayerSource") -> Self:
        """The coarsest level that is at least as fine as another source."""
        first, *coarser = self.pyramid() if self.is_lazy or other.is_lazy else [self]
        for level in reversed(coarser):
            steps = other.geometry.matrix_to(level.geometry)[-3:-1, -3:-1]
            if np.linalg.norm(steps, axis=0).min() > 0.99:
                return level
        return first

    def blank(self) -> Self:
        """With its shape and place, and without holding on to its pixels."""
        return self._with(np.broadcast_to(False, self.data.shape), self.geometry)

    def _with(self, data: Any, geometry: Geometry) -> Self:
        return replace(self, data=data, geometry=geometry, coarser=(), exactly=None)

    @property
    def is_lazy(self) -> bool:
        """Whether steps on it are computed only where they are looked at."""
        return bool(self.coarser) or checks.is_lazy(self.data)

    @property
    def _tile_sides(self) -> list[int]:
        joined = [] if self.channel_axis is None else [self.shape[0]]
        others = [1] * (len(self.shape) - 2 - len(joined))
        return [*joined, *others, _TILE_SIDE, _TILE_SIDE, *self.data.shape[len(self.shape) :]]

    def lazy_array(self) -> Any:
        """`data` as a dask array."""
        from ...lazy.tiles import as_dask

        return as_dask(self.data, self._tile_sides)

    def lazy_pixels(self) -> Any:
        """`pixels` as a dask array."""
        return self.lazy_array()[..., :3] if self.rgb else self.lazy_array()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[: len(self.geometry.scale)])

    def unit_along(self, axes: Sequence[int]) -> Any:
        """pint's unit of lengths in some axes. It is the pixel if they have none in common."""
        unit = self.geometry.common_units[axes[-1]]
        return pint.get_application_registry().pixel if self.doubt_about(axes) else unit

    def symbol_in(self, layout: Layout) -> str:
        """That of lengths in a layout, for a heading. A pixel size with no unit is no "px"."""
        text = symbol(self.unit_along(layout.axes))
        return "unit" if text == "px" and set(layout.spacing) != {1} else text

    def doubt_about(self, axes: Sequence[int]) -> str:
        """Why lengths in some axes are not in the layer's unit, if they are not."""
        if self.geometry.is_sheared(axes):
            return "The layer is sheared and has no true pixel size, so lengths are in pixels."
        if len(units := {symbol(self.geometry.common_units[axis]) for axis in axes}) > 1:
            return f"The axes are in {' and '.join(sorted(units))}, so lengths have no unit."
        return ""

    def described(self) -> ImageMeta:
        """All that the layer says of `pixels`, with nothing decided yet about what to filter."""
        known, geometry, axes = self.known, self.geometry, []
        for n, (size, unit) in enumerate(zip(geometry.sizes, geometry.common_units, strict=True)):
            is_time = unit.is_compatible_with("second")
            in_space = unit.is_compatible_with("meter") or length_unit(unit)  # Or an angle.
            name = str(unit) if is_time or in_space else PIXEL
            origin = float(geometry.steps[n, -1])
            axis = Axis.named(
                geometry.axis_labels[n], self.shape[n], scale=size, unit=name, origin=origin
            )
            if n == known.together:
                axis = replace(axis, name=COLOR if known.is_color else axis.name).used(Use.COMBINED)
            axes.append(replace(axis, role=Role.TIME) if is_time else axis)
        axes += [Axis.of_channels(3, COLOR)] * self.rgb
        meta = ImageMeta(tuple(axes), known.channel_names, self.rgb, known.length_power)
        return replace(meta, georeference=known.georeference)

    def meta(self, given: Overrides = NO_OVERRIDES) -> ImageMeta:
        """`described`, with the axes to filter. In `given`, the axis of RGB does not count."""
        if self.value is not None:
            meta, axis = self.value.meta, self.known.repeated
            return meta if axis is None else meta.with_axis(Axis.named("channel", 1), axis)
        if self.rgb:
            if given.channel_axis not in (None, -1, len(self.shape)):
                raise InputError(
                    f"the colors of the RGB layer {self.name!r} are its channels",
                    f"axis {given.channel_axis} cannot be channels too",
                    "channel_axis",
                )
            axes = None if given.axes is None else checked_axes(self.shape, given.axes, None)[0]
            given = Overrides(axes, given.spacing)
        meta = self.described().resolved(given)
        if not self.doubt_about(meta.filtered):
            return meta
        is_in_pixels = given.spacing is None and self.geometry.is_sheared(meta.filtered)
        return meta.uncalibrated(meta.filtered, keep_scale=not is_in_pixels)

    def own_meta(self) -> ImageMeta | None:
        """What a replay will have to go by, if the labels leave anything to filter."""
        try:
            return self.meta()
        except InputError:
            return None

    def pixels(self) -> NDArray[Any]:
        """Read the whole image, without any alpha channel."""
        if self.is_lazy:  # Its blocks, the array that joins them, and a float32 result.
            needed = math.prod(self.data.shape) * (2 * np.dtype(self.data.dtype).itemsize + 4)
            memory.require(needed, f"all of {self.name!r}", "crop it, or use a coarser level")
        array: NDArray[Any] = np.asanyarray(self.exact().data)
        return array[..., :3] if self.rgb else array


class Stacked:
    """Arrays of one shape along a new first axis. Nothing is read or copied until it is needed."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        self._arrays = arrays
        self.shape = (len(arrays), *arrays[0].shape)
        self.dtype = np.result_type(*(array.dtype for array in arrays))

    @property
    def chunks(self) -> Any:
        """Those of any lazy array among them, which makes the whole lazy."""
        return next((array.chunks for array in self._arrays if is_lazy(array)), None)

    def __getitem__(self, index: tuple[slice, ...]) -> "Stacked":
        return Stacked([array[index[1:]] for array in self._arrays[index[0]]])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.stack([np.asarray(array) for array in self._arrays], dtype=dtype)
