"""Marthon and Spiteri's masks: derivatives of the interpolating polynomial."""

from dataclasses import dataclass
from math import comb
from typing import Annotated, Literal

from ..core import checks
from ..core.errors import InputError
from ..core.parameters import Option, plain_signature
from .base import Kernel
from .filters import IDENTITY, Stencil, Taps, replaced

MAX_RADIUS = 16

Radius = Annotated[int, Option(min=1, max=MAX_RADIUS, slider=16, sweep="1, 2, 3, 4", is_main=True)]
DiagonalWeight = Annotated[
    float | Literal["isotropic"],
    Option(min=0, max=1, step=0.05, sweep="0, 0.25, 0.5", is_main=True),
]


@plain_signature
@dataclass(frozen=True)
class Lagrange(Kernel):
    r"""Central differences of any width: the most exact on clean images, with no smoothing.

    Parameters
    ----------
    radius : int
        The mask is ``2 * radius + 1`` pixels wide, with a radius from 1 to 16. Wider masks are
        more exact on fine detail and amplify noise more.

    Notes
    -----
    The masks differentiate the polynomial through :math:`2p + 1` pixels, where :math:`p` is
    `radius`. For offsets :math:`k` from 1 to :math:`p`, the two derivatives have the weights

    .. math:: w_k = \frac{(-1)^{k+1} \, (p!)^2}{k \, (p-k)! \, (p+k)!} \qquad v_k = \frac{2 w_k}{k}

    :math:`w` is odd, and :math:`v` is even and sums to 0. Both are exact on polynomials of degree
    :math:`2p`.

    References
    ----------
    * P. Marthon and P. Spiteri, "Construction de filtres pour le traitement d'images numériques",
      IRIT, Université de Toulouse, section 3.
    """

    name = "lagrange"

    radius: Radius = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", checks.integer("radius", self.radius, 1, MAX_RADIUS))

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(_lagrange_taps(order, self.radius) for order in orders),)


@plain_signature
@dataclass(frozen=True)
class RotationAveraged(Kernel):
    r"""Lagrange masks blended with the same masks laid along the diagonals.

    Parameters
    ----------
    radius : int
        The mask is ``2 * radius + 1`` pixels wide, with a radius from 1 to 16.
    diagonal_weight : float or "isotropic"
        Weight of the diagonal masks, from 0 to 1 (to 0.5 in 3-D). The paper's 0.5 lowers noise;
        "isotropic" treats all directions most alike.

    Notes
    -----
    Let :math:`A` be the derivatives of `Lagrange`, with its weights :math:`w` and :math:`v`, and
    :math:`d` be `diagonal_weight`. For unit steps :math:`a` and :math:`b` along two axes, let
    :math:`m_k` be the mean of the pixels at the offsets :math:`k(a + b)` and :math:`k(a - b)`.
    With :math:`k` from ``-radius`` to ``radius``, the derivatives along :math:`a` are

    .. math:: D_a = A_a + d \sum_{b \ne a} \left( \sum_k w_k m_k - A_a \right)

    .. math:: D_{aa} = A_{aa} + \frac{d}{2} \sum_{b \ne a}
              \left( \sum_k v_k m_k - A_{aa} - A_{bb} \right)

    ``"isotropic"`` is ``1 / (2 * radius + 1)``. In 2-D the defaults give Sobel's mask, divided
    by 8. Mixed derivatives are those of `Lagrange`.

    References
    ----------
    * P. Marthon and P. Spiteri, "Construction de filtres pour le traitement d'images numériques",
      IRIT, Université de Toulouse, section 4.
    """

    name = "rotation-averaged"

    radius: Radius = 1
    diagonal_weight: DiagonalWeight = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", Lagrange(self.radius).radius)
        if isinstance(self.diagonal_weight, str):
            subject = "diagonal_weight, if not a number,"
            checks.choice("diagonal_weight", self.diagonal_weight, ["isotropic"], subject=subject)
        else:
            weight = checks.number("diagonal_weight", self.diagonal_weight, 0, 1)
            object.__setattr__(self, "diagonal_weight", weight)

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        weight = self.diagonal_weight
        if isinstance(weight, str):
            weight = 1 / (2 * self.radius + 1)
        if len(orders) == 3 and weight > 0.5:
            raise InputError(
                f"diagonal_weight must be at most 0.5 in 3-D, got {weight}",
                "lower it, or filter plane by plane",
                parameter="diagonal_weight",
            )
        (axial,) = Lagrange(self.radius)._stencil(orders, spacing)
        order = max(orders)
        if weight == 0 or order != sum(orders):
            return (axial,)
        # A diagonal mask minus the axial one is, tap by tap, a second difference across the axis.
        along = orders.index(order)
        diagonals = [
            replaced(
                axial,
                {along: Taps.single(order, k, tap), across: Taps.single(2, k, weight / 2**order)},
            )
            for across in range(len(orders))
            if across != along
            for k, tap in enumerate(axial[along].weights, start=1)
        ]
        return (axial, *diagonals)


def _lagrange_taps(order: int, radius: int) -> Taps:
    if order == 0:
        return IDENTITY
    weights = (
        (-1) ** (k + 1)
        * order
        * comb(2 * radius, radius + k)
        / (k**order * comb(2 * radius, radius))
        for k in range(1, radius + 1)
    )
    return Taps(order, tuple(weights))
