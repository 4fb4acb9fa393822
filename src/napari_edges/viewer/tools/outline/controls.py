"""Borrowing napari's mouse and keys, and giving them back."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from inspect import isgeneratorfunction
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.key_bindings import KeymapProvider


@contextmanager
def keys_bound(owner: KeymapProvider, actions: Mapping[str, Callable[[], Any]]) -> Iterator[None]:
    """An action that is a generator goes on when its key is released."""

    def bound(action: Callable[[], Any]) -> Callable[[object], Any]:
        def held(_: object) -> Iterator[None]:
            yield from action()

        def pressed(_: object) -> None:
            action()

        return held if isgeneratorfunction(action) else pressed

    before = dict(owner.keymap)
    for key, action in actions.items():
        owner.bind_key(key, bound(action), overwrite=True)
    ours = {key: action for key, action in owner.keymap.items() if before.get(key) is not action}
    try:
        yield
    finally:
        for key, action in ours.items():
            if owner.keymap.get(key) is action:
                del owner.keymap[key]
                owner.keymap.update({key: before[key]} if key in before else {})


@contextmanager
def mouse_taken(
    viewer: ViewerModel,
    layer: Layer,
    press: Callable[..., Any],
    move: Callable[..., Any],
    double_click: Callable[..., Any],
) -> Iterator[None]:
    """The layer stays in the mode that pans and zooms, but a double click does not zoom."""
    others = viewer.mouse_double_click_callbacks
    zooming = [each for each in others if getattr(each, "__name__", "") == "double_click_to_zoom"]
    pairs = [
        (layer.mouse_drag_callbacks, press),
        (layer.mouse_move_callbacks, move),
        (layer.mouse_double_click_callbacks, double_click),
    ]
    for each in zooming:
        others.remove(each)
    for callbacks, own in pairs:
        callbacks.append(own)
    try:
        yield
    finally:
        others.extend(zooming)
        for callbacks, own in pairs:
            callbacks.remove(own)
