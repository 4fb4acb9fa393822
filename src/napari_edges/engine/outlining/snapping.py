"""Moving the borders of labels to the edges near them.

Each point of a border looks along its normal for a peak of the slope. Neighboring points pool
what they see, so noise averages out, and an object prefers the contrast that most of its border
has. Where there is no edge, the border stays.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ...core import progress
from ..filters.noise import MEDIAN_DEVIATION
from ..regions import Floats, Labels, Mask, Stretch
from ..regions.distance import distance_to

#: In pixels: the smoothing of the slopes.
SIGMA = 1.0
#: For both passes, over how many pixels along the border its points pool. The first one searches,
#: and the second follows the detail within `_DETAIL` pixels.
_POOLING, _DETAIL = (3.0, 2.5), 1.5
_STEP, _WIDEST_BLUR = 0.5, 1.6
#: An edge of another contrast than the object's counts for this much of its slope.
_UNLIKE = 0.3
#: An edge at the full distance counts for this much less.
_FAR = 0.25
#: A peak must be above the noise, and this share of the object's typical one.
_FAINT = 0.15
#: A gap narrower than about twice this, between objects that touched, is none.
_SLIVER = 0.8


class Border(NamedTuple):
    """Points on an outline, in pixels of the finest axis, with unit vectors that point out."""

    points: Floats
    normals: Floats
    #: The sum of the principal ones; positive where the object is convex.
    curvatures: Floats


def snapped(labels: NDArray[Any], slopes: Floats, distance: float, stretch: Stretch) -> Any:
    """`slopes` has the axes (component, channel, *frame), and no NaN."""
    from skimage.measure import label

    parts: Labels = label(labels, connectivity=labels.ndim)
    numbers = np.zeros(parts.max() + 1, labels.dtype)
    numbers[parts] = labels
    # The parts that want each pixel most, and how far outside the two keenest ones it lies.
    keenest = np.zeros(parts.shape, np.int32)
    first, second = np.full((2, *parts.shape), np.inf, np.float32)
    kept = np.zeros(parts.shape, bool)
    margins = [math.ceil((distance + 4) / size) for size in stretch]
    for number, tight in enumerate(ndimage.find_objects(parts), 1):
        progress.check()
        box = tuple(
            slice(max(side.start - margin, 0), side.stop + margin)
            for side, margin in zip(tight, margins, strict=True)
        )
        own = parts[box] == number
        if not own.all() and np.count_nonzero(own) > 2**labels.ndim:
            outside = _moved(own, parts[box], slopes[:, :, *box], distance, stretch)
            if (own & (outside < 0)).any():
                kept[box] |= own & (outside < 0)
                second[box] = np.minimum(second[box], np.maximum(first[box], outside))
                keenest[box][outside < first[box]] = number
                first[box] = np.minimum(first[box], outside)
                continue
        kept[box] |= own  # Too small to have a direction, or it would vanish.
    is_inland = distance_to(parts == 0, stretch) > distance + 0.5
    is_claimed = (first < 0) | ((parts > 0) & (is_inland | (second < _SLIVER)))
    moved = np.where(kept, parts, keenest * is_claimed)
    return numbers[_whole_and_apart(moved, parts, kept, numbers)]


def _moved(own: Mask, parts: Labels, slopes: Floats, distance: float, stretch: Stretch) -> Floats:
    """How far each pixel lies outside an object's new outline; negative inside."""
    start = outside = _signed_distance(own, stretch)
    band = np.abs(start) < distance + 2
    pixels, noise = np.argwhere(band) * stretch, _noise_in(slopes)
    for count, pooling in enumerate(_POOLING):
        smooth = ndimage.gaussian_filter(outside, np.divide(1.0, stretch), mode="nearest")
        border = _border_of(smooth, stretch)
        if len(border.points) < 4:
            break
        tree = KDTree(border.points)
        pool = _pool(tree, border, pooling)
        beside = _sampled(parts, border.points + 1.5 * border.normals, stretch, order=0)
        search = min(distance, _DETAIL) if count else distance
        shifts, trust = _edges_near(border, pool, slopes, beside, search, noise, stretch)
        nearest = tree.query(pixels)[1]
        aimed, before = smooth[band] - shifts[nearest], outside[band]
        outside = outside.copy()
        outside[band] = before + trust[nearest] * (aimed - before)
        outside = np.clip(outside, start - distance, start + distance)
    outside[~band & ~own] = np.inf
    return outside


def _signed_distance(mask: Mask, stretch: Stretch) -> Floats:
    return np.where(mask, 0.5 - distance_to(~mask, stretch), distance_to(mask, stretch) - 0.5)


def _noise_in(slopes: Floats) -> float:
    """Most pixels around an object are on no edge."""
    by_channel = np.median(np.abs(slopes), axis=(0, *range(2, slopes.ndim)))
    return float(by_channel.max()) / MEDIAN_DEVIATION


def _sampled(array: NDArray[Any], points: Floats, stretch: Stretch, order: int = 1) -> Any:
    places = np.moveaxis(points / stretch, -1, 0)
    return ndimage.map_coordinates(array, places, order=order, mode="nearest")


