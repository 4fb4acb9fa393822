"""Linear operators: smoothing and derivatives, each channel apart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.errors import InputError
from ..core.layout import Axes, Spacing
from ..engine.borders import Mode
from ..engine.driver import first_derivatives, second_derivatives
from ..engine.filters.linear import combine_derivatives, one_sum
from ..engine.source import Field, Source
from ..kernels import Deriche, KernelLike
from ..results import types
from .declaration import operator


@operator("gradient", types.SIGNED, order=1, components=first_derivatives)
def gradient(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute the slope along each filtered axis.

    Returns
    -------
    gradient : ndarray
        One component for each filtered axis, in array order, stacked along a new first axis.
        The type is float64 for float64 and for 32- and 64-bit integers, and float32 otherwise.
        Missing pixels give NaN, and their neighbors give estimates.

    Examples
    --------
    >>> rows, columns = np.mgrid[:5, :5]
    >>> gradient(3 * rows - columns, "sobel")[:, 2, 2]
    array([ 3., -1.])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    sums = [{along: 1.0} for along in first_derivatives(source.ndim)]
    return combine_derivatives(source, kernel, mode, sums)


@operator("Hessian", types.SIGNED, order=2, components=second_derivatives)
def hessian(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute all second derivatives.

    Returns
    -------
    hessian : ndarray
        The upper triangle, stacked along a new first axis: 00, 01, 11 in 2-D, and
        00, 01, 02, 11, 12, 22 in 3-D.

    Examples
    --------
    >>> rows, columns = np.mgrid[:5, :5]
    >>> hessian(rows**2 + rows * columns, "lagrange")[:, 2, 2]
    array([2., 1., 0.])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    sums = [{along: 1.0} for along in second_derivatives(source.ndim)]
    return combine_derivatives(source, kernel, mode, sums)


@operator("Laplacian", types.SIGNED, order=2)
def laplacian(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute the sum of the second derivatives, which is positive in a bowl.

    Returns
    -------
    laplacian : ndarray
        Of the image's shape.

    Examples
    --------
    >>> laplacian([4, 1, 0, 1, 4], "lagrange")[1:-1]
    array([2., 2., 2.])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    return one_sum(source, kernel, mode, {(axis, axis): 1.0 for axis in range(source.ndim)})


@operator("directional derivative", types.SIGNED, order=1)
def directional_derivative(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    direction: Sequence[float],
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute the slope along one direction.

    Parameters
    ----------
    direction : sequence of float
        A vector in physical space, with one value for each filtered axis, in array order. Its
        length does not matter.

    Returns
    -------
    slope : ndarray
        Of the image's shape.

    Examples
    --------
    >>> rows, columns = np.mgrid[:5, :5]
    >>> float(directional_derivative(5 * rows, "sobel", direction=(3, 4))[2, 2])
    3.0
    """
    source = Source.of(image, axes, spacing, channel_axis)
    if np.shape(direction) != (source.ndim,):
        raise InputError(
            f"direction needs one value for each of the {source.ndim} filtered axes, "
            f"got {direction!r}",
            parameter="direction",
        )
    each = "each value of direction"
    vector = np.array([checks.number("direction", value, subject=each) for value in direction])
    if not vector.any():
        raise InputError(
            "direction is the zero vector",
            "give at least one value that is not 0",
            parameter="direction",
        )
    unit = vector / np.hypot.reduce(np.abs(vector))
    weights = dict(zip(first_derivatives(source.ndim), unit.tolist(), strict=True))
    return one_sum(source, kernel, mode, weights)


@operator("smoothed", types.INTENSITY)
def smooth(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Blur an image with a kernel that has a `sigma`.

    Returns
    -------
    smoothed : ndarray
        Of the image's shape and in its units.

    Examples
    --------
    >>> smooth([0, 0, 0, 10, 10, 10], Deriche(sigma=1)).round(1)
    array([0.3, 1.1, 3.1, 6.9, 8.9, 9.7])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    return one_sum(source, kernel, mode, {(): 1.0})
