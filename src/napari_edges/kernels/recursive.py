"""Shen–Castan's and Deriche's kernels: one recursive smoothing, then three-point stencils."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from ..core import checks
from ..core.errors import InputError
from .base import SmoothingKernel
from .filters import Recursion, Stencil, three_point


@dataclass(frozen=True, init=False, repr=False)
class RecursiveKernel(SmoothingKernel):
    """A recursive (IIR) kernel, whose scale can be given as `sigma` or as `alpha`."""

    _alpha_times_sigma: ClassVar[float]

    def __init__(
        self, sigma: float | None = None, *, alpha: float | None = None, physical: bool = False
    ) -> None:
        if alpha is not None:
            if sigma is not None:
                raise InputError(
                    "give sigma or alpha, not both: each one determines the other",
                    parameter="alpha",
                )
            sigma = self._alpha_times_sigma / checks.number("alpha", alpha, 0, above=True)
        super().__init__(SmoothingKernel.sigma if sigma is None else sigma, physical=physical)

    @property
    def alpha(self) -> float:
        """The rate of decay, the papers' parameter."""
        return self._alpha_times_sigma / self.sigma

    def _alphas(self, spacing: tuple[float, ...]) -> list[float]:
        return [self._alpha_times_sigma / sigma for sigma in self._sigmas(spacing)]


class ShenCastan(RecursiveKernel):
    r"""Shen and Castan's exponential kernel, which keeps edges in place as it smooths.

    Parameters
    ----------
    sigma : float
        Width of the smoothing, in pixels of the finest axis; 1.5 by default. Larger values
        ignore more noise and more detail, and take no longer.
    alpha : float
        The paper's parameter, ``1 / sigma``. Give one of the two.
    physical : bool
        Count `sigma` in the unit of the pixel size instead of in pixels.

    Notes
    -----
    With :math:`b = e^{-\alpha}`, the weights of the smoothing and of the first derivative at an
    offset of :math:`n` pixels are

    .. math:: h_n = \frac{1-b}{1+b} \, b^{|n|} \qquad
              h'_n = \frac{(1-b)^2}{2b} \, \mathrm{sign}(n) \, b^{|n|}

    The second derivative is the mask [1, −2, 1] applied to :math:`h`. A derivative along one axis
    is smoothed along the others. The filters are recursive, and so are never truncated.

    References
    ----------
    * "Dérivation des images : calcul du gradient de Shen-Castan", an unsigned lab sheet, section 6.

    Examples
    --------
    >>> ShenCastan(alpha=0.5)
    ShenCastan(sigma=2.0)
    """

    name = "shen-castan"
    _alpha_times_sigma = 1.0

    def _recursions(self, spacing: tuple[float, ...]) -> tuple[Recursion, ...]:
        return tuple(Recursion(alpha, twice=False) for alpha in self._alphas(spacing))

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(map(three_point, orders)),)


class Deriche(RecursiveKernel):
    r"""Deriche's kernel, the default: close to a Gaussian, at the same cost for any width.

    Parameters
    ----------
    sigma : float
        Width of the smoothing, in pixels of the finest axis; 1.5 by default. Larger values
        ignore more noise and more detail, and take no longer.
    alpha : float
        The paper's parameter, ``1.5 / sigma``. Give one of the two.
    physical : bool
        Count `sigma` in the unit of the pixel size instead of in pixels.

    Notes
    -----
    With :math:`b = e^{-\alpha}`, the weights of the smoothing and of the two derivatives at an
    offset of :math:`n` pixels are

    .. math:: g_n \propto (\alpha {|n|} + 1) \, b^{|n|} \qquad g'_n \propto n \, b^{|n|} \qquad
              g''_n \propto \left( \frac{1-b^2}{2b} {|n|} - 1 \right) b^{|n|}

    They are scaled to be exact on a constant, a ramp and a parabola. A derivative along one axis
    is smoothed along the others. The filters are recursive, and so are never truncated.

    References
    ----------
    * W. Alshatti and P. Lambert, "Un opérateur optimal pour la détection de contours dans des
      images couleur", LAMII, Université de Savoie, section 3.

    Examples
    --------
    >>> Deriche(sigma=3).alpha
    0.5
    """

    name = "deriche"
    _alpha_times_sigma = 1.5

    def _recursions(self, spacing: tuple[float, ...]) -> tuple[Recursion, ...]:
        return tuple(Recursion(alpha, twice=True) for alpha in self._alphas(spacing))

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(map(three_point, orders, map(_side_weight, self._alphas(spacing)))),)


@lru_cache(maxsize=256)
def _side_weight(alpha: float) -> float:
    """The c for which [c, 1 − 2c, c] turns the twice-applied exponential into Deriche's."""
    if alpha > 40:
        return 0.0
    if alpha > 1:
        excess = alpha * math.cosh(alpha) - math.sinh(alpha)
    else:  # Its Taylor series, which avoids cancellation.
        excess = sum(2 * n * alpha ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(1, 11))
    return excess / (4 * math.sinh(alpha / 2) ** 2 * (alpha + math.sinh(alpha)))
