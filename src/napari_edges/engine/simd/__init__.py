"""Loops on SIMD vectors: several neighboring pixels as one value, one in each "lane".

A function marked `@vectorized` runs once in Python for each set of argument types. Its numbers
and arrays are then stand-ins, and what it does with them is recorded as LLVM code. So the helpers
that it calls are plain functions, tuples unroll, and none of that costs the compiler any time.

What is to happen when the compiled loop runs is written as follows::

    for x in span(a, b):                 # for x in range(a, b)
    for _ in as_long_as(lambda: ready):  # while ready
    with when(ready):                    # if ready
    total.value += x                     # total += x within any of these, on a `Variable`

`load` reads `LANES` elements of a flat array. Each operation on the result becomes one portable
vector instruction, so each pixel is computed alike wherever it lies in a row. A loop may run past
the end of a row and compute garbage there; buffers leave room for that. With
``NUMBA_BOUNDSCHECK=1`` every access is checked against the end of its array.
"""

from .arithmetic import (
    bits,
    in_float64,
    lane,
    lane_numbers,
    like,
    maximum,
    minimum,
    multiply_add,
    reinterpret,
    sqrt,
    where,
)
from .control import Variable, as_long_as, span, true_lanes, when
from .entry import vectorized
from .memory import (
    BYTES,
    LANES,
    WIDE,
    gather,
    load,
    prefetch,
    store,
    store_selected,
    store_within,
    transpose,
)
from .values import Lanes

__all__ = [
    "BYTES",
    "LANES",
    "WIDE",
    "Lanes",
    "Variable",
    "as_long_as",
    "bits",
    "gather",
    "in_float64",
    "lane",
    "lane_numbers",
    "like",
    "load",
    "maximum",
    "minimum",
    "multiply_add",
    "prefetch",
    "reinterpret",
    "span",
    "sqrt",
    "store",
    "store_selected",
    "store_within",
    "transpose",
    "true_lanes",
    "vectorized",
    "when",
    "where",
]
