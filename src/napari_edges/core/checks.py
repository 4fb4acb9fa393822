"""Checks of single arguments, with messages that name the cause and the cure."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

import numpy as np


def number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` (excluded if `above`) to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large: it has more than 300 digits") from None
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, got {result}")
    if result < low or (above and result == low):
        raise ValueError(f"{name} must be {'above' if above else 'at least'} {low:g}, got {value}")
    if result > high:
        raise ValueError(f"{name} must be at most {high:g}, got {value}")
    return result


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    return int(number(name, value, low, high))


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text is refused, since ``bool("false")`` is true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`; otherwise name them, and the nearest."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(map(repr, options))
    raise ValueError(f"{name} must be one of {listed}, got {value!r}{suggestion(value, options)}")


def suggestion(value: object, options: Iterable[str]) -> str:
    """A sentence that offers the option nearest to a mistyped `value`, if one is near."""
    nearest = difflib.get_close_matches(str(value).lower(), list(options), n=1, cutoff=0.5)
    return f". Did you mean {nearest[0]!r}?" if nearest else ""


def is_lazy(value: object) -> bool:
    """Whether it is a dask or zarr array, or the like: one that is stored or made in chunks."""
    return bool(getattr(value, "chunks", None)) and hasattr(value, "dtype")


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("napari_edges."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
