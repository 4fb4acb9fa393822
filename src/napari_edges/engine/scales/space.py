"""One pass that visits an image's derivatives at several scales, slab by slab.

Each scale is smoothed once for its value, gradient and Hessian, and nothing reaches the size of
the image but what the visitor writes::

    space = ScaleSpace(source, kernels, mode, order=2, buffers=6 * len(kernels))

    def visit(slab):
        features = slab.buffer(len(kernels), space.components)
        for jet, own in zip(slab, features):
            jet.store(0, own.ravel(), slab.size)

    space.run(visit)
"""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass

from ...kernels.base import SmoothingKernel
from ..borders import Mode
from ..driver import Plan, run_together
from ..scratch import Scratch
from ..slabs import Cut
from ..source import Field, Source
from .jets import Jet, JetReader

#: About how many buffers for each channel a slab of the usual size has room for.
_ROOM = 4


class ScaleSpace:
    """An image of two or three filtered axes, under one kernel for each scale.

    Parameters
    ----------
    order : int
        The highest derivative needed; 0 for the smoothed value alone.
    ring : int
        How many pixels beyond a slab's own also need derivatives.
    buffers : int
        How many the visitor takes from each slab. More make the slabs thinner.
    """

    def __init__(
        self,
        source: Source,
        kernels: Sequence[SmoothingKernel],
        mode: Mode,
        order: int,
        *,
        ring: int = 0,
        buffers: int = 0,
    ) -> None:
        source.layout.require_axes([2, 3], "a scale space")
        self.source = source
        self.readers = [JetReader(Plan(source, kernel, mode, order, ring)) for kernel in kernels]
        #: How many buffers `Jet.store` fills.
        self.components = len(self.readers[0].alongs)
        self._weight = 1 + buffers // (_ROOM * source.layout.channels)

    def run(self, visit: Callable[["ScaleSlab"], None]) -> None:
        """Call `visit` on every slab; on all of them again if the source turns out to need repair.

        Values are those of `source.pixels`, so pass results through `Source.restore`.
        """
        plans = [reader.plan for reader in self.readers]

        def visit_cut(cut: Cut, states: Sequence[Field | None]) -> None:
            sides = cut.thickness, *self.source.layout.frame_shape[1:]
            shape = cut.frames.stop - cut.frames.start, *(n + 2 * plans[0].ring for n in sides)
            visit(ScaleSlab(self, cut, shape, states, Scratch()))

        run_together(plans, visit_cut, self._weight)


@dataclass
class ScaleSlab:
    """A piece of the image. Iterating gives a `Jet` for each kernel, valid until the next."""

    space: ScaleSpace
    cut: Cut
    #: The number of frames, then the lengths of the filtered axes with their rings.
    shape: tuple[int, ...]
    _states: Sequence[Field | None]
    _scratch: Scratch

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def buffer(self, *counts: int) -> Field:
        """Allocate ``(*counts, *shape)``, which outlasts the jets. Call it before iterating."""
        size = math.prod(counts) * self.size
        return self._scratch.take(size, self.space.source.dtype)[:size].reshape(
            *counts, *self.shape
        )

    def __iter__(self) -> Iterator[Jet]:
        for reader, entering in zip(self.space.readers, self._states, strict=True):
            # Every scale reuses the same memory, which so stays in the cache.
            yield Jet(reader, reader.plan.smoothed(self.cut, entering, copy(self._scratch)))
