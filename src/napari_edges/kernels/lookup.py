"""Kernels by name."""

from typing import Annotated

from ..core import checks
from ..core.errors import InputError, InputTypeError
from ..core.parameters import Option
from .base import Kernel
from .classic import Forward, Mdif, Prewitt, Scharr, Sobel
from .gaussian import Gaussian
from .lagrange import Lagrange, RotationAveraged
from .recursive import Deriche, ShenCastan

KernelLike = Annotated[Kernel | str, Option(is_kernel=True)]

KERNELS: dict[str, type[Kernel]] = {
    kind.name: kind
    for kind in (
        *(Deriche, ShenCastan, Gaussian, Lagrange, RotationAveraged),
        *(Sobel, Prewitt, Scharr, Forward, Mdif),
    )
}

_ORDER_NAMES = ("smoothing", "first derivative", "second derivative")


def as_kernel(kernel: KernelLike, order: int = 1) -> Kernel:
    """Return the kernel that a value or name stands for, if it has derivatives of `order`."""
    if isinstance(kernel, str):
        kernel = KERNELS[checks.choice("kernel", kernel, KERNELS)]()
    elif not isinstance(kernel, Kernel):
        raise InputTypeError(
            f"kernel must be a value such as Deriche(sigma=2) or a name such as 'sobel', "
            f"got {kernel!r}",
            parameter="kernel",
        )
    if order not in kernel._orders:
        supported = [f"{kind.__name__} ({kind.name!r})" for kind in kernels_with(order)]
        raise InputError(
            f"the kernel {kernel.name!r} has no {_ORDER_NAMES[order]}",
            f"use one of {', '.join(supported)}",
            parameter="kernel",
        )
    return kernel


def kernels_with(order: int) -> list[type[Kernel]]:
    """The classes that have derivatives of `order`."""
    return [kind for kind in KERNELS.values() if order in kind._orders]
