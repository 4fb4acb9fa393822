"""Cutting an array into blocks, each with the window that it must read."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from ..core.layout import Layout

#: Pixels in a block, by the number of filtered axes: enough to hide dask's cost for each task.
BLOCK_SIDES = {1: 2**20, 2: 2048, 3: 160}
#: A block grows to span several stored chunks, since its halo costs a ring of them.
_LONGEST_SIDES = {1: 2**24, 2: 3072, 3: 256}
_LARGEST_BLOCK = 2**25

Box = tuple[slice, ...]


class Window(NamedTuple):
    """Along each axis, the ranges to read and join: several if it wraps around."""

    pieces: tuple[tuple[slice, ...], ...]
    #: Where the block itself lies in it.
    inner: Box


class Block(NamedTuple):
    #: Its index along each axis.
    place: tuple[int, ...]
    box: Box


@dataclass(frozen=True)
class Tiling:
    """Regular blocks of `sides`, whatever the chunks of the source. All have every channel."""

    shape: tuple[int, ...]
    sides: tuple[int, ...]
    halos: tuple[int, ...]
    wrap: bool = False

    @classmethod
    def of(
        cls,
        layout: Layout,
        chunks: Sequence[int],
        halo: Sequence[int],
        *,
        whole: Sequence[int] = (),
        wrap: bool = False,
        batched: bool = True,
    ) -> Self:
        """`whole` axes are not cut. If `batched`, small frames that share a chunk share a block."""
        sides, halos, ndim = [1] * len(layout.shape), [0] * len(layout.shape), len(layout.axes)
        for axis, width in zip(layout.axes, halo, strict=True):
            side = max(BLOCK_SIDES[ndim], min(4 * chunks[axis], _LONGEST_SIDES[ndim]), 4 * width)
            side -= side % chunks[axis] if chunks[axis] < side else 0
            sides[axis], halos[axis] = min(side, layout.shape[axis]), width
        for axis in whole:
            sides[axis] = layout.shape[axis]
        if layout.channel_axis is not None:
            sides[layout.channel_axis] = layout.channels
        # Many channels, or a whole time axis, make a block deep; make it narrower then.
        while math.prod(sides) > _LARGEST_BLOCK:
            cuttable = [a for a in layout.axes if a not in whole and sides[a] > 4 * halos[a] + 16]
            if not cuttable:
                break
            sides[max(cuttable, key=sides.__getitem__)] //= 2
        for axis in reversed(layout.stack_axes if batched else ()):
            room = max(BLOCK_SIDES[1] // math.prod(sides), 1)
            sides[axis] = max(sides[axis], min(chunks[axis], room))
        return cls(layout.shape, tuple(sides), tuple(halos), wrap)

    @property
    def chunks(self) -> tuple[tuple[int, ...], ...]:
        """As dask lists them."""
        return tuple(
            tuple(min(side, length - start) for start in range(0, length, side))
            for side, length in zip(self.sides, self.shape, strict=True)
        )

    def __iter__(self) -> Iterator[Block]:
        ranges = [
            [slice(start, min(start + side, length)) for start in range(0, length, side)]
            for side, length in zip(self.sides, self.shape, strict=True)
        ]
        indices = itertools.product(*(range(len(each)) for each in ranges))
        return map(Block, indices, itertools.product(*ranges))

    def by_frame(self, layout: Layout) -> dict[tuple[int, ...], list[Block]]:
        """The blocks of each frame, by its index along the stack axes."""
        frames = defaultdict(list)
        for block in self:
            frames[tuple(block.place[axis] for axis in layout.stack_axes)].append(block)
        return frames

    def window(self, box: Box) -> Window:
        """At a true border it ends, and leaves the rest to the operator's own mode."""
        pieces, inner = [], []
        for part, width, length in zip(box, self.halos, self.shape, strict=True):
            start, stop = part.start - width, part.stop + width
            if self.wrap and stop - start >= length:
                start, stop = 0, length
            elif not self.wrap:
                start, stop = max(start, 0), min(stop, length)
            before = [slice(start + length, length)] * (start < 0)
            after = [slice(0, stop - length)] * (stop > length)
            pieces.append((*before, slice(max(start, 0), min(stop, length)), *after))
            inner.append(slice(part.start - start, part.stop - start))
        return Window(tuple(pieces), tuple(inner))

    @property
    def window_shape(self) -> tuple[int, ...]:
        """That of the largest window."""
        ranges = zip(self.sides, self.halos, self.shape, strict=True)
        return tuple(min(side + 2 * width, length) for side, width, length in ranges)
