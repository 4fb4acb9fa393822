"""Parameters that are given layers, one or several, and what a table's headings call those."""

from collections.abc import Mapping, Sequence
from typing import Any

from napari.layers import Layer

from ...core.parameters import Input, Parameter
from ..files.channels import channel_of
from ..inputs.lookup import unproxied
from .provenance import LINKS


def short_name(layer: Layer) -> str:
    """That of its channel or its step, unless the user has named it."""
    if channel := channel_of(layer):
        return channel.title
    link = LINKS.get(layer)
    if link is None or link.label != layer.name:
        return str(layer.name)
    picked = link.step.operator.picked_channel(link.step.parameters)
    return link.step.name if picked is None else link.step.channel_name or f"channel {picked}"


def by_heading(layers: Sequence[Layer]) -> dict[str, Layer]:
    named: dict[str, Layer] = {}
    for number, layer in enumerate(layers, 1):
        name = short_name(layer)
        while name in named:
            name += f" {number}"
        named[name] = layer
    return named


def reads_for(parameter: Parameter, value: Any) -> tuple[Input, dict[str, Layer]] | None:
    """What a step holds in place of some layers, and those by their names. None if it is none."""
    several, name = parameter.option.takes_several, f"parameter {parameter.name}"
    is_named = several and isinstance(value, Mapping)
    is_list = several and isinstance(value, list | tuple)
    layers = [unproxied(x) for x in (value.values() if is_named else value if is_list else [value])]
    if not (layers and all(isinstance(each, Layer) for each in layers)):
        return None
    if several != "named" and not is_named and len(layers) == 1:
        return Input(name), {name: layers[0]}
    reads = {f"{name} {number}": each for number, each in enumerate(layers)}
    return Input.of(list(reads), list(value if is_named else by_heading(layers))), reads
