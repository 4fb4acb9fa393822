"""Checks of single arguments.

Each takes the parameter's `name`. Where that alone would mislead, `subject` is what the message
calls the value, as in "each value of direction".
"""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, InputTypeError


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    subject: str = "",
) -> float:
    """Return `value` as a finite float from `low` (excluded if `above`) to `high`."""
    subject = subject or name
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{subject} must be a number, got {value!r}", parameter=name)
    try:
        result = float(value)
    except OverflowError:
        cause = f"{subject} is too large: it has more than 300 digits"
        raise InputError(cause, parameter=name) from None
    if not math.isfinite(result):
        rule = "a finite number"
    elif result < low or (above and result == low):
        rule = f"{'above' if above else 'at least'} {low:g}"
    elif result > high:
        rule = f"at most {high:g}"
    else:
        return result
    raise InputError(f"{subject} must be {rule}, got {value}", parameter=name)


def integer(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, subject: str = ""
) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        cause = f"{subject or name} must be a whole number, got {value!r}"
        raise InputTypeError(cause, parameter=name)
    return int(number(name, value, low, high, subject=subject))


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text is refused, since ``bool("false")`` is true."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, got {value!r}", parameter=name)
    return bool(value)


def choice(name: str, value: object, options: Iterable[str], *, subject: str = "") -> str:
    """Return `value` if it is one of `options`; otherwise name them, and the nearest."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    cause = f"{subject or name} must be one of {', '.join(map(repr, options))}, got {value!r}"
    raise InputError(cause, suggestion(value, options), name)


def suggestion(value: object, options: Iterable[str]) -> str:
    """A sentence that offers the option nearest to a mistyped `value`, if one is near."""
    nearest = difflib.get_close_matches(str(value).lower(), list(options), n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else ""


def is_lazy(value: object) -> bool:
    """Whether it is a dask or zarr array, or the like: one that is stored or made in chunks."""
    return bool(getattr(value, "chunks", None)) and hasattr(value, "dtype")


def real_array(
    image: ArrayLike, name: str = "image"
) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """Return an array of real numbers, and which of them are masked if any is."""
    subject = "the image" if name == "image" else name
    try:
        values = np.asarray(image)
    except ValueError as error:
        raise InputError(f"{subject} is no regular array: {error}", parameter=name) from None
    if values.dtype.kind == "c":
        raise InputTypeError(
            f"{subject} is complex", "pass its real part, imaginary part or absolute value", name
        )
    if values.dtype.kind not in "biuf":
        given = f"dtype {values.dtype}" if values.ndim else type(image).__name__
        raise InputTypeError(f"{subject} must be an array of real numbers, got {given}", "", name)
    masked = getattr(image, "mask", None) if type(image) is not np.ndarray else None
    return values, masked if isinstance(masked, np.ndarray) and masked.any() else None
