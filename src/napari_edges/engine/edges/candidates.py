"""Candidate edges: the gradient magnitude after non-maximum suppression, whole or by slab."""

import math
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.checks import real_array
from ...core.layout import Layout
from ...kernels import KernelLike
from ..borders import Mode
from ..driver import Plan, Slab
from ..filters import structure_tensor
from ..filters.derivatives import DerivativeReader
from ..filters.rounding import rounding_of
from ..jit import static
from ..source import Field, Source
from .hysteresis import Hysteresis
from .nonmax import keep_crossings, keep_maxima

Method = Literal["maxima", "zero-crossings", "laplacian"]

_SECOND = {
    "maxima": structure_tensor.NEITHER,
    "zero-crossings": structure_tensor.DIRECTIONAL,
    "laplacian": structure_tensor.LAPLACIAN,
}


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
        order, ring = (1, 2) if method == "maxima" else (2, 1)
        plan, layout = Plan(source, kernel, mode, order, ring), source.layout.combined()
        region = None
        if mask is not None:
            region = layout.broadcast("mask", real_array(mask, "mask")[0].astype(bool, copy=False))
        return cls(plan, DerivativeReader(plan), method, layout, region)

    def strength(self, weakest: float = 0.0) -> Field:
        """The magnitude on the candidates, and 0 elsewhere. Any up to `weakest` may be left out."""
        return self._whole(0.0, weakest)

    def signed_magnitude(self) -> Field:
        """The magnitude on the candidates and its negative elsewhere, for choosing thresholds."""
        return self._whole(-1.0, 0.0)

    def trace(self, tracer: Hysteresis) -> NDArray[np.bool_]:
        """Run hysteresis at known thresholds, without storing the whole strength image."""

        def visit(slab: Slab) -> None:
            shape = (slab.geometry.frames, *slab.geometry.shape)
            block = slab.buffer(dtype=self.plan.source.dtype)[: math.prod(shape)].reshape(shape)
            self._suppress(slab, 0.0, tracer.weakest, block)
            tracer.mark(block, slab.cut)

        self.plan.run(visit)
        return tracer.connect()

    def _whole(self, others: float, weakest: float) -> Field:
        result = np.empty((self.layout.frames, *self.layout.frame_shape), self.plan.source.dtype)
        self.plan.run(lambda slab: self._suppress(slab, others, weakest, result[slab.cut]))
        return result

    def _suppress(self, slab: Slab, others: float, weakest: float, block: Field) -> None:
        plan, geometry = self.plan, slab.geometry
        slopes = structure_tensor.measure(
            slab, self.reader.read(slab), _SECOND[self.method], by_sum=False
        )
        stretch = plan.stretch if max(plan.stretch) > 1 else None
        gains = 1 / plan.finest, others / plan.finest
        # A little under the weakest strength that matters, so that rounding loses none.
        least = 0.999 * weakest * plan.finest if plan.source.exponents is None else 0.0
        shared = slopes, geometry.strides, stretch, geometry.rows(), rounding_of(slab), gains, least
        if self.method == "maxima":
            keep_maxima(*shared, block.reshape(-1))
        else:
            keep_crossings(*shared, block.reshape(-1), static(self.method == "zero-crossings"))
        plan.source.restore(block, *slab.cut)
        if self.mask is not None:
            np.copyto(block, 0, where=~self.mask[slab.cut])
