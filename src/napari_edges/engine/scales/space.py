"""One pass that visits an image's derivatives at several scales, slab by slab.

Each scale is smoothed once for its value, gradient and Hessian, and nothing reaches the size of
the image but what the visitor writes::

    def visit(slab):
        features = slab.buffer(len(kernels) * space.components)
        for index, jet in enumerate(slab):
            jet.store(0, features[index * space.components * slab.geometry.size :])

    space = ScaleSpace(source, kernels, mode, order=2, buffers=len(kernels) * 6)
    space.run(visit)
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernels.base import SmoothingKernel
from ..borders import Mode
from ..driver import Plan, run_together
from ..scratch import Scratch
from ..slabs import Cut, Geometry, shared_geometry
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
            shape = cut.thickness, *self.source.layout.frame_shape[1:]
            geometry = shared_geometry(cut.frames.stop - cut.frames.start, shape, plans[0].halo)
            visit(ScaleSlab(self, cut, geometry, states, Scratch()))

        run_together(plans, visit_cut, self._weight)


@dataclass
class ScaleSlab:
    """A piece of the image. Iterating gives a `Jet` for each kernel, valid until the next."""

    space: ScaleSpace
    cut: Cut
    geometry: Geometry
    _states: Sequence[Field | None]
    _scratch: Scratch

    def buffer(self, count: int = 1, dtype: np.dtype[Any] | None = None) -> Field:
        """Allocate `count` consecutive buffers that outlast the jets. Call it before iterating."""
        return self._scratch.take(count * self.geometry.size, dtype or self.space.source.dtype)

    def __iter__(self) -> Iterator[Jet]:
        for reader, entering in zip(self.space.readers, self._states, strict=True):
            # Every scale reuses the same memory, which so stays in the cache.
            yield Jet(reader, reader.plan.smoothed(self.cut, entering, copy(self._scratch)))
