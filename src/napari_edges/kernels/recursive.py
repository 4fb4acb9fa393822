"""Shen–Castan's and Deriche's kernels: one recursive smoothing, then three-point stencils."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..core import checks
from ..core.errors import InputError
from .base import SmoothingKernel
from .filters import Recursion, Stencil, three_point


@dataclass(frozen=True, init=False, repr=False)
class RecursiveKernel(SmoothingKernel):
    """A kernel of endless support, whose scale can be given as `sigma` or as `alpha`."""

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
    The smoothing is proportional to :math:`e^{-\alpha |n|}` and is never truncated.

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
    The smoothing is proportional to :math:`(\alpha |n| + 1) e^{-\alpha |n|}` and the first
    derivative to :math:`n e^{-\alpha |n|}`. Neither is truncated.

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


def _side_weight(alpha: float) -> float:
    """The c for which [c, 1 − 2c, c] turns the twice-applied exponential into Deriche's."""
    if alpha > 40:
        return 0.0
    if alpha > 1:
        excess = alpha * math.cosh(alpha) - math.sinh(alpha)
    else:  # The same by its series, which does not cancel.
        excess = sum(2 * n * alpha ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(1, 11))
    return excess / (4 * math.sinh(alpha / 2) ** 2 * (alpha + math.sinh(alpha)))
