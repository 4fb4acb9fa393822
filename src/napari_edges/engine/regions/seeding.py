"""Watershed markers: pixels that are surely inside objects, or surely background."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import filters, morphology, segmentation

from . import Labels, Objects
from .labels import Floats, Mask, Stretch, distance_to, on_border

#: Objects must stand this many times the smoothed noise above the background.
_LEAST_CONTRAST = 4

Box = tuple[slice, ...]


class Scene(NamedTuple):
    """A smoothed frame in which objects are high, and its background is 0."""

    height: Floats
    noise: float
    foreground: Mask


def without_hot_pixels(channel: Floats) -> Floats:
    """Lower isolated pixels far brighter than all others to their brightest neighbor."""
    ring = np.ones((3,) * channel.ndim, bool)
    ring[(1,) * channel.ndim] = False
    known = np.where(np.isnan(channel), -np.inf, channel)
    lowered = np.minimum(channel, ndimage.maximum_filter(known, footprint=ring, mode="mirror"))
    usual = lowered[np.isfinite(lowered)]
    if not usual.size or usual.min() == usual.max():
        return channel
    hot = np.isfinite(lowered) & (channel / 2 - usual.max() / 2 > usual.max() - usual.min())
    # If there are many, they are signal.
    return np.where(hot, lowered, channel) if hot.mean() < 0.01 else channel


def scene_of(
    raw: Floats, smoothed: Floats, noise_gain: float, objects: Objects, stretch: Stretch
) -> Scene:
    """Threshold a frame (channels first). `noise_gain` is the smoothing's gain on noise."""
    mixture = _principal_component(smoothed)
    height = np.tensordot(mixture, smoothed, 1)
    known = np.isfinite(height)
    if not known.any() or not np.ptp(height[known]):
        return Scene(np.zeros(height.shape), 0.0, np.zeros(height.shape, bool))
    rough = np.abs(np.tensordot(mixture, raw, 1) - height)[known]
    noise = float(np.median(rough)) / 0.6745 * noise_gain
    bright = height > filters.threshold_otsu(_clip_outliers(height[known]))
    if objects == "dark" or (objects == "auto" and on_border(bright).mean() > 0.5):
        height, bright = -height, known & ~bright
    if not known.all():  # Left as holes, missing pixels would split the object around them.
        nearest = ndimage.distance_transform_edt(~known, stretch, False, return_indices=True)
        height = height[*nearest]
    # A top-hat removes uneven lighting; its window is wider than any object.
    widest = min(
        4 * distance_to(~bright, stretch).max(), 2 * max(np.multiply(height.shape, stretch))
    )
    window = [int(widest / size) | 1 for size in stretch]
    height = height - ndimage.grey_opening(height, window)

    # Li's threshold lies lower than Otsu's where objects differ, and so keeps the dim ones.
    values = _clip_outliers(height[known])
    level = filters.threshold_li(values, tolerance=np.ptp(values) / 1e4)
    ground = np.median(values[values <= level])
    height, level = height - ground, max(level - ground, _LEAST_CONTRAST * noise)
    # A low threshold would fuse bright neighbors: cut at half of the nearby height too.
    nearby = ndimage.maximum_filter(ndimage.grey_opening(height, 5), 7)
    foreground = (height > level) & (height > nearby / 2)
    foreground = ndimage.binary_propagation(
        foreground & (height > 1.5 * _LEAST_CONTRAST * noise), mask=foreground
    )
    dim_insides = ndimage.binary_fill_holes(foreground) & (height > level / 2)
    return Scene(height, noise, foreground | dim_insides)


def _clip_outliers(values: Floats) -> Floats:
    """Clip hot pixels, unless nothing else stands out."""
    clipped = np.clip(values, *np.quantile(values, [0.0005, 0.9995]))
    return np.asarray(clipped if np.ptp(clipped) > np.ptp(values) / 1e4 else values, float)


