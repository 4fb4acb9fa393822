"""Label the regions that outlines enclose."""

import numpy as np
from scipy import ndimage

from . import Floats, Labels, Mask, Stretch
from .components import components
from .distance import distance_to
from .flooding import flood
from .labels import on_border

#: A thin part of a solid shape is a tip if it has fewer pixels, and otherwise a line.
_SHORTEST_LINE = 10


def _areas(outline: Mask, gap: float, stretch: Stretch) -> tuple[Labels, Floats]:
    """Label the areas between outlines dilated to close gaps; also the distance to outlines."""
    distance = distance_to(outline, stretch)
    # The middle of a gap of n pixels is up to (n + 1) / 2 from its ends, and more diagonally.
    radius = np.ceil(gap / 2) * 1.42 if gap else 0
    return components(distance > radius), distance


def cells(outline: Mask, gap: float, stretch: Stretch) -> Labels:
    """Each enclosed area, grown until it meets its neighbors on the outline."""
    areas, distance = _areas(outline, gap, stretch)
    return flood(-distance, areas) if outline.any() else 0 * areas


def solids(outline: Mask, gap: float, stretch: Stretch, brightness: Floats | None) -> Labels:
    """Label the filled objects, outlines included. Lines that enclose nothing are dropped."""
    areas, distance = _areas(outline, gap, stretch)
    is_background = _background(areas, brightness)
    outside = is_background[areas]
    if gap and outside.any():  # Undo the dilation.
        radius = distance[outside].min()
        outside = ~outline & (distance_to(outside, stretch) <= min(radius, 2 * gap))
    solid = np.pad(~outside, 1, mode="edge")
    flat = tuple(slice(None) if n > 1 else slice(1, 2) for n in outline.shape)
    cross = ndimage.generate_binary_structure(outline.ndim, 1)[flat]
    thick = ndimage.binary_dilation(ndimage.binary_erosion(solid, cross, border_value=1), cross)
    enclosed = (areas > 0) & ~outside
    # The opening also removes corners, so restore those that touch an enclosed area.
    corners = outline & ndimage.binary_dilation(enclosed, np.ones((3,) * outline.ndim))
    kept = thick[(slice(1, -1),) * outline.ndim] | enclosed | corners | _solid_shapes(outline)
    return components(kept)


def _solid_shapes(mask: Mask) -> Mask:
    """The parts that are at least two pixels thick, with their tips, but no knots in thin lines."""
    pair, box = (np.ones(np.minimum(mask.shape, side), bool) for side in (2, 3))
    thick = ndimage.binary_opening(mask, pair)
    if not thick.any():
        return np.asarray(thick)
    around = np.ones((3,) * mask.ndim)
    shapes, thin = ndimage.label(mask, around)[0], ndimage.label(mask & ~thick, around)[0]
    bulk = np.bincount(shapes.ravel(), thick.ravel())
    is_solid = 2 * bulk > np.bincount(shapes.ravel())
    if 2 * thick.sum() < mask.sum():  # Among lines, a small lump is a knot.
        is_solid &= bulk >= 4**mask.ndim
    tips = (np.bincount(thin.ravel()) < _SHORTEST_LINE)[thin] & mask
    sure = thick & (is_solid[shapes] | ndimage.binary_erosion(mask, box))
    return np.asarray(ndimage.binary_propagation(sure, mask=thick | tips))


def settled(outline: Mask, inside: Mask, brightness: Floats) -> Mask:
    """The pixels around solid shapes that are plainly as bright as their own side.

    The gradient's ridge would round their corners.
    """
    solid = _solid_shapes(outline)
    if not solid.any():
        return solid
    known = np.isfinite(brightness)
    values = np.where(known, brightness, 0).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        within, without = (
            ndimage.uniform_filter(values * side, 5) / ndimage.uniform_filter(1.0 * side, 5)
            for side in (inside & known, ~inside & known)
        )
        plain = abs(brightness - np.where(inside, within, without)) < abs(within - without) / 8
    return np.asarray(plain & ndimage.binary_dilation(solid))


def _background(areas: Labels, brightness: Floats | None) -> Mask:
    """The background: the area with most of the border, and border areas of similar brightness."""
    contact = np.bincount(on_border(areas), minlength=areas.max() + 1)
    contact[0] = 0
    is_background = np.zeros(contact.size, bool)
    if not contact.any():
        return is_background
    means = np.zeros(contact.size) if brightness is None else _means(areas, brightness)
    # Ties go to the larger area, then the darker, so that orientation does not matter.
    main = np.lexsort([-np.nan_to_num(means, nan=np.inf), np.bincount(areas.ravel()), contact])[-1]
    if brightness is not None:
        offsets = np.abs(means - means[main])
        others = offsets[areas[(areas > 0) & (areas != main)]]
        if np.isfinite(others).any():
            rounding = 1e-12 * np.nanmax(np.abs(means))
            is_background = (contact > 0) & (offsets < np.nanquantile(others, 0.9) / 8 - rounding)
    is_background[main] = True
    return is_background


def _means(areas: Labels, values: Floats) -> Floats:
    """The mean of each area's known pixels, or NaN if it has none."""
    sums, counts = (
        np.bincount(areas.ravel(), each.ravel())
        for each in (np.nan_to_num(values), ~np.isnan(values))
    )
    return np.asarray(sums / np.where(counts, counts, np.nan))
