"""The way into a vectorized loop: numba takes its arguments, and compiles and keeps its code."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import config, extending, types

from ..jit import Function, compiled
from .control import Variable, when
from .memory import Array
from .values import Value, builder, convert


def vectorized(function: Function) -> Function:
    """Compile a loop by recording it, on first use for each set of types. It runs without the GIL.

    It takes numbers, contiguous arrays, None and tuples of them, and may return an integer.
    """

    def record(context: Any, emit: Any, signature: Any, values: Any) -> Any:
        token = builder.set(emit)
        try:
            strayed = Variable(False) if getattr(config, "BOUNDSCHECK", False) else None
            result = function(*_stand_in(context, signature.args[0], values[0], strayed))
            if strayed is not None:
                with when(strayed.value):
                    context.call_conv.return_user_exc(emit, IndexError, ("out of bounds",))
            return convert(0 if result is None else result, np.int64, 0).code
        finally:
            builder.reset(token)

    body: Callable[..., int] = extending.intrinsic(lambda _, given: (types.int64(given), record))

    def loop(*arguments: Any) -> int:
        return body(arguments)

    # The names tell loops apart, in the cache and among the compiled symbols.
    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(loop, name, getattr(function, name))
    # The cache watches the file that this names, and profilers show it.
    own = function.__code__
    loop.__code__ = loop.__code__.replace(
        co_name=own.co_name, co_filename=own.co_filename, co_firstlineno=own.co_firstlineno
    )
    return cast(Function, compiled(loop))


def _stand_in(context: Any, kind: Any, code: Any, strayed: Variable | None) -> Any:
    emit = builder.get()
    if isinstance(kind, types.BaseTuple):
        fields: Any = kind
        items = [
            _stand_in(context, f, emit.extract_value(code, k), strayed)
            for k, f in enumerate(fields)
        ]
        named = isinstance(kind, types.BaseNamedTuple)
        return fields.instance_class(*items) if named else tuple(items)
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError("a vectorized loop takes only contiguous arrays")
        array = context.make_array(kind)(context, emit, code)
        return Array(array.data, str(kind.dtype), Value(array.nitems, np.intp), strayed)
    return None if kind == types.none else Value(code, str(kind))
