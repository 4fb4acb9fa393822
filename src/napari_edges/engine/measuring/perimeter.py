"""The length of outlines, or the area of surfaces, from how often lines cross them (Crofton)."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ..jit import compiled

#: How far from a pixel its crossings are looked for.
REACH = 2


def surface_shares(
    window: NDArray[Any], places: Sequence[NDArray[np.intp]], spacing: tuple[float, ...]
) -> NDArray[np.float64]:
    """What some pixels of a window of labels add to their objects' perimeters."""
    padded = np.zeros(np.add(window.shape, 2 * REACH), np.int64)
    padded[(slice(REACH, -REACH),) * window.ndim] = window
    strides = np.array(padded.strides) // padded.itemsize
    flat = sum((at + REACH) * stride for at, stride in zip(places, strides, strict=True))
    steps, weights = map(np.array, zip(*_directions(spacing), strict=True))
    shares = np.zeros(len(places[0]))
    _add_crossings(padded.reshape(-1), flat, steps @ strides, weights, shares)
    return shares


@compiled
def _add_crossings(labels: Any, places: Any, offsets: Any, weights: Any, shares: Any) -> None:
    for n, at in enumerate(places):
        own, total = labels[at], 0.0
        for k, offset in enumerate(offsets):
            total += weights[k] * ((labels[at + offset] != own) + (labels[at - offset] != own))
        shares[n] = total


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
