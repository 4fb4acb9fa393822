"""Which channel of which file a layer shows, so that a recipe takes the same one of other files."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Layer

from ...core.errors import EXPECTED, InputError, warn
from ...io import read
from ...operators.catalog import OPERATORS
from ...pipeline.step import SOURCE, Step
from ..inputs.source import KNOWN_KEY, METADATA_KEY

#: More channels than these stay one layer, with a slider.
CHANNEL_COLORS = ("green", "magenta", "cyan", "yellow", "red", "blue")
CHANNEL_KEY = "napari_edges_channel"
_PICK = OPERATORS["pick_channel"]
_SAMPLE_SIDE = 256


class Channel(NamedTuple):
    #: It tells files, and the series of one, apart.
    file: str
    number: int
    among: int
    #: Those of all the file's channels, if it has any.
    names: tuple[str, ...] = ()

    @property
    def name(self) -> str | None:
        return self.names[self.number] if self.names else None

    @property
    def title(self) -> str:
        return self.name or f"channel {self.number}"

    def step(self, name: str) -> Step:
        """What takes this channel out of a whole file."""
        parameters = {"channel": self.number}
        return Step(name, _PICK, parameters, channels="together", channel_name=self.name)


_RECOGNIZED: WeakKeyDictionary[Layer, Channel | None] = WeakKeyDictionary()


def as_channel(arguments: dict[str, Any], channel: Channel) -> dict[str, Any]:
    """Those of an Image layer, with a name and a color for the one channel that it shows."""
    return arguments | {
        "name": f"{arguments['name']} {channel.title}",
        "metadata": arguments["metadata"] | {CHANNEL_KEY: channel._asdict()},
        "colormap": CHANNEL_COLORS[channel.number],
        "blending": "additive",
    }


def channel_of(layer: Layer, like: Layer | None = None) -> Channel | None:
    """None if it is no channel, or is of another file than `like`."""
    other = _channel(layer if like is None else like)
    channel = other and _channel(layer)
    return channel if channel and other and channel.file == other.file else None


def _channel(layer: Layer) -> Channel | None:
    if CHANNEL_KEY in layer.metadata:
        return Channel(**layer.metadata[CHANNEL_KEY])
    if layer not in _RECOGNIZED:
        _RECOGNIZED[layer] = None
        path = layer.source.path or getattr(layer.metadata.get(KNOWN_KEY), "file", None)
        if path and isinstance(layer, Image) and METADATA_KEY not in layer.metadata:
            with suppress(*EXPECTED):
                _RECOGNIZED[layer] = _recognized(layer, Path(path))
    return _RECOGNIZED[layer]


def _recognized(layer: Image, path: Path) -> Channel | None:
    """By its pixels, for a layer that napari or another plugin took out of a file."""
    image, shown = read(path), layer.data[0] if layer.multiscale else layer.data
    axis = max(image.axes.find("C"), image.axes.find("S"))
    if axis < 0 or image.data.shape[axis] < 2:
        return None
    channels, sample = np.moveaxis(image.data, axis, 0), _sample(shown)
    if [n for n in channels.shape[1:] if n > 1] != [n for n in shown.shape if n > 1]:
        return None
    alike = [n for n, each in enumerate(channels) if np.array_equal(_sample(each), sample, True)]
    if len(alike) != 1:
        return None
    return Channel(str(path.resolve()), alike[0], len(channels), image._meta.channel_names)


def _sample(data: Any) -> Any:
    """The middle of the middle plane."""
    plane = [axis for axis, length in enumerate(data.shape) if length > 1][-2:]
    index = (
        slice(max(n - _SAMPLE_SIDE, 0) // 2, (n + _SAMPLE_SIDE) // 2) if axis in plane else n // 2
        for axis, n in enumerate(data.shape)
    )
    return np.asarray(data[tuple(index)])


def picked_layer(step: Step, source: Layer, layers: Iterable[Layer]) -> Layer | None:
    """The layer that is a step's result already, if the step picks a channel of `source`'s file."""
    picks = step.operator.channel_parameter and step.inputs == (SOURCE,)
    if not picks or (own := channel_of(source)) is None:
        return None
    wanted = step.channel_among(own.names)
    if step.channel_name and own.names and step.channel_name not in own.names:
        warn(f"The file has no channel {step.channel_name!r}, so number {wanted} is taken.")
    for layer in [source, *reversed(list(layers))]:
        if (channel := channel_of(layer, like=source)) and channel.number == wanted:
            return layer
    raise InputError(
        f"step {step.name!r} takes channel {wanted}, and no layer shows that channel of the file "
        f"that {source.name!r} is from"
    )