def _border_of(outside: Floats, stretch: Stretch) -> Border:
    """Where a signed distance crosses 0 between two pixels."""
    found = []
    for axis in range(outside.ndim):
        before, after = (np.delete(outside, end, axis) for end in (-1, 0))
        crosses = (before < 0) != (after < 0)
        points = np.argwhere(crosses).astype(float)
        points[:, axis] += before[crosses] / (before[crosses] - after[crosses])
        found.append(points * stretch)
    points = np.concatenate(found)
    steps = np.diag(stretch)[:, None]
    ahead, behind = (_sampled(outside, points + way * steps, stretch) for way in (1, -1))
    normals = (ahead - behind).T / stretch
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    return Border(points, normals, ((ahead + behind).T / np.square(stretch)).sum(axis=1))


def _pool(tree: KDTree, border: Border, sigma: float) -> csr_array:
    """A weighted mean over each point's neighbors, without those on a thin object's far side."""
    count = min(len(border.points), 16 * (border.points.shape[1] - 1) + 1)
    distances, near = tree.query(border.points, list(range(1, count + 1)))
    agreement = np.einsum("pa,pna->pn", border.normals, border.normals[near]).clip(1e-3)
    weights = np.exp(-0.5 * (distances / sigma) ** 2) * agreement**2
    weights /= weights.sum(axis=1, keepdims=True)
    return csr_array((weights.ravel(), near.ravel(), np.arange(0, near.size + 1, count)))


def _edges_near(
    border: Border,
    pool: csr_array,
    slopes: Floats,
    beside: Labels,
    search: float,
    noise: float,
    stretch: Stretch,
) -> tuple[Floats, Floats]:
    """How far out each point's edge lies, and from 0 to 1 how sure that is."""
    count = math.ceil(search / _STEP) + 2
    offsets = np.arange(-count, count + 1) * _STEP
    places = border.points[:, None] + offsets[:, None] * border.normals[:, None]
    profiles = np.zeros((*places.shape[:2], slopes.shape[1]))
    for normal, channels in zip(border.normals.T, slopes, strict=True):
        for number, channel in enumerate(channels):
            profiles[..., number] += normal[:, None] * _sampled(channel, places, stretch)
    profiles = (pool @ profiles.reshape(len(profiles), -1)).reshape(profiles.shape)
    scores = _likeness(profiles, beside)

    before, here, after = scores[:, :-2], scores[:, 1:-1], scores[:, 2:]
    peaks = np.where((here > before) & (here >= after), here, 0)
    best = (peaks * (1 - _FAR * (offsets[1:-1] / offsets[-1]) ** 2)).argmax(axis=1)
    rows = np.arange(len(best))
    heights = peaks[rows, best]
    least = max(noise, _FAINT * float(np.quantile(heights, 0.75)), 1e-6)
    trust = np.clip(2 * (heights / least - 1), 0, 1)
    # Two samples apart, since interpolation makes the slopes straight between pixels.
    before, after = (scores[rows, np.clip(best + 1 + k, 0, 2 * count)] for k in (-2, 2))
    bend = np.maximum(2 * heights - before - after, np.abs(after - before)) + 1e-30
    shifts = offsets[best + 1] + _STEP * (after - before) / bend
    # A blur moves the peak of a curved edge inward, by half its variance times the curvature.
    variance = np.minimum(heights / bend, _WIDEST_BLUR**2)
    shifts += np.clip(variance * (pool @ (pool @ border.curvatures)) / 2, -0.5, 0.5)
    weights = trust * heights + 1e-30
    return pool @ (weights * shifts) / (pool @ weights), pool @ trust


def _likeness(profiles: Floats, beside: Labels) -> Floats:
    """Slopes as (point, offset), by the contrast that the object has with each neighbor."""
    sizes = np.linalg.norm(profiles, axis=-1)
    steepest = profiles[np.arange(len(sizes)), sizes.argmax(axis=1)]
    groups = np.unique(beside, return_inverse=True)[1]
    contrasts: Any = np.column_stack([np.bincount(groups, channel) for channel in steepest.T])
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True) + 1e-30
    alike = np.einsum("poc,pc->po", profiles, contrasts[groups])
    return np.asarray(np.maximum(alike, _UNLIKE * sizes))


def _whole_and_apart(moved: Labels, parts: Labels, kept: Mask, numbers: NDArray[Any]) -> Labels:
    """Take back what would join two parts of one number, and what lies apart from its object."""
    from skimage.measure import label

    while True:
        if np.unique(numbers).size < numbers.size:
            _keep_apart(moved, parts, numbers)
        pieces = label(moved, connectivity=moved.ndim)
        owners = np.zeros(pieces.max() + 1, np.int32)
        owners[pieces] = moved
        is_rooted = np.bincount(pieces[kept], minlength=owners.size) > 0
        moved[~is_rooted[pieces]] = 0
        is_cut = np.bincount(owners[is_rooted], minlength=numbers.size) > 1
        if not is_cut.any():
            return moved
        # An object that was cut in two stays as it was, which may cut another.
        moved = np.where(is_cut[parts], parts, np.where(is_cut[moved], 0, moved))


def _keep_apart(moved: Labels, parts: Labels, numbers: NDArray[Any]) -> None:
    gained = np.argwhere((moved != parts) & (moved > 0))
    own, touches = moved[*gained.T], np.zeros(len(gained), bool)
    for step in itertools.product((-1, 0, 1), repeat=moved.ndim):
        other = moved[*np.clip(gained + step, 0, np.subtract(moved.shape, 1)).T]
        touches |= (other != own) & (numbers[other] == numbers[own])
    moved[*gained[touches].T] = 0
