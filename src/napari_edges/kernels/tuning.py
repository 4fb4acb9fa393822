"""A kernel's own parameters, for the front ends that list, store and change them."""

import dataclasses
from typing import Any

from .base import Kernel
from .recursive import RecursiveKernel


def fields_of(kernel: Kernel) -> dict[str, Any]:
    """The values that make it what it is."""
    return dataclasses.asdict(kernel) if dataclasses.is_dataclass(kernel) else {}


def parameters_of_kernel(kernel: Kernel) -> list[str]:
    """The names that its class takes."""
    return [*fields_of(kernel), *["alpha"] * isinstance(kernel, RecursiveKernel)]


def retuned(kernel: Kernel, **changes: Any) -> Kernel:
    """A kernel with other values. An `alpha` takes the place of its sigma."""
    kept = fields_of(kernel)
    if "alpha" in changes:
        del kept["sigma"]
    return type(kernel)(**kept | changes)
