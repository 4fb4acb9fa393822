"""A slab's jet at one scale: its smoothed value, gradient and Hessian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..driver import Along, Plan, Slab, first_derivatives, second_derivatives
from ..filters.derivatives import DerivativeReader, Derivatives, Vector, gradient_at, hessian_at
from ..jit import Static, static
from ..simd import LANES, Lanes, load, multiply_add, span, store_within, vectorized
from ..slabs import Rows
from ..source import Field


class JetReader:
    """What the jets of all slabs at one scale share."""

    def __init__(self, plan: Plan) -> None:
        self.plan, ndim = plan, plan.source.ndim
        alongs: list[Along] = [(), *first_derivatives(ndim), *second_derivatives(ndim)]
        #: The components of a stored jet, in their order.
        self.alongs = [along for along in alongs if len(along) <= plan.order]
        self.derivatives = DerivativeReader(plan)
        #: For a recursive kernel, the side weight of its last smoothing along each axis.
        self.sides = tuple(sum(taps.weights, 0.0) for taps in plan.stencils[()][0])


@dataclass
class Jet:
    """Derivatives are per pixel of the finest axis, on the slab and its ring."""

    reader: JetReader
    slab: Slab

    @cached_property
    def derivatives(self) -> Derivatives:
        """All channels, for a loop that calls `gradient_at` and `hessian_at` and stores neither."""
        found = self.reader.derivatives.read(self.slab)
        # As an array, so that a loop compiles once for any number of channels.
        return found._replace(channels=np.array(found.channels))

    def store(self, channel: int, out: Field, step: int) -> None:
        """Write a channel's value, gradient and Hessian, up to the plan's order, `step` apart.

        `out` is flat, and the slab's rows follow each other in it with no padding, as in an image.
        """
        slab, plan, geometry = self.slab, self.slab.plan, self.slab.geometry
        rows = geometry.rows(plan.ring)
        if plan.recursive:
            levels = np.ascontiguousarray(plan.levels[slab.cut.frames, channel])
            orders = static(plan.order > 0), static(plan.order > 1)
            place = channel * geometry.size, geometry.strides, rows
            _store_jet(self.derivatives, *place, self.reader.sides, levels, *orders, out, step)
            return
        buffer = slab.buffer()
        for index, along in enumerate(self.reader.alongs):
            slab.derive(channel, {along: 1.0}, buffer)
            packed = sliding_window_view(buffer, rows.width)[rows.starts].ravel()
            out[index * step :][: packed.size] = packed


def store_packed(out: Field, to: int, step: int, room: int, components: Vector) -> None:
    """Write at most `room` lanes of each component, `step` apart."""
    for index in range(len(components)):
        store_within(out, to + index * step, room, components[index])


def _blend(before: Lanes, center: Lanes, after: Lanes, side: float) -> Lanes:
    return multiply_add((before - center) + (after - center), side, center)


def _along_row(field: Field, at: int, side: float) -> Lanes:
    return _blend(load(field, at - 1), load(field, at), load(field, at + 1), side)


def _in_plane(field: Field, at: int, pitch: int, sides: tuple[float, ...]) -> Lanes:
    above, below = (
        _along_row(field, at - pitch, sides[-1]),
        _along_row(field, at + pitch, sides[-1]),
    )
    return _blend(above, _along_row(field, at, sides[-1]), below, sides[-2])


def value_at(field: Field, at: int, strides: tuple[int, ...], sides: tuple[float, ...]) -> Lanes:
    """The smoothed value under a recursive kernel, less its level."""
    value = _in_plane(field, at, strides[-2], sides)
    if len(strides) == 2:
        return value
    before = _in_plane(field, at - strides[0], strides[1], sides)
    return _blend(before, value, _in_plane(field, at + strides[0], strides[1], sides), sides[0])


@vectorized
def _store_jet(
    source: Derivatives,
    first: int,
    strides: tuple[int, ...],
    rows: Rows,
    sides: tuple[float, ...],
    levels: Field,
    with_gradient: Static,
    with_hessian: Static,
    out: Field,
    step: int,
) -> None:
    for row in span(rows.starts.size):
        start, level = first + rows.starts[row], levels[row // rows.per_frame]
        for x in span(0, rows.width, LANES):
            at, to, room = start + x, row * rows.width + x, rows.width - x
            store_within(out, to, room, value_at(source.values, at, strides, sides) + level)
            if with_gradient:
                store_packed(out, to + step, step, room, gradient_at(source, at, strides))
            if with_hessian:
                pure, mixed = hessian_at(source, at, strides)
                to += (1 + len(strides)) * step
                if len(strides) == 2:
                    store_packed(out, to, step, room, (pure[0], mixed[0], pure[1]))
                else:
                    store_packed(out, to, step, room, (pure[0], mixed[0], mixed[1]))
                    store_packed(out, to + 3 * step, step, room, (pure[1], mixed[2], pure[2]))
