"""Seeded watershed: grow objects to the ridge of the gradient magnitude."""

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.segmentation import watershed

from . import Labels
from .labels import Floats, Stretch, assign_by_watershed, distance_to
from .seeding import Scene, automatic_seeds, cores, with_seeded_objects


def grow(
    scene: Scene,
    relief: Floats,
    seeds: Labels | None,
    add_automatic: bool,
    neck: float,
    band: float,
    stretch: Stretch,
) -> Labels:
    """Split the foreground among the seeds by shape, then let the relief place each boundary."""
    foreground = scene.foreground
    if seeds is not None:
        foreground, all_objects = with_seeded_objects(scene, seeds)
        if not all_objects and not add_automatic:  # The background has its own seeds.
            return np.asarray(watershed(np.nan_to_num(relief), seeds), np.int32)
    depth = distance_to(~foreground, stretch)
    pieces = np.zeros(depth.shape, np.int32)
    if seeds is not None:
        pieces = watershed(-depth, seeds, mask=foreground)
    if seeds is None or add_automatic:
        rest = foreground & (pieces == 0)
        found = _drop_faded(_split(np.where(rest, depth, 0), neck, stretch), scene.height, relief)
        pieces += np.where(found > 0, found + (0 if seeds is None else seeds.max()), 0)
    if not pieces.any():
        return pieces
    # Touching objects have no gradient ridge between them, so their shape decides that boundary.
    solid = (
        assign_by_watershed(
            (pieces > 0).astype(np.int32), ~cores(pieces > 0, band, stretch), relief
        )
        > 0
    )
    return np.asarray(watershed(distance_to(pieces > 0, stretch), pieces, mask=solid), np.int32)


def _split(depth: Floats, neck: float, stretch: Stretch) -> Labels:
    """Split the foreground at its necks. A slight neck does not split an object of usual size."""
    fine, coarse = (
        watershed(-depth, automatic_seeds(depth, share, stretch), mask=depth > 0)
        for share in (neck, 0.85 * neck)
    )
    if not fine.any():
        return np.asarray(fine, np.int32)
    usual = np.median(np.bincount(fine.ravel())[fine[fine > 0]])
    single = (np.bincount(coarse.ravel()) < 1.4 * usual)[coarse] & (coarse > 0)
    return np.asarray(np.where(single, coarse + fine.max(), fine), np.int32)


def _drop_faded(pieces: Labels, height: Floats, relief: Floats) -> Labels:
    """Drop patches of uneven lighting, which fade out far more slowly than objects do."""
    rim = pieces * ndimage.binary_dilation(pieces == 0)
    ids = np.unique(rim[rim > 0])
    if not ids.size:
        return pieces
    slopes = ndimage.mean(np.nan_to_num(relief), rim, ids)
    steepness = slopes / ndimage.mean(height, pieces, ids)
    # The high end of a ramp has no object to be compared with, but is no steeper than the rest.
    ground = min(np.median(np.nan_to_num(part)) for part in (relief, relief[pieces == 0]))
    faded = ids[(steepness < np.quantile(steepness, 0.75) / 3) | (slopes < 1.25 * ground)]
    return np.where(np.isin(pieces, faded), 0, pieces).astype(np.int32)


def basins(relief: Floats, seeds: Labels | None, add_automatic: bool, min_size: float) -> Labels:
    """Flood a relief from seeds, or from each low area of `min_size` that has none."""
    known = np.isfinite(relief)
    markers = np.zeros(relief.shape, np.int32) if seeds is None else seeds
    if (seeds is None or add_automatic) and known.any() and np.ptp(relief[known]):
        low = ndimage.label(relief < threshold_otsu(relief[known]))[0]
        kept = np.bincount(low.ravel()) >= min_size
        kept[0] = kept[low[markers > 0]] = False
        markers = np.where(kept[low], low + markers.max(), markers)
    return np.asarray(watershed(np.nan_to_num(relief), markers, mask=known), np.int32)
