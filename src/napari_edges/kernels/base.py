"""The base classes of kernels: the interface that the engine uses."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, TypeGuard

import numpy as np
from numpy.typing import NDArray

from ..core import checks, notebook
from ..core.errors import InputError
from ..core.parameters import Option
from .filters import Recursion, Stencil

#: In pixels. Wider blurs leave no digits for a second derivative, even in float64.
MAX_SIGMA = 10_000.0

SIGMA = Option(
    min=0.1,
    max=MAX_SIGMA,
    step=0.1,
    slider=20,
    in_pixels=True,
    sweep="1, 1.5, 2, 3, 4",
    is_main=True,
)

#: The radius of the widest mask that a notebook shows in numbers.
_WIDEST_TABLE = 3

SIGMA_IN_PIXELS = "Sigma is physical, but the image has no pixel size, so it counts pixels."


class Kernel(ABC):
    """How derivatives are estimated. Every operator that takes a kernel takes any kernel.

    Use it to annotate and to test with `isinstance`. Subclassing is not supported.
    """

    #: The string that stands for this kind of kernel.
    name: ClassVar[str]
    #: The derivative orders that it supports; order 0 is smoothing.
    _orders: ClassVar[tuple[int, ...]] = (1, 2)
    #: How far ahead of its pixel a derivative is centered, in pixels.
    _lag: ClassVar[float] = 0.0

    @abstractmethod
    def _stencil(self, orders: tuple[int, ...], spacing: tuple[float, ...]) -> Stencil:
        """The finite filter, per pixel, for the derivative of the given order along each axis."""

    def _recursions(self, spacing: tuple[float, ...]) -> tuple[Recursion, ...]:
        """The recursive smoothing along each axis, if any, which runs before the stencils."""
        return ()

    def _sigmas(self, spacing: tuple[float, ...]) -> tuple[float, ...]:
        """The width of the blur along each axis, in its pixels."""
        return (0.0,) * len(spacing)

    def _halo(self, spacing: tuple[float, ...], tail: float = 1e-5) -> tuple[int, ...]:
        """The halo along each axis. A recursive kernel has under `tail` of its weight beyond it."""
        axes = range(len(spacing))
        terms = [t for a in axes for t in self._stencil(tuple(int(a == b) for b in axes), spacing)]
        recursive = [each.halo(tail) for each in self._recursions(spacing)] or [0 for _ in axes]
        return tuple(recursive[a] + max(len(term[a].weights) for term in terms) for a in axes)

    def _profiles(
        self, orders: tuple[int, ...], spacing: tuple[float, ...]
    ) -> list[list[NDArray[np.float64]]]:
        """The whole filter as dense masks: for each separable term, one along each axis."""
        smoothing = [recursion.dense() for recursion in self._recursions(spacing)]
        return [
            [
                np.convolve(taps.dense(), smoothing[axis]) if smoothing else taps.dense()
                for axis, taps in enumerate(term)
            ]
            for term in self._stencil(orders, spacing)
        ]

    def _repr_html_(self) -> str:
        terms = self._profiles((0, 1), (1.0, 1.0))
        radius = max(len(mask) for term in terms for mask in term) // 2
        padded = ([np.pad(mask, radius - len(mask) // 2) for mask in term] for term in terms)
        weights = np.sum([np.outer(*term) for term in padded], axis=0)
        text = "The weights of the derivative along x"
        if radius <= _WIDEST_TABLE:
            return notebook.card(self, notebook.table(weights.round(6)), notebook.note(text))
        return self._plotted(weights.sum(axis=0), radius)

    def _plotted(self, weights: NDArray[np.float64], radius: int) -> str:
        middle = len(weights) // 2
        plot = notebook.plot(
            np.arange(-radius, radius + 1.0), weights[middle - radius :][: 2 * radius + 1]
        )
        text = f"The weights of the derivative, from −{radius:,} to {radius:,} pixels"
        return notebook.card(self, plot, notebook.note(text))


@dataclass(frozen=True)
class SmoothingKernel(Kernel):
    """A kernel with a scale."""

    _orders = (0, 1, 2)

    sigma: Annotated[float, SIGMA] = 1.5
    physical: Annotated[bool, Option(label="sigma in the unit of the pixel size")] = field(
        default=False, kw_only=True
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "physical", checks.flag("physical", self.physical))
        widest = np.inf if self.physical else MAX_SIGMA
        object.__setattr__(self, "sigma", checks.number("sigma", self.sigma, 0, widest, above=True))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(sigma={self.sigma!r}{', physical=True' * self.physical})"

    def _repr_html_(self) -> str:
        if self.physical:
            return notebook.card(self, notebook.note("Its weights depend on the pixel size."))
        ((weights,),) = self._profiles((1,), (1.0,))
        return self._plotted(weights, min(int(6 * self.sigma) + 1, len(weights) // 2))

    def _sigmas(self, spacing: tuple[float, ...]) -> tuple[float, ...]:
        finest = min(spacing)
        pixels = self.sigma / finest if self.physical else self.sigma
        if pixels > MAX_SIGMA:
            raise InputError(
                f"sigma={self.sigma:g} is {pixels:g} pixels of size {finest:g}, and the limit is "
                f"{MAX_SIGMA:g}",
                "check that sigma and spacing have the same unit",
                parameter="sigma",
            )
        # Below a hundredth of a pixel, every kernel equals its three-point limit.
        return tuple(max(pixels * (finest / size), 0.01) for size in spacing)


def is_physical(value: object) -> TypeGuard[SmoothingKernel]:
    """Whether it is a kernel whose sigma is a length."""
    return isinstance(value, SmoothingKernel) and value.physical
