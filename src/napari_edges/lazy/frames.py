"""Frames that are too large for memory, for an operator that settles something for each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..core.layout import Layout
from ..engine.threads import max_threads
from .graph import Job
from .tiles import tile_sides, tiled
from .tiling import Box, Tiling
from .windows import Argument

#: Gives all channels of a frame in a box, or on a lattice.
Read = Callable[[Box], NDArray[Any]]
#: Takes the channels in a window, their frame's settings, and the window's corner in that.
OnWindow = Callable[[NDArray[Any], Any, Sequence[int]], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Frames:
    """A job's one image, cut into blocks with a margin."""

    image: Argument
    layout: Layout
    tiling: Tiling
    #: Finds from samples of a frame what all its blocks share.
    settle: Callable[[Read], Any]

    @classmethod
    def of(cls, job: Job, margin: float, settle: Callable[[Read], Any]) -> Self | None:
        """None if they stay whole. `margin` is in pixels of the finest axis."""
        layout, (image,) = job.layout, job.arrays.values()
        halo = [math.ceil(margin / side) for side in layout.stretch]
        tiling = job.tiling(halo=halo, batched=False)
        is_cut = any(tiling.sides[axis] < layout.shape[axis] for axis in layout.axes)
        return (
            cls(image, layout, tiling, settle) if is_cut and min(layout.frame_shape) > 1 else None
        )

    def settings(self, box: Box) -> Any:
        """For the frame that `box` lies in."""
        with max_threads(1):
            return self.settle(partial(self._read, box))

    def _read(self, box: Box, parts: Box, axis: int = 0) -> NDArray[Any]:
        """A lattice is read block by block."""
        layout = self.layout
        if axis == len(parts):
            own = dict(zip(layout.axes, parts, strict=True))
            spans = (own.get(n, whole) for n, whole in enumerate(box))
            pixels = self.image.read(tuple((slice(p.start, p.stop),) for p in spans))
            return frame_of(layout, pixels)[:, *(slice(None, None, p.step) for p in parts)].copy()
        points = range(parts[axis].start, parts[axis].stop, parts[axis].step or 1)
        count = max(self.tiling.sides[layout.axes[axis]] // points.step, 1)
        runs = (points[start : start + count] for start in range(0, len(points), count))
        found = [
            self._read(
                box, (*parts[:axis], slice(r[0], r[-1] + 1, r.step), *parts[axis + 1 :]), axis + 1
            )
            for r in runs
        ]
        join: Any = np.ma.concatenate if any(map(np.ma.isMaskedArray, found)) else np.concatenate
        joined: NDArray[Any] = join(found, axis + 1)
        return joined

    def in_tiles(self, on_window: OnWindow, dtype: DTypeLike) -> Any:
        """A result without channels, to look at."""
        layout, known = self.layout, dict[tuple[int, ...], Any]()
        kept_axes = [axis for axis in range(len(layout.shape)) if axis != layout.channel_axis]

        def of_one_frame(box: Box) -> NDArray[Any]:
            frame, window = tuple(box[a].start for a in layout.stack_axes), self.tiling.window(box)
            if frame not in known:
                known[frame] = self.settings(box)
            pixels = frame_of(layout, self.image.read(window.pieces))
            with max_threads(1):  # The scheduler has the threads.
                corner = [window.pieces[axis][0].start for axis in layout.axes]
                found = on_window(pixels, known[frame], corner)
            return as_block(layout, found[*(window.inner[axis] for axis in layout.axes)])

        def read(kept: Box) -> NDArray[Any]:
            own = dict(zip(kept_axes, kept, strict=True))
            result = np.empty([part.stop - part.start for part in kept], dtype)
            counts = [1 if a in layout.axes else n for a, n in zip(own, result.shape, strict=True)]
            for place in np.ndindex(*counts):
                box = dict(own)
                for axis, n in zip(own, place, strict=True):
                    if axis in layout.stack_axes:
                        box[axis] = slice(own[axis].start + n, own[axis].start + n + 1)
                within = (
                    slice(box[a].start - own[a].start, box[a].stop - own[a].start) for a in own
                )
                result[*within] = of_one_frame(
                    tuple(box.get(a, slice(0, n)) for a, n in enumerate(layout.shape))
                )
            return result

        pairs = zip(tile_sides(layout), self.tiling.halos, strict=True)
        sides = [max(side, 4 * halo) for side, halo in pairs]
        return tiled(read, layout.combined().shape, dtype, [sides[axis] for axis in kept_axes])


def frame_of(layout: Layout, pixels: NDArray[Any]) -> NDArray[Any]:
    """A window of one frame, as ``(channels, *sides)``."""
    frames: NDArray[Any] = replace(layout, shape=pixels.shape).to_frames(pixels)
    return frames.reshape(frames.shape[1:])


def as_block(layout: Layout, result: NDArray[Any]) -> NDArray[Any]:
    """Undo `frame_of`, for a result without channels."""
    lengths = dict(zip(layout.axes, result.shape, strict=True))
    shape = tuple(lengths.get(axis, 1) for axis in range(len(layout.shape)))
    return replace(layout, shape=shape).combined().from_frames(result[None])
