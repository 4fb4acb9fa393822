"""What napari's File menu calls to open and to save. Without a window, it needs no Qt."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from napari.layers import Layer
from napari.utils.notifications import show_info

from ..core.files import is_zarr_store
from ..io.folder import read_stack
from ..io.reader import pixel_limit
from ..io.table import is_image_file
from ..viewer.files.load import layers_of, look_past_hot_pixels, read_layers
from ..viewer.files.save import to_save, with_map, write_source
from ..viewer.graph.provenance import LINKS

Paths = str | list[str]


def reader_for(path: Paths) -> Callable[[Paths], list[Any]] | None:
    first = Path(path[0] if isinstance(path, list) else path)
    files = first.iterdir() if first.is_dir() else [first]
    return (
        _read
        if first.exists() and (is_zarr_store(first) or any(map(is_image_file, files)))
        else None
    )


def _read(path: Paths) -> list[Any]:
    first, *others = files = [Path(each) for each in (path if isinstance(path, list) else [path])]
    if others:
        contents = layers_of(read_stack(files, pixel_limit(None)), first.parent.name, first)
    else:
        contents = read_layers(first)
    if contents.notice:
        show_info(f"{first.name}: {contents.notice}")
    viewer = napari.current_viewer()
    if viewer and contents.all_series[1:] and not others:
        from .common.series import SeriesDialog

        SeriesDialog.offer(viewer, first, contents.all_series)
    if viewer:
        viewer.layers.events.inserted.connect(_set_contrast)
    return [each.as_tuple(viewer.layers if viewer else ()) for each in contents.layers]


def _set_contrast(event: Any) -> None:
    look_past_hot_pixels(event.value)


def write_image(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    return _write(path, data, attributes, "image")


def write_labels(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    return _write(path, data, attributes, "labels")


def _write(path: str, data: Any, attributes: dict[str, Any], kind: str) -> list[str]:
    """napari hands over only a layer's attributes, and its links and its file go by the layer."""
    viewer = napari.current_viewer()
    layers = (*LINKS, *(viewer.layers if viewer else ()))
    own = (layer for layer in layers if layer.metadata is attributes.get("metadata"))
    source = to_save(next(own, None) or Layer.create(data, attributes, kind), path)
    source = with_map(source, viewer.layers if viewer else ())
    # napari may pick this writer for a script's TIFF, which must hold what napari's own would.
    write_source(source, path, keeps_ones=Path(path).suffix.lower() != ".zarr")
    return [path]
