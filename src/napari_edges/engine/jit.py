"""All of numba's settings, in one place."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No `fastmath`: results must not depend on how the compiler orders a sum. No `parallel`: it
# aborts when two threads enter it. No loop allocates, so none needs reference counting.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compile a loop on first use and keep it on disk. It runs without the GIL."""
    loop: Any = numba.njit(nogil=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    with suppress(RuntimeError, OSError):  # No folder is writable: compile in each process.
        loop._cache = CheckedCache(function)
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Compile a helper into the loops that call it."""
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


#: A compile-time flag: it is part of a loop's type, so each value compiles without the branch.
Static = tuple[int, ...]


def static(truth: bool) -> Static:
    return (1,) if truth else ()
