"""Fitting a shape to points, by their geometric distances and without their outliers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..filters.noise import MEDIAN_DEVIATION
from ..regions import Floats, Mask
from . import uncertainty
from .shapes import Shape

#: In standard deviations: a point beyond the first is an outlier, and so are those beyond the
#: second on the flanks of a burr. That takes so many outliers in a row.
_OUTLIER, _FLANK, _BUMP = 4.0, 1.0, 3
#: How many shapes are tried for each parameter, and on how many points at most.
_TRIALS, _JUDGES = 40, 256
#: In radians: a wider gap makes a ring an arc.
_GAP = 0.5


class NoFit(Exception):
    """Its text says why."""


class Fit(NamedTuple):
    """With the `points`, their `distances` and the `inliers` in order along the shape."""

    parameters: Floats
    covariance: Floats
    points: Floats
    distances: Floats
    inliers: Mask
    #: The standard deviation of the range of the inliers' distances.
    range_deviation: float


def rough_fit(shape: Shape, points: Floats, tolerance: float | None = None) -> Floats:
    """The shape through a few points that most others are near, or within a `tolerance` of."""
    if len(np.unique(points, axis=0)) < shape.count:
        raise NoFit(f"it has fewer than {shape.count} different points")
    middle = np.median(points, axis=0)
    size = float(np.median(np.abs(points - middle).max(axis=1))) or float(np.ptp(points))
    y, x = ((points - middle) / size)[:: -(-len(points) // _JUDGES)].T
    one, zero = np.ones(len(y)), np.zeros(len(y))
    values = np.c_[y * y, x * y, x * x, y, x, one]
    slopes = np.c_[2 * y, x, zero, one, zero, zero], np.c_[zero, y, 2 * x, zero, one, zero]
    draws = np.random.default_rng(0).random((_TRIALS * shape.count, len(y)))
    samples = np.argpartition(draws, shape.count - 1)[:, : shape.count]
    conics = np.linalg.svd((values @ shape.terms.T)[samples])[2][:, -1] @ shape.terms
    # Sampson's distance: the value over the slope.
    steepness = np.hypot(*(conics @ each.T for each in slopes)) + 1e-300
    distances = np.abs(conics @ values.T) * size / steepness
    if tolerance is not None:
        costs = np.square(np.minimum(distances, tolerance)).sum(axis=1)
    else:
        costs = np.sort(distances, axis=1)[:, min((len(y) + shape.count) // 2, len(y) - 1)]
    for conic in conics[np.argsort(costs, kind="stable")]:
        if (found := shape.from_conic(conic)) is not None:
            is_length = np.arange(shape.count) < 4 if shape.closed else np.array([False, True])
            return shape.moved(np.where(is_length, found * size, found), middle)
    raise NoFit("its points do not bend that way")


def least_squares(shape: Shape, parameters: Floats, points: Floats) -> Floats:
    """By Gauss and Newton's steps, which are halved until they help."""
    middle = points.mean(axis=0)  # A line that turns about a far origin swings off its points.
    parameters, points = shape.moved(parameters, -middle), points - middle
    found = shape.distances(parameters, points)
    for _ in range(30):
        cost, sizes = found.signed @ found.signed, np.linalg.norm(found.jacobian, axis=0) + 1e-300
        step = np.linalg.lstsq(found.jacobian / sizes, -found.signed, rcond=1e-12)[0] / sizes
        gain = found.jacobian @ step
        if gain @ gain <= 1e-9 * cost:
            break
        for share in 0.5 ** np.arange(12):
            tried = shape.distances(parameters + share * step, points)
            if tried.signed @ tried.signed < cost:
                parameters, found = parameters + share * step, tried
                break
        else:
            break
    return shape.moved(parameters, middle)


def inliers_of(distances: Floats, among: Mask, least_noise: float, freedoms: int) -> Mask:
    """`distances` are in order. The noise is judged `among` those that were inliers so far."""
    noise = float(np.median(np.abs(distances[among]))) / MEDIAN_DEVIATION
    noise = max(noise * (1 + 5 / max(among.sum() - freedoms, 1)), least_noise)
    inliers = np.ones(len(distances), bool)
    for side in (distances, -distances):
        runs = ndimage.label(side > _FLANK * noise)[0]
        is_far = side > _OUTLIER * noise
        counts = np.bincount(runs[is_far], minlength=runs.max() + 1)
        counts[runs[[0, -1]]] *= _BUMP  # One that an end cuts off may be longer.
        is_bump = counts >= _BUMP
        inliers &= ~(is_far | is_bump[runs])
    return inliers


def fitted(
    shape: Shape,
    points: Floats,
    least_noise: float = 0.0,
    start: Floats | None = None,
    correlation: float | None = None,
) -> Fit:
    """`correlation` is over how many points noise is shared, if that is known."""
    parameters = rough_fit(shape, points) if start is None else start
    least_noise = max(least_noise, 1e-9 * float(np.ptp(points, axis=0).max()))
    inliers = np.ones(len(points), bool)
    for turn in range(12):
        found = shape.distances(parameters, points)
        order = _in_order(found.places, shape.closed)
        points, before = points[order], inliers[order]
        inliers = inliers_of(found.signed[order], before, least_noise, shape.count)
        if inliers.sum() < 2 * shape.count:  # Too few to tell an outlier.
            inliers = np.ones(len(points), bool)
        if turn > 0 and np.array_equal(inliers, before):
            break
        parameters = least_squares(shape, parameters, points[inliers])
    distances, jacobian, places = shape.distances(parameters, points)
    own = distances[inliers]
    length = correlation or uncertainty.correlation_length(own)
    is_ring = (
        shape.closed and np.diff(np.sort(places), prepend=places.max() - 2 * np.pi).max() < _GAP
    )
    variance = uncertainty.slow_variance(own, jacobian[inliers], length, is_ring)
    covariance = uncertainty.covariance(jacobian[inliers], variance)
    spread = uncertainty.range_deviation(variance, len(own), length)
    return Fit(parameters, covariance, points, distances, inliers, spread)


def _in_order(places: Floats, closed: bool) -> NDArray[np.intp]:
    """An arc starts after its widest gap."""
    order = np.argsort(places, kind="stable")
    gaps = np.diff(places[order], prepend=places.max() - 2 * np.pi)
    return np.roll(order, -gaps.argmax()) if closed and gaps.max() > _GAP else order
