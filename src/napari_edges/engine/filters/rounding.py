"""How large a change of slope can be mere rounding, judged from a pixel's own neighborhood."""

from typing import NamedTuple

import numpy as np

from ..driver import Plan, Slab
from ..jit import inlined
from ..simd import Lanes, like, load, multiply_add
from ..slabs import Channels, channel_starts
from ..source import Field
from .recursion import faint

#: Slopes that differ by less than this share are tied. It is the same for every dtype, so that
#: they all give the same map.
EVEN = 2.0**-14


class Rounding(NamedTuple):
    """The terms of a slab's two tolerances.

    The `tie` is what the engine's arithmetic can do to equal slopes. The `noise` adds the
    rounding that floating-point pixels came with, which no edge may be made of.
    """

    #: Each as what it has per slope and per value.
    tie: tuple[float, float]
    noise: tuple[float, float]
    tie_floor: float
    #: Per frame, for the level that was subtracted.
    noise_floors: Field
    field: Field
    channels: Channels
    #: From a frame's pixel in the slab's buffers to the same pixel in `field`.
    first_shift: int
    frame_shift: int


def rounding_of(slab: Slab, even: float = EVEN) -> Rounding:
    plan: Plan = slab.plan
    epsilon = float(np.finfo(plan.dtype).eps)
    # A recursion gathers the rounding of about sigma samples. Finite kernels take differences
    # first, so that theirs is relative to the slope.
    per_value = epsilon * (2 + plan.sigma) * plan.recursive
    # The sum of the absolute weights of a second derivative, at most.
    gain = 10 / (1 + 4 * plan.sigma**2)
    input_share = 0.0 if plan.source.exact else gain * float(np.finfo(plan.source.dtype).eps) / 2
    frame_shift = (slab.tall.size - slab.geometry.size) // slab.geometry.frames
    overhang = (slab.tall.shape[0] - slab.geometry.shape[0]) // 2
    per_slope, floor = even / max(1, plan.sigma / 2) ** 2, 16 * faint(plan.dtype)
    return Rounding(
        tie=(per_slope, per_value),
        # A computed ramp that passes through 0 has the rounding of the larger terms it came from.
        noise=(per_slope + 256 * input_share, per_value + input_share),
        tie_floor=floor,
        noise_floors=floor + input_share * np.abs(plan.levels[slab.cut.frames]).sum(axis=1),
        field=slab.field,
        channels=channel_starts(plan.source.layout.channels, slab.tall.size),
        first_shift=overhang * slab.geometry.strides[-plan.source.ndim],
        frame_shift=frame_shift,
    )


@inlined
def value_at(rounding: Rounding, channel: int, frame: int, at: int) -> Lanes:
    shift = channel + rounding.first_shift + frame * rounding.frame_shift
    return abs(load(rounding.field, at + shift))


@inlined
def tolerances(rounding: Rounding, frame: int, value: Lanes, slope: Lanes) -> tuple[Lanes, Lanes]:
    """The tie and the noise, where the field has the size `value` and the magnitude `slope`."""
    tie = multiply_add(value, rounding.tie[1], rounding.tie_floor)
    noise = multiply_add(value, rounding.noise[1], rounding.noise_floors[frame])
    return multiply_add(slope, rounding.tie[0], tie), multiply_add(slope, rounding.noise[0], noise)


@inlined
def tolerances_at(rounding: Rounding, frame: int, at: int, slope: Lanes) -> tuple[Lanes, Lanes]:
    """The tie and the noise of all channels together."""
    value = like(-0.0, slope)  # Adding to −0 is no operation.
    for channel in rounding.channels:
        value += value_at(rounding, channel, frame, at)
    return tolerances(rounding, frame, value, slope)
