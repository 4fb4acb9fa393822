"""Computing bound steps on arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks, memory, progress
from ..core.errors import InputError
from ..core.layout import Layout
from ..core.value import Value
from .bind import BoundStep
from .step import Step, in_step


def execute(steps: Sequence[BoundStep], sources: Mapping[str, Any]) -> dict[str, Value]:
    """Each step's result, by its name."""
    if not any(map(checks.is_lazy, sources.values())):
        memory.require(
            sum(map(_least_bytes, steps)),
            "keeping the result of every step",
            "use fewer steps, or give a lazy image such as a zarr store, to work block by block",
        )
    data, results = dict(sources), {}
    for bound in steps:
        step = bound.step
        inputs = {key: _gathered(step, key, data) for key in step.references}
        inputs |= {k: getattr(np, f)(inputs[k], axis) for k, (f, axis) in bound.adapters.items()}
        with in_step(step.name), progress.portion(1 / len(steps)):
            inputs[step.operator.first.name] = _stacked([data[name] for name in step.inputs])
            results[step.name] = bound.run(inputs)
        data[step.name] = results[step.name].data
    return results


def _gathered(step: Step, key: str, data: Mapping[str, Any]) -> Any:
    own = {heading: data[name] for heading, name in step.references[key].by_key.items()}
    is_named = step.operator.parameters[key].option.takes_several == "named"
    return own if is_named else _stacked(list(own.values()))


def _least_bytes(bound: BoundStep) -> float:
    result = bound.operator.result
    return min(
        (1 if result.binary else 4 * result.is_image) * math.prod(bound.meta.shape), 2.0**100
    )


def _stacked(arrays: list[Any]) -> Any:
    if len(arrays) == 1:
        return arrays[0]
    if any(map(checks.is_lazy, arrays)):
        import dask.array

        return dask.array.stack([dask.array.asarray(array) for array in arrays])
    return (np.ma.stack if any(map(np.ma.isMaskedArray, arrays)) else np.stack)(arrays)


def dry_run(step: Step) -> Any:
    """The step's result on a small 8-bit image, or None if it needs another kind of input.

    An error is put down to the parameters only if two images that share nothing get the same one.
    """
    if not all(wanted.is_array for _, wanted in step.takes):
        return None
    operator = step.operator
    dtypes = dict.fromkeys([operator.first.name, *step.references], np.uint8)
    axes = (2, 3, 4) if 3 in operator.dimensions else (3, 4)
    errors = []
    for layout in (Layout.of((5, 6), (0, 1)), Layout.of((3, 2, 4, 7, 8), axes, 1000, 0)):
        try:
            with in_step(step.name):
                return operator.dry_run(step.parameters, layout, dtypes, side=8)
        except InputError as error:
            errors.append(error)
    if errors[0].args == errors[1].args:
        raise errors[0]
    return None
