"""Quality metrics for edge maps and enhanced images.

An edge map or a region is any array that is nonzero on its pixels. Missing pixels count as 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.linalg import norm
from scipy.spatial import KDTree

from .core import checks
from .core.errors import InputError, InputTypeError
from .core.layout import Axes, Layout, Spacing
from .core.parameters import plain_signature
from .engine.borders import Mode
from .kernels import KernelLike, Lagrange
from .operators.gradient import gradient_magnitude
from .operators.shorthands import with_shorthands

__all__ = [
    "PrecisionRecall",
    "figure_of_merit",
    "mean_edge_gradient",
    "precision_recall",
    "region_contrast",
    "signal_to_noise",
]

#: Matching takes about 60 bytes for each pair of pixels within the tolerance.
_MAX_PAIRS = 50_000_000


class PrecisionRecall(NamedTuple):
    """The matched fraction of the edges, that of the reference, and their harmonic mean (F1)."""

    precision: float
    recall: float
    f: float


@plain_signature
@with_shorthands
def mean_edge_gradient(
    image: ArrayLike,
    edges: ArrayLike,
    kernel: KernelLike = Lagrange(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> float:
    """Measure how sharp an image is: its mean gradient magnitude on known edges.

    Parameters
    ----------
    image, axes, spacing, channel_axis, mode
        As for `gradient_magnitude`.
    edges : array_like
        Of the image's shape, without the channel axis.
    kernel : Kernel or str
        The default is the central difference, which adds no blur of its own.
    sigma : float, optional
        The width of the smoothing, for a kernel that has one, such as "gaussian".

    Returns
    -------
    slope : float
        Missing pixels are left out. NaN if no edge pixel remains.

    Examples
    --------
    >>> mean_edge_gradient([0, 0, 3, 6, 6], [0, 0, 1, 0, 0])
    3.0
    """
    marked = _marked("edges", edges)
    shape = Layout.of(np.shape(image), axes, spacing, channel_axis).combined().shape
    _check_shapes("the image without its channels", shape, "edges", marked.shape)
    magnitude = gradient_magnitude(
        image, kernel, axes=axes, spacing=spacing, channel_axis=channel_axis, mode=mode
    )
    return _known_mean(magnitude[marked])


@plain_signature
def region_contrast(
    image: ArrayLike, first: ArrayLike, second: ArrayLike, *, data_range: float | None = None
) -> float:
    """Compute the difference between two regions' mean intensities, relative to the range.

    Parameters
    ----------
    image : array_like
        Of one channel.
    first, second : array_like
        The regions, of the image's shape.
    data_range : float, optional
        The span of possible intensities. It is ``2**bits - 1`` for 8- and 16-bit integers and 1
        for bool. For other types it must be given.

    Returns
    -------
    contrast : float
        Positive if `first` is brighter. NaN if a region has no known pixel.

    Examples
    --------
    >>> region_contrast([10, 30, 70], [0, 0, 1], [1, 1, 0], data_range=100)
    0.5
    """
    values = _real("the image", image)
    if data_range is not None:
        data_range = checks.number("data_range", data_range, 0, above=True)
    elif values.dtype.kind == "b":
        data_range = 1
    elif values.dtype.kind in "iu" and values.itemsize <= 2:
        data_range = 256**values.itemsize - 1
    else:
        raise InputError(
            f"the intensity range of an image of type {values.dtype} is unknown",
            "pass data_range, such as 1 or 255",
            parameter="data_range",
        )
    means = []
    for name, region in (("first", first), ("second", second)):
        marked = _marked(name, region)
        _check_shapes("the image", values.shape, name, marked.shape)
        means.append(_known_mean(values[marked]))
    return (means[0] - means[1]) / data_range


@plain_signature
def signal_to_noise(image: ArrayLike, reference: ArrayLike) -> float:
    r"""Compute the ratio of an image's energy to that of its error, in decibels.

    Parameters
    ----------
    image, reference : array_like
        Of one shape. Pixels that are missing in either are left out.

    Returns
    -------
    ratio : float
        :math:`10 \log_{10} (\sum I^2 / \sum (I - R)^2)`: infinite for equal images, and NaN if no
        pixel is known. Tremblais, Augereau and Léard's "RSB" is twice this. As in their paper,
        the numerator is the image's energy, not the reference's.

    Examples
    --------
    >>> signal_to_noise([10, 10], [9, 11])
    20.0
    """
    values, truth = _floats(_real("the image", image)), _floats(_real("reference", reference))
    _check_shapes("the image", values.shape, "reference", truth.shape)
    known = np.isfinite(values) & np.isfinite(truth)
    if not known.any():
        return math.nan
    # SciPy's norm scales as it sums, so that squares neither overflow nor vanish.
    signal, noise = norm(values[known]), norm(values[known] - truth[known])
    if noise == 0:
        return math.inf
    return 20 * math.log10(signal / noise) if signal else -math.inf


@plain_signature
def figure_of_merit(
    edges: ArrayLike,
    reference: ArrayLike,
    *,
    alpha: float = 1 / 9,
    axes: Axes = None,
    spacing: Spacing = None,
) -> float:
    r"""Compute Pratt's figure of merit: how near an edge map is to a reference, from 0 to 1.

    Parameters
    ----------
    edges, reference : array_like
        Edge maps of one shape.
    alpha : float
        The penalty for distance. By default a pixel 3 units away counts half.
    axes, spacing
        The axes along which distance is measured, and their pixel sizes. Other axes index
        separate frames, which are scored together but never matched with each other.

    Returns
    -------
    merit : float
        :math:`\sum 1 / (1 + \alpha d^2)` over the edge pixels, each at distance d from the
        reference, divided by the larger of the two pixel counts. It is 1 if both maps are empty,
        and 0 if only one is.

    Examples
    --------
    >>> figure_of_merit([1, 0, 0, 0], [0, 0, 0, 1])
    0.5
    """
    alpha = checks.number("alpha", alpha, 0, above=True)
    found, true, diameter = _points(edges, reference, axes, spacing)
    if not (found.n and true.n):
        return float(found.n == true.n)
    distances, _ = true.query(found.data, distance_upper_bound=diameter)
    return float(np.sum(1 / (1 + alpha * distances**2)) / max(found.n, true.n))


@plain_signature
def precision_recall(
    edges: ArrayLike,
    reference: ArrayLike,
    *,
    tolerance: float = 2.0,
    axes: Axes = None,
    spacing: Spacing = None,
) -> PrecisionRecall:
    """Match an edge map's pixels one to one with a reference's, and count the matches.

    The matching is the largest possible, so a doubled line gets a precision of one half.

    Parameters
    ----------
    edges, reference, axes, spacing
        As for `figure_of_merit`.
    tolerance : float
        The greatest distance between matched pixels, in the unit of `spacing`.

    Returns
    -------
    precision, recall, f : float
        From 0 to 1. An empty edge map has a precision of 1, and an empty reference a recall of 1,
        so `f` is 1 if both maps are empty and 0 if only one is.

    Examples
    --------
    >>> precision_recall([1, 0, 1, 0], [0, 1, 0, 0], tolerance=1)[:2]
    (0.5, 1.0)
    """
    tolerance = checks.number("tolerance", tolerance, 0)
    found, true, diameter = _points(edges, reference, axes, spacing)
    if not (found.n and true.n):
        return PrecisionRecall(float(not found.n), float(not true.n), float(found.n == true.n))
    # Three pixels of 0.1 are within 0.3, although not in floating point.
    matches = _count_matches(found, true, min(tolerance * (1 + 1e-9), diameter))
    return PrecisionRecall(matches / found.n, matches / true.n, 2 * matches / (found.n + true.n))


def _count_matches(found: KDTree, true: KDTree, radius: float) -> int:
    if (count := found.count_neighbors(true, radius)) > _MAX_PAIRS:
        raise InputError(
            f"{count:,} pairs of pixels are within the tolerance, and the limit is {_MAX_PAIRS:,}",
            "lower the tolerance, thin the maps, or score a part of them",
            parameter="tolerance",
        )
    pairs = found.sparse_distance_matrix(true, radius, output_type="ndarray")
    # A flow from a source through both maps to a sink. SciPy's maximum_bipartite_matching gives
    # the same count, but can stall on dense maps, such as gravel at a tolerance of 5.
    source, sink = found.n + true.n, found.n + true.n + 1
    tails = [np.full(found.n, source), pairs["i"], np.arange(found.n, source)]
    heads = [np.arange(found.n), pairs["j"] + found.n, np.full(true.n, sink)]
    arcs = np.concatenate(tails, dtype=np.int32), np.concatenate(heads, dtype=np.int32)
    network = sparse.csr_array((np.ones_like(arcs[0]), arcs), shape=(sink + 1, sink + 1))
    return int(sparse.csgraph.maximum_flow(network, source, sink).flow_value)


def _points(
    edges: ArrayLike, reference: ArrayLike, axes: Axes, spacing: Spacing
) -> tuple[KDTree, KDTree, float]:
    """The positions of both maps' pixels, and a distance that only separate frames exceed."""
    found, true = _marked("edges", edges), _marked("reference", reference)
    _check_shapes("edges", found.shape, "reference", true.shape)
    layout = Layout.of(found.shape, axes, spacing)
    diameter = math.hypot(*np.multiply(layout.frame_shape, layout.spacing))
    steps = np.array([2 * diameter, *layout.spacing])
    first, second = (
        KDTree(np.argwhere(layout.to_frames(each)[:, 0]) * steps) for each in (found, true)
    )
    return first, second, diameter


def _real(name: str, values: ArrayLike) -> NDArray[Any]:
    array = np.asanyarray(values)
    if array.dtype.kind not in "biuf":
        raise InputTypeError(
            f"{name} must be an array of real numbers, got the type {array.dtype}", parameter=name
        )
    return array


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))


def _marked(name: str, values: ArrayLike) -> NDArray[np.bool_]:
    array = np.asarray(np.ma.filled(_real(name, values), 0))
    return np.asarray((array != 0) & np.isfinite(array))


def _known_mean(values: NDArray[Any]) -> float:
    floats = _floats(values)
    known = floats[np.isfinite(floats)]
    return float(known.mean()) if known.size else math.nan


def _check_shapes(name: str, shape: tuple[int, ...], other: str, own: tuple[int, ...]) -> None:
    if shape != own:
        raise InputError(
            f"{other} has shape {own}, and {name} {shape}",
            "pass arrays of the same shape",
            parameter=other,
        )
