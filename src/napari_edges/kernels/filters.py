"""The one-dimensional filters that every kernel is made of."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Taps(NamedTuple):
    """A finite (FIR) filter, written as differences so that an offset causes no rounding error.

    With ``w[k]`` the weight at distance k = 1, 2, …::

        order 1    Σ w[k] (x[+k] − x[−k])
        order 2    Σ w[k] ((x[+k] − x[0]) + (x[−k] − x[0]))
        order 0    x[0] plus the sum of order 2, which smooths
    """

    order: int
    weights: tuple[float, ...]

    @classmethod
    def single(cls, order: int, distance: int, weight: float) -> Self:
        return cls(order, (0.0,) * (distance - 1) + (weight,))

    def dense(self) -> NDArray[np.float64]:
        """The filter as a centered correlation mask."""
        side = np.array(self.weights, dtype=float)
        if self.order == 1:
            return np.concatenate([-side[::-1], [0.0], side])
        return np.concatenate([side[::-1], [(self.order == 0) - 2 * side.sum()], side])


IDENTITY = Taps(0, ())
SLOPE = Taps(1, (0.5,))
CURVATURE = Taps(2, (1.0,))

#: A separable filter: one `Taps` for each axis.
Term = tuple[Taps, ...]
#: A finite filter in any number of dimensions: the sum of its terms.
Stencil = tuple[Term, ...]


def three_point(order: int, side: float = 0.0) -> Taps:
    """The narrowest derivative of an order, or for order 0 the smoothing [side, ·, side]."""
    return (Taps(0, (side,)) if side else IDENTITY, SLOPE, CURVATURE)[order]


def replaced(term: Term, changes: dict[int, Taps]) -> Term:
    """Copy `term`, replacing the filters along some axes."""
    return tuple(changes.get(axis, taps) for axis, taps in enumerate(term))


@dataclass(frozen=True)
class Recursion:
    """A symmetric recursive (IIR) filter: ``exp(−alpha |n|)``, convolved with itself if `twice`.

    It runs once in each direction, with two states::

        near = pole · near + x        far = pole · far + near

    The result is ``near_gain · near + far_gain · far`` summed over both directions, less
    ``overlap · x`` for the sample that both have counted.
    """

    alpha: float
    twice: bool

    @property
    def pole(self) -> float:
        # Cut to 0 well before it would make products denormal.
        return math.exp(-self.alpha) if self.alpha < 40 else 0.0

    def gains(self, pole: float) -> tuple[float, float, float]:
        """``(near_gain, far_gain, overlap)`` for `pole`, as rounded to the loop's precision."""
        norm = (1 - pole) / (1 + pole)
        if not self.twice:
            return norm, 0.0, norm
        near, far = 2 * pole**2 * norm / (1 + pole) ** 2, norm**2
        return near, far, near + far

    def halo(self, tail: float) -> int:
        """A distance beyond which less than `tail` of the filter's weight lies."""
        decay = -math.log(tail)
        return math.ceil((decay + math.log1p(2 * decay)) / self.alpha)

    def dense(self, tail: float = 1e-6) -> NDArray[np.float64]:
        """The filter as a centered mask, truncated where the remaining weight is under `tail`."""
        halo = self.halo(tail)
        distance = np.abs(np.arange(-halo, halo + 1))
        near, far, _ = self.gains(self.pole)
        return np.asarray((near + far * (distance + 1)) * self.pole**distance)
