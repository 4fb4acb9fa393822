"""What the cues take from a jet. Each writes its slab's rows of whole, contiguous planes."""

from ..filters.derivatives import Derivatives, gradient_at
from ..filters.eigen import principal_gradient_at
from ..filters.structure_tensor import store_within
from ..jit import compiled
from ..scales.jets import Jet, store_packed
from ..simd import LANES, like, load, multiply_add, sqrt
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


@compiled
def _oriented_slopes(
    source: Derivatives, strides: tuple[int, ...], rows: Rows, out: Field, step: int
) -> None:
    for row in range(rows.starts.size):
        for column in range(0, rows.width, LANES):
            at = rows.starts[row] + column
            down = across = falling = rising = like(0, load(source.values, at))
            for channel in source.channels:
                y, x = gradient_at(source, channel + at, strides)
                down, across = multiply_add(y, y, down), multiply_add(x, x, across)
                falling = multiply_add(y + x, y + x, falling)
                rising = multiply_add(y - x, y - x, rising)
            slopes = sqrt(down), sqrt(across), sqrt(falling * 0.5), sqrt(rising * 0.5)
            store_packed(out, row * rows.width + column, step, rows.width - column, slopes)


@compiled
def _steepest(
    source: Derivatives, strides: tuple[int, ...], rows: Rows, out: Field, step: int
) -> None:
    """Write the direction's components `step` apart, or if that is 0 the magnitude."""
    for row in range(rows.starts.size):
        for x in range(0, rows.width, LANES):
            at, to, room = rows.starts[row] + x, row * rows.width + x, rows.width - x
            # Two calls, so that each branch drops the divisions that only the other needs.
            if step:
                _, normal = principal_gradient_at(source, source.channels, at, strides)
                store_packed(out, to, step, room, normal)
            else:
                magnitude, _ = principal_gradient_at(source, source.channels, at, strides)
                store_within(out, to, room, magnitude)
