"""Kernels: frozen values that say how derivatives are estimated."""

from .base import Kernel
from .gaussian import Gaussian
from .lagrange import Lagrange, RotationAveraged
from .lookup import KERNELS, KernelLike, as_kernel
from .recursive import Deriche, ShenCastan

__all__ = [
    "KERNELS",
    "Deriche",
    "Gaussian",
    "Kernel",
    "KernelLike",
    "Lagrange",
    "RotationAveraged",
    "ShenCastan",
    "as_kernel",
]
