"""Images of other libraries that know their pixel size or axes, which their array does not."""

import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import checks
from .axes import ImageMeta, Overrides
from .errors import InputError, InputTypeError, warn
from .layout import checked_axes, listed

#: As `spacing`, it asks for that of a DataArray's coordinates, and for a DataArray in return.
COORDS = "coords"
#: How far a coordinate may lie from an even grid, in steps, as when it was rounded for a file.
_UNEVENNESS = 0.01


def check_own_spacing(image: object, *, measures: bool = False) -> None:
    """For a call with no `spacing`. It is an error if that call `measures` lengths."""
    sizes = _own_spacing(image)
    if all(math.isclose(size, 1, rel_tol=1e-6) for size in sizes):
        return
    listed = ", ".join(f"{size:g}" for size in sizes)
    cause = f"this {type(image).__name__} has its own pixel size ({listed}), which is not used"
    hint = "pass it as spacing, in the order of the array's axes, or spacing=1 for pixels"
    if _is_data_array(image):
        hint = f'pass spacing="{COORDS}" to use it and get a DataArray, or spacing=1 for pixels'
    elif measures and not hasattr(image, "coords"):  # Coordinates need not be lengths.
        raise InputError(cause, hint, "spacing")
    warn(f"{cause}; {hint}")


def _own_spacing(image: Any) -> list[float]:
    """In the order of the array's axes."""
    with suppress(TypeError, ValueError):  # The name means something else there.
        if hasattr(image, "GetSpacing"):  # SimpleITK and ITK
            return [float(size) for size in image.GetSpacing()][::-1]
        if hasattr(image, "PixelSize"):  # DIPlib
            return [image.PixelSize(axis).magnitude for axis in range(image.Dimensionality())][::-1]
        if hasattr(image, "coords") and hasattr(image, "dims"):  # xarray
            places = [np.asarray(image[dim][:2]) for dim in image.dims[-2:]]
            return [float(np.ptp(p)) for p in places if p.size == 2 and p.dtype.kind in "iuf"]
        for name in ("spacing", "pixdim"):  # TorchIO, MONAI and others
            if hasattr(image, name):
                return [float(size) for size in np.ravel(getattr(image, name))]
    return []


def _is_data_array(value: object) -> bool:
    xarray = sys.modules.get("xarray")  # Nobody has one without importing that.
    return xarray is not None and isinstance(value, xarray.DataArray)


def has_names(axes: object, spacing: object, channel_axis: object) -> bool:
    """Whether the layout's arguments hold text, which only `Dimensions` can resolve."""
    if isinstance(axes, list | tuple):
        for axis in axes:
            if isinstance(axis, str):
                return True
    return isinstance(axes, str) or isinstance(spacing, str) or isinstance(channel_axis, str)


@dataclass(frozen=True)
class Dimensions:
    """The layout's arguments as numbers, from the names and coordinates of a DataArray."""

    source: Any
    given: Overrides
    #: Whether results are to be DataArrays.
    is_kept: bool

    @classmethod
    def of(cls, image: Any, axes: Any, spacing: Any, channel_axis: Any) -> Self:
        if is_kept := isinstance(spacing, str):
            if spacing != COORDS:
                cause = f'spacing must be numbers or "{COORDS}", got {spacing!r}'
                raise InputTypeError(cause, parameter="spacing")
            _require_data_array(image, "spacing", spacing, "pass the pixel size in numbers")
        if axes is not None:
            axes = tuple(_position(image, "axes", axis) for axis in listed(axes))
        channel_axis = _position(image, "channel_axis", channel_axis)
        if is_kept:
            filtered, _ = checked_axes(image.shape, axes, channel_axis)
            spacing = tuple(_step(image, image.dims[axis]) for axis in filtered)
        return cls(image, Overrides(axes, spacing, channel_axis), is_kept)

    def aligned(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """With each further DataArray, such as a mask, arranged as the source is."""
        return {name: self._aligned(value) for name, value in arguments.items()}

    def numbered(self, meta: ImageMeta) -> ImageMeta:
        """The source's, with each axis named by its position, for `wrapped` to know it by."""
        return replace(meta, axes=tuple(replace(a, name=str(n)) for n, a in enumerate(meta.axes)))

    def wrapped(self, result: Any, meta: ImageMeta) -> Any:
        """An image as a DataArray. `meta` is its own, and stems from one that was `numbered`."""
        own = {(str(n), size): dim for n, (dim, size) in enumerate(self.source.sizes.items())}
        taken, dims = {*self.source.dims, *self.source.coords}, []
        for axis in meta.axes:
            new = (axis.name + f"_{n}" * (n > 1) for n in range(1, len(taken) + 2))
            dims.append(own.get((axis.name, axis.length), next(n for n in new if n not in taken)))
            taken.add(dims[-1])
        lost = [dim for dim in self.source.dims if dim not in dims]
        coords = self.source.coords.to_dataset().drop_dims(lost, errors="ignore").coords
        wrapped = sys.modules["xarray"].DataArray(result, coords, dims)
        return wrapped.rename(None)  # Or it would be named after a dask array's key.

    def _aligned(self, other: Any) -> Any:
        dims = self.source.dims
        if not _is_data_array(other) or not other.dims or not set(other.dims) <= set(dims):
            return other
        channels = None if self.given.channel_axis is None else dims[self.given.channel_axis]
        wanted = [dim for dim in dims if dim in other.dims or dim != channels]
        return other.expand_dims([d for d in wanted if d not in other.dims]).transpose(*wanted)


def _require_data_array(image: object, parameter: str, text: str, hint: str) -> None:
    if not _is_data_array(image):
        cause = f"{text!r} in {parameter} needs an xarray.DataArray, got {type(image).__name__}"
        raise InputTypeError(cause, hint, parameter)


def _position(image: Any, parameter: str, axis: Any) -> Any:
    if not isinstance(axis, str):
        return axis
    _require_data_array(image, parameter, axis, "give an axis as an integer")
    if axis not in image.dims:
        cause = f"the image has no dimension {axis!r}; it has {', '.join(map(str, image.dims))}"
        raise InputError(cause, checks.suggestion(axis, [*map(str, image.dims)]), parameter)
    return image.dims.index(axis)


def _step(image: Any, dim: Any) -> float:
    def refusal(fault: str) -> InputError:
        hint = "leave it out of axes, or pass the pixel size in numbers"
        return InputError(f"the dimension {dim!r} has {fault}", hint, "spacing")

    if dim not in image.coords:
        raise refusal("no coordinates")
    stored = np.asarray(image.coords[dim])
    if stored.dtype.kind not in "iuf":
        raise refusal(f"coordinates that are not numbers, but {stored.dtype}")
    if len(stored) < 2:
        raise refusal("only one coordinate, and so no step")
    places = stored.astype(float)
    if not np.isfinite(places).all():
        raise refusal("missing or infinite coordinates")
    step = abs(places[-1] - places[0]) / (len(places) - 1)
    rounding = np.spacing(np.abs(stored).max()) if stored.dtype.kind == "f" else 0
    error = np.abs(places - np.linspace(places[0], places[-1], len(places))).max()
    if not step or error > _UNEVENNESS * step + min(rounding, step / 2):
        steps = np.diff(places)
        raise refusal(f"uneven coordinates, with steps from {steps.min():g} to {steps.max():g}")
    return float(step)
