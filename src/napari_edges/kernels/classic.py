"""The classic masks. They have no parameters and only first derivatives."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .base import Kernel
from .filters import Stencil, Taps, replaced, three_point


@dataclass(frozen=True, repr=False)
class ClassicMask(Kernel):
    """A central difference along the axis, and [side, 1 − 2 side, side] across it."""

    _orders = (1,)
    _side: ClassVar[float] = 0.0

    def __repr__(self) -> str:
        return repr(self.name)

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(three_point(order, self._side) for order in orders),)


class Sobel(ClassicMask):
    """Sobel's mask: [1 2 1] across the derivative.

    Notes
    -----
    The mask is :math:`[-1, 0, 1] / 2` along the axis, and :math:`[1, 2, 1] / 4` along the others.

    References
    ----------
    * F. Humbert, "Introduction au traitement numérique des images", 2007, section 5.2.3.
    """

    name = "sobel"
    _side = 1 / 4


class Prewitt(ClassicMask):
    """Prewitt's mask: [1 1 1] across the derivative.

    Notes
    -----
    The mask is :math:`[-1, 0, 1] / 2` along the axis, and :math:`[1, 1, 1] / 3` along the others.

    References
    ----------
    * F. Humbert, "Introduction au traitement numérique des images", 2007, section 5.2.3.
    """

    name = "prewitt"
    _side = 1 / 3


class Scharr(ClassicMask):
    """Scharr's mask: [3 10 3] across the derivative.

    Notes
    -----
    The mask is :math:`[-1, 0, 1] / 2` along the axis, and :math:`[3, 10, 3] / 16` along the others.
    """

    name = "scharr"
    _side = 3 / 16


class Forward(ClassicMask):
    """The next pixel minus this one.

    Notes
    -----
    The forward difference :math:`I(x + 1) - I(x)` is centered half a pixel ahead of :math:`x`.

    References
    ----------
    * F. Humbert, "Introduction au traitement numérique des images", 2007, section 5.2.2.
    """

    name = "forward"
    _lag = 0.5

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        (central,) = super()._stencil(orders, spacing)
        return central, replaced(central, {orders.index(1): Taps(2, (0.5,))})


class Mdif(Prewitt):
    r"""Prewitt's mask on the mean of a pixel and its nearest neighbors.

    Notes
    -----
    Along :math:`N` axes with unit steps :math:`a`, that mean is
    :math:`(I(x) + \sum_a (I(x + a) + I(x - a))) / (2N + 1)`. The reference has the opposite sign.

    References
    ----------
    * F. Humbert, "Introduction au traitement numérique des images", 2007, section 5.4.5.
    """

    name = "mdif"

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        (prewitt,) = super()._stencil(orders, spacing)
        # That mean is the pixel plus a share of its second difference along each axis.
        share = np.array([1, -2, 1]) / (2 * len(orders) + 1)
        spread = [
            Taps(taps.order or 2, tuple(np.convolve(taps.dense(), share)[3:].tolist()))
            for taps in prewitt
        ]
        return (prewitt, *(replaced(prewitt, {axis: taps}) for axis, taps in enumerate(spread)))
