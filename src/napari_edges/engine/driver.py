"""The driver: it filters an image in slabs (cache-sized pieces), on several threads."""

import itertools
import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..core import progress
from ..kernels import Kernel, KernelLike, as_kernel
from ..kernels.filters import Stencil
from .borders import Mode, check_mode, fold
from .filters import recursion
from .filters.separable import Filterer
from .loading import IrregularError, Loader
from .scratch import Scratch
from .simd import WIDE
from .slabs import Cut, Geometry, cut_frames, shared_geometry
from .source import Field, Source
from .threads import for_each, thread_count

#: The axes that a derivative is taken along; none for smoothing.
Along = tuple[int, ...]

#: By derivative order, the largest recursive sigma for which float32 is precise enough.
_WIDEST_IN_FLOAT32 = (20, 20, 5)
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def first_derivatives(ndim: int) -> list[Along]:
    return [(axis,) for axis in range(ndim)]


def second_derivatives(ndim: int) -> list[Along]:
    return list(itertools.combinations_with_replacement(range(ndim), 2))


class Plan:
    """Everything about a call that is the same for all of its slabs.

    Parameters
    ----------
    order : int
        The highest derivative needed; 0 for smoothing alone.
    ring : int
        How many pixels beyond a slab's own also need derivatives.
    """

    def __init__(
        self, source: Source, kernel: KernelLike, mode: Mode, order: int, ring: int = 0
    ) -> None:
        self.source, self.order, self.ring = source, order, ring
        self.kernel, self.mode = as_kernel(kernel, order), check_mode(mode)
        if self.mode == "wrap":
            source.wrap_around()
        self.halo = ring + 1
        shape, spacing = source.layout.frame_shape, source.layout.spacing
        #: Slabs measure lengths in pixels of the finest axis, so that no unit causes overflow.
        self.finest = min(spacing)
        self.stretch = source.layout.stretch
        self.sigma, self.stencils, self._overhang, self.dtype, self._sweeps = _filters(
            self.kernel, order, shape, spacing, self.halo, self.mode, source.dtype.char
        )
        self.recursive = bool(self._sweeps)

    def run(self, visit: Callable[["Slab"], None], done: Container[tuple[int, int]] = ()) -> None:
        """Call `visit` on every slab. If one has missing or extreme values, repair and restart.

        `done` has the origins of slabs to leave out.
        """

        def visit_cut(cut: Cut, states: Sequence[Field | None]) -> None:
            if cut.origin not in done:
                visit(self.smoothed(cut, states[0], Scratch()))

        run_together([self], visit_cut)

    def _prepare(self) -> None:
        layout = self.source.layout
        #: The offset subtracted from each frame and channel, for precision. Finite kernels need
        #: none, since they take differences first.
        self.levels: Field = (
            self.source.levels().astype(self.dtype, order="C")
            if self.recursive
            else np.zeros((layout.frames, layout.channels), self.dtype)
        )
        #: For each frame, the sum of its offsets' sizes.
        self.level_sizes: Field = np.abs(self.levels).sum(axis=1)
        self._loader = Loader(self.source, self.levels, self.mode, self._overhang)

    def _geometry(self, cut: Cut, overhang: int = 0) -> Geometry:
        thickness = cut.thickness + 2 * overhang
        shape = (thickness, *self.source.layout.frame_shape[1:])
        return shared_geometry(cut.frames.stop - cut.frames.start, shape, self.halo)

    def _loaded(self, cut: Cut, scratch: Scratch) -> "Slab":
        tall = self._geometry(cut, self._overhang)
        size, block = self.source.layout.channels * tall.size, WIDE * tall.padded[-1]
        field = scratch.take(size + -size % block if self.recursive else size, self.dtype)
        self._loader.load(cut, tall, field)
        return Slab(
            self, cut, self._geometry(cut) if self._overhang else tall, tall, field, scratch
        )

    def smoothed(self, cut: Cut, entering: Field | None, scratch: Scratch) -> "Slab":
        slab = self._loaded(cut, scratch)
        if self.recursive:
            sweeps, channels = [sweep for sweep, _ in self._sweeps], self.source.layout.channels
            recursion.smooth(slab.field, channels, slab.geometry, sweeps, entering, slab.scratch)
        return slab

    def _states_between(self, cuts: list[Cut]) -> list[Field]:
        """For each slab of a frame, the recursion's initial states in both directions."""
        sweep, decay = self._sweeps[0]
        length, inner = cuts[-1].rows.stop, self._geometry(cuts[0]).strides[0]
        states = np.empty((len(cuts), 2, 2, self.source.layout.channels, inner), self.dtype)
        # Each slab's part of the border states, by direction, then by its first row from that end.
        shares: list[dict[int, Field]] = [{}, {}]

        def summarize(index: int) -> None:
            (frames, rows), thickness = cuts[index], cuts[index].thickness
            scratch, loaded = Scratch(), {}

            def weigh(weights: recursion.Weights, *, mirrored: bool, out: Field) -> None:
                # A narrow kernel reaches only the rows near one end.
                depth = max(weights.first + weights.near.size - 2 * self.halo, 1)
                depth = depth if 2 * depth < thickness else thickness
                start = rows.stop - depth if mirrored else rows.start
                if (start, depth) not in loaded:
                    part = Cut(frames, slice(start, start + depth))
                    loaded[start, depth] = self._loaded(part, scratch)
                slab = loaded[start, depth]
                recursion.weigh_slab(slab.field, slab.geometry, weights, mirrored=mirrored, out=out)

            # The next slab's halo starts `thickness` rows into this one's.
            behind = recursion.Weights(2 * self.halo, decay.near[:thickness], decay.far[:thickness])
            for back, after, start in [
                (0, index + 1, rows.start),
                (1, index - 1, length - rows.stop),
            ]:
                if 0 <= after < len(cuts):
                    weigh(behind, mirrored=not back, out=states[after, back])
                stop = start + thickness
                stop += 2 * self.halo * (stop == length)
                if (
                    start < sweep.border.first + sweep.border.near.size
                    and sweep.border.first < stop
                ):
                    shares[back][start] = share = np.empty_like(states[0, 0])
                    weigh(sweep.border.within(start, stop), mirrored=bool(back), out=share)

        for_each(summarize, range(len(cuts)))
        thicknesses = [cut.thickness for cut in cuts]
        for back, order in enumerate([slice(None), slice(None, None, -1)]):
            states[order][0, back] = sum(share for _, share in sorted(shares[back].items()))
            recursion.chain_states(states[order, back], thicknesses[order], sweep.pole)
        return list(states)

    def per_finest_pixel(self, along: Along) -> float:
        """The factor from a derivative per pixel to one per pixel of the finest axis."""
        return 1 / math.prod(self.stretch[axis] for axis in along)


