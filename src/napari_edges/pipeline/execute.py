"""Computing planned steps on arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core import checks, memory, progress
from ..core.errors import InputError
from ..core.layout import Layout
from ..core.operator import Kind
from .bind import Planned
from .step import Input, Step, blaming


def compute(planned: Sequence[Planned], sources: Mapping[str, Any]) -> dict[str, Any]:
    """What each step's function returns, by the steps' names."""
    if not any(map(checks.is_lazy, sources.values())):
        memory.require(
            sum(map(_least_bytes, planned)),
            "keeping the result of every step",
            "use fewer steps, or give a lazy image such as a zarr store, to work block by block",
        )
    arrays = dict(sources)
    for step, layout, parameters, _ in planned:
        channels = [arrays[name] for name in step.inputs]
        values = {k: arrays[v.name] if isinstance(v, Input) else v for k, v in parameters.items()}
        with blaming(step.name), progress.portion(1 / len(planned)):
            data = channels[0] if len(channels) == 1 else _stacked(channels)
            arrays[step.name] = step.operator.run(data, layout, **values).data
    return {each.step.name: arrays[each.step.name] for each in planned}


def _least_bytes(planned: Planned) -> float:
    kind = planned.step.operator.kind
    size = 1 if kind in (Kind.EDGES, Kind.MASK) else 4 * kind.is_image
    return min(size * math.prod(planned.shape), 2.0**100)


def _stacked(arrays: list[Any]) -> Any:
    if any(map(checks.is_lazy, arrays)):
        import dask.array

        return dask.array.stack([dask.array.asarray(array) for array in arrays])
    return (np.ma.stack if any(map(np.ma.isMaskedArray, arrays)) else np.stack)(arrays)


def rehearse(step: Step) -> Any:
    """The step's result on a small 8-bit image, or None if it needs another kind of image.

    A refusal is blamed on the parameters only if two images that share nothing get the same one.
    """
    axes = (2, 3, 4) if 3 in step.operator.dimensions else (3, 4)
    plane, movie = Layout.of((5, 6), (0, 1)), Layout.of((3, 2, 4, 7, 8), axes, 1000, 0)
    refusals = []
    for layout in (plane, movie):
        try:
            with blaming(step.name), progress.portion(0):
                return _on_ones(step, layout)
        except InputError as refusal:
            refusals.append(str(refusal))
    if len(set(refusals)) == 1:
        raise InputError(refusals[0])
    return None


def _on_ones(step: Step, layout: Layout) -> Any:
    operator, parameters = step.operator, dict(step.parameters)
    whole, gray = (np.ones(each.shape, np.uint8) for each in (layout, layout.combined()))
    for name, value in step.parameters.items():
        if isinstance(value, Input):
            parameters[name] = whole if name == operator.channels_of else gray
    first = whole if parameters.get(operator.channels_of or "") is None else gray
    return operator.run(first, layout, **parameters).data
