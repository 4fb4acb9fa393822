"""SIMD vectors for compiled loops: several neighboring pixels as one value, one in each "lane".

`load` reads `LANES` elements of a flat array. The result has Python's arithmetic, comparisons,
``&``, ``|``, ``~`` and `abs`, with other vectors or with scalars, and the functions below.
Each becomes one portable LLVM vector operation, so a loop is vectorized on every CPU, whatever
its branches, and each pixel is computed alike wherever it lies in a row.

A loop may run past the end of a row and compute garbage there; buffers leave room for that.
With ``NUMBA_BOUNDSCHECK=1`` every access is checked against the end of its array.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

#: The vector length for loops with many live values, which must fit in the registers.
LANES = 8
#: The length for loops that depend on their last result: longer vectors hide the latency.
WIDE = 16
#: The length for loops over bytes.
BYTES = 32

#: The annotation for a SIMD vector, which is opaque to a type checker.
Lanes = Any

# Typed loosely, since an intrinsic is called without its first argument, which is numba's.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"lanes({dtype} x {count})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))  # type: ignore[no-untyped-call]


# Pieces of LLVM code


def _indices(values: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(values)), list(values))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Broadcast a scalar to a vector, or convert a vector to a floating-point type."""
    vector = context.get_value_type(wanted)
    if not isinstance(given, LanesType):
        number = context.cast(builder, value, given, wanted.dtype)
        first = builder.insert_element(vector(ir.Undefined), number, _INDEX(0))
        return builder.shuffle_vector(first, first, _indices([0] * wanted.count))
    if given == wanted:
        return value
    if isinstance(value.type.element, ir.IntType):
        return (builder.sitofp if given.dtype.signed else builder.uitofp)(value, vector)
    wider = wanted.dtype.bitwidth > given.dtype.bitwidth
    return (builder.fpext if wider else builder.fptrunc)(value, vector)


def _pointer(context: Any, builder: Any, kind: Any, place: Any, count: int) -> Any:
    """The address of `count` elements; `place` starts with a flat array and an index."""
    array, at, *_ = place
    array = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:  # type: ignore[attr-defined]
        size = builder.extract_value(array.shape, 0)
        for end in (at, builder.add(at, at.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, size)
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(array.data, [at], inbounds=True), vector.as_pointer())


def _llvm(name: str) -> Callable[..., Any]:
    """An LLVM function on floating vectors."""

    def call(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        suffix = f"v{vector.count}f{32 if isinstance(vector.element, ir.FloatType) else 64}"
        signature = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.{suffix}")
        return builder.call(function, values)

    return call


def _compare(sign: str) -> Callable[..., Any]:
    def compare(builder: Any, left: Any, right: Any) -> Any:
        if isinstance(left.type.element, ir.IntType):
            return builder.icmp_unsigned(sign, left, right)
        return (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, left, right)

    return compare


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_compare(sign)(builder, a, b), a, b)


def _shared_type(kinds: Sequence[Any]) -> LanesType | None:
    """The one vector type among `kinds`, if all the others are scalars."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    shared = found.pop() if len(found) == 1 else None
    return shared if isinstance(shared, LanesType) else None


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shared = _shared_type(signature.args)
        assert shared is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, shared) for pair in pairs))

    return generate


# Python's operators


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda value: _shared_type([value]))
    lower_builtin(function, LanesType)(_lane_by_lane(emit))


def _define_binary(function: Any, emit: Callable[..., Any], *, truth: bool = False) -> None:
    def result(left: Any, right: Any) -> LanesType | None:
        shared = _shared_type([left, right])
        return LanesType(types.boolean, shared.count) if truth and shared else shared

    type_callable(function)(lambda _: result)
    for pair in [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]:
        lower_builtin(function, *pair)(_lane_by_lane(emit))


_define_unary(abs, _llvm("llvm.fabs"))
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(operator.invert, ir.IRBuilder.not_)
for _name, _emit in {
    **{"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"},
    **{"and": "and_", "or": "or_"},
}.items():
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define_binary(getattr(operator, _form), getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_binary(getattr(operator, _name), _compare(_sign), truth=True)


# Functions


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return value(value), _lane_by_lane(_llvm("llvm.sqrt"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return a(a, b), _lane_by_lane(_pick(">"))


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return a(a, b), _lane_by_lane(_pick("<"))


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, in one instruction where the CPU has it."""
    shared: Any = _shared_type([a, b, c])
    return shared(a, b, c), _lane_by_lane(_llvm("llvm.fmuladd"))


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    shared: Any = _shared_type([a, b])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (a, b), strict=True)
        return builder.select(values[0], *(_as_lanes(context, builder, *p, shared) for p in pairs))

    return shared(condition, a, b), generate


@intrinsic
def bits(_: Any, condition: Any) -> Any:
    """A bit mask whose bit k is lane k; nonzero if any lane is true."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(condition.count)), ir.IntType(64))

    return types.int64(condition), generate


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The first lane that is set in a result of `bits`."""
    return mask(mask), lambda _, builder, __, v: builder.cttz(v[0], cgutils.false_bit)


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """One lane, as a scalar."""
    return value.dtype(value, types.intp), lambda _, builder, __, v: builder.extract_element(*v)


@intrinsic
def like(_: Any, value: Any, model: Any) -> Any:
    """Convert a scalar, or a vector of any real type, to the vector type of `model`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], value, model)

    return model(value, model), generate


# Memory


def _loader(count: int, step: int = 1) -> Any:
    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            span = builder.load(_pointer(context, builder, array, values, count * step), align=1)
            return builder.shuffle_vector(span, span, _indices(range(0, count * step, step)))

        return LanesType(array.dtype, count)(array, types.intp), generate

    return load


load, load_wide, load_bytes = _loader(LANES), _loader(WIDE), _loader(BYTES)
#: Load one channel of `WIDE` interleaved pixels. They read to the end of the last pixel.
load_every_third, load_every_fourth = _loader(WIDE, 3), _loader(WIDE, 4)


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Write a vector to a flat array, converted to the array's type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_lanes(context, builder, values[2], value, LanesType(array.dtype, value.count))
        builder.store(vector, _pointer(context, builder, array, values, value.count), align=1)

    return types.void(array, types.intp, value), generate


@intrinsic
def transpose(_: Any, source: Any, at: Any, step: Any, target: Any, to: Any, pitch: Any) -> Any:
    """Transpose a square of `LANES` rows, `step` apart, into rows `pitch` apart."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(kind: Any, place: Any, index: int) -> Any:
            array, first, stride = place
            start = builder.add(first, builder.mul(stride, stride.type(index)))
            return _pointer(context, builder, kind, (array, start), LANES)

        def mix(pairs: Any, *orders: Sequence[int]) -> list[Any]:
            return [builder.shuffle_vector(a, b, _indices(o)) for a, b in pairs for o in orders]

        rows = [builder.load(row(source, values[:3], k), align=1) for k in range(LANES)]
        # Swap halves, then single elements and pairs within the halves.
        halves = mix(
            zip(rows[:4], rows[4:], strict=True),
            *([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
        )
        columns = []
        for a, b, c, d in (halves[0::2], halves[1::2]):
            e = mix([(a, b), (c, d)], [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])
            columns += mix(
                [(e[0], e[2]), (e[1], e[3])],
                *([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
            )
        for k, column in enumerate(columns):
            builder.store(column, row(target, values[3:], k), align=1)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate
