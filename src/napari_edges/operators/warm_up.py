"""Calls on made-up images, so that numba compiles an operator's loops, or loads them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..core.layout import Layout
from ..core.operator import Arguments, Operator
from ..core.parameters import InputType, Parameter
from ..engine.learning.cascade import SCALES, Cascade
from ..engine.learning.decoding import Learned
from ..engine.learning.dense import ROWS
from ..engine.learning.network import Network
from ..kernels.lookup import kernels_with
from ..results.model import Model
from ..results.model_format import Contents

_SIDE = 16
_DTYPES = np.uint8, np.uint16, np.float32, np.float64
_SMALL = (
    Layout.of((_SIDE, _SIDE)),
    Layout.of((_SIDE, _SIDE, 3), channel_axis=2),
    Layout.of((_SIDE,) * 3),
    Layout.of((_SIDE,) * 3, spacing=(3, 1, 1)),
)
#: Several slabs, between which further loops carry a recursion.
_LARGE = Layout.of((1200, 1200))


class Case(NamedTuple):
    """An operator with parameters, on one kind of image."""

    operator: Operator
    parameters: Arguments
    layout: Layout
    dtype: DTypeLike

    def run(self, side: int = _SIDE) -> Any:
        """The result on an image cut to `side`, or None if it needs an input that is no array."""
        operator = self.operator
        needed = [name for name in operator.inputs if operator.declared[name].is_required]
        if not all(operator.inputs[name].is_array for name in needed):
            return None
        if self.layout.channel_axis is not None and InputType.IMAGE in operator.inputs.values():
            needed.append(operator.described(operator.inputs))  # It is what has the channels.
        dtypes = dict.fromkeys(needed, self.dtype)
        return operator.dry_run(self.parameters, self.layout, dtypes, side)


def usual_cases(operator: Operator) -> Iterator[Case]:
    """The defaults in every usual dtype, and each other choice by itself in float32.

    Not all are valid: a kernel may lack what a method needs.
    """
    for layout in _SMALL:
        if len(layout.axes) in operator.dimensions:
            required = _required(operator, layout)
            yield from (Case(operator, required, layout, dtype) for dtype in _DTYPES)
            for change in _changes(operator):
                yield Case(operator, required | change, layout, np.float32)
    if operator.kernel and 2 in operator.dimensions:
        required = _required(operator, _LARGE)
        yield from (Case(operator, required, _LARGE, dtype) for dtype in (np.float32, np.float64))


def _required(operator: Operator, layout: Layout) -> dict[str, Any]:
    """Values for the parameters that have no default."""

    def made_up(parameter: Parameter, number: int) -> Any:
        if parameter.option.is_model:
            return _untrained(layout.channels)
        if parameter.words:
            return parameter.words[0]
        if parameter.kind == Sequence[Any]:  # A line.
            return (3, 3), (number, number)
        # A threshold, or else a point or a direction.
        return number if parameter.kind is float else (number,) * len(layout.axes)

    required = [each for each in operator.parameters.values() if each.is_required]
    return {
        each.name: made_up(each, 5 * number)
        for number, each in enumerate(required, 1)
        if not each.option.takes
    }


def _untrained(channels: int) -> Model:
    """One net that takes every pixel for an object."""
    cascade = Cascade(np.ones((1, channels), np.float32), (1.0,) * SCALES, ())
    sides = sum(map(sum, cascade.bank(0))), ROWS, ROWS
    net = Network(*(np.full((rows + 1, ROWS), 0.1, np.float32) for rows in sides))
    return Model._of(Contents(Learned(cascade._replace(nets=(net,)), 1)))


def _changes(operator: Operator) -> Iterator[dict[str, Any]]:
    """Each word, flag and kernel that is not the default, and thresholds that are given."""
    for name, parameter in operator.parameters.items():
        if parameter.option.is_kernel:
            yield from ({name: kind()} for kind in kernels_with(operator.order))
        elif parameter.kind is bool:
            yield {name: not parameter.default}
        else:
            yield from ({name: word} for word in parameter.words if word != parameter.default)
    if pair := operator.thresholds:
        yield {pair.low: 5, pair.high: 10}
