"""From the links behind a layer to a recipe."""

from collections.abc import Iterable, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Layer

from ...core.axes import NO_OVERRIDES, Axis, ImageMeta
from ...core.parameters import Input
from ...core.units import length_unit
from ...pipeline.limits import MAX_INLINE
from ...pipeline.step import SOURCE, Step
from ...results import types
from ..edits.store import is_corrected
from ..files.channels import Channel, channel_of
from ..inputs.geometry import Geometry
from ..inputs.lookup import unproxied
from ..inputs.source import LayerSource
from .provenance import LINKS, lineage, link_of, with_ancestors

#: In the metadata of a layer whose pixel size was measured by hand: that size, and its unit.
PIXEL_SIZE_KEY = "napari_edges_pixel_size"


def _chain_names(
    chain: list[Layer], source: Layer, channels: dict[Layer, Channel]
) -> dict[Layer, str]:
    """What a recipe calls each layer. If `source` shows a channel, the source is its whole file."""
    names: dict[Layer, str] = {}
    for each in chain:
        wanted = LINKS[each].step.name if each in LINKS else each.name
        if channel := channels.get(each):
            wanted = channel.title
        is_whole = each is source and not channel
        names[each] = SOURCE if is_whole else _unused(wanted, [SOURCE, *names.values()])
    return names


def listed(layers: Layer | Sequence[Layer]) -> list[Layer]:
    layers = unproxied(layers)
    several = isinstance(layers, list | tuple | AbstractSet) and layers  # A selection is a set.
    return [unproxied(each) for each in several or [layers]]


def tables_beside(selected: Sequence[Layer], layers: Iterable[Layer]) -> list[Layer]:
    """Those of `layers` that hold a table of the same image, or of another channel of its file."""
    sources = [lineage(each)[0] for each in selected if each in LINKS][:1]
    tables = [x for x in layers if x in LINKS and LINKS[x].step.operator.result is types.TABLE]
    return [
        table
        for source in sources
        for table in tables
        if (own := lineage(table)[0]) is source or channel_of(own, like=source)
    ]


def steps_behind(layers: Sequence[Layer]) -> tuple[list[Step], list[str], ImageMeta]:
    """The steps that made some layers, their further inputs, and their source's description."""
    for layer in layers:
        link_of(layer)
    chain, source = with_ancestors(layers), lineage(layers[0])[0]
    measured = _measured_size(source)
    channels = {each: own for each in chain if (own := channel_of(each, like=source))}
    names = _chain_names(chain, source, channels)
    inputs = [names[each] for each in names if not (each in LINKS or each in (source, *channels))]

    def renamed(result: Layer) -> Step:
        step, reads = LINKS[result].step, LINKS[result].reads
        parameters: dict[str, Any] = dict(step.parameters)
        for name, value in parameters.items():
            if isinstance(value, Input):
                is_named = (
                    value.others or step.operator.parameters[name].option.takes_several == "named"
                )
                keys = list(value.by_key) if is_named else value.keys
                parameters[name] = Input.of([names[reads[n]] for n in value.names], keys)
            elif isinstance(value, np.ndarray) and value.size > MAX_INLINE:
                inputs.append(_unused(name, [*names.values(), *inputs]))
                parameters[name] = Input(inputs[-1])
        own = tuple(names[reads[name]] for name in step.inputs)
        if measured and step.take == "planes" and length_unit(step.unit) == measured[1]:
            step = replace(step, pixel_size=measured)
        return replace(step, name=names[result], inputs=own, parameters=parameters)

    steps = [channel.step(names[each]) for each, channel in channels.items()]
    steps += [renamed(each) for each in names if each in LINKS]
    first = next(
        LINKS[each] for each in names if each in LINKS and source in LINKS[each].reads.values()
    )
    holds = len(first.step.inputs) == 1 and first.ndim == source.ndim
    meta = LayerSource.of(source).meta(first.overrides if holds else NO_OVERRIDES)
    if channels:
        meta = meta.with_axis(Axis.of_channels(channels[source].among))
    return steps, inputs, meta


def step_names(layers: Sequence[Layer]) -> list[str]:
    """What `steps_behind` calls the steps that made these layers."""
    chain, source = with_ancestors(layers), lineage(layers[0])[0]
    channels = {each: own for each in chain if (own := channel_of(each, like=source))}
    names = _chain_names(chain, source, channels)
    return [names[layer] for layer in layers]


def _measured_size(layer: Layer) -> tuple[float, str] | None:
    """A pixel size that was measured by hand, unless the layer has had another since."""
    size, unit = layer.metadata.get(PIXEL_SIZE_KEY, (0, ""))
    return (size, unit) if np.isclose(Geometry.of(layer).sizes, size, 1e-9, 0).any() else None


def corrections_notice(layers: Sequence[Layer]) -> str:
    """What to say when the steps behind some layers are saved, if anything."""
    names = [repr(each.name) for each in with_ancestors(layers) if is_corrected(each)]
    text = f"A recipe holds no corrections by hand, so it lacks those in {' and '.join(names)}."
    return text * bool(names)


def _unused(wanted: str, taken: list[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name
