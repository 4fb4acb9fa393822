"""A line's full width at half maximum, and its center midway between the two half levels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled, inlined
from .graph import Flags
from .plane import Plane, pixel_at, value_at

#: A profile is averaged with those of so many points on either side.
_NEIGHBORS = 2
#: A side ends at a rise by this share of the contrast, which is another line.
_RISE = 0.3
#: A side that falls by less than this share of the other's fall has no half level to speak of.
_LOPSIDED = 0.15
#: The same, for a side that rises again, since the next line then lifts all of it.
_LOPSIDED_BY_A_LINE = 0.6
#: A side that is cut off within so many half widths may not have reached its background.
_SETTLED = 1.6
#: The background is looked for up to so many half widths from the peak, and a pixel more.
_BACKGROUND = 3.0
#: In widths from the center, how near another line makes a width wrong.
_CROWDED = 0.75
#: In contrasts, the most by which cubic interpolation undershoots.
_RINGING = 0.08
#: The product of a tangent's components from which it is within 8° of a diagonal.
_DIAGONAL = 0.48
_MOST_SAMPLES = 48


class Paths(NamedTuple):
    """Path k has the points from `bounds[k]` to `bounds[k + 1]`. A ring repeats none."""

    points: Floats
    bounds: Indices
    closed: Flags
    #: For each path, the width that its scale stands for, and its channel.
    sizes: Floats
    channels: Indices


class Profiles(NamedTuple):
    """For each point. All but `values` are NaN where the profile has no two sides."""

    #: From the point to the center, along the normal.
    shifts: Floats
    widths: Floats
    #: Midway between the peak and the higher background.
    half_levels: Floats
    #: The image at the point.
    values: Floats


def smoothed(paths: Paths, weights: Floats) -> tuple[Floats, Floats]:
    """Points and unit tangents from local parabolas, which do not shrink a curve as means do."""
    points, tangents = np.empty_like(paths.points), np.empty_like(paths.points)
    _fit_parabolas(paths, weights, points, tangents)
    return points, tangents


def profiles_across(paths: Paths, tangents: Floats, plane: Plane) -> Profiles:
    found = Profiles(*np.full((4, len(paths.points)), np.nan))
    _measure(paths, tangents, plane, np.empty((2 * _NEIGHBORS + 2, 2 * _MOST_SAMPLES + 1)), found)
    owners = np.full(plane.allowed.shape, -1, np.int32)
    _drop_crowded(paths, tangents, plane, owners, found)
    return found


@inlined
def _neighbor(paths: Paths, path: int, index: int) -> int:
    """Around a ring, or -1 past an end."""
    first, end = paths.bounds[path], paths.bounds[path + 1]
    if first <= index < end:
        return index
    return first + (index - first) % (end - first) if paths.closed[path] else -1


@compiled
def _fit_parabolas(paths: Paths, weights: Floats, fitted: Floats, tangents: Floats) -> None:
    points = paths.points
    for path in range(paths.closed.size):
        first, end = paths.bounds[path], paths.bounds[path + 1]
        radius, most = 4.0 + paths.sizes[path] / 2, (end - first - 1) // (1 + paths.closed[path])
        for center in range(first, end):
            y, x = points[center, 0], points[center, 1]
            # The sums of the weights times u to the powers 0 to 4, and of y and x times 0 to 2.
            m0, m1, m2, m3, m4 = weights[center], 0.0, 0.0, 0.0, 0.0
            y0 = y1 = y2 = x0 = x1 = x2 = 0.0
            for side in (-1, 1):
                for step in range(1, most + 1):
                    at = _neighbor(paths, path, center + side * step)
                    if at < 0:
                        break
                    dy, dx = points[at, 0] - y, points[at, 1] - x
                    u = side * math.sqrt(dy * dy + dx * dx) / radius
                    if step > 1 and abs(u) >= 1:
                        break
                    w = weights[at] * max(1 - u * u, 1e-3)
                    m0, m1, m2, m3, m4 = (
                        m0 + w,
                        m1 + w * u,
                        m2 + w * u**2,
                        m3 + w * u**3,
                        m4 + w * u**4,
                    )
                    y0, y1, y2 = y0 + w * dy, y1 + w * dy * u, y2 + w * dy * u**2
                    x0, x1, x2 = x0 + w * dx, x1 + w * dx * u, x2 + w * dx * u**2
            m2, m4 = m2 + 1e-12, m4 + 1e-5 * m0  # Too few points give a straight line.
            a, b, c = m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2
            d, e, determinant = m0 * m4 - m2 * m2, m1 * m2 - m0 * m3, m0 * a + m1 * b + m2 * c
            fitted[center, 0] = y + (a * y0 + b * y1 + c * y2) / determinant
            fitted[center, 1] = x + (a * x0 + b * x1 + c * x2) / determinant
            ty, tx = b * y0 + d * y1 + e * y2, b * x0 + d * x1 + e * x2
            length = max(math.sqrt(ty * ty + tx * tx), 1e-300)
            tangents[center, 0], tangents[center, 1] = ty / length, tx / length


@inlined
def _side(
    profile: Floats, peak: int, side: int, rise: float, step: float
) -> tuple[float, float, bool]:
    """Where the profile falls halfway, this side's background, and whether that is a valley."""
    reach, crossing, lowest, rises = profile.size, math.nan, profile[peak], False
    for _ in range(2):
        lowest, last, beyond = profile[peak], peak, 0.0
        while abs(last - peak) < reach:
            beyond = profile[last + side] if 0 <= last + side < profile.size else math.nan
            if not beyond <= lowest + rise:
                break
            lowest, last = min(lowest, beyond), last + side
        half, at, rises = (profile[peak] + lowest) / 2, peak, beyond > lowest + rise / 2
        if not lowest < half:
            return math.nan, lowest, rises
        while profile[at + side] > half:
            at += side
        crossing = at + side * (profile[at] - half) / (profile[at] - profile[at + side])
        if math.isnan(beyond) and abs(last - peak) < _SETTLED * abs(crossing - peak):
            return math.nan, lowest, rises
        reach = int(_BACKGROUND * abs(crossing - peak) + 1 / step)
    return crossing, lowest, rises


