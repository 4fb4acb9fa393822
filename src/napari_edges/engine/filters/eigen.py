"""Eigenvalues on SIMD vectors: above all Di Zenzo's structure tensor's largest, with its vector.

A `Vector` is a tuple of two or three components, each of them a SIMD vector.
"""

from itertools import combinations

from ..driver import second_derivatives
from ..simd import (
    Lanes,
    Variable,
    as_long_as,
    bits,
    like,
    load,
    maximum,
    multiply_add,
    sqrt,
    store,
    where,
)
from ..slabs import is_gray
from ..source import Field
from .derivatives import Derivatives, Vector, gradient_at, hessian_at

#: A slope under this fraction of the magnitude does not decide which side is brighter.
_NEGLIGIBLE = 2.0**-12


def dot(a: Vector, b: Vector) -> Lanes:
    if len(a) == 1:
        return a[0] * b[0]
    total = multiply_add(a[0], b[0], a[1] * b[1])
    return total if len(a) == 2 else multiply_add(a[2], b[2], total)


def scaled(vector: Vector, factor: Lanes) -> Vector:
    return tuple(component * factor for component in vector)


def inverse(value: Lanes) -> Lanes:
    """1 / value, or 0 where that would overflow."""
    return where(value > 1e-37, 1 / value, 0)


def normalized(vector: Vector) -> tuple[Lanes, Vector]:
    """The length, and the unit vector or 0."""
    length = sqrt(dot(vector, vector))
    return length, scaled(vector, inverse(length))


def store_vector(values: Field, at: int, size: int, vector: Vector) -> None:
    for axis in range(len(vector)):
        store(values, at + axis * size, vector[axis])


def curvature_along(source: Derivatives, at: int, strides: tuple[int, ...], u: Vector) -> Lanes:
    """uᵀ H u."""
    diagonal, mixed = hessian_at(source, at, strides)
    pure = dot(tuple(a * a for a in u), diagonal)
    return multiply_add(dot(tuple(a * b for a, b in combinations(u, 2)), mixed), 2, pure)


def _principal_in_plane(p: Lanes, t: Lanes, q: Lanes) -> tuple[Lanes, Vector]:
    # Relative to the trace, so that no fourth power overflows.
    trace = p + q
    share = inverse(trace)
    excess, shear = (p - q) * share, 2 * t * share
    gap = sqrt(multiply_add(excess, excess, shear * shear))
    major = maximum(gap + abs(excess), 1e-18)  # With equal eigenvalues, any direction serves.
    upright = excess > 0
    _, u = normalized((where(upright, major, shear), where(upright, shear, major)))
    return sqrt(trace * multiply_add(gap, 0.5, 0.5)), u


def _rows(upper: Vector) -> tuple[Vector, ...]:
    """A symmetric 3×3 matrix, from its upper triangle."""
    zz, zy, zx, yy, yx, xx = upper
    return (zz, zy, zx), (zy, yy, yx), (zx, yx, xx)


def _trace(upper: Vector) -> Lanes:
    return upper[0] + upper[3] + upper[5]


def _principal_in_volume(*tensor: Lanes) -> tuple[Lanes, Vector]:
    """Power iteration by repeated squaring, which stays stable when eigenvalues are equal."""
    share = inverse(_trace(tensor))
    power, active, turns = (
        list(map(Variable, scaled(tensor, share))),
        Variable(share > 0),
        Variable(0),
    )
    for _ in as_long_as(lambda: (bits(active.value) != 0) & (turns.value < 36)):
        rows = _rows(tuple(each.value for each in power))
        square = tuple(dot(rows[i], rows[j]) for i, j in second_derivatives(3))
        # Converged lanes are frozen, so that a pixel's result does not depend on its neighbors.
        for each, value in zip(power, scaled(square, inverse(_trace(square))), strict=True):
            each.value = where(active.value, value, each.value)
        active.value &= _trace(square) < 1 - 1e-5
        turns.value += 1
    a, b, c = rows = _rows(tuple(each.value for each in power))
    first, second = a[0] > maximum(b[1], c[2]), b[1] > c[2]
    longest = tuple(where(first, a[k], where(second, b[k], c[k])) for k in range(3))
    _, u = normalized(tuple(dot(row, longest) for row in rows))
    return sqrt(maximum(dot(u, tuple(dot(row, u) for row in _rows(tensor))), 0)), u


