"""Seeded watershed: grow objects to the ridge of the gradient magnitude."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.segmentation import watershed

from . import Labels
from .labels import Floats, Mask, Stretch, assign_by_watershed, connected, distance_to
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
            return _flood(relief, seeds, np.ones(seeds.shape, bool))
    depth = distance_to(~foreground, stretch)
    pieces = np.zeros(depth.shape, np.int32)
    if seeds is not None:
        pieces = _share_out(depth, seeds * foreground, stretch)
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


def _flood(relief: Floats, seeds: Labels, mask: Mask) -> Labels:
    """A watershed in which a seed on a slope keeps the basin below it."""
    relief = np.nan_to_num(relief)
    markers, _ = _claim(watershed(relief, mask=mask), seeds, _anchors(seeds, relief))
    return np.asarray(watershed(relief, markers, mask=mask), np.int32)


def _share_out(depth: Floats, seeds: Labels, stretch: Stretch) -> Labels:
    """Split the foreground among seeds: at its necks, or where it has none, halfway between."""
    markers, shared, anchors = seeds, depth > 0, _anchors(seeds, -depth)
    for neck in (0.9, 0.99):  # Clear necks first, then slight ones.
        parts = watershed(
            -depth, automatic_seeds(np.where(shared, depth, 0), neck, stretch), mask=shared
        )
        markers, shared = _claim(parts, markers, anchors)
        if not shared.any():
            break
    else:
        own = seeds * shared
        nearest = ndimage.distance_transform_edt(own == 0, stretch, False, return_indices=True)
        markers = np.where(shared & (parts[*nearest] == parts), own[*nearest], markers)
    return np.asarray(watershed(-depth, markers, mask=depth > 0), np.int32)


def _anchors(seeds: Labels, relief: Floats) -> NDArray[np.intp]:
    """The flat index of the lowest pixel of each connected piece of a seed."""
    places = np.flatnonzero(seeds)
    places = places[np.argsort(relief.flat[places], kind="stable")]
    return places[np.unique(connected(seeds).flat[places], return_index=True)[1]]


def _claim(parts: Labels, seeds: Labels, anchors: NDArray[np.intp]) -> tuple[Labels, Mask]:
    """Fill each part that holds one seed with it; also the parts that hold several.

    Flooded from a seed alone, a part goes to any neighbor that spills over below that seed.
    """
    homes, owners = np.unique([parts.flat[anchors], seeds.flat[anchors]], axis=1)
    counts = np.bincount(homes, minlength=parts.max() + 1)
    counts[0] = 0
    owner = np.zeros(counts.size, np.int32)
    owner[homes] = owners * (counts[homes] == 1)
    return np.where(seeds > 0, seeds, owner[parts]), (counts > 1)[parts]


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
    if seeds is None:
        return np.asarray(watershed(np.nan_to_num(relief), markers, mask=known), np.int32)
    return _flood(relief, markers * known, known)
