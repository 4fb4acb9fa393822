"""Noticing when a snapshot of a layer goes out of date."""

from collections.abc import Callable, Sequence
from typing import Any

from napari.layers import Layer

from ..internals import undone_strokes
from .source import LOOK

#: Painting does not emit `data`.
_LAYER_EVENTS = (
    *("data", "paint", "name", "axis_labels", "units"),
    *("scale", "translate", "rotate", "shear", "affine", *LOOK),
)


class Watch:
    """Calls back when any of some `layers` changes."""

    def __init__(self, changed: Callable[[], None], events: Sequence[str] = _LAYER_EVENTS) -> None:
        self.layers: list[Layer] = []
        self._undone: list[int | None] = []
        self._changed, self._events = changed, events

    def follow(self, layers: list[Layer]) -> bool:
        """Watch these from now on, and tell whether they are others than before."""
        if layers == self.layers:
            return False
        for emitter in self._emitters():
            emitter.disconnect(self._report)
        for layer in self.layers:
            layer.events.set_data.disconnect(self._report_undo)
        self.layers, self._undone = layers, list(map(undone_strokes, layers))
        for layer in layers:
            layer.events.set_data.connect(self._report_undo)
        for emitter in self._emitters():
            emitter.connect(self._report)
        return True

    def _report(self, _: object) -> None:
        self._changed()

    def _report_undo(self, _: object) -> None:
        """Undo and redo only redraw a layer."""
        before, self._undone = self._undone, list(map(undone_strokes, self.layers))
        if self._undone != before:
            self._changed()

    def _emitters(self) -> list[Any]:
        return [x.events[name] for x in self.layers for name in self._events if name in x.events]
