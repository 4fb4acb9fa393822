"""Which channel of which file a layer shows, so that a recipe takes the same one of other files."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from napari.layers import Layer

from ...core.errors import InputError
from ...operators.catalog import OPERATORS
from ...pipeline.step import SOURCE, Step
from ..inputs.source import KNOWN_KEY

#: More channels than these stay one layer, with a slider.
CHANNEL_COLORS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_KEY = "napari_edges_channel"
_PICK = OPERATORS["pick_channel"]


class Channel(NamedTuple):
    file: str
    number: int
    among: int

    def step(self, name: str) -> Step:
        """What takes this channel out of a whole file."""
        return Step(name, _PICK, {"channel": self.number}, channels="together")


def as_channel(arguments: dict[str, Any], channel: Channel) -> dict[str, Any]:
    """Those of an Image layer, with a name and a color for the one channel that it shows."""
    (name,) = arguments["metadata"][KNOWN_KEY].channel_names or [f"channel {channel.number}"]
    return arguments | {
        "name": f"{arguments['name']} {name}",
        "metadata": arguments["metadata"] | {_KEY: channel._asdict()},
        "colormap": CHANNEL_COLORS[channel.number],
        "blending": "additive",
    }


def channel_of(layer: Layer, like: Layer | None = None) -> Channel | None:
    """None if it is no channel, or is of another file than `like`."""
    channel, other = (each.metadata.get(_KEY) for each in (layer, layer if like is None else like))
    return Channel(**channel) if channel and other and channel["file"] == other["file"] else None


def picked_layer(step: Step, source: Layer, layers: Iterable[Layer]) -> Layer | None:
    """The layer that is a step's result already, if the step picks a channel of `source`'s file."""
    wanted = step.operator.picked_channel(step.parameters)
    if wanted is None or step.inputs != (SOURCE,) or channel_of(source) is None:
        return None
    for layer in [source, *reversed(list(layers))]:
        if (channel := channel_of(layer, like=source)) and channel.number == wanted:
            return layer
    raise InputError(
        f"step {step.name!r} takes channel {wanted}, and no layer shows that channel of the file "
        f"that {source.name!r} is from"
    )
