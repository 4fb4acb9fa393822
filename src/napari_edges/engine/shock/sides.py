"""On which side of an edge each pixel lies: the sign that steers a shock filter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...kernels import Gaussian, Lagrange
from ...kernels.filters import Stencil, Taps, three_point
from ..driver import Plan, Slab
from ..filters.derivatives import DerivativeReader, Derivatives, gradient_at, load_vector
from ..filters.eigen import curvature_along, dot, normalized
from ..filters.rounding import Rounding, rounding_of, tolerances, tolerances_at, value_at
from ..filters.structure_tensor import Slopes, measure
from ..simd import LANES, Lanes, like, load, span, store, vectorized, where
from ..slabs import Rows, is_gray
from ..source import Field, Source


@dataclass(frozen=True, repr=False)
class _SmoothedDifferences(Gaussian):
    """Three-point differences of a Gaussian blur, as one filter that takes differences first."""

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        (blur,) = super()._stencil((0,) * len(orders), spacing)
        masks = [
            np.convolve(taps.dense(), three_point(order).dense())
            for taps, order in zip(blur, orders, strict=True)
        ]
        halves = (tuple(mask[mask.size // 2 + 1 :].tolist()) for mask in masks)
        return (tuple(map(Taps, orders, halves)),)


def find_sides(
    source: Source,
    sigma: float,
    thresholds: NDArray[np.float64],
    sides: NDArray[np.int8],
    normals: Field | None,
) -> None:
    """Write +1 where an edge is convex, −1 where it is concave, and 0 where there is none.

    `thresholds` are the minimum magnitudes, one for each frame. `normals`, if given, receives the
    channels' shared direction along its channel axis, or 0 where that is only rounding error.
    """
    kernel = _SmoothedDifferences(sigma) if sigma else Lagrange(1)
    plan = Plan(source, kernel, "reflect", order=2)
    reader = DerivativeReader(plan)
    channels = source.layout.channels

    def visit(slab: Slab) -> None:
        (frames, rows), geometry = slab.cut, slab.geometry
        derivatives, out = reader.read(slab), slab.buffer(channels + 1)
        slopes = measure(slab, derivatives, by_sum=True, second=True)
        rounding = rounding_of(slab, relative=512 * float(np.finfo(plan.dtype).eps))
        least = thresholds[frames] * plan.finest
        places = geometry.strides, geometry.rows()
        _sides(derivatives, slopes, *places, rounding, least, channels, out)
        found = geometry.interior(out, channels + 1)
        sides[frames, :, rows] = found[:, :-1]
        if normals is not None:
            direction = geometry.interior(slopes.direction, len(geometry.strides))
            normals[frames, :, rows] = direction[:, -source.ndim :] * found[:, -1:]

    plan.run(visit)


def _sign(value: Lanes, noise: Lanes) -> Lanes:
    return where(abs(value) > noise, where(value > 0, like(1, value), -1), 0)


@vectorized
def _sides(
    source: Derivatives,
    slopes: Slopes,
    strides: tuple[int, ...],
    rows: Rows,
    rounding: Rounding,
    thresholds: NDArray[np.float64],
    count: int,
    out: Field,
) -> None:
    """Write each channel's signs to `out`, then a mask that is 1 where there is a slope."""
    for row in span(rows.starts.size):
        start, frame = rows.starts[row], row // rows.per_frame
        for at in span(start, start + rows.width, LANES):
            magnitude = load(slopes.magnitude, at)
            _, noise = tolerances_at(rounding, frame, at, magnitude)
            sloping = where(magnitude > noise, like(1, magnitude), 0)
            store(out, count * slopes.size + at, sloping)
            steep = (magnitude >= thresholds[frame]) & (magnitude > noise)
            shared = where(steep, _sign(load(slopes.second, at), noise), 0)
            if is_gray(source.channels):
                store(out, at, shared)
            else:
                u = load_vector(slopes.direction, at, slopes.size, strides)
                for channel in span(count):
                    here = source.channels[1] * channel + at
                    gradient = gradient_at(source, here, strides)
                    size, direction = normalized(gradient)
                    value = value_at(rounding, rounding.channels[1] * channel, frame, at)
                    _, noise = tolerances(rounding, frame, value, size)
                    own = _sign(curvature_along(source, here, strides, direction), noise)
                    # A channel that disagrees stays still, or another's edge would distort its own.
                    agrees = _sign(dot(gradient, u), noise) * shared == own
                    store(out, channel * slopes.size + at, where(agrees, own, 0))
