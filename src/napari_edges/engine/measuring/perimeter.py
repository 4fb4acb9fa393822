"""The length of outlines, or the area of surfaces, from how often lines cross them (Crofton)."""

import itertools
import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

#: How far from a pixel its crossings are looked for.
REACH = 2


def surface_shares(
    padded: NDArray[Any], places: NDArray[np.intp], spacing: tuple[float, ...]
) -> NDArray[np.float64]:
    """What some pixels add to their objects' perimeters. They lie `REACH` within the labels."""
    labels, strides = padded.reshape(-1), np.divide(padded.strides, padded.itemsize)
    own, total = labels[places], np.zeros(places.size)
    for step, weight in _directions(spacing):
        offset = int(strides @ step)
        total += weight * np.add(
            labels[places + offset] != own, labels[places - offset] != own, dtype=np.uint8
        )
    return total


@lru_cache(maxsize=8)
def _directions(spacing: tuple[float, ...]) -> list[tuple[tuple[int, ...], float]]:
    """Offsets between pixels, each with the weight of one crossing along it."""
    ndim = len(spacing)
    offsets = range(-2, 3) if ndim == 2 else range(-1, 2)
    steps = [
        s for s in itertools.product(offsets, repeat=ndim) if s > (0,) * ndim and math.gcd(*s) == 1
    ]
    vectors = np.multiply(steps, spacing)
    lengths = np.linalg.norm(vectors, axis=1)
    # Fit the weights so that a flat boundary of any direction measures nearest to its true size.
    normals = np.random.default_rng(0).normal(size=(4000, ndim))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    projections = np.abs(normals @ vectors.T) / lengths
    shares = nnls(projections, np.ones(len(normals)))[0]
    shares /= np.mean(projections @ shares)
    return list(zip(steps, (shares * math.prod(spacing) / lengths).tolist(), strict=True))