@inlined
def _by_area(
    profile: Floats, crossing: float, side: int, radius: float, levels: tuple[float, float]
) -> float:
    """A crossing from the area under the profile around it, which pixels do not shift."""
    peak, background = levels
    # Interpolation undershoots beside a sharp side, by an amount that depends on the pixels.
    beyond = round(crossing + side * 2 * radius)
    if 0 <= beyond < profile.size and profile[beyond] < background + _RINGING * (peak - background):
        background = profile[beyond]
    total = 0.0
    for at in range(
        max(round(crossing - radius), 0), min(round(crossing + radius) + 1, profile.size)
    ):
        covered = min(at + 0.5, crossing + radius) - max(at - 0.5, crossing - radius)
        total += covered * (profile[at] - (peak + background) / 2)
    return crossing + side * total / (peak - background)


@inlined
def _read_profile(profile: Floats, step: float, size: float, point: int, out: Profiles) -> None:
    middle, near = profile.size // 2, int(max(size / 2, 1) / step)
    peak, lowest = middle, profile[middle]
    for at in range(profile.size):
        lowest = profile[at] if profile[at] < lowest else lowest
        peak = at if abs(at - middle) <= near and profile[at] > profile[peak] else peak
    rise = _RISE * (profile[peak] - lowest)
    start, left, left_rises = _side(profile, peak, -1, rise, step)
    stop, right, right_rises = _side(profile, peak, 1, rise, step)
    falls = profile[peak] - left, profile[peak] - right
    least = _LOPSIDED_BY_A_LINE if (left_rises if left > right else right_rises) else _LOPSIDED
    if start < middle < stop and min(falls) > least * max(falls):
        radius = min(1.5 / step, (stop - start) / 2)
        first = _by_area(profile, start, -1, radius, (profile[peak], left))
        last = _by_area(profile, stop, 1, radius, (profile[peak], right))
        if math.isnan(first + last):
            return
        out.shifts[point] = ((first + last) / 2 - middle) * step
        out.widths[point] = (stop - start) * step
        out.half_levels[point] = profile[peak] - min(falls) / 2


