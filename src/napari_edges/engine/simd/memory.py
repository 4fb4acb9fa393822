"""Arrays in a loop, and the ways to read and write them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import codegen, config
from numpy.typing import DTypeLike

from .arithmetic import bits, lane, maximum, where
from .control import Variable, span, when
from .values import INT32, Lanes, Value, builder, call, convert, llvm_type, shuffle


def _has_avx512() -> bool:
    chosen = getattr(config, "CPU_FEATURES", None)
    return "+avx512vl" in (codegen.get_host_cpu_features() if chosen is None else chosen)


_AVX512 = _has_avx512()

#: The usual vector length: one register of float32, so that many values can be live.
LANES = 16 if _AVX512 else 8
#: The length for loops that depend on their last result: longer vectors hide the latency.
WIDE = 16
#: The length for loops over bytes.
BYTES = 4 * LANES


class Array:
    """The stand-in for a contiguous array, as a flat one. Indices are never negative.

    If `strayed` is given, an access outside the array sets it and goes to the start instead.
    """

    def __init__(self, data: Any, dtype: DTypeLike, size: Lanes, strayed: Variable | None) -> None:
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.size, self._strayed = size, strayed
        self._stored = np.dtype(np.uint8) if self.dtype == bool else self.dtype
        self._data = builder.get().bitcast(data, llvm_type(self._stored).as_pointer())

    def view(self, dtype: DTypeLike) -> "Array":
        size = self.size * self.dtype.itemsize // np.dtype(dtype).itemsize
        return Array(self._data, dtype, size, self._strayed)

    def __getitem__(self, at: Lanes) -> Lanes:
        return self.read(at, 0)

    def __setitem__(self, at: Lanes, value: Lanes) -> None:
        self.write(at, value, 0)

    def __iter__(self) -> Iterator[Lanes]:
        return (self[index] for index in span(self.size))

    def read(self, at: Lanes, count: int) -> Lanes:
        value = Value(builder.get().load(self._pointer(at, count), align=1), self._stored, count)
        return value != 0 if self.dtype == bool else value

    def write(self, at: Lanes, value: Lanes, count: int) -> None:
        code = convert(value, self._stored, count).code
        builder.get().store(code, self._pointer(at, count), align=1)

    def address(self, at: Lanes) -> Any:
        return builder.get().gep(self._data, [convert(at, np.intp, 0).code])

    def checked(self, at: Lanes, count: int) -> Any:
        """The address of `count` elements. It needs no branch, which would be slow to compile."""
        if self._strayed is not None:
            # Unsigned, so that a negative index is too large.
            outside = convert(at, np.uintp, 0) >= convert(
                maximum(self.size - (count - 1), 0), np.uintp, 0
            )
            self._strayed.value |= outside
            at = where(outside, 0, at)
        return self.address(at)

    def _pointer(self, at: Lanes, count: int) -> Any:
        wanted = llvm_type(self._stored, count).as_pointer()
        return builder.get().bitcast(self.checked(at, count or 1), wanted)


def load(array: Any, at: Lanes, count: int = LANES, step: int = 1) -> Lanes:
    """Read a vector of every `step`-th element. It touches ``count * step`` of them."""
    whole = array.read(at, count * step)
    return whole if step == 1 else shuffle(whole, whole, range(0, count * step, step))


def gather(array: Any, places: list[Lanes]) -> Lanes:
    """Read a vector of elements that lie anywhere."""
    return _vector_of([array[at] for at in places])


def _vector_of(scalars: list[Lanes]) -> Lanes:
    dtype, count = scalars[0].dtype, len(scalars)
    code = llvm_type(dtype, count)(ir.Undefined)
    for index, scalar in enumerate(scalars):
        code = builder.get().insert_element(code, scalar.code, INT32(index))
    return Value(code, dtype, count)


def store(array: Any, at: Lanes, value: Lanes) -> None:
    """Write a vector, converted to the array's type."""
    array.write(at, value, value.count)


