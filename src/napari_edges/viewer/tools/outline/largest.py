"""The largest number in lazy labels, which takes long to find and so is kept."""

import weakref
from typing import Any

from napari.layers import Labels

LARGEST = weakref.WeakKeyDictionary[Labels, int]()


def remember(layer: Labels, largest: int) -> None:
    LARGEST[layer] = largest
    layer.events.paint.connect(_note_painted)
    layer.events.data.connect(_forget)


def _note_painted(event: Any) -> None:
    if event.source in LARGEST:
        LARGEST[event.source] = max(LARGEST[event.source], int(event.source.selected_label))


def _forget(event: Any) -> None:
    LARGEST.pop(event.source, None)