def eigenvalues_in_volume(upper: Vector) -> Vector:
    """Of a symmetric 3×3 matrix whose cubes do not overflow, from the largest to the smallest."""
    zz, zy, zx, yy, yx, xx = upper
    mean = _trace(upper) / 3
    pure, mixed = (zz - mean, yy - mean, xx - mean), (zy, zx, yx)
    radius = sqrt((dot(pure, pure) + 2 * dot(mixed, mixed)) / 6)
    (zz, yy, xx), (zy, zx, yx) = (scaled(each, inverse(radius)) for each in (pure, mixed))
    determinant = zz * yy * xx + 2 * zy * zx * yx - dot((zz, yy, xx), (yx * yx, zx * zx, zy * zy))
    # The roots of x³ - 3x = determinant. That of the greatest size is single, and lies by ±2.
    root = like(2, mean)
    for _ in range(4):
        root -= (root * (root * root - 3) - abs(determinant)) / (3 * (root * root - 1))
    half_gap, is_positive = sqrt(maximum(3 - 0.75 * root * root, 0)), determinant > 0
    near, far = root / 2 - half_gap, root / 2 + half_gap
    roots = [(root, far), (-near, near), (-far, -root)]
    return tuple(multiply_add(where(is_positive, a, b), radius, mean) for a, b in roots)


def principal_gradient_at(
    source: Derivatives, at: int, strides: tuple[int, ...]
) -> tuple[Lanes, Vector]:
    """The magnitude and the unit direction, whose sign is arbitrary if there are channels."""
    if is_gray(source.channels):
        return normalized(gradient_at(source, at, strides))
    pairs = second_derivatives(len(strides))
    tensor = [Variable(like(0, load(source.values, at))) for _ in pairs]
    for channel in source.channels:
        gradient = gradient_at(source, channel + at, strides)
        for total, (i, j) in zip(tensor, pairs, strict=True):
            total.value = multiply_add(gradient[i], gradient[j], total.value)
    upper = [total.value for total in tensor]
    return _principal_in_plane(*upper) if len(strides) == 2 else _principal_in_volume(*upper)


def _if_directed(second: Lanes, magnitude: Lanes) -> Lanes:
    """0 where the gradient is mere rounding error, and so has no direction."""
    return where(magnitude > abs(second) * 2.0**-17, second, 0)


def oriented_at(
    source: Derivatives,
    at: int,
    strides: tuple[int, ...],
    *,
    by_sum: Lanes = None,
    with_second: bool = False,
) -> tuple[Lanes, Vector, Lanes]:
    """The magnitude, the direction to the brighter side, and the magnitude's slope along it.

    The brighter side is that of the first channel that varies, or if `by_sum` that of the sum
    of the channels unless that sum is flat.
    """
    magnitude, u = principal_gradient_at(source, at, strides)
    second, lead, total = (Variable(like(0, magnitude)) for _ in range(3))
    if is_gray(source.channels):
        if with_second:
            second.value = _if_directed(curvature_along(source, at, strides, u), magnitude)
        return magnitude, u, second.value
    level = magnitude * _NEGLIGIBLE
    for channel in source.channels:
        slope = dot(gradient_at(source, channel + at, strides), u)
        lead.value = where(abs(lead.value) > level, lead.value, slope)
        total.value += slope
        if with_second:
            curvature = curvature_along(source, channel + at, strides, u)
            second.value = multiply_add(slope, curvature, second.value)
    if by_sum is not None:
        lead.value = where((abs(total.value) > level / 16) & by_sum, total.value, lead.value)
    sign = where(lead.value < 0, -1, where(magnitude > 0, like(1, magnitude), 0))
    change = _if_directed(second.value * sign * inverse(magnitude), magnitude)
    return magnitude, scaled(u, sign), change
