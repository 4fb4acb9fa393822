"""Local tolerances: how large a difference between slopes can be mere rounding error."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..driver import Slab
from ..simd import Lanes, Variable, like, load, multiply_add
from ..slabs import Channels, channel_starts
from ..source import Field
from .recursion import denormal_bias

#: Slopes that differ by less than this fraction are tied. It is the same for every dtype, so that
#: they all give the same edge map.
TIE_TOLERANCE = 2.0**-14


class Rounding(NamedTuple):
    """The coefficients of a slab's two tolerances.

    `tie` bounds the rounding error of the engine's arithmetic. `noise` adds the error that
    floating-point input already has, which must not be taken for an edge.
    """

    #: Each is a pair of factors: on the gradient magnitude, and on the pixel's value.
    tie: tuple[float, float]
    noise: tuple[float, float]
    tie_floor: float
    #: The error due to the offsets that were subtracted is this share of their sizes in a frame.
    level_share: float
    level_sizes: Field
    field: Field
    channels: Channels
    #: Index shifts from a pixel in the slab's buffers to the same pixel in `field`.
    first_shift: int
    frame_shift: int


@lru_cache(maxsize=64)
def _coefficients(
    working: str, given: str | None, sigma: float, recursive: bool, relative: float
) -> tuple[tuple[float, float], tuple[float, float], float, float]:
    """The first fields of a `Rounding`. `given` is the input's type, unless it is exact."""
    # A recursion accumulates the error of about sigma samples. Finite kernels take differences
    # first, so their error is relative to the slope.
    per_value = float(np.finfo(working).eps) * (2 + sigma) * recursive
    # An upper bound on the sum of a second derivative's absolute weights.
    gain = 10 / (1 + 4 * sigma**2)
    input_share = 0.0 if given is None else gain * float(np.finfo(given).eps) / 2
    per_slope = relative / max(1, sigma / 2) ** 2
    # A computed ramp that crosses 0 keeps the error of the larger terms it came from.
    noise = per_slope + 256 * input_share, per_value + input_share
    return (per_slope, per_value), noise, 16 * denormal_bias(np.dtype(working)), input_share


def rounding_of(slab: Slab, relative: float = TIE_TOLERANCE) -> Rounding:
    plan, tall, geometry = slab.plan, slab.tall, slab.geometry
    given = None if plan.source.exact else plan.source.dtype.char
    return Rounding(
        *_coefficients(plan.dtype.char, given, plan.sigma, plan.recursive, relative),
        plan.level_sizes[slab.cut.frames],
        slab.field,
        channel_starts(plan.source.layout.channels, tall.size),
        (tall.shape[0] - geometry.shape[0]) // 2 * geometry.strides[-plan.source.ndim],
        (tall.size - geometry.size) // geometry.frames,
    )


def value_at(rounding: Rounding, channel: int, frame: int, at: int) -> Lanes:
    shift = channel + rounding.first_shift + frame * rounding.frame_shift
    return abs(load(rounding.field, at + shift))


def tolerances(rounding: Rounding, frame: int, value: Lanes, slope: Lanes) -> tuple[Lanes, Lanes]:
    """Both tolerances, for the absolute pixel value `value` and the magnitude `slope`."""
    tie = multiply_add(value, rounding.tie[1], rounding.tie_floor)
    floor = rounding.tie_floor + rounding.level_share * rounding.level_sizes[frame]
    noise = multiply_add(value, rounding.noise[1], floor)
    return multiply_add(slope, rounding.tie[0], tie), multiply_add(slope, rounding.noise[0], noise)


def tolerances_at(rounding: Rounding, frame: int, at: int, slope: Lanes) -> tuple[Lanes, Lanes]:
    """Both tolerances, for all channels together."""
    value = Variable(like(-0.0, slope))  # The compiler can drop an addition to −0.
    for channel in rounding.channels:
        value.value += value_at(rounding, channel, frame, at)
    return tolerances(rounding, frame, value.value, slope)
