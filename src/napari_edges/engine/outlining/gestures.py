"""Objects from one gesture: around a click, on the sides of a stroke, and in the next frame."""

import itertools
import math

import numpy as np
from scipy import ndimage

from ..filters.gaussian import derivatives
from ..regions import Floats, Labels, Mask, Stretch
from ..regions.distance import distance_to
from ..regions.flooding import flood

_RAYS = 64
#: Radii start at the first, and grow by the second as a factor.
_SMALLEST, _GROWTH = 2.0, 1.05
#: One outline is proposed for each range of so many radii, which is a factor of four.
_RANGE = 28
#: How much a change of color on the way out counts against the edges beyond it.
_BARRIER = 0.45
#: What it costs to move by one radius from ray to ray, and what a wall is worth, in slopes.
_STIFFNESS, _WALL = 0.03, 0.5
_MOVES = np.arange(-3, 4)
#: No inside or edge counts as more even than this share of the contrast around it.
_EVENEST = 0.06
#: The power of its radius that counts against an outline: a clump has a clear edge too.
_SIZE = 0.3
#: How much correlation a move by an object's own width must gain.
_NEARNESS = 0.2
#: What a pixel of depth within an object, and of distance from a cut, counts against a boundary.
_NARROW, _NEAR = 0.15, 0.001


def outline_around(channels: Floats, click: Floats, taken: Mask, stretch: Stretch) -> Floats | None:
    """The clearest closed edge that can be seen from near a click, and avoids what is `taken`."""
    smooth = _smoothed(channels, stretch)
    outline = _seen_from(smooth, click, click, taken, stretch)
    for _ in range(2):  # A click is seldom in the middle.
        if outline is None:
            break
        center = (outline.min(axis=0) + outline.max(axis=0)) / 2
        better = _seen_from(smooth, center, click, taken, stretch)
        outline = outline if better is None else better
    return outline


def _smoothed(channels: Floats, stretch: Stretch) -> Floats:
    """From 0 to 1, with the darkest value where any is missing."""
    smooth = derivatives(channels, 0, 1.0, stretch)[0].astype(float)
    smooth -= np.fmin.reduce(smooth, axis=None)
    smooth = np.nan_to_num(smooth)
    return np.asarray(smooth / (smooth.max() or 1))


