"""The length of outlines, or the area of surfaces, from how often lines cross them (Crofton)."""

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from . import Labels


def perimeters(labels: Labels, spacing: tuple[float, ...]) -> NDArray[np.float64]:
    """The perimeter of each label from 0 up, for any pixel shape. The image's border counts."""
    padded, total = np.pad(labels, 2), np.zeros(labels.max() + 1)
    for step, weight in _directions(spacing):
        here = padded[
            *(slice(max(-k, 0), n - max(k, 0)) for k, n in zip(step, padded.shape, strict=True))
        ]
        there = padded[
            *(slice(max(k, 0), n - max(-k, 0)) for k, n in zip(step, padded.shape, strict=True))
        ]
        crossing = here != there
        total += weight * np.bincount(
            np.concatenate([here[crossing], there[crossing]]), minlength=total.size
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
