"""Parameters as they stand in a recipe, and as operators take them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from ..core import checks
from ..core.errors import InputError, UserError
from ..core.parameters import Input, Parameter
from ..kernels import KERNELS, Kernel
from ..kernels.tuning import fields_of, parameters_of_kernel
from ..results.model import Model
from .limits import MAX_INLINE, MAX_STEPS
from .models import ModelFile

#: What would be a number, a flag or null without its quotes.
_QUOTED = re.compile(r"\s*([-+]?\d*\.?\d+(e[-+]?\d+)?|true|false|null|none)\s*", re.IGNORECASE)


_SCALARS: dict[Any, Any] = {bool: checks.flag, int: checks.integer, float: checks.number}


def decoded(parameter: Parameter, value: Any) -> Any:
    """Check a value against its parameter's type. Its range is for the operator to check."""
    name, words = parameter.name, parameter.words
    if value is None and NoneType in parameter.kinds:
        return None
    value = _plain(name, value)
    if parameter.option.is_kernel:
        return _kernel(value) if isinstance(value, Mapping) else value
    if parameter.option.is_model:
        return value if isinstance(value, Model) else ModelFile.decoded(name, value)
    if parameter.lists_words:
        return [_text(name, x) for x in (value if isinstance(value, list | tuple) else [value])]
    if parameter.option.takes_several and isinstance(value, Mapping):
        return _several(name, value)
    if parameter.kind is str:
        return _text(name, value)
    if isinstance(value, Mapping) and not parameter.option.is_placed and "input" not in value:
        return {key: _array(name, each) for key, each in value.items()}
    if parameter.kind is None or (words and isinstance(value, str)):
        return checks.choice(name, value, words)
    if parameter.is_range and isinstance(value, list | tuple | np.ndarray):
        with _minding_quotes(value):
            return tuple(checks.number(name, whole(each)) for each in value)
    is_reference = isinstance(value, Mapping) and parameter.option.is_per_pixel
    with _minding_quotes([value]):
        return (_array if is_reference else _SCALARS.get(parameter.kind, _array))(name, value)


def encoded(name: str, value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, Input):
        return {
            "input": value.by_key if value.keys else value.names if value.others else value.name
        }
    if isinstance(value, Kernel):
        return {"type": value.name, **fields_of(value)}
    if isinstance(value, Model | ModelFile):
        return (ModelFile.by_hash(value) if isinstance(value, Model) else value)._asdict()
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and all(isinstance(x, str) for x in value):
        return list(value)
    if isinstance(value, Mapping):
        return {key: encoded(name, each) for key, each in value.items()}
    if hasattr(value, "columns"):
        raise InputError(f"{name} is a table", 'give it as {"input": name}')
    _check_size(name, np.size(value))
    if np.ma.is_masked(value) or not np.isfinite(np.asarray(value, float)).all():
        raise InputError(f"{name} has missing or infinite values", 'give it as {"input": name}')
    return np.asarray(value).tolist()


def whole(value: Any) -> Any:
    """Spreadsheets and some editors write 10 as 10.0. An int that no float can hold is infinite."""
    if isinstance(value, int) and value.bit_length() > 1023:
        return math.inf if value > 0 else -math.inf
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a name in quotes, got {value!r}", parameter=name)
    return value


def _several(name: str, value: Mapping[str, Any]) -> Input:
    given = value.get("input") if len(value) == 1 else None
    keys = list(given) if isinstance(given, Mapping) else []
    names: Any = list(given.values()) if isinstance(given, Mapping) else given
    names = [names] if isinstance(names, str) else names
    is_list = isinstance(names, list | tuple) and 0 < len(names) <= MAX_STEPS
    if not (is_list and all(isinstance(each, str) for each in (*names, *keys))):
        forms = '{"input": name}, {"input": [name, …]} or {"input": {heading: name, …}}'
        raise InputError(f"{name} must name its arrays as {forms}, got {dict(value)}")
    if len(set(names)) < len(names):
        raise InputError(f"{name} names an input twice", parameter=name)
    return Input.of(names, keys)


def _plain(name: str, value: Any) -> Any:
    if value is None:
        raise InputError(f"{name} cannot be null", "give it a value, or leave it out")
    return whole(value)


@contextmanager
def _minding_quotes(values: Iterable[Any]) -> Iterator[None]:
    """Add a hint to an error about text that spells a number, a flag or null."""
    try:
        yield
    except UserError as error:
        for value in values:
            if isinstance(value, str) and _QUOTED.fullmatch(value[:100]):
                bare = value.strip().lower().replace("none", "null")
                raise InputError(
                    str(error), f"in a recipe, write {bare} with no quotes", error.parameter
                ) from None
        raise


def _array(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        if list(value) != ["input"] or not isinstance(value["input"], str):
            raise InputError(f'{name} must name an array as {{"input": name}}, got {dict(value)}')
        return Input(value["input"])
    if isinstance(value, str):
        raise InputError(f'{name} is an array: list its numbers, or write {{"input": "{value}"}}')
    if isinstance(value, bool):  # As a mask, false would broadcast and hide every edge.
        raise InputError(
            f"{name} is an array, not {value}", 'leave it out, or write {"input": name}'
        )
    if isinstance(value, list | tuple):
        items = np.array(value, dtype=object)
        _check_size(name, items.size)
        for item in items.ravel():
            if not (isinstance(item, Real | np.bool_) and math.isfinite(whole(item))):
                raise InputError(
                    f"{name} must list finite numbers, in rows of one length, but it has {item!r}"
                )
    return value


def _check_size(name: str, count: int) -> None:
    if count > MAX_INLINE:
        raise InputError(
            f"{name} is an array too large for a recipe, with {count:,} numbers of at most "
            f"{MAX_INLINE:,}",
            'give it as {"input": name}',
        )


def _kernel(entries: Mapping[str, Any]) -> Kernel:
    if "type" not in entries:
        raise InputError(f'the kernel needs a "type", one of {", ".join(KERNELS)}')
    kind = KERNELS[checks.choice("kernel", entries["type"], KERNELS, subject="the kernel's type")]
    known = parameters_of_kernel(kind())
    given = {}
    for name, value in entries.items():
        if name not in (*known, "type"):
            raise InputError(
                f"the kernel {kind.name!r} has no parameter {name!r}; "
                f"it has {', '.join(known) or 'none'}",
                checks.suggestion(name, known),
                name,
            )
        if name != "type" and (value is not None or name != "alpha"):
            given[name] = _plain(f"the kernel's {name}", value)
    with _minding_quotes(given.values()):
        return kind(**given)
