"""Where an unsmoothed profile is halfway between the levels on both sides of each edge.

Each level is a weighted sum of samples, so that its noise can be followed.
"""

import numpy as np

from .profiles import PHASES, Floats

#: A stretch between two edges is a background if it is this many times as long as the next one.
_BACKGROUND = 3
#: In widths of the bar: from where to where a background is read beside it.
_BESIDE = 0.8, 3.0
#: The share of a bar's width that its top is read from.
_TOP = 0.4


def crossing(
    values: Floats, places: Floats, number: int, limits: tuple[float, float]
) -> tuple[float, Floats]:
    """One edge's place in samples, and how that follows each sample. NaN if there is none.

    `values` rise at that edge, `places` has all edges, and `limits` the ends of the line.
    """
    bounds = np.r_[limits[0], places, limits[1]]
    before, at, after = bounds[number : number + 3]
    lengths = np.array([at - before, after - at])
    is_inner = np.array([number > 0, number < len(places) - 1])
    width = lengths[is_inner].min(initial=np.inf) if is_inner.any() else 4.0 * PHASES
    level = np.zeros(len(values))
    for way, length, inner in zip((-1, 1), lengths, is_inner, strict=True):
        if inner and length <= _BACKGROUND * width:
            level += _top(way * values, at + way * length / 2, _TOP * length / 2) / 2
        else:
            room = length - inner * _BESIDE[0] * width
            far = min(_BESIDE[1] * width + 4 * PHASES, room)
            near = min(_BESIDE[0] * width, 0.7 * far)
            level += _mean(values, *sorted([at + way * near, at + way * far])) / 2
    excess = values - level @ np.nan_to_num(values)
    starts = np.flatnonzero((excess[:-1] <= 0) & (excess[1:] > 0))
    starts = starts[(starts + 1 >= at - lengths[0] / 2) & (starts <= at + lengths[1] / 2)]
    if not (starts.size and np.isclose(level.sum(), 1)):
        return np.nan, level * np.nan
    start = starts[np.abs(starts - at).argmin()]
    rise = excess[start + 1] - excess[start]
    share = -excess[start] / rise
    level[start : start + 2] -= (1 - share, share)
    # Over a pixel, so that the noise in one small step does not pass for the edge's slope.
    around = values[max(start - 1, 0) : start + 3]
    return float(start + share), level / max(np.nanmean(np.diff(around)), rise / 2)


def _mean(values: Floats, first: float, last: float) -> Floats:
    samples = np.arange(len(values))
    taken = (samples >= first - 0.5) & (samples <= last + 0.5) & np.isfinite(values)
    return np.asarray(taken / max(taken.sum(), 1))


def _top(values: Floats, middle: float, reach: float) -> Floats:
    """The weights for the peak of a parabola near the middle, or for its middle if it has none."""
    taken = np.flatnonzero(_mean(values, middle - max(reach, 1), middle + max(reach, 1)))
    weights = np.zeros(len(values))
    if len(taken) >= 3:
        solution = np.linalg.pinv(np.vander(taken - middle, 3))
        bend, slope, _ = solution @ values[taken]
        peak = -slope / (2 * bend) if abs(slope) < -bend * reach else 0.0
        weights[taken] = (peak**2, peak, 1) @ solution
    return weights
