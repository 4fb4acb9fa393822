"""Local tolerances: how large a difference between slopes can be mere rounding error."""

from typing import NamedTuple

import numpy as np

from ..driver import Plan, Slab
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
    #: For each frame, the error due to the offset that was subtracted.
    noise_floors: Field
    field: Field
    channels: Channels
    #: Index shifts from a pixel in the slab's buffers to the same pixel in `field`.
    first_shift: int
    frame_shift: int


def rounding_of(slab: Slab, relative: float = TIE_TOLERANCE) -> Rounding:
    plan: Plan = slab.plan
    epsilon = float(np.finfo(plan.dtype).eps)
    # A recursion accumulates the error of about sigma samples. Finite kernels take differences
    # first, so their error is relative to the slope.
    per_value = epsilon * (2 + plan.sigma) * plan.recursive
    # An upper bound on the sum of a second derivative's absolute weights.
    gain = 10 / (1 + 4 * plan.sigma**2)
    input_share = 0.0 if plan.source.exact else gain * float(np.finfo(plan.source.dtype).eps) / 2
    frame_shift = (slab.tall.size - slab.geometry.size) // slab.geometry.frames
    overhang = (slab.tall.shape[0] - slab.geometry.shape[0]) // 2
    per_slope, floor = relative / max(1, plan.sigma / 2) ** 2, 16 * denormal_bias(plan.dtype)
    return Rounding(
        tie=(per_slope, per_value),
        # A computed ramp that crosses 0 keeps the error of the larger terms it came from.
        noise=(per_slope + 256 * input_share, per_value + input_share),
        tie_floor=floor,
        noise_floors=floor + input_share * np.abs(plan.levels[slab.cut.frames]).sum(axis=1),
        field=slab.field,
        channels=channel_starts(plan.source.layout.channels, slab.tall.size),
        first_shift=overhang * slab.geometry.strides[-plan.source.ndim],
        frame_shift=frame_shift,
    )


def value_at(rounding: Rounding, channel: int, frame: int, at: int) -> Lanes:
    shift = channel + rounding.first_shift + frame * rounding.frame_shift
    return abs(load(rounding.field, at + shift))


def tolerances(rounding: Rounding, frame: int, value: Lanes, slope: Lanes) -> tuple[Lanes, Lanes]:
    """Both tolerances, for the absolute pixel value `value` and the magnitude `slope`."""
    tie = multiply_add(value, rounding.tie[1], rounding.tie_floor)
    noise = multiply_add(value, rounding.noise[1], rounding.noise_floors[frame])
    return multiply_add(slope, rounding.tie[0], tie), multiply_add(slope, rounding.noise[0], noise)


def tolerances_at(rounding: Rounding, frame: int, at: int, slope: Lanes) -> tuple[Lanes, Lanes]:
    """Both tolerances, for all channels together."""
    value = Variable(like(-0.0, slope))  # The compiler can drop an addition to −0.
    for channel in rounding.channels:
        value.value += value_at(rounding, channel, frame, at)
    return tolerances(rounding, frame, value.value, slope)