def _principal_component(channels: Floats) -> Floats:
    """The channel weights of the first principal component, signed to have a positive sum."""
    if len(channels) == 1:
        return np.ones(1, channels.dtype)
    samples = channels.reshape(len(channels), -1)
    samples = samples[:, np.isfinite(samples).all(axis=0)].astype(float)
    if samples.shape[1] < 2:
        return np.ones(len(channels))
    mixture = np.linalg.eigh(np.cov(samples))[1][:, -1]
    return np.asarray(mixture if mixture.sum() >= 0 else -mixture)


def automatic_seeds(depth: Floats, neck: float, stretch: Stretch) -> Labels:
    """One seed for each part of the foreground, if its necks are under `neck` of its width."""
    inside = depth > 0
    if neck == 0 or not np.isfinite(depth).all():
        return np.asarray(ndimage.label(inside)[0])
    # On a logarithmic scale, a drop is a ratio of widths.
    width = np.log(ndimage.gaussian_filter(depth, 1 / np.array(stretch)) + 1) * inside
    capped = morphology.reconstruction(width + np.log(neck), width)
    peaks = morphology.local_maxima(capped) & inside
    return np.asarray(ndimage.label(peaks, np.ones((3,) * depth.ndim))[0])


def with_seeded_objects(scene: Scene, seeds: Labels) -> tuple[Mask, bool]:
    """Add the faint objects under seeds to the foreground; also whether all seeds hit objects."""
    least = max(_LEAST_CONTRAST * scene.noise, 1e-3 * scene.height.max())
    boxes, missed = (
        ndimage.find_objects(seeds),
        np.setdiff1d(seeds, np.append(seeds[scene.foreground], 0)),
    )
    # The levels at which a pixel was found to lie in an object, or in too wide an area. They
    # settle most seeds that share one, provided that these come in no particular order.
    inside, spilled = np.full(seeds.shape, np.inf), np.full(seeds.shape, -np.inf)
    all_objects = True
    for label in np.random.default_rng(0).permutation(missed):
        box = boxes[label - 1]
        own = seeds[box] == label
        level = float(np.median(scene.height[box][own])) / 2
        if not 2 * level > least or spilled[box][own].max() >= level:
            all_objects = False
        elif inside[box][own].max() > level:
            box, area = _area_above(level, scene, seeds, label, box)
            if area.sum() < seeds.size / 4:
                np.minimum(inside[box], level, out=inside[box], where=area)
            else:
                np.maximum(spilled[box], level, out=spilled[box], where=area)
                all_objects = False
    return scene.foreground | np.isfinite(inside), all_objects


def _area_above(
    level: float, scene: Scene, seeds: Labels, label: int, box: Box
) -> tuple[Box, Mask]:
    """The background above a level that a seed reaches, in a window that grows to hold it."""
    halo = 16
    while True:
        window = tuple(slice(max(part.start - halo, 0), part.stop + halo) for part in box)
        above = (scene.height[window] > level) & ~scene.foreground[window]
        area = ndimage.binary_propagation(seeds[window] == label, mask=above)
        sides = enumerate(zip(window, seeds.shape, strict=True))
        if not any(
            (part.start > 0 and area.take(0, axis).any())
            or (part.stop < length and area.take(-1, axis).any())
            for axis, (part, length) in sides
        ):
            return window, area
        halo *= 2


def cores(foreground: Mask, band: float, stretch: Stretch) -> Mask:
    """All pixels outside a band along the boundaries; thinner parts keep their middle."""
    pieces = ndimage.label(foreground)[0]
    borders = segmentation.find_boundaries(foreground, mode="thick")
    depth = distance_to(borders, stretch)
    middle = (depth >= ndimage.maximum_filter(depth, 3)) & (pieces == 0)
    deepest = np.zeros(pieces.max() + 1)
    np.maximum.at(deepest, pieces.ravel(), depth.ravel())  # `ndimage.maximum` sorts all pixels.
    return np.asarray((depth >= np.minimum(band, deepest)[pieces]) | middle)
