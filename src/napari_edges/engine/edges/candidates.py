"""Candidate edges: the pixels that non-maximum suppression leaves, with their magnitudes."""

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.checks import real_array
from ...core.layout import Layout
from ...kernels import KernelLike
from ..borders import Mode
from ..driver import Plan, Slab
from ..filters.derivatives import DerivativeReader
from ..slabs import Cut
from ..source import Field, Source
from .hysteresis import Hysteresis
from .scan import Method, Pixels, Scanner, ring_of


@dataclass(frozen=True)
class Detector:
    """Finds candidate edges. Its arrays have the axes ``(frames, *frame_shape)``."""

    plan: Plan
    reader: DerivativeReader
    method: Method
    #: The layout of the results.
    layout: Layout
    mask: NDArray[np.bool_] | None

    @classmethod
    def of(
        cls, source: Source, kernel: KernelLike, method: Method, mode: Mode, mask: ArrayLike | None
    ) -> Self:
        checks.choice("method", method, get_args(Method))
        order, ring = 1 if method == "maxima" else 2, ring_of(method)
        plan, layout = Plan(source, kernel, mode, order, ring), source.layout.combined()
        region = None
        if mask is not None:
            region = layout.broadcast("mask", real_array(mask, "mask")[0].astype(bool, copy=False))
        return cls(plan, DerivativeReader(plan), method, layout, region)

    def strength(self, weakest: float = 0.0) -> Field:
        """The magnitude on the candidates, and 0 elsewhere. Any up to `weakest` may be left out."""
        result = self.blank()
        self.plan.run(lambda slab: self.draw(slab.cut, self._above(weakest, slab), result))
        return result

    def trace(self, tracer: Hysteresis, done: Container[tuple[int, int]] = ()) -> NDArray[np.bool_]:
        """Run hysteresis at known thresholds. `done` has the origins of slabs already marked."""
        self.plan.run(
            lambda slab: tracer.mark_listed(slab.cut, self._above(tracer.weakest, slab)), done
        )
        return tracer.connect()

    def _above(self, weakest: float, slab: Slab) -> Pixels:
        no_samples = Pixels(np.empty(0, np.intp), np.empty(0, self.plan.source.dtype))
        return self.find(self.scanner(slab), weakest, no_samples)

    def scanner(self, slab: Slab) -> Scanner:
        return Scanner(slab, self.reader.read(slab), self.method)

    def find(self, scanner: Scanner, weakest: float, samples: Pixels) -> Pixels:
        """`Scanner.candidates` in the image's own units, without what is masked or missing."""
        slab, found = scanner.slab, scanner.candidates(weakest, samples)
        source, (frames, rows) = self.plan.source, slab.cut
        if source.exponents is not None:
            for places, magnitudes in (found, samples):
                own = source.exponents[frames][places // math.prod(slab.geometry.shape)]
                with np.errstate(over="ignore", under="ignore"):
                    np.ldexp(magnitudes, own, out=magnitudes)
        allowed: Any = None if self.mask is None else self.mask[slab.cut]
        if source.holes is not None:
            known = ~source.holes[frames, :, rows].any(axis=1)
            allowed = known if allowed is None else known & allowed
        if allowed is None:
            return found
        kept = allowed.reshape(-1)[found.places]
        return Pixels(found.places[kept], found.magnitudes[kept])

    def blank(self) -> Field:
        """Room for a strength image."""
        return np.empty((self.layout.frames, *self.layout.frame_shape), self.plan.source.dtype)

    def draw(self, cut: Cut, found: Pixels, strength: Field) -> None:
        """Fill a slab's part of a strength image."""
        block = strength[cut]
        block.fill(0)
        block.reshape(-1)[found.places] = found.magnitudes
        if self.plan.source.holes is not None:
            self.plan.source.restore(block, *cut, scaled=False)
            if self.mask is not None:
                np.copyto(block, 0, where=~self.mask[cut])
