"""The largest eigenvalue of Di Zenzo's structure tensor and its eigenvector, on SIMD vectors.

A `Vector` is a tuple of two or three components, each of them a SIMD vector.
"""

from ..jit import Static, inlined
from ..simd import Lanes, bits, like, load, maximum, multiply_add, sqrt, store, where
from ..slabs import Channels
from ..source import Field
from .derivatives import Derivatives, Vector, gradient_at, hessian_at

#: A slope under this fraction of the magnitude does not decide which side is brighter.
_NEGLIGIBLE = 2.0**-12


@inlined
def dot(a: Vector, b: Vector) -> Lanes:
    total = multiply_add(a[0], b[0], a[1] * b[1])
    if len(a) == 2:
        return total
    return multiply_add(a[2], b[2], total)


@inlined
def scaled(vector: Vector, factor: Lanes) -> Vector:
    if len(vector) == 2:
        return vector[0] * factor, vector[1] * factor
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


@inlined
def inverse(value: Lanes) -> Lanes:
    """1 / value, or 0 where that would overflow."""
    return where(value > 1e-37, 1 / value, 0)


@inlined
def normalized(vector: Vector) -> tuple[Lanes, Vector]:
    """The length, and the unit vector or 0."""
    length = sqrt(dot(vector, vector))
    return length, scaled(vector, inverse(length))


@inlined
def store_vector(values: Field, at: int, size: int, vector: Vector) -> None:
    for axis in range(len(vector)):
        store(values, at + axis * size, vector[axis])


@inlined
def curvature_along(source: Derivatives, at: int, strides: tuple[int, ...], u: Vector) -> Lanes:
    """uᵀ H u."""
    diagonal, mixed = hessian_at(source, at, strides)
    if len(strides) == 2:
        return multiply_add(2 * u[0] * u[1], mixed[0], dot((u[0] * u[0], u[1] * u[1]), diagonal))
    pure = dot((u[0] * u[0], u[1] * u[1], u[2] * u[2]), diagonal)
    return multiply_add(dot((u[0] * u[1], u[0] * u[2], u[1] * u[2]), mixed), 2, pure)


@inlined
def _principal_in_plane(
    source: Derivatives, at: int, strides: tuple[int, ...]
) -> tuple[Lanes, Vector]:
    p = q = t = like(0, load(source.values, at))
    for channel in source.channels:
        y, x = gradient_at(source, channel + at, strides)
        p, q, t = multiply_add(y, y, p), multiply_add(x, x, q), multiply_add(y, x, t)
    # Relative to the trace, so that no fourth power overflows.
    trace = p + q
    share = inverse(trace)
    excess, shear = (p - q) * share, 2 * t * share
    gap = sqrt(multiply_add(excess, excess, shear * shear))
    major = maximum(gap + abs(excess), 1e-18)  # With equal eigenvalues, any direction serves.
    upright = excess > 0
    _, u = normalized((where(upright, major, shear), where(upright, shear, major)))
    return sqrt(trace * multiply_add(gap, 0.5, 0.5)), u


@inlined
def _principal_in_volume(
    source: Derivatives, at: int, strides: tuple[int, ...]
) -> tuple[Lanes, Vector]:
    """Power iteration by repeated squaring, which stays stable when eigenvalues are equal."""
    zz = yy = xx = zy = zx = yx = like(0, load(source.values, at))
    for channel in source.channels:
        z, y, x = gradient_at(source, channel + at, strides)
        zz, yy, xx = multiply_add(z, z, zz), multiply_add(y, y, yy), multiply_add(x, x, xx)
        zy, zx, yx = multiply_add(z, y, zy), multiply_add(z, x, zx), multiply_add(y, x, yx)
    tensor = (zz, zy, zx), (zy, yy, yx), (zx, yx, xx)
    share = inverse(zz + yy + xx)
    a, b, c = scaled(tensor[0], share), scaled(tensor[1], share), scaled(tensor[2], share)
    active = share > 0
    for _ in range(36):
        zz, yy, xx, zy, zx, yx = dot(a, a), dot(b, b), dot(c, c), dot(a, b), dot(a, c), dot(b, c)
        trace = zz + yy + xx
        share = inverse(trace)
        # Converged lanes are frozen, so that a pixel's result does not depend on its neighbors.
        zz, zy = where(active, zz * share, a[0]), where(active, zy * share, a[1])
        zx, yy = where(active, zx * share, a[2]), where(active, yy * share, b[1])
        yx, xx = where(active, yx * share, b[2]), where(active, xx * share, c[2])
        a, b, c = (zz, zy, zx), (zy, yy, yx), (zx, yx, xx)
        active &= trace < 1 - 1e-5
        if not bits(active):
            break
    first, second = a[0] > maximum(b[1], c[2]), b[1] > c[2]
    row = (
        where(first, a[0], where(second, b[0], c[0])),
        where(first, a[1], where(second, b[1], c[1])),
        where(first, a[2], where(second, b[2], c[2])),
    )
    _, u = normalized((dot(a, row), dot(b, row), dot(c, row)))
    return sqrt(maximum(dot(u, (dot(tensor[0], u), dot(tensor[1], u), dot(tensor[2], u))), 0)), u


@inlined
def principal_gradient_at(
    source: Derivatives, channels: Channels, at: int, strides: tuple[int, ...]
) -> tuple[Lanes, Vector]:
    """The magnitude and the unit direction, whose sign is arbitrary if there are channels."""
    if len(channels) == 1:
        return normalized(gradient_at(source, at, strides))
    if len(strides) == 2:
        return _principal_in_plane(source, at, strides)
    return _principal_in_volume(source, at, strides)


@inlined
def _if_directed(second: Lanes, magnitude: Lanes) -> Lanes:
    """0 where the gradient is mere rounding error, and so has no direction."""
    return where(magnitude > abs(second) * 2.0**-17, second, 0)


@inlined
def oriented_at(
    source: Derivatives,
    at: int,
    strides: tuple[int, ...],
    by_sum: Static,
    with_second: Static,
) -> tuple[Lanes, Vector, Lanes]:
    """The magnitude, the direction to the brighter side, and the magnitude's slope along it.

    The brighter side is that of the first channel that varies, or if `by_sum` that of the sum
    of the channels unless that sum is flat.
    """
    magnitude, u = principal_gradient_at(source, source.channels, at, strides)
    second = lead = total = like(0, magnitude)
    if len(source.channels) == 1:
        if with_second:
            second = _if_directed(curvature_along(source, at, strides, u), magnitude)
        return magnitude, u, second
    level = magnitude * _NEGLIGIBLE
    for channel in source.channels:
        slope = dot(gradient_at(source, channel + at, strides), u)
        lead = where(abs(lead) > level, lead, slope)
        total += slope
        if with_second:
            second = multiply_add(slope, curvature_along(source, channel + at, strides, u), second)
    if by_sum:
        lead = where(abs(total) > level / 16, total, lead)
    sign = where(lead < 0, -1, where(magnitude > 0, like(1, magnitude), 0))
    return magnitude, scaled(u, sign), _if_directed(second * sign * inverse(magnitude), magnitude)
