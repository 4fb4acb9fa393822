"""Functions of vectors, lane by lane. Most take scalars too."""

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

from .values import Lanes, Value, alike, builder, convert, intrinsic, llvm_type


def like(value: Lanes, model: Lanes) -> Lanes:
    """Convert a scalar, or a vector of any real type, to the type of `model`."""
    return convert(value, model.dtype, model.count)


def in_float64(value: Lanes) -> Lanes:
    return convert(value, np.float64, value.count)


def reinterpret(value: Lanes, dtype: DTypeLike) -> Lanes:
    """The same bits, as another type of the same size."""
    code = builder.get().bitcast(value.code, llvm_type(np.dtype(dtype), value.count))
    return Value(code, dtype, value.count)


def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    a, b = (convert(each, each.dtype, each.count or condition.count) for each in alike(a, b))
    return a.holding(builder.get().select(condition.code, a.code, b.code))


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


def sqrt(value: Lanes) -> Lanes:
    return intrinsic("llvm.sqrt", value)


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """``a * b + c``, in one instruction where the CPU has it."""
    return intrinsic("llvm.fmuladd", a, b, c)


def bits(condition: Lanes) -> Lanes:
    """An integer whose bit k is lane k; nonzero if any lane is true."""
    packed = builder.get().bitcast(condition.code, ir.IntType(condition.count))
    return Value(builder.get().zext(packed, ir.IntType(64)), np.int64)


def lane(value: Lanes, index: Lanes) -> Lanes:
    """One lane, as a scalar."""
    place = convert(index, np.int32, 0)
    return Value(builder.get().extract_element(value.code, place.code), value.dtype)


def lane_numbers(count: int, dtype: DTypeLike = np.int32) -> Lanes:
    """The vector 0, 1, 2, …"""
    return Value(llvm_type(np.dtype(dtype), count)(list(range(count))), dtype, count)
