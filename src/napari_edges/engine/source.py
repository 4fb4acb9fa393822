"""An operator's input, in the one form that the engine reads."""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from ..core.checks import real_array
from ..core.layout import Axes, Layout, Spacing, result_type, warn_if_color
from .holes import fill_holes

Field = NDArray[np.floating[Any]]

#: Frames whose peak value lies in this range can be squared within float32's range.
SMALLEST, LARGEST = 2.0**-12, 2.0**40


#: The types that loops read. The first five are those whose values float32 holds.
PIXEL_TYPES = tuple(map(np.dtype, ["f4", "u1", "u2", "i1", "i2", "f8", "u4", "i4", "u8", "i8"]))


class Memory(NamedTuple):
    """An array of any type and strides as flat bytes, so that all share one compiled loop."""

    flat: NDArray[np.uint8]
    #: The index of its type in `PIXEL_TYPES`. All other numbers count elements of that type.
    kind: int
    first: int
    #: The strides between frames and between channels.
    outer: tuple[int, ...]
    #: The strides between planes, rows and columns; 0 for axes that a frame lacks.
    steps: tuple[int, ...]


class Source:
    """An image as ``(frames, channels, *frame_shape)``, of a type that compiled loops can read.

    Finding missing or extreme values would take a pass over the image, so the engine starts
    without one and calls `repair` if it meets any. `restore` undoes the repair on results.
    """

    def __init__(self, layout: Layout, pixels: NDArray[Any]) -> None:
        self.layout = layout
        self.ndim = len(layout.axes)
        #: The type of results.
        self.dtype: np.dtype[Any] = result_type(pixels.dtype)
        #: Whether the values are integers, and so have no rounding error of their own.
        self.exact = pixels.dtype.kind != "f"
        #: Whether `pixels` is known to hold nothing missing or extreme.
        self.regular = self.exact
        self.holes: NDArray[np.bool_] | None = None
        #: For each frame, the power of two that `pixels` has been divided by.
        self.exponents: NDArray[np.intc] | None = None
        #: The offset that has been subtracted from `pixels`.
        self.base = 0.0
        self._periodic = False

        if self.exact and pixels.itemsize == 8:
            lowest, highest = int(pixels.min()), int(pixels.max())
            if max(-lowest, highest) > 2**53:  # Too large for float64 to hold exactly.
                pixels = (pixels - pixels.dtype.type(lowest)).view(np.uint64)
                self.base = float(lowest)
        if pixels.dtype == bool:
            pixels = pixels.astype(np.uint8)  # Not a view: Pillow stores True as 255.
        odd_float = not self.exact and pixels.dtype != self.dtype
        odd_strides = any(stride % pixels.itemsize for stride in pixels.strides)
        if odd_float or odd_strides or not (pixels.dtype.isnative and pixels.flags.aligned):
            pixels = pixels.astype(self.dtype)
        self.pixels = pixels

    @classmethod
    def of(cls, image: ArrayLike, axes: Axes, spacing: Spacing, channel_axis: int | None) -> Self:
        """Check an operator's image and the arguments that describe it."""
        values, masked = real_array(image)
        layout = Layout.of(values.shape, axes, spacing, channel_axis)
        warn_if_color(values.shape, axes, channel_axis)
        source = cls(layout, layout.to_frames(values))
        if masked is not None:
            source.repair(layout.to_frames(masked))
        return source

    def repair(self, masked: NDArray[np.bool_] | None = None) -> None:
        """Fill missing pixels, and rescale frames of extreme values to near 1 by a power of two."""
        if self.regular and masked is None:
            return
        peaks = self._peaks()
        if masked is not None or not np.isfinite(peaks).all():
            holes = ~np.isfinite(self.pixels)
            self.holes = holes if masked is None else holes | masked
            self.pixels = fill_holes(self.pixels, self.holes, self.dtype, self._periodic)
            peaks = self._peaks()
        extreme = (peaks > LARGEST) | ((peaks > 0) & (peaks < SMALLEST))
        if extreme.any() and not self.exact:
            self.exponents = np.frexp(peaks)[1] * extreme
            self.pixels = np.ldexp(self.pixels, -per_frame(self.exponents, self.pixels))
        self.regular = True
        vars(self).pop("memory", None)

    def wrap_around(self) -> None:
        """From now on, fill a hole on one border from the opposite border too."""
        if not self._periodic:
            self._periodic = True
            if self.holes is not None:
                self.pixels = fill_holes(self.pixels, self.holes, self.dtype, periodic=True)
                vars(self).pop("memory", None)

    def restore(self, block: Field, frames: slice, rows: slice, *, scaled: bool = True) -> None:
        """Undo `repair` on a block of a result, which may have lost its channel axis."""
        if self.exponents is not None and scaled:
            with np.errstate(over="ignore", under="ignore"):
                np.ldexp(block, per_frame(self.exponents[frames], block), out=block)
        if self.holes is not None:
            holes = self.holes[frames, :, rows]
            np.copyto(block, np.nan, where=holes if block.ndim == holes.ndim else holes.any(axis=1))

    @cached_property
    def memory(self) -> Memory:
        pixels = self.pixels
        steps = tuple([stride // pixels.itemsize for stride in pixels.strides])
        if pixels.flags.c_contiguous:
            flat, first = pixels.reshape(-1), 0
        else:
            spans = [(length - 1) * step for length, step in zip(pixels.shape, steps, strict=True)]
            ascending = pixels[*(slice(None, None, -1 if span < 0 else 1) for span in spans)]
            flat = as_strided(ascending, (sum(map(abs, spans)) + 1,), (pixels.itemsize,))
            first = -sum(span for span in spans if span < 0)
        flat = flat.view(np.uint8)
        flat.flags.writeable = False  # numba would compile for both kinds.
        kind = PIXEL_TYPES.index(pixels.dtype)
        return Memory(flat, kind, first, steps[:2], (0, 0, *steps[2:])[-3:])

    def levels(self) -> NDArray[Any]:
        """An approximate median of each frame and channel, which a flip does not change."""
        lattice = _level_lattice(self.layout.frame_shape)
        sample = self.pixels[:, :, *lattice].copy().reshape(*self.pixels.shape[:2], -1)
        sample.sort()
        return sample[..., sample.shape[-1] // 2]

    def _peaks(self) -> NDArray[np.float64]:
        within = tuple(range(1, self.pixels.ndim))
        lowest, highest = self.pixels.min(axis=within), self.pixels.max(axis=within)
        return np.asarray(np.maximum(highest, -lowest.astype(float)))


@lru_cache(maxsize=64)
def _level_lattice(shape: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(centered_lattice(length, math.ceil(length / 5)) for length in shape)


def floats(pixels: NDArray[Any]) -> Field:
    """A copy in the type of results, with NaN for all that is missing."""
    values: Field = np.ma.filled(pixels.astype(result_type(pixels.dtype), order="C"), np.nan)
    if pixels.dtype.kind == "f":
        values[np.isinf(values)] = np.nan
    return values


def per_frame(values: NDArray[Any], frames: NDArray[Any]) -> NDArray[Any]:
    """One value for each frame, shaped to broadcast over `frames`."""
    return values.reshape(-1, *[1] * (frames.ndim - 1))


def centered_lattice(length: int, step: int, start: int = 0) -> slice:
    """Points on `length` pixels, `step` or `step + 1` apart, symmetric about the center."""
    step |= 1
    count = (length - 1) // step + 1
    if (length - 1 - (count - 1) * step) % 2:
        if count == 1:
            return slice(start + length // 2 - 1, start + length // 2 + 1, 1)
        count -= 1
    first = start + (length - 1 - (count - 1) * step) // 2
    return slice(first, first + (count - 1) * step + 1, step)
