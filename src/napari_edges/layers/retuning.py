"""A kernel's own parameters, for those who set them beside an operator's."""

from typing import Any

from ..kernels import Kernel
from ..kernels.recursive import RecursiveKernel
from ..pipeline.values import fields_of


def parameters_of_kernel(kernel: Kernel) -> list[str]:
    return [*fields_of(kernel), *["alpha"] * isinstance(kernel, RecursiveKernel)]


def retuned(kernel: Kernel, **changes: Any) -> Kernel:
    """A kernel with other values. An `alpha` takes the place of its sigma."""
    kept = fields_of(kernel)
    if "alpha" in changes:
        del kept["sigma"]
    return type(kernel)(**kept | changes)
