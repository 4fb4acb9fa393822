"""All that touches napari's private attributes, for which it has no public way.

Each function returns None if a later napari lacks the attribute, and only a nicety is lost.
"""

from contextlib import suppress
from functools import reduce
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from numpy.typing import NDArray


def undone_strokes(layer: Layer) -> int | None:
    """How many strokes could be redone. Undo and redo emit no event of their own."""
    history = _private(layer, "_redo_history")
    return None if history is None else len(history)


def paint_history(layer: Layer) -> tuple[object, tuple[int, ...]]:
    """The last stroke, and how many are done, undone and under way. Any painting changes these."""
    done, *others = (
        _private(layer, f"_{each}_history") or () for each in ("undo", "redo", "staged")
    )
    return done[-1] if done else None, tuple(map(len, (done, *others)))


def forget_strokes(layer: Layer, *, done_too: bool) -> None:
    """Drop the strokes that could be redone, which would write old labels into new data."""
    for name in ["_redo_history", *["_undo_history"] * done_too]:
        (_private(layer, name) or []).clear()


def record_stroke(layer: Layer, window: tuple[slice, ...], before: Any, after: Any) -> None:
    """Let napari undo what was written into a box of labels, and announce it as painted."""
    if save := _private(layer, "_save_history"):
        save((window, before, after))


def thumbnail_pixels(layer: Layer) -> NDArray[Any] | None:
    """The plane of an Image layer that its thumbnail is made from."""
    pixels: NDArray[Any] | None = _private(layer, "_slice", "thumbnail", "raw")
    return pixels


def keep_thumbnail(layer: Layer) -> None:
    """For a layer that changes with each move of the mouse, which a new one would slow down."""
    setattr(layer, "_update_thumbnail", lambda: None)  # noqa: B010


def set_source(layer: Layer, path: str, reader: str | None) -> None:
    """Say which file a new layer comes from, as napari does for one that a reader gives."""
    if setter := _private(layer, "_set_source"):
        setter(type(layer.source)(path=path, reader_plugin=reader))


def main_window(viewer: ViewerModel | None) -> Any:
    """A viewer's Qt window. Without one, updates are not done in the background."""
    return _private(viewer, "window", "_qt_window")


def enter_gl_context(viewer: ViewerModel) -> None:
    """Call this before a layer is removed.

    napari then frees its buffers in whichever OpenGL context is current. After a repaint that is
    Qt's own, and software OpenGL can crash on the next draw.
    """
    with suppress(RuntimeError):  # The window is closed.
        if enter := _private(main_window(viewer), "_qt_viewer", "canvas", "native", "makeCurrent"):
            enter()


def _private(owner: Any, *path: str) -> Any:
    return reduce(lambda found, name: getattr(found, name, None), path, owner)
