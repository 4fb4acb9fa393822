"""The steepest slope of all channels together: its size, its direction and its change."""

from typing import Literal, get_args

from numpy.typing import ArrayLike

from ..core import checks
from ..core.layout import Axes, Spacing
from ..engine.borders import Mode
from ..engine.filters import structure_tensor
from ..engine.source import Field, Source
from ..kernels import Deriche, KernelLike
from ..results import types
from .declaration import operator

Norm = Literal["l2", "l1", "max"]


@operator("gradient magnitude", types.MAGNITUDE, order=1, combines_channels=True)
def gradient_magnitude(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    norm: Norm = "l2",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    r"""Compute how steep the image is at each pixel.

    Parameters
    ----------
    norm : {"l2", "l1", "max"}
        How slopes along the axes add up: "l2" is the true length, "l1" the sum of their sizes
        and "max" the largest. The last two take the strongest channel.

    Returns
    -------
    magnitude : ndarray
        Of the image's shape, without the channel axis.

    Notes
    -----
    With channels :math:`I_c`, "l2" is :math:`\sqrt\lambda`, where :math:`\lambda` is the largest
    eigenvalue of Di Zenzo's structure tensor :math:`\sum_c \nabla I_c \nabla I_c^T`. It detects an
    edge between two equally bright colors. For one channel it is :math:`\|\nabla I\|`.

    References
    ----------
    * W. Alshatti and P. Lambert, "Un opérateur optimal pour la détection de contours dans des
      images couleur", LAMII, Université de Savoie, section 2.1.

    Examples
    --------
    >>> import numpy as np
    >>> rows, columns = np.mgrid[:5, :5]
    >>> float(gradient_magnitude(3 * rows + 4 * columns, "sobel")[2, 2])
    5.0
    """
    checks.choice("norm", norm, get_args(Norm))
    source = Source.of(image, axes, spacing, channel_axis)
    if norm == "l2":
        return structure_tensor.magnitude(source, kernel, mode)
    return structure_tensor.strongest_channel(source, kernel, mode, summed=norm == "l1")


@operator("gradient direction", types.ANGLE, order=1, combines_channels=True, dimensions=(2,))
def gradient_direction(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    r"""Compute the angle of the steepest ascent, in two dimensions.

    Returns
    -------
    angle : ndarray
        ``arctan2(row slope, column slope)`` in radians, and 0 where the image is flat. With
        channels it points to where their sum rises, or failing that the first that varies.

    Notes
    -----
    With channels :math:`I_c`, this is the angle of the unit eigenvector :math:`u` for the largest
    eigenvalue of the structure tensor :math:`\sum_c \nabla I_c \nabla I_c^T`, signed so that
    :math:`\sum_c \nabla I_c \cdot u \ge 0`. For one channel, :math:`u = \nabla I / \|\nabla I\|`.

    References
    ----------
    * W. Alshatti and P. Lambert, "Un opérateur optimal pour la détection de contours dans des
      images couleur", LAMII, Université de Savoie, section 2.1.

    Examples
    --------
    >>> import numpy as np
    >>> rows, columns = np.mgrid[:5, :5]
    >>> float(np.degrees(gradient_direction(rows + columns, "sobel")[2, 2]))
    45.0
    """
    source = Source.of(image, axes, spacing, channel_axis)
    source.layout.require_axes([2], "an angle", instead="gradient")
    return structure_tensor.angle(source, kernel, mode)


@operator("second directional derivative", types.SIGNED, combines_channels=True, order=2)
def second_directional_derivative(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    r"""Compute the slope of the gradient magnitude along the gradient, which is 0 on an edge.

    Returns
    -------
    derivative : ndarray
        Of the image's shape, without the channel axis. Positive on the dark side of an edge.

    Notes
    -----
    This is :math:`\sum_c (\nabla I_c \cdot u)(u^T H_c u) / \sqrt\lambda`, where :math:`H_c` is the
    Hessian of channel :math:`I_c`, :math:`u` the direction of `gradient_direction`, and
    :math:`\sqrt\lambda` the `gradient_magnitude`. It is 0 where the gradient vanishes. Alshatti
    and Lambert's :math:`S_{dd}` is :math:`2\sqrt\lambda` times it.

    References
    ----------
    * W. Alshatti and P. Lambert, "Un opérateur optimal pour la détection de contours dans des
      images couleur", LAMII, Université de Savoie, equation 2.2.

    Examples
    --------
    >>> second_directional_derivative([0, 0, 1, 3, 4, 4], "lagrange")
    array([ 0.,  1.,  1., -1., -1.,  0.])
    """
    return structure_tensor.second_directional(
        Source.of(image, axes, spacing, channel_axis), kernel, mode
    )