#: Takes a cut, and for each plan the states with which its recursion enters that cut.
CutVisitor = Callable[[Cut, Sequence[Field | None]], None]


def run_together(plans: Sequence[Plan], visit: CutVisitor, weight: int = 1) -> None:
    """Visit the cuts that plans of one source share. Slabs have 1 / `weight` of the usual size."""
    try:
        _run_together(plans, visit, weight)
    except IrregularError:
        plans[0].source.repair()
        _run_together(plans, visit, weight)


def _run_together(plans: Sequence[Plan], visit: CutVisitor, weight: int) -> None:
    for plan in plans:
        plan._prepare()
    layout, halo = plans[0].source.layout, plans[0].halo
    thinnest = max(4 * (halo + max(plan._overhang for plan in plans)), 8)
    groups = cut_frames(layout.frames, layout.frame_shape, layout.channels * weight, thinnest, halo)

    def visit_slab(task: tuple[Any, ...]) -> None:
        visit(task[0], task[1:])
        progress.advance(1 / (len(groups) * len(groups[0])))

    def visit_group(cuts: list[Cut]) -> None:
        if len(cuts) == 1:
            visit_slab((cuts[0], *[None] * len(plans)))
            return
        states = [
            plan._states_between(cuts) if plan.recursive else [None] * len(cuts) for plan in plans
        ]
        tasks = list(zip(cuts, *states, strict=True))
        # In a scattered order, so that the first few are a fair sample of the frame.
        order = sorted(range(len(cuts)), key=lambda index: (index + 0.5) * _GOLDEN_RATIO % 1)
        for_each(visit_slab, [tasks[index] for index in order])

    if len(groups) >= 4 * thread_count() or len(groups[0]) == 1:
        for_each(visit_group, groups)
    else:
        for cuts in groups:
            visit_group(cuts)


