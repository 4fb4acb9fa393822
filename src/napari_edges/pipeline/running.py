"""Computing planned steps on arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks, memory
from ..declare import Kind
from ..engine import progress
from .planning import Planned
from .step import Input, blaming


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
