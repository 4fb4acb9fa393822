"""Undo for the layers for which napari has none: shapes, and labels with several levels."""

import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

from napari.layers import Layer

#: Makes a change to a layer, or with True takes it back. It must not hold on to the layer.
Reversible = Callable[[Any, bool], None]

_STEPS_KEPT = 100
_HISTORIES = weakref.WeakKeyDictionary[Layer, tuple[deque[Reversible], deque[Reversible]]]()


def make(change: Reversible, layer: Layer) -> None:
    """As one step for the keys that undo and redo a stroke in labels."""
    change(layer, False)
    done, undone = _HISTORIES.setdefault(layer, (deque(maxlen=_STEPS_KEPT), deque()))
    done.append(change)
    undone.clear()
    layer.bind_key("Control-Z", _undo, overwrite=True)
    layer.bind_key("Control-Shift-Z", _redo, overwrite=True)


def _undo(layer: Layer) -> None:
    done, undone = _HISTORIES[layer]
    if done:
        undone.append(done.pop())
        undone[-1](layer, True)


def _redo(layer: Layer) -> None:
    done, undone = _HISTORIES[layer]
    if undone:
        done.append(undone.pop())
        done[-1](layer, False)