@dataclass
class Slab:
    """A piece of the image in cache-sized buffers, after any recursive smoothing."""

    plan: Plan
    cut: Cut
    #: The geometry of all buffers but `field`.
    geometry: Geometry
    #: The geometry of `field`, with the extra rows (overhang) that a wide finite kernel reads.
    tall: Geometry
    #: The channels, one after the other.
    field: Field
    scratch: Scratch

    def buffer(self, count: int = 1, dtype: np.dtype[Any] | None = None) -> Field:
        """Allocate `count` consecutive buffers of the slab's geometry."""
        return self.scratch.take(count * self.geometry.size, dtype or self.plan.dtype)

    def derive(self, channel: int, weights: dict[Along, float], out: Field) -> None:
        """Write a weighted sum of a channel's derivatives, per pixel of the finest axis."""
        for index, (along, weight) in enumerate(weights.items()):
            gain = weight * self.plan.per_finest_pixel(along)
            self._filterer.add(channel, self.plan.stencils[along], gain, out, fresh=index == 0)

    def deliver(self, values: Field, order: int, block: Field) -> None:
        """Write derivatives of `order` to the slab's block of a result, in the caller's units."""
        np.multiply(values, self.plan.finest**-order, out=block, casting="same_kind")
        self.plan.source.restore(block, *self.cut)

    @cached_property
    def _filterer(self) -> Filterer:
        return Filterer(self.field, self.tall, self.geometry, self.plan.mode, self.scratch)


@lru_cache(maxsize=64)
def _filters(
    kernel: Kernel,
    order: int,
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    halo: int,
    mode: Mode,
    result_type: str,
) -> tuple[
    float, dict[Along, Stencil], int, np.dtype[Any], list[tuple[recursion.Sweep, recursion.Weights]]
]:
    """A plan's sigma, stencils, overhang, working type and sweeps."""
    sigma, recursions = max(kernel._sigmas(spacing)), kernel._recursions(spacing)
    stencils = _stencils(kernel, order, shape, spacing, halo, mode)
    radius = max(len(term[0].weights) for each in stencils.values() for term in each)
    too_wide = bool(recursions) and sigma > _WIDEST_IN_FLOAT32[order]
    dtype = np.dtype(np.float64 if too_wide else result_type)
    sweeps = [
        recursion.prepare(each, length, halo, mode, dtype)
        for each, length in zip(recursions, shape, strict=False)
    ]
    return sigma, stencils, max(radius - 1, 0), dtype, sweeps


def _stencils(
    kernel: Kernel,
    order: int,
    shape: tuple[int, ...],
    spacing: tuple[float, ...],
    halo: int,
    mode: Mode,
) -> dict[Along, Stencil]:
    ndim = len(shape)
    by_order: list[list[Along]] = [[()], first_derivatives(ndim), second_derivatives(ndim)]
    return {
        along: tuple(
            tuple(fold(taps, length, halo, mode) for taps, length in zip(term, shape, strict=True))
            for term in kernel._stencil(tuple(map(along.count, range(ndim))), spacing)
        )
        for each in range(order + 1)
        if each in kernel._orders
        for along in by_order[each]
    }
