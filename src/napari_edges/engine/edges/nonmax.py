"""Non-maximum suppression and zero crossings: the pixels on an edge's center line.

Both loops write the magnitude times `gains[0]` there, and times `gains[1]` elsewhere. An edge
exactly between two pixels goes to the one ahead, which is the brighter. SIMD vectors with no
magnitude above `least` are skipped, and give 0.
"""

from ..filters.derivatives import Vector, load_vector
from ..filters.eigen import dot, normalized
from ..filters.rounding import Rounding, tolerances_at
from ..filters.structure_tensor import Slopes, store_within
from ..jit import Static, compiled, inlined
from ..simd import LANES, Lanes, bits, like, load, maximum, multiply_add, where
from ..slabs import Rows
from ..source import Field

Pair = tuple[Lanes, Lanes]

# Cosine limits. They avoid round values, which integer images hit exactly and rounding decides.
_NEARLY_ZERO = 0.001
_OPPOSITE = -0.487


@inlined
def _normal_at(
    slopes: Slopes, at: int, strides: tuple[int, ...], stretch: tuple[float, ...] | None
) -> Vector:
    """The edge's unit normal in index space. `stretch` is None if pixels are square."""
    u = load_vector(slopes.direction, at, slopes.size, strides)
    if stretch is None:
        return u
    if len(strides) == 2:
        return normalized((u[0] * stretch[0], u[1] * stretch[1]))[1]
    return normalized((u[0] * stretch[0], u[1] * stretch[1], u[2] * stretch[2]))[1]


@inlined
def _corner(values: Field, at: int, y: int, x: int, ways: Pair, weights: Vector) -> Lanes:
    """Interpolate bilinearly; `ways` picks +y or −y, and +x or −x, for each lane."""
    down, right = ways
    below = where(right, load(values, at + y + x), load(values, at + y - x))
    above = where(right, load(values, at - y + x), load(values, at - y - x))
    total = load(values, at) * weights[0]
    total = multiply_add(
        where(right, load(values, at + x), load(values, at - x)), weights[1], total
    )
    total = multiply_add(where(down, load(values, at + y), load(values, at - y)), weights[2], total)
    return multiply_add(where(down, below, above), weights[3], total)


@inlined
def _around(values: Field, at: int, strides: tuple[int, ...], normal: Vector, steps: int) -> Pair:
    """Interpolate `values` at ±`steps` along the normal; first the side up the first axis.

    Every neighbor is loaded and each lane selects its own: a branch per pixel would cost more.
    """
    y, x = steps * strides[-2], steps
    across, along = abs(normal[-2]), abs(normal[-1])
    both = across * along
    weights = (1 - along) - (across - both), along - both, across - both, both
    rising = normal[0] > 0
    right = (normal[-1] > 0) == rising
    if len(strides) == 2:
        ways = rising | ~rising, right
        return _corner(values, at, y, x, ways, weights), _corner(values, at, -y, -x, ways, weights)
    z, share, ways = steps * strides[0], abs(normal[0]), ((normal[1] > 0) == rising, right)
    up, down = _corner(values, at, y, x, ways, weights), _corner(values, at, -y, -x, ways, weights)
    return (
        multiply_add(_corner(values, at + z, y, x, ways, weights) - up, share, up),
        multiply_add(_corner(values, at - z, -y, -x, ways, weights) - down, share, down),
    )


@inlined
def _drops(
    slopes: Slopes, at: int, strides: tuple[int, ...], normal: Vector, steps: int, tie: Lanes
) -> Pair:
    """The magnitude's drop ahead and behind. An equal slope of opposite direction counts as 0.

    Otherwise the two sides of a bar two pixels wide would look like one plateau.
    """
    magnitude = load(slopes.magnitude, at)
    facing_up = facing_down = like(0, magnitude)
    for axis in range(len(strides)):
        component = at + axis * slopes.size
        up, down = _around(slopes.direction, component, strides, normal, steps)
        facing_up += up * load(slopes.direction, component)
        facing_down += down * load(slopes.direction, component)
    up, down = _around(slopes.magnitude, at, strides, normal, steps)
    up = where((abs(magnitude - up) <= tie) & (facing_up < _OPPOSITE), 0, up)
    down = where((abs(magnitude - down) <= tie) & (facing_down < _OPPOSITE), 0, down)
    rising = normal[0] > 0
    return magnitude - where(rising, up, down), magnitude - where(rising, down, up)


@inlined
def _falls_off(near: Lanes, far: Lanes, tie: Lanes, noise: Lanes) -> Lanes:
    """Whether one side is lower. A drop within the input's rounding counts if a rise follows."""
    return (maximum(near, far) > noise) | ((near > tie) & (far < -noise))


