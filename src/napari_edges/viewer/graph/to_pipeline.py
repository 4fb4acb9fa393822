"""From the links behind a layer to a recipe."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Layer

from ...core.axes import NO_OVERRIDES, Axis, ImageMeta
from ...core.parameters import Input
from ...pipeline.limits import MAX_INLINE
from ...pipeline.step import SOURCE, Step
from ..edits.store import is_corrected
from ..files.channels import Channel, channel_of
from ..inputs.lookup import unproxied
from ..inputs.source import LayerSource
from .provenance import LINKS, lineage, link_of, with_ancestors


def _chain_names(
    chain: list[Layer], source: Layer, channels: dict[Layer, Channel]
) -> dict[Layer, str]:
    """What a recipe calls each layer. If `source` shows a channel, the source is its whole file."""
    names: dict[Layer, str] = {}
    for each in chain:
        wanted = LINKS[each].step.name if each in LINKS else each.name
        if channel := channels.get(each):
            wanted = channel.name or f"channel {channel.number}"
        is_whole = each is source and not channel
        names[each] = SOURCE if is_whole else _unused(wanted, [SOURCE, *names.values()])
    return names


def steps_behind(layer: Layer) -> tuple[list[Step], list[str], ImageMeta]:
    """The steps that made a layer, their further inputs, and the description of their source."""
    layer = unproxied(layer)
    link_of(layer)
    chain, source = with_ancestors([layer]), lineage(layer)[0]
    channels = {each: own for each in chain if (own := channel_of(each, like=source))}
    names = _chain_names(chain, source, channels)
    inputs = [names[each] for each in names if not (each in LINKS or each in (source, *channels))]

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


def corrections_notice(layer: Layer) -> str:
    """What to say when the steps behind a layer are saved, if anything."""
    names = [repr(each.name) for each in with_ancestors([unproxied(layer)]) if is_corrected(each)]
    text = f"A recipe holds no corrections by hand, so it lacks those in {' and '.join(names)}."
    return text * bool(names)


def _unused(wanted: str, taken: list[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    return name
