"""From the links behind a layer to a recipe."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Layer

from ..grid import Grid
from ..pipeline.limits import MAX_INLINE
from ..pipeline.step import SOURCE, Input, Step
from .links import LINKS, lineage, link_of, with_ancestors
from .lookup import unproxied
from .source import LayerSource


def _chain_names(layer: Layer) -> dict[Layer, str]:
    """What a recipe calls a result layer and all behind it, each after those that it reads.

    The source is the layer that is reached by following first inputs.
    """
    source = lineage(layer)[0]
    names: dict[Layer, str] = {}
    for each in with_ancestors([layer]):
        wanted = LINKS[each].step.name if each in LINKS else each.name
        names[each] = SOURCE if each is source else _unused(wanted, [SOURCE, *names.values()])
    return names


def steps_behind(layer: Layer) -> tuple[list[Step], list[str], Grid]:
    """The steps that made a layer, their further inputs, and the grid of their source."""
    layer = unproxied(layer)
    link_of(layer)
    names = _chain_names(layer)
    inputs = [name for each, name in names.items() if each not in LINKS and name != SOURCE]

    def renamed(result: Layer) -> Step:
        step, reads = LINKS[result].step, LINKS[result].reads
        parameters: dict[str, Any] = dict(step.parameters)
        for name, value in parameters.items():
            if isinstance(value, Input):
                parameters[name] = Input(names[reads[value.name]])
            elif isinstance(value, np.ndarray) and value.size > MAX_INLINE:
                inputs.append(_unused(name, [*names.values(), *inputs]))
                parameters[name] = Input(inputs[-1])
        own = tuple(names[reads[name]] for name in step.inputs)
        return replace(step, name=names[result], inputs=own, parameters=parameters)

    steps = [renamed(each) for each in names if each in LINKS]
    source = next(each for each, name in names.items() if name == SOURCE)
    first = next(
        LINKS[each] for each in names if each in LINKS and source in LINKS[each].reads.values()
    )
    told = first.told if len(first.step.inputs) == 1 and first.ndim == source.ndim else {}
    return steps, inputs, LayerSource.of(source).grid(**told)


def _unused(wanted: str, taken: list[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name
