"""A kernel's own parameters, for the front ends that list, store and change them."""

import dataclasses
from functools import cache
from typing import Any

from ..core.parameters import Option, Parameter, parameters_of
from .base import Kernel
from .recursive import RecursiveKernel


def fields_of(kernel: Kernel) -> dict[str, Any]:
    """The values that make it what it is."""
    return dataclasses.asdict(kernel) if dataclasses.is_dataclass(kernel) else {}


_ALPHA = Parameter(
    "alpha",
    (float,),
    1.0,
    "Another way to set sigma, for deriche and shen-castan. Smaller values smooth more.",
    Option(min=0.01, step=0.05, sweep="0.25, 0.5, 1, 2"),
)


def parameters_of_kernel(kernel: Kernel) -> list[str]:
    """The names that its class takes."""
    return [*fields_of(kernel), *["alpha"] * isinstance(kernel, RecursiveKernel)]


@cache
def parameters_of_kernels(*kinds: type[Kernel]) -> dict[str, Parameter]:
    """Those that any of some classes takes, with alpha right after sigma."""
    found: dict[str, Parameter] = {}
    for kind in kinds:
        for name, parameter in parameters_of(kind).items():
            found.setdefault(name, parameter)
            if issubclass(kind, RecursiveKernel):
                found.setdefault("alpha", _ALPHA)
    return found


def retuned(kernel: Kernel, **changes: Any) -> Kernel:
    """A kernel with other values. An `alpha` takes the place of its sigma."""
    kept = fields_of(kernel)
    if "alpha" in changes:
        del kept["sigma"]
    return type(kernel)(**kept | changes)