@inlined
def _is_maximum(
    slopes: Slopes, at: int, strides: tuple[int, ...], normal: Vector, tie: Lanes, noise: Lanes
) -> Lanes:
    """The full test: a maximum falls off within two pixels on both sides, and a ramp does not."""
    fall, rise = _drops(slopes, at, strides, normal, 1, tie)
    far_fall, far_rise = _drops(slopes, at, strides, normal, 2, tie)
    placed = (fall > tie) & (rise >= -tie)
    return placed & _falls_off(fall, far_fall, tie, noise) & _falls_off(rise, far_rise, tie, noise)


@compiled
def keep_maxima(
    slopes: Slopes,
    strides: tuple[int, ...],
    stretch: tuple[float, ...] | None,
    rows: Rows,
    rounding: Rounding,
    gains: tuple[float, float],
    least: float,
    out: Field,
) -> None:
    for row in range(rows.starts.size):
        start, frame = rows.starts[row], row // rows.per_frame
        for x in range(0, rows.width, LANES):
            at = start + x
            magnitude = load(slopes.magnitude, at)
            if not bits(magnitude > least):
                store_within(out, row * rows.width + x, rows.width - x, like(0, magnitude))
                continue
            normal = _normal_at(slopes, at, strides, stretch)
            up, down = _around(slopes.magnitude, at, strides, normal, 1)
            tie, noise = tolerances_at(rounding, frame, at, magnitude)
            drop = magnitude - maximum(up, down)
            keep = drop > noise
            if bits((abs(drop) <= noise) & (magnitude > noise)):  # Rare, except on ramps.
                keep = _is_maximum(slopes, at, strides, normal, tie, noise)
            value = magnitude * where(keep, like(gains[0], magnitude), gains[1])
            store_within(out, row * rows.width + x, rows.width - x, value)


@inlined
def _falls_here(behind: Lanes, here: Lanes, ahead: Lanes, ties: Pair, noise: Lanes) -> Lanes:
    """Whether values go from + to −, and the zero is nearest to this pixel."""
    tie = -ties[1]
    to_ahead = (here + ahead < ties[0]) & (ahead < -noise) & _falls_off(here, behind, tie, noise)
    from_behind = (
        (behind + here >= ties[1]) & (behind > noise) & _falls_off(-here, -ahead, tie, noise)
    )
    positive = here > 0
    return (positive & to_ahead) | (~positive & from_behind)


@inlined
def _second_along(slopes: Slopes, at: int, strides: tuple[int, ...], u: Vector) -> Lanes:
    """A neighbor's second directional derivative, with its direction flipped to agree with u."""
    value = load(slopes.second, at)
    agreement = dot(load_vector(slopes.direction, at, slopes.size, strides), u)
    return where(agreement < -_NEARLY_ZERO, -value, value)


@compiled
def keep_crossings(
    slopes: Slopes,
    strides: tuple[int, ...],
    stretch: tuple[float, ...] | None,
    rows: Rows,
    rounding: Rounding,
    gains: tuple[float, float],
    least: float,
    out: Field,
    directed: Static,
) -> None:
    """Mark zero crossings between neighbors along the axes: closed curves one pixel thick.

    If `directed`, only those from + to − along the normal; else any change of sign.
    """
    for row in range(rows.starts.size):
        start, frame = rows.starts[row], row // rows.per_frame
        for x in range(0, rows.width, LANES):
            at = start + x
            magnitude, here = load(slopes.magnitude, at), load(slopes.second, at)
            if not bits(magnitude > least):
                store_within(out, row * rows.width + x, rows.width - x, like(0, magnitude))
                continue
            u = load_vector(slopes.direction, at, slopes.size, strides)
            normal = _normal_at(slopes, at, strides, stretch)
            tie, noise = tolerances_at(rounding, frame, at, magnitude)
            keep = tie < 0
            for axis in range(len(strides)):
                step, forward = strides[axis], normal[axis] > 0
                if directed:
                    before = _second_along(slopes, at - step, strides, u)
                    after = _second_along(slopes, at + step, strides, u)
                else:
                    before, after = load(slopes.second, at - step), load(slopes.second, at + step)
                behind, ahead = where(forward, before, after), where(forward, after, before)
                level = abs(normal[axis]) < _NEARLY_ZERO
                if directed:
                    keep |= _falls_here(behind, here, ahead, (-tie, -tie), noise) & ~level
                else:  # Where neither side is brighter, a tie marks both.
                    ties = where(level, tie, -tie), -tie
                    keep |= _falls_here(behind, here, ahead, ties, noise)
                    keep |= _falls_here(-behind, -here, -ahead, ties, noise)
            keep &= magnitude > noise
            value = magnitude * where(keep, like(gains[0], magnitude), gains[1])
            store_within(out, row * rows.width + x, rows.width - x, value)