def store_within(array: Any, at: Lanes, room: Lanes, value: Lanes) -> None:
    """Write at most `room` lanes: a result has no padding, and another thread may own the rest."""
    with when(room >= value.count):
        store(array, at, value)
    with when(room < value.count, rare=True):
        for index in span(room):
            array[at + index] = lane(value, index)


def store_selected(selected: Lanes, end: Variable, *targets: tuple[Any, Lanes]) -> None:
    """Append some lanes of each vector to its array, and advance `end`.

    The arrays must have room for a whole vector.
    """
    # AVX-512 has an instruction for this. LLVM's portable form of it is slow on some CPUs.
    if _AVX512 and all(array.dtype.itemsize == 4 for array, _ in targets):
        for array, value in targets:
            code = convert(value, array.dtype, LANES).code
            name = f"llvm.x86.avx512.mask.compress.v16{'f' if array.dtype.kind == 'f' else 'i'}32"
            packed = call(name, code.type, code, code, selected.code)
            store(array, end.value, Value(packed, array.dtype, LANES))
        end.value += _count(selected)
        return
    for first in range(0, LANES, 8):
        eight = range(first, first + 8)
        chosen = shuffle(selected, selected, eight)
        order = _true_lanes_first(chosen)
        for array, value in targets:
            store(array, end.value, _permuted(shuffle(value, value, eight), order))
        end.value += _count(chosen)


def _count(selected: Lanes) -> Lanes:
    return Value(builder.get().ctpop(bits(selected).code), np.int64)


def _true_lanes_first(selected: Lanes) -> Lanes:
    """An order of eight lanes. It comes from a table, since no CPU could predict a loop's end."""
    orders = bytearray(
        index
        for pattern in range(256)
        for index in sorted(range(8), key=lambda k: not pattern & 1 << k)
    )
    module, kind = builder.get().module, ir.ArrayType(ir.IntType(8), len(orders))
    table = ir.GlobalVariable(module, kind, module.get_unique_name("orders"))
    table.initializer, table.global_constant, table.linkage = kind(orders), True, "internal"
    return convert(Array(table, np.uint8, len(orders), None).read(8 * bits(selected), 8), "i4", 8)


def _permuted(value: Lanes, order: Lanes) -> Lanes:
    """LLVM knows this pattern, and makes one instruction of it."""
    return _vector_of([lane(value, lane(order, index)) for index in range(value.count)])


def prefetch(array: Any, at: Lanes) -> None:
    """Ask for an element to be brought into the second cache. It may lie outside the array."""
    address = builder.get().bitcast(array.address(at), ir.IntType(8).as_pointer())
    call("llvm.prefetch.p0", ir.VoidType(), address, INT32(0), INT32(2), INT32(1))


def transpose(rows: list[Lanes]) -> list[Lanes]:
    """The columns of a square of vectors."""
    rows, count = list(rows), len(rows)
    # Swap blocks down to squares of four, within which CPUs shuffle more cheaply.
    for size in (size for size in (8, 4) if size < count):
        low = [k + (count - size) * bool(k & size) for k in range(count)]
        for top in (k for k in range(count) if not k & size):
            pair = rows[top], rows[top + size]
            rows[top], rows[top + size] = (
                shuffle(*pair, low),
                shuffle(*pair, [k + size for k in low]),
            )

    def mix(a: Lanes, b: Lanes, order: list[int]) -> list[Lanes]:
        picks = [four + k for four in range(0, count, 4) for k in order]
        return [shuffle(a, b, picks), shuffle(a, b, [k + 2 for k in picks])]

    singles, pairs = [0, count, 1, count + 1], [0, 1, count, count + 1]
    columns = []
    for top in range(0, count, 4):
        upper = mix(rows[top], rows[top + 1], singles)
        lower = mix(rows[top + 2], rows[top + 3], singles)
        columns += mix(upper[0], lower[0], pairs) + mix(upper[1], lower[1], pairs)
    return columns
