"""The ridge filter: how much each pixel is like the middle of a line, at its best scale."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels import Gaussian
from ..borders import Mode
from ..filters.derivatives import Derivatives, Vector, gradient_at, hessian_at
from ..filters.eigen import dot, eigenvalues_in_volume, inverse, normalized, scaled
from ..jit import Static, static
from ..scales.space import ScaleSlab, ScaleSpace
from ..scratch import SLACK
from ..simd import (
    LANES,
    Lanes,
    in_float64,
    like,
    load,
    maximum,
    minimum,
    span,
    sqrt,
    store_within,
    vectorized,
    when,
    where,
)
from ..slabs import Rows
from ..source import Field, Source

Polarity = Literal["auto", "bright", "dark"]

#: A sampled Gaussian that is narrower has a Hessian that depends on the direction.
_FINEST_SIGMA = 0.8
#: By the number of axes, σ² times the curvature in a bar or a rod of contrast 1 and width 2σ.
_UNIT_RESPONSE = {2: 2 / math.sqrt(2 * math.pi * math.e), 3: 0.5 / math.sqrt(math.e)}
_SIGNS = {"auto": (1, -1), "bright": (1,), "dark": (-1,)}


class Ridges(NamedTuple):
    """Each field is ``(frames, *frame_shape)``, and is for the best scale and channel."""

    #: 1 for bright lines, and -1 for dark ones.
    sign: int
    strength: Field
    #: If asked for, in a plane: the unit normal's two components, the sigma, and the channel.
    details: Field


def sigmas_for(widths: tuple[float, float]) -> list[float]:
    """At most an octave apart, which loses a tenth of the strength between two of them."""
    least, most = (max(width / 2, _FINEST_SIGMA) for width in widths)
    count = math.ceil(math.log2(most / least) - 1e-9) + 1
    return [least * (most / least) ** (n / max(count - 1, 1)) for n in range(count)]


def flank_steps(sigma: float, stretch: tuple[float, ...]) -> tuple[int, ...]:
    """Along each axis, how many pixels from a line's middle its sides are steepest."""
    return tuple(max(round(sigma / each), 1) for each in stretch)


def strength_per_curvature(sigma: float, ndim: int) -> float:
    return sigma**2 / _UNIT_RESPONSE[ndim]


def ridges_of(
    source: Source, sigmas: list[float], polarity: Polarity, mode: Mode, *, detailed: bool = False
) -> list[Ridges]:
    """For one polarity, or with "auto" for both. Strengths are in the units of `source.pixels`."""
    layout, signs = source.layout, _SIGNS[polarity]
    shape, stretch = (layout.frames, *layout.frame_shape), layout.stretch
    size, count = math.prod(shape), 5 if detailed else 1
    results = tuple(np.empty(count * size + SLACK, source.dtype) for _ in signs)
    fields = [each[: count * size].reshape(count, *shape) for each in results]
    ring = max(flank_steps(sigmas[-1], stretch))

    def visit(slab: ScaleSlab) -> None:
        to = int(np.ravel_multi_index((*slab.cut.origin, *[0] * (source.ndim - 1)), shape))
        for own in fields:
            own[:, *slab.cut] = 0
        for sigma, jet in zip(sigmas, slab, strict=True):
            geometry, steps = jet.slab.geometry, flank_steps(sigma, stretch)
            scale = _Scale(
                sigma,
                strength_per_curvature(sigma, source.ndim),
                tuple(n * stride for n, stride in zip(steps, geometry.strides, strict=True)),
                tuple(1 / (n * each) for n, each in zip(steps, stretch, strict=True)),
            )
            place = geometry.strides, geometry.rows(), scale
            _keep_stronger(jet.derivatives, *place, static(detailed), signs, results, to, size)

    ScaleSpace(source, list(map(Gaussian, sigmas)), mode, order=2, ring=ring).run(visit)
    return [Ridges(sign, own[0], own[1:]) for sign, own in zip(signs, fields, strict=True)]


def vote(strength: NDArray[Any], axis: tuple[int, ...], keepdims: bool = True) -> NDArray[Any]:
    """The root of the sum of squares, for dask too: the vote of parts' votes is the whole's."""
    peak = np.fmax.reduce(strength, axis, keepdims=True, initial=0)
    shares = np.fmax(strength, 0)  # Without what is missing.
    shares /= np.where(peak > 0, peak, 1)
    return np.asarray(
        peak * np.sqrt(np.sum(np.square(shares, out=shares), axis, float, keepdims=True))
    )


def is_dark(bright_vote: Any, dark_vote: Any) -> Any:
    """Rounding must not decide between the stripes of a grating."""
    return dark_vote > 1.001 * bright_vote


