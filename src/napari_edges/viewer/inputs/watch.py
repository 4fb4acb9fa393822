"""Noticing when a snapshot of a layer goes out of date."""

from collections.abc import Callable, Sequence
from typing import Any

from napari.layers import Layer

from .source import LOOK

#: Painting does not emit `data`.
_LAYER_EVENTS = (
    *("data", "paint", "name", "axis_labels", "units"),
    *("scale", "translate", "rotate", "shear", "affine", *LOOK),
)


class Watch:
    """Calls back when any of some `layers` changes."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.layers: list[Layer] = []
        self._changed = changed

    def follow(self, layers: list[Layer]) -> bool:
        """Watch these from now on, and tell whether they are others than before."""
        if layers == self.layers:
            return False
        for emitter in _emitters(self.layers):
            emitter.disconnect(self._report)
        self.layers = layers
        for emitter in _emitters(layers):
            emitter.connect(self._report)
        return True

    def _report(self, _: object) -> None:
        self._changed()


def _emitters(layers: Sequence[Layer]) -> list[Any]:
    return [each.events[name] for each in layers for name in _LAYER_EVENTS if name in each.events]
