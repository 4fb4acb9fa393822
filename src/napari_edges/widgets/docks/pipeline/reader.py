"""The reader that replays a recipe when it is dropped on the viewer."""

from collections.abc import Callable
from pathlib import Path

import napari
from napari.utils.notifications import show_warning

from ....pipeline.recipe import SUFFIX

Paths = str | list[str]


def reader_for(path: Paths) -> Callable[[Paths], list[tuple[None]]] | None:
    return _replay if all(each.lower().endswith(SUFFIX) for each in _listed(path)) else None


def _replay(path: Paths) -> list[tuple[None]]:
    """Hand a recipe to the widget, which has the progress bar and asks for further inputs."""
    first, *others = _listed(path)
    viewer = napari.current_viewer()
    if viewer is None:
        show_warning(f"Without a window, replay {Path(first).name} with Pipeline.load and apply.")
    elif others:
        show_warning("Recipes cannot be opened as a stack. Open one at a time.")
    else:
        dock, widget = viewer.window.add_plugin_dock_widget("napari-edges", "Pipeline")
        dock.show()
        dock.raise_()
        widget.open_recipe(first, replay=True)
    return [(None,)]  # napari's sign for success without layers.


def _listed(path: Paths) -> list[str]:
    return path if isinstance(path, list) else [path]
