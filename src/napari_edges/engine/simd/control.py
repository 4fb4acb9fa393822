"""Loops, branches and variables that are left for the compiled code to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir

from .arithmetic import bits, like
from .values import Lanes, Value, alike, builder, convert


class Variable:
    """A value that outlives a branch or a turn of a loop. It keeps the type that it starts with."""

    def __init__(self, initial: Lanes) -> None:
        (self._model,) = alike(initial)
        emit = builder.get()
        with emit.goto_entry_block():
            self._place = emit.alloca(self._model.code.type)
        self.value = self._model

    @property
    def value(self) -> Lanes:
        return self._model.holding(builder.get().load(self._place))

    @value.setter
    def value(self, value: Lanes) -> None:
        builder.get().store(like(value, self._model).code, self._place)


def _truth(condition: Lanes) -> Any:
    (condition,) = alike(condition)
    if condition.count:
        condition = bits(condition)
    return (condition if condition.dtype == bool else condition != 0).code


@contextmanager
def when(condition: Lanes, *, rare: bool = False) -> Iterator[None]:
    """Run a block if a scalar is true, or any lane of a vector."""
    with builder.get().if_then(_truth(condition), likely=False if rare else None):
        yield


def as_long_as(condition: Callable[[], Lanes]) -> Iterator[None]:
    """A ``while`` loop."""
    emit = builder.get()
    test, body, after = (emit.append_basic_block() for _ in range(3))
    emit.branch(test)
    emit.position_at_end(test)
    emit.cbranch(_truth(condition()), body, after)
    emit.position_at_end(body)
    yield
    emit.branch(test).set_metadata("llvm.loop", _as_written(emit.module))
    emit.position_at_end(after)


def span(first: Lanes, stop: Lanes = None, step: Lanes = 1) -> Iterator[Lanes]:
    """A loop over a `range`. A step that is known only when the loop runs must be positive."""
    first, stop = (0, first) if stop is None else (first, stop)
    index = Variable(convert(first, np.intp, 0))
    falling = not isinstance(step, Value) and step < 0
    for _ in as_long_as(lambda: index.value > stop if falling else index.value < stop):
        yield index.value
        index.value += step


def true_lanes(condition: Lanes) -> Iterator[Lanes]:
    """A loop over the numbers of the lanes that are true."""
    left = Variable(bits(condition))
    for _ in as_long_as(lambda: left.value):
        yield left.value.holding(builder.get().cttz(left.value.code, ir.IntType(1)(1)))
        left.value &= left.value - 1


def _as_written(module: Any) -> Any:
    """Keep LLVM from unrolling or vectorizing a loop, which would only take it time."""
    hints = [
        module.add_metadata(["llvm.loop.unroll.disable"]),
        module.add_metadata(["llvm.loop.isvectorized", ir.IntType(32)(1)]),
    ]
    # A loop's node must start with itself.
    node = ir.MDValue(module, hints, name=str(len(module.metadata)))
    node.operands = (node, *hints)
    return node
