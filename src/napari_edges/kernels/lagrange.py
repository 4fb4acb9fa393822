"""Marthon and Spiteri's masks: derivatives of the interpolating polynomial."""

from dataclasses import dataclass
from math import comb
from typing import Annotated, Literal

from ..core import checks
from ..core.errors import InputError
from .base import Kernel
from .filters import IDENTITY, Stencil, Taps, replaced

MAX_RADIUS = 16

Radius = Annotated[int, {"min": 1, "max": MAX_RADIUS}]
DiagonalWeight = Annotated[float | Literal["isotropic"], {"min": 0.0, "max": 1.0, "step": 0.05}]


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
    For radius :math:`p`, the first derivative's weight at distance :math:`k` is
    :math:`w_k = (-1)^{k+1} p!^2 / (k (p-k)! (p+k)!)`, and the second's is :math:`2 w_k / k`.
    Both are exact on polynomials of degree :math:`2p`.
    """

    name = "lagrange"

    radius: Radius = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", checks.integer("radius", self.radius, 1, MAX_RADIUS))

    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        return (tuple(_lagrange_taps(order, self.radius) for order in orders),)


@dataclass(frozen=True)
class RotationAveraged(Kernel):
    """Lagrange masks blended with the same masks laid along the diagonals.

    Parameters
    ----------
    radius : int
        The mask is ``2 * radius + 1`` pixels wide, with a radius from 1 to 16.
    diagonal_weight : float or "isotropic"
        Share of the diagonal masks, from 0 to 1 (to 0.5 in 3-D). The paper's 0.5 lowers noise;
        "isotropic" treats all directions most alike.

    Notes
    -----
    ``"isotropic"`` is ``1 / (2 * radius + 1)``. With the defaults this is Sobel's mask, divided
    by 8. Mixed derivatives are those of `Lagrange`.
    """

    name = "rotation-averaged"

    radius: Radius = 1
    diagonal_weight: DiagonalWeight = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", Lagrange(self.radius).radius)
        if isinstance(self.diagonal_weight, str):
            subject = "diagonal_weight, if no number,"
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
        # A diagonal mask less the axial one is, tap by tap, a second difference across the axis.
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
