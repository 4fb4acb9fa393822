"""What the cues take from a jet. Each writes its slab's rows of whole, contiguous planes."""

from ..filters.derivatives import Derivatives, gradient_at
from ..filters.eigen import principal_gradient_at
from ..scales.jets import Jet, store_packed
from ..simd import (
    LANES,
    Variable,
    like,
    load,
    multiply_add,
    span,
    sqrt,
    store_within,
    vectorized,
    when,
)
from ..slabs import Rows
from ..source import Field


def write_values(jet: Jet, planes: Field) -> None:
    """The smoothed channels."""
    for channel, plane in enumerate(planes):
        jet.store(channel, _from_slab(jet, plane), plane.size)


def write_oriented_slopes(jet: Jet, planes: Field) -> None:
    """The size of all channels' slopes down, across and along both diagonals."""
    geometry, out = jet.slab.geometry, _from_slab(jet, planes)
    _oriented_slopes(jet.derivatives, geometry.strides, geometry.rows(), out, planes[0].size)


def write_magnitude(jet: Jet, plane: Field) -> None:
    geometry = jet.slab.geometry
    _steepest(jet.derivatives, geometry.strides, geometry.rows(), _from_slab(jet, plane), 0)


def write_normals(jet: Jet, planes: Field) -> None:
    """The two components of the gradient's direction, of either sign."""
    geometry, out = jet.slab.geometry, _from_slab(jet, planes)
    _steepest(jet.derivatives, geometry.strides, geometry.rows(), out, planes[0].size)


def _from_slab(jet: Jet, planes: Field) -> Field:
    return planes.reshape(-1)[jet.slab.cut.rows.start * planes.shape[-1] :]


@vectorized
def _oriented_slopes(
    source: Derivatives, strides: tuple[int, ...], rows: Rows, out: Field, step: int
) -> None:
    for row in span(rows.starts.size):
        for column in span(0, rows.width, LANES):
            at = rows.starts[row] + column
            totals = [Variable(like(0, load(source.values, at))) for _ in range(4)]
            for channel in source.channels:
                y, x = gradient_at(source, channel + at, strides)
                for total, slope in zip(totals, (y, x, y + x, y - x), strict=True):
                    total.value = multiply_add(slope, slope, total.value)
            down, across, falling, rising = (total.value for total in totals)
            slopes = sqrt(down), sqrt(across), sqrt(falling * 0.5), sqrt(rising * 0.5)
            store_packed(out, row * rows.width + column, step, rows.width - column, slopes)


@vectorized
def _steepest(
    source: Derivatives, strides: tuple[int, ...], rows: Rows, out: Field, step: int
) -> None:
    """Write the direction's components `step` apart, or if that is 0 the magnitude."""
    for row in span(rows.starts.size):
        for x in span(0, rows.width, LANES):
            at, to, room = rows.starts[row] + x, row * rows.width + x, rows.width - x
            # Two calls, so that each branch drops the divisions that only the other needs.
            with when(step):
                _, normal = principal_gradient_at(source, at, strides)
                store_packed(out, to, step, room, normal)
            with when(step == 0):
                magnitude, _ = principal_gradient_at(source, at, strides)
                store_within(out, to, room, magnitude)
