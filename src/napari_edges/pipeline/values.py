"""Parameters as they stand in a recipe, and as operators take them."""

import dataclasses
from collections.abc import Mapping
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import numpy as np

from .. import checks
from ..declare import Parameter
from ..kernels import KERNELS, Kernel
from ..kernels.recursive import RecursiveKernel
from .step import Input

#: The most numbers that a parameter can spell out; larger arrays are inputs.
MAX_INLINE = 4096


def decoded(parameter: Parameter, value: Any) -> Any:
    """Check a value against its parameter's type. Its range is for the operator to check."""
    name, kinds = parameter.name, parameter.kinds
    if name == "kernel":
        return _kernel(value) if isinstance(value, Mapping) else value
    if value is None and NoneType in kinds:
        return None
    kind, *others = (each for each in kinds if each is not NoneType)
    if get_origin(kind) is Literal and not others:
        return checks.choice(name, value, get_args(kind))
    if kind is bool:
        return checks.flag(name, value)
    if kind is int and not others:  # Spreadsheets and some editors write 10 as 10.0.
        return checks.integer(name, _whole(value))
    if kind is float and not others:
        return checks.number(name, value)
    if isinstance(value, Mapping):
        if list(value) != ["input"] or not isinstance(value["input"], str):
            raise ValueError(f'{name} must name an array as {{"input": name}}, got {dict(value)}')
        return Input(value["input"])
    if isinstance(value, str) and not any(get_origin(each) is Literal for each in kinds):
        raise ValueError(f'{name} is an array: list its numbers, or write {{"input": "{value}"}}')
    return value


def encoded(name: str, value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, Input):
        return {"input": value.name}
    if isinstance(value, Kernel):
        return {"type": value.name, **fields_of(value)}
    if value is None or isinstance(value, str):
        return value
    if np.size(value) > MAX_INLINE:
        raise ValueError(f'{name} is an array too large for a recipe; give it as {{"input": name}}')
    return np.asarray(value).tolist()


def fields_of(kernel: Kernel) -> dict[str, Any]:
    return dataclasses.asdict(kernel) if dataclasses.is_dataclass(kernel) else {}


def _kernel(entries: Mapping[str, Any]) -> Kernel:
    if "type" not in entries:
        raise ValueError(f'the kernel needs a "type", one of {", ".join(KERNELS)}')
    kind = KERNELS[checks.choice("the kernel's type", entries["type"], KERNELS)]
    known = [*fields_of(kind()), *["alpha"] * issubclass(kind, RecursiveKernel)]
    given = {name: _whole(value) for name, value in entries.items() if name != "type"}
    for name in given.keys() - set(known):
        raise ValueError(
            f"the kernel {kind.name!r} has no parameter {name!r}; it has "
            f"{', '.join(known) or 'none'}{checks.suggestion(name, known)}"
        )
    for name in (name for name, value in given.items() if value is None and name != "alpha"):
        raise ValueError(f"the kernel's {name} cannot be null; give it a value, or leave it out")
    return kind(**given)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