class _Scale(NamedTuple):
    sigma: float
    gain: float
    #: For each axis, the offset to a flank in the slab's buffers, and 1 over that distance.
    offsets: tuple[int, ...]
    nearness: tuple[float, ...]


def _across_and_along_in_plane(
    gradient: Vector, pure: Vector, mixed: Vector
) -> tuple[Lanes, Lanes, Lanes, Vector]:
    """The curvature across and along, the squared slope along, and the normal."""
    mean, excess, shear = (pure[0] + pure[1]) / 2, (pure[0] - pure[1]) / 2, mixed[0]
    gap = sqrt(excess * excess + shear * shear)
    major, upright = gap + abs(excess), excess > 0
    _, normal = normalized((where(upright, major, shear), where(upright, shear, major)))
    slope = gradient[0] * normal[1] - gradient[1] * normal[0]
    return mean + gap, mean - gap, slope * slope, normal


def _across_and_along_in_volume(
    gradient: Vector, pure: Vector, mixed: Vector
) -> tuple[Lanes, Lanes, Lanes, Vector]:
    """A tube is curved in two directions; the harmonic mean of those is small for a sheet."""
    # Two eigenvalues that are nearly equal lose half of their digits.
    gradient, pure, mixed = (tuple(map(in_float64, each)) for each in (gradient, pure, mixed))
    size = sqrt(dot(pure, pure) + 2 * dot(mixed, mixed))
    (zz, yy, xx), (zy, zx, yx) = (scaled(each, inverse(size)) for each in (pure, mixed))
    first, second, third = eigenvalues_in_volume((zz, zy, zx, yy, yx, xx))
    turned = tuple(dot(row, gradient) for row in [(zz, zy, zx), (zy, yy, yx), (zx, yx, xx)])
    # (H - λ₁)(H - λ₂) projects onto the third eigenvector, but for a factor.
    off = [
        tuple(t - value * g for t, g in zip(turned, gradient, strict=True))
        for value in (first, second)
    ]
    square = maximum(dot(*off), 0) * inverse((first - third) * (second - third) + 1e-3)
    across = 2 * first * maximum(second, 0) * inverse(first + second)
    return across * size, third * size, square, ()


def _two_sided(
    source: Derivatives, at: int, strides: tuple[int, ...], scale: _Scale, sign: Lanes
) -> Lanes:
    """A Laplacian from the gentler flank along each axis. A step has only one, and gives 0."""
    total = 0
    for axis, (offset, nearness) in enumerate(zip(scale.offsets, scale.nearness, strict=True)):
        rise = gradient_at(source, at - offset, strides)[axis] * sign
        fall = gradient_at(source, at + offset, strides)[axis] * -sign
        total += maximum(minimum(rise, fall), 0) * nearness
    return total


@vectorized
def _keep_stronger(
    source: Derivatives,
    strides: tuple[int, ...],
    rows: Rows,
    scale: _Scale,
    detailed: Static,
    signs: tuple[int, ...],
    results: tuple[Field, ...],
    first: int,
    size: int,
) -> None:
    """`results` has one for each of `signs`. A pixel has a strength for one sign at most."""
    ndim = len(strides)
    split = _across_and_along_in_plane if ndim == 2 else _across_and_along_in_volume
    channels: Any = source.channels
    for channel in span(channels.size):
        for row in span(rows.starts.size):
            start = channels[channel] + rows.starts[row]
            for x in span(0, rows.width, LANES):
                at, to, room = start + x, first + row * rows.width + x, rows.width - x
                pure, mixed = hessian_at(source, at, strides)
                sign = where(sum(pure) > 0, -1, like(1, pure[0]))
                curvatures = scaled(pure, -sign), scaled(mixed, -sign)
                across, along, slope, normal = split(gradient_at(source, at, strides), *curvatures)
                # The two terms that are taken off leave nothing of a Gaussian blob.
                ridge = across - abs(along) - slope * inverse(across * scale.sigma * scale.sigma)
                flanks = _two_sided(source, at, strides, scale, sign) * (2 / (ndim - 1))
                strength = minimum(like(ridge, flanks), flanks) * scale.gain
                details = (*normal, scale.sigma, channel) if detailed else ()
                for wanted, out in zip(signs, results, strict=True):
                    is_stronger = (strength > load(out, to)) & (sign == wanted)
                    with when(is_stronger):
                        for index, value in enumerate((strength, *details)):
                            place = to + index * size
                            kept = where(is_stronger, like(value, strength), load(out, place))
                            store_within(out, place, room, kept)
