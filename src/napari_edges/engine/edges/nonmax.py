"""Non-maximum suppression and zero crossings: which pixels lie on an edge's center line.

An edge exactly between two pixels goes to the one ahead, which is the brighter. `normal` is the
edge's unit normal in index space, and `tie` and `noise` are the tolerances of `rounding.py`.
"""

from ..filters.derivatives import Vector
from ..filters.eigen import dot
from ..simd import Lanes, Variable, like, maximum, multiply_add, span, when, where
from .window import DIRECTION, MAGNITUDE, SECOND, Spot

Pair = tuple[Lanes, Lanes]

# Cosine limits. They avoid round values, which integer images hit exactly and rounding decides.
_NEARLY_ZERO = 0.001
_OPPOSITE = -0.487


def _around(spot: Spot, field: Lanes, normal: Vector, steps: int) -> Pair:
    """Interpolate a field at ±`steps` along the normal; first the side up the first axis.

    Every neighbor is loaded and each lane selects its own: a branch per pixel would cost more.
    """
    # The signs are those of the normal, but known sooner.
    ahead = [component > 0 for component in spot.direction()]
    down, right = ahead[-2] == ahead[0], ahead[-1] == ahead[0]

    def between(near: Lanes, far: Lanes, axis: int) -> Lanes:
        return multiply_add(far - near, abs(normal[axis]), near)

    def in_plane(plane: tuple[int, ...], step: int) -> Lanes:
        def row(y: int) -> Pair:
            forward, backward = (spot.read(field, (*plane, y, x)) for x in (step, -step))
            return spot.read(field, (*plane, y, 0)), where(right, forward, backward)

        far = row(step)
        if plane:
            far = tuple(where(down, *pair) for pair in zip(far, row(-step), strict=True))
        return between(between(*row(0), -1), between(*far, -1), -2)

    def side(step: int) -> Lanes:
        if len(normal) == 2:
            return in_plane((), step)
        return between(in_plane((0,), step), in_plane((step,), step), 0)

    return side(steps), side(-steps)


def _drops(spot: Spot, normal: Vector, steps: int, tie: Lanes) -> Pair:
    """The magnitude's drop ahead and behind. An equal slope of opposite direction counts as 0.

    Otherwise the two sides of a bar two pixels wide would look like one plateau.
    """
    magnitude = spot.read(MAGNITUDE)
    facing = Variable(like(0, magnitude)), Variable(like(0, magnitude))
    for field in span(DIRECTION, DIRECTION + len(normal)):
        for total, slope in zip(facing, _around(spot, field, normal, steps), strict=True):
            total.value += slope * spot.read(field)
    opposite = _OPPOSITE * magnitude * magnitude
    up, down = (
        where((abs(magnitude - size) <= tie) & (total.value < opposite), 0, size)
        for size, total in zip(_around(spot, MAGNITUDE, normal, steps), facing, strict=True)
    )
    rising = spot.read(DIRECTION) > 0
    return magnitude - where(rising, up, down), magnitude - where(rising, down, up)


def _falls_off(near: Lanes, far: Lanes, tie: Lanes, noise: Lanes) -> Lanes:
    """Whether one side is lower. A drop within the input's rounding counts if a rise follows."""
    return (maximum(near, far) > noise) | ((near > tie) & (far < -noise))


def is_maximum(spot: Spot, normal: Vector, tie: Lanes, noise: Lanes, wanted: Lanes) -> Lanes:
    """Which `wanted` lanes are maxima. The window's directions are as long as the magnitudes."""
    magnitude = spot.read(MAGNITUDE)
    drop = magnitude - maximum(*_around(spot, MAGNITUDE, normal, 1))
    keep, unsure = Variable(drop > noise), (abs(drop) <= noise) & (magnitude > noise) & wanted
    with when(unsure, rare=True):
        # A maximum falls off within two pixels on both sides, and a ramp does not.
        fall, rise = _drops(spot, normal, 1, tie)
        far_fall, far_rise = _drops(spot, normal, 2, tie)
        placed = unsure & (fall > tie) & (rise >= -tie)
        keep.value |= (
            placed & _falls_off(fall, far_fall, tie, noise) & _falls_off(rise, far_rise, tie, noise)
        )
    return keep.value & wanted


def _falls_here(behind: Lanes, here: Lanes, ahead: Lanes, ties: Pair, noise: Lanes) -> Lanes:
    """Whether values go from + to −, and the zero is nearest to this pixel."""
    tie = -ties[1]
    to_ahead = (here + ahead < ties[0]) & (ahead < -noise) & _falls_off(here, behind, tie, noise)
    from_behind = (
        (behind + here >= ties[1]) & (behind > noise) & _falls_off(-here, -ahead, tie, noise)
    )
    positive = here > 0
    return (positive & to_ahead) | (~positive & from_behind)


def is_crossing(spot: Spot, normal: Vector, tie: Lanes, noise: Lanes, *, directed: bool) -> Lanes:
    """Find zero crossings between neighbors along the axes: closed curves one pixel thick.

    If `directed`, only those from + to − along the normal; else any change of sign.
    """

    def beside(axis: int, step: int) -> Lanes:
        shift = tuple(step * (axis == each) for each in range(len(normal)))
        value = spot.read(SECOND, shift)
        if not directed:
            return value
        # Flip the neighbor's direction to agree with this pixel's.
        return where(dot(spot.direction(shift), spot.direction()) < -_NEARLY_ZERO, -value, value)

    here, keep = spot.read(SECOND), False
    for axis, component in enumerate(normal):
        before, after, forward = beside(axis, -1), beside(axis, 1), component > 0
        behind, ahead = where(forward, before, after), where(forward, after, before)
        level = abs(component) < _NEARLY_ZERO
        if directed:
            keep |= _falls_here(behind, here, ahead, (-tie, -tie), noise) & ~level
        else:  # Where neither side is brighter, a tie marks both.
            ties = where(level, tie, -tie), -tie
            keep |= _falls_here(behind, here, ahead, ties, noise)
            keep |= _falls_here(-behind, -here, -ahead, ties, noise)
    return keep & (spot.read(MAGNITUDE) > noise)
