"""Stand-ins for numbers and vectors, whose operators write LLVM code."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

#: The annotation for a `Value`, which mixes freely with Python's numbers.
Lanes = Any

#: Where code is being written.
builder: ContextVar[Any] = ContextVar("builder")

INT32 = ir.IntType(32)


def llvm_type(dtype: np.dtype[Any], count: int = 0) -> Any:
    """The type of a vector of `count` lanes, or of a scalar."""
    if dtype.kind == "f":
        element = ir.FloatType() if dtype.itemsize == 4 else ir.DoubleType()
    else:
        element = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return ir.VectorType(element, count) if count else element


def _arithmetic(on_floats: str, on_integers: str, *, swap: bool = False) -> Callable[..., Lanes]:
    def apply(self: "Value", other: Lanes) -> Lanes:
        a, b = alike(other, self) if swap else alike(self, other)
        emit = getattr(builder.get(), on_floats if a.dtype.kind == "f" else on_integers)
        return a.holding(emit(a.code, b.code))

    return apply


def _comparison(sign: str) -> Callable[..., Lanes]:
    def compare(self: "Value", other: Lanes) -> Lanes:
        a, b = alike(self, other)
        on_floats = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
        name = {"f": on_floats, "i": "icmp_signed"}.get(a.dtype.kind, "icmp_unsigned")
        return Value(getattr(builder.get(), name)(sign, a.code, b.code), bool, a.count)

    return compare


class Value:
    """A vector of `count` lanes, or a scalar if that is 0. `//` and `%` take no negative number."""

    def __init__(self, code: Any, dtype: DTypeLike, count: int = 0) -> None:
        self.code, self.count = code, count
        self.dtype: np.dtype[Any] = np.dtype(dtype)

    def holding(self, code: Any) -> Lanes:
        """Another value of the same type."""
        return Value(code, self.dtype, self.count)

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", swap=True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", swap=True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", ""), _arithmetic("fdiv", "", swap=True)
    __floordiv__, __mod__ = _arithmetic("", "udiv"), _arithmetic("", "urem")
    __and__ = __rand__ = _arithmetic("", "and_")
    __or__ = __ror__ = _arithmetic("", "or_")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ["<", "<=", ">", ">="])
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> Lanes:
        return self.holding(builder.get().fneg(self.code)) if self.dtype.kind == "f" else 0 - self

    def __invert__(self) -> Lanes:
        return self.holding(builder.get().xor(self.code, convert(True, bool, self.count).code))

    def __abs__(self) -> Lanes:
        return intrinsic("llvm.fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("this value is known only when the loop runs: use `when` or `where`")


def convert(value: Lanes, dtype: DTypeLike, count: int) -> Lanes:
    """Change a value's type as C would, and repeat a scalar in `count` lanes."""
    dtype, emit = np.dtype(dtype), builder.get()
    if not isinstance(value, Value):
        number = float(dtype.type(value)) if dtype.kind == "f" else int(value)
        value = Value(llvm_type(dtype)(number), dtype)
    if value.dtype != dtype:
        code = getattr(emit, _cast(value.dtype, dtype))(value.code, llvm_type(dtype, value.count))
        value = Value(code, dtype, value.count)
    if value.count == count:
        return value
    if value.count:
        raise TypeError(f"a vector of {value.count} lanes is used with one of {count}")
    first = emit.insert_element(llvm_type(dtype, count)(ir.Undefined), value.code, INT32(0))
    return Value(emit.shuffle_vector(first, first, ir.VectorType(INT32, count)(None)), dtype, count)


def _cast(given: np.dtype[Any], wanted: np.dtype[Any]) -> str:
    wider = wanted.itemsize > given.itemsize or given.kind == "b"
    if wanted.kind == "f":
        between_floats = "fpext" if wider else "fptrunc"
        return {"f": between_floats, "i": "sitofp"}.get(given.kind, "uitofp")
    if given.kind == "f":
        return "fptosi" if wanted.kind == "i" else "fptoui"
    return ("sext" if given.kind == "i" else "zext") if wider else "trunc"


def alike(*values: Lanes) -> list[Lanes]:
    """Bring values to one type. Vectors decide it, then scalars, then Python's numbers."""
    recorded = [value for value in values if isinstance(value, Value)]
    count = max((value.count for value in recorded), default=0)
    deciding = [value.dtype for value in recorded if value.count == count]
    constants = [value for value in values if not isinstance(value, Value)]
    dtype = np.result_type(*deciding, *constants)
    return [convert(value, dtype, count) for value in values]


def call(name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own functions."""
    module = builder.get().module
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = module.globals.get(name) or ir.Function(module, signature, name)
    return builder.get().call(function, arguments)


def intrinsic(name: str, *values: Lanes) -> Lanes:
    """An LLVM function whose arguments and result have one floating type."""
    first, *_ = values = tuple(alike(*values))
    codes = (value.code for value in values)
    suffix = f"{f'v{first.count}' if first.count else ''}f{8 * first.dtype.itemsize}"
    return first.holding(call(f"{name}.{suffix}", first.code.type, *codes))


def shuffle(a: Value, b: Value, order: Sequence[int]) -> Lanes:
    """Pick lanes from two vectors, numbered one after the other."""
    picks = ir.VectorType(INT32, len(order))(list(order))
    return Value(builder.get().shuffle_vector(a.code, b.code, picks), a.dtype, len(order))