def _along_rays(smooth: Floats, places: Floats) -> tuple[Floats, Floats]:
    """As (ray, radius): the change from the middle, in the color that changes most; its slope."""
    polar = np.stack([ndimage.map_coordinates(x, places, order=1, mode="nearest") for x in smooth])
    polar -= polar[..., :16].mean(axis=(1, 2), keepdims=True)
    near = polar[..., : polar.shape[-1] * 4 // 5].reshape(len(smooth), -1)
    changes = np.tensordot(np.linalg.eigh(near @ near.T)[1][:, -1], polar, 1)
    return changes, 5 * ndimage.gaussian_filter1d(changes, 1.5, order=1, mode="nearest")


def _spread(moments: Floats) -> Floats:
    area, total, squares = moments
    return np.asarray(np.sqrt(np.maximum(squares / area - (total / area) ** 2, 0)))


def _seen_from(
    smooth: Floats, center: Floats, click: Floats, taken: Mask, stretch: Stretch
) -> Floats | None:
    longest = max(np.multiply(taken.shape, stretch).max() / 2, 8)
    radii = _SMALLEST * _GROWTH ** np.arange(math.log(longest / _SMALLEST, _GROWTH))
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
    rays = np.array([np.sin(angles), np.cos(angles)]) / np.reshape(stretch, (2, 1))
    places = center[:, None, None] + rays[..., None] * radii
    changes, slopes = _along_rays(smooth, places)
    # An outline may run along other objects, and anywhere beyond the image's rim.
    found = ndimage.map_coordinates(taken.view(np.uint8), places, order=0, cval=2)
    is_wall, is_barred = found > 0, np.cumsum(found == 1, axis=1) > 1
    slopes *= ~is_wall
    down, right = (click - center) * stretch
    toward_click = round(math.atan2(down, right) / angles[1]) % _RAYS
    is_barred[toward_click, radii < math.hypot(down, right) + 1] = True
    moments = np.array([np.cumsum(changes**k * radii**2, axis=1) for k in range(3)])
    penalties = np.where(is_barred, 9, _BARRIER * _spread(moments))
    least_spread = _EVENEST * np.abs(changes).max() + 1e-9

    best, outline, every = 0.0, None, np.arange(_RAYS)
    for way, first in itertools.product((1, -1), range(0, len(radii) - _RANGE // 2, _RANGE // 2)):
        edges, span = way * slopes, slice(first, first + _RANGE)
        typical = float(np.median(np.abs(slopes[:, span]).max(axis=1)))
        scores = np.where(is_wall, _WALL * typical, edges) - penalties
        chosen = first + _best_loop(scores[:, span], _STIFFNESS * typical)
        is_open = ~is_wall[every, chosen]
        if is_barred[every, chosen].any() or is_open.mean() < 0.2:
            continue
        # A good outline is evenly steep, and has an even inside that differs from its outside.
        steepness = edges[every, chosen][is_open]
        inside = moments[:, every, np.maximum(chosen - 4, 0)].sum(axis=1)
        outside = changes[every, np.minimum(chosen + 4, len(radii) - 1)][is_open]
        contrast = way * (np.median(outside) - inside[1] / inside[0])
        merit = steepness.mean() / (steepness.std() + least_spread)
        merit *= contrast / (_spread(inside) + least_spread) / np.median(radii[chosen]) ** _SIZE
        if contrast > 1e-6 and merit > best:
            best, outline = merit, places[:, every, chosen].T
    return outline


def _best_loop(scores: Floats, stiffness: float) -> Labels:
    """A radius for each ray, by dynamic programming. The middle of two laps very nearly closes."""
    count = scores.shape[1]
    earlier = np.clip(np.add.outer(_MOVES, np.arange(count)), 0, count - 1)
    totals, came_from = np.zeros(count), []
    for row in np.tile(scores, (2, 1)):
        options = totals[earlier] - stiffness * _MOVES[:, None] ** 2
        came_from.append(earlier[options.argmax(axis=0), np.arange(count)])
        totals = options.max(axis=0) + row
    path = [totals.argmax()]
    for choices in came_from[:0:-1]:
        path.append(choices[path[-1]])
    return np.roll(path[::-1][_RAYS // 2 : -_RAYS // 2], _RAYS // 2).astype(np.int32)


def sides_of(own: Mask, cut: Mask, channels: Floats, distance: float, stretch: Stretch) -> Labels:
    """The parts of an object between the lines of a `cut`, which move by up to `distance`.

    They go to where the object is narrow, and looks least like any of its parts.
    """
    rough = ndimage.label(own & ~cut)[0]
    sizes = np.bincount(rough.ravel())[1:]
    parts = 1 + np.flatnonzero(sizes >= max(4, sizes.max(initial=0) / 25))
    away, markers = distance_to(cut, stretch), np.zeros(own.shape, np.int32)
    for number, part in enumerate(parts[np.argsort(-sizes[parts - 1])], 1):
        inside = rough == part
        markers[inside & (away >= min(distance, 0.7 * away[inside].max()))] = number
    if len(parts) < 2:
        return own.astype(np.int32)
    smooth, band = _smoothed(channels, stretch), own & (markers == 0)
    colors = [np.median(smooth[:, markers == n + 1], axis=1) for n in range(len(parts))]
    unlike = np.min([np.linalg.norm(smooth.T - color, axis=-1).T for color in colors], axis=0)
    depth = distance_to(~own, stretch).clip(0, own.size)
    relief = unlike / (np.ptp(smooth, axis=(1, 2)).max() or 1) - _NARROW * depth - _NEAR * away
    return flood(np.where(band, relief, relief.min()), markers, own)


def bridged(own: Mask, free: Mask, stroke: Mask, gap: float, stretch: Stretch) -> Mask:
    """Several objects as one, with what is `free` of narrow gaps that a stroke crosses."""
    margin = math.ceil(gap) + 2
    grown = distance_to(np.pad(own, margin), stretch) <= gap
    closed = (distance_to(~grown, stretch) > gap)[margin:-margin, margin:-margin]
    fills = ndimage.label(closed & free, np.ones((3, 3)))[0]
    return own | np.isin(fills, fills[stroke & (fills > 0)])


def shift_between(before: Floats, after: Floats, own: Mask, stretch: Stretch) -> Labels:
    """How far an object has moved, by the correlation of its box. It stays within the arrays."""
    from skimage.feature import match_template

    (tight,) = ndimage.find_objects(ndimage.maximum_filter(own, 7).astype(np.int32))
    old, new = (np.moveaxis(_smoothed(each, stretch), 0, -1) for each in (before, after))
    likeness = match_template(new, old[tight])[..., 0]
    shifts = np.indices(likeness.shape).reshape(2, -1).T - [side.start for side in tight]
    # Of two alike objects, the nearer one is meant.
    detour = np.linalg.norm(shifts * stretch, axis=1) / math.sqrt(own.sum())
    return np.asarray(shifts[np.argmax(likeness.ravel() - _NEARNESS * detour)])
