"""Plain, slow float64 versions of the formulas, and shapes of known geometry."""

import itertools
import math
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

import napari_edges as ne

MODES = ["nearest", "reflect", "mirror", "wrap", "constant"]
SMOOTHING = [ne.Deriche(), ne.ShenCastan(), ne.Gaussian()]
SECOND_ORDER = [
    *SMOOTHING,
    ne.Lagrange(),
    ne.Lagrange(3),
    ne.RotationAveraged(),
    ne.RotationAveraged(2, "isotropic"),
]
KERNELS = [*SECOND_ORDER, "sobel", "prewitt", "scharr", "forward", "mdif"]
METHODS = ["maxima", "zero-crossings", "laplacian"]

SHARED = Path(__file__).parents[2] / "shared"


def shared_drawings():
    """The module that loads and scores what people outlined."""
    pytest.importorskip("imagecodecs")
    if not (SHARED / "quality" / "drawn.py").exists():
        pytest.skip("the folder of real images is not beside this checkout")
    return SimpleNamespace(**runpy.run_path(str(SHARED / "quality" / "drawn.py")))


def shared_image(name):
    tifffile = pytest.importorskip("tifffile")
    if not (SHARED / name).exists():
        pytest.skip("the folder of real images is not beside this checkout")
    return tifffile.imread(SHARED / name)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def assert_close(actual, expected, share):
    """Within a share of the largest response."""
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=share * np.nanmax(np.abs(expected)))


def recursive_mask(kernel, order, stretch=1.0):
    """The published impulse responses, scaled to be exact on a constant, ramp or parabola."""
    alpha = kernel.alpha * stretch
    b = math.exp(-alpha)
    n = np.arange(-math.ceil(50 / alpha) - 1, math.ceil(50 / alpha) + 2)
    decay = b ** np.abs(n)
    if isinstance(kernel, ne.ShenCastan):
        mask = [decay, np.sign(n) * decay, np.convolve(decay, [1, -2, 1], "same")][order]
    else:
        factors = [alpha * np.abs(n) + 1, n, np.abs(n) * (1 - b * b) / (2 * b) - 1]
        mask = factors[order] * decay
    return mask / np.sum(mask * n**order / math.factorial(order))


def correlate_along(image, mask, axis, mode):
    """With explicit padding, since SciPy misreads masks much longer than the axis."""
    name = {"nearest": "edge", "reflect": "symmetric", "mirror": "reflect"}.get(mode, mode)
    lines = np.moveaxis(np.asarray(image, float), axis, -1)
    padded = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(len(mask) // 2,) * 2], mode=name)
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(mask), axis=-1)
    return np.moveaxis(np.einsum("...k,k", windows, mask), -1, axis)


def recursive_derivative(image, kernel, along, mode="nearest", spacing=None):
    spacing = spacing or (1,) * image.ndim
    for axis, size in enumerate(spacing):
        order = along.count(axis)
        mask = recursive_mask(kernel, order, size / min(spacing))
        image = correlate_along(image, mask, axis, mode) / size**order
    return image


def pairs(ndim):
    return list(itertools.combinations_with_replacement(range(ndim), 2))


def full_hessian(upper, ndim):
    """From the stacked upper triangle to two last axes."""
    matrix = np.empty((*upper.shape[1:], ndim, ndim))
    for (a, b), component in zip(pairs(ndim), upper, strict=True):
        matrix[..., a, b] = matrix[..., b, a] = component
    return matrix


def distance_from(center, shape, spacing=None):
    grids = np.indices(shape, sparse=True)
    spacing = spacing or (1,) * len(shape)
    return np.sqrt(sum(((g - c) * s) ** 2 for g, c, s in zip(grids, center, spacing, strict=True)))


def disk(radius=20, size=64, center=None):
    """With a rim one pixel wide, close to area sampling."""
    center = center or (size / 2 - 0.3, size / 2 + 0.15)
    return np.clip(radius + 0.5 - distance_from(center, (size, size)), 0, 1)


def encloses(outline, point):
    """Whether no path along the axes leads from `point` to the array's first corner."""
    areas, _ = ndimage.label(~outline)
    return areas[point] not in (0, areas.flat[0])


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def curve_count(outline):
    return ndimage.label(outline, np.ones((3,) * outline.ndim))[1]