@inlined
def _sample(
    plane: Plane, channel: int, point: Floats, tangent: Floats, step: float, out: Floats
) -> None:
    """Along a diagonal, every profile would meet the pixels alike. The mean of two does not."""
    ty, tx, middle = tangent[0], tangent[1], out.size // 2
    count = 2 if abs(ty * tx) > _DIAGONAL else 1
    out[:], share, down, right = 0.0, 1 / count, step * tx, -step * ty
    for index in range(count):
        along = (2 * index + 1 - count) * math.sqrt(2) / 4
        y, x = point[0] + along * ty, point[1] + along * tx
        for n in range(-middle, middle + 1):
            out[middle + n] += share * value_at(plane, channel, y + n * down, x + n * right)


@compiled
def _measure(paths: Paths, tangents: Floats, plane: Plane, room: Floats, out: Profiles) -> None:
    """`room` has a row for each profile that is averaged, used in turn, and one for their mean."""
    kept = 2 * _NEIGHBORS + 1
    for path in range(paths.closed.size):
        reach = 2.25 * paths.sizes[path] + 3
        step = max(0.5, reach / _MOST_SAMPLES)
        middle = min(int(reach / step), _MOST_SAMPLES)
        mean, first = room[kept, : 2 * middle + 1], paths.bounds[path]
        for center in range(first - 2 * _NEIGHBORS, paths.bounds[path + 1]):
            at = _neighbor(paths, path, center + _NEIGHBORS)
            if at >= 0:
                row = room[(center + _NEIGHBORS) % kept, : mean.size]
                _sample(plane, paths.channels[path], paths.points[at], tangents[at], step, row)
                out.values[at] = row[middle]
            if center < first:
                continue
            mean[:], count = 0.0, 0
            for near in range(center - _NEIGHBORS, center + _NEIGHBORS + 1):
                if _neighbor(paths, path, near) >= 0:
                    count, own = count + 1, room[near % kept]
                    for n in range(mean.size):
                        mean[n] += own[n]
            _read_profile(mean, step, paths.sizes[path], center, out)
            out.half_levels[center] /= count


@compiled
def _drop_crowded(
    paths: Paths, tangents: Floats, plane: Plane, owners: NDArray[np.int32], out: Profiles
) -> None:
    """Near a fork, a profile is that of two lines."""
    points = paths.points
    for path in range(paths.closed.size):
        for at in range(paths.bounds[path], paths.bounds[path + 1]):
            pixel = pixel_at(plane, points[at, 0], points[at, 1])
            owners[pixel] = path if owners[pixel] in (-1, path) else paths.closed.size
    for path in range(paths.closed.size):
        for at in range(paths.bounds[path], paths.bounds[path + 1]):
            count = 0 if math.isnan(out.widths[at]) else int(2 * _CROWDED * out.widths[at]) + 1
            for step in range(1 - count, count):
                across = out.shifts[at] + step / 2
                y, x = (
                    points[at, 0] + across * tangents[at, 1],
                    points[at, 1] - across * tangents[at, 0],
                )
                # Half a pixel along too, or the look could slip through a diagonal.
                for along in (-0.4, 0.4):
                    owner = owners[
                        pixel_at(plane, y + along * tangents[at, 0], x + along * tangents[at, 1])
                    ]
                    if owner >= 0 and owner != path:
                        out.shifts[at] = out.widths[at] = out.half_levels[at] = math.nan
                if math.isnan(out.widths[at]):
                    break
