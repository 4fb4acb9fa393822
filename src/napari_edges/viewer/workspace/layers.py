"""One layer by itself: its data, its place and its look."""

import inspect
import math
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Shapes, Surface, Tracks, Vectors

from ...core import memory
from ...core.checks import is_lazy
from ..files.channels import CHANNEL_KEY, channel_of
from ..graph.provenance import LINKS
from ..inputs.source import KNOWN_KEY, METADATA_KEY, Known
from ..internals import set_source
from ..outputs.dimensions import SILENCED
from ..outputs.styles import keep_thumbnail_scaled
from .references import Files, Reference

_TYPES = {x.__name__.lower(): x for x in (Image, Labels, Points, Shapes, Surface, Tracks, Vectors)}
#: The features tell the same.
_REDUNDANT = ("properties", "property_choices")
#: What a new layer takes no argument for, such as the look of the next shape that is drawn.
_ATTRIBUTES = (
    *("contrast_limits_range", "contrast_limits", "locked"),
    *("contour", "brush_size", "selected_label", "show_selected_label", "preserve_labels"),
    *("n_edit_dimensions", "current_edge_width", "current_edge_color", "current_face_color"),
    *("current_size", "current_symbol", "current_border_color", "current_border_width"),
    *("contiguous", "display_id", "display_tail", "display_graph"),
)
_OVERLAYS = ("bounding_box", "name_overlay", "colorbar")
#: Of a lazy result's record. They hold only for the graph that is in memory now.
LAZY_KEYS = ("exact", "shown")
#: About how well labels compress.
_LABELS_RATIO = 50


def type_of(layer: Layer) -> str | None:
    return next((name for name, kind in _TYPES.items() if isinstance(layer, kind)), None)


def levels_of(layer: Layer) -> list[Any]:
    return list(layer.data) if layer.multiscale else [layer.data]


def described(layer: Layer) -> dict[str, Any]:
    """All but its data."""
    state = layer.as_layer_data_tuple()[1]
    metadata = dict(state.pop("metadata"))
    if record := metadata.get(METADATA_KEY):
        metadata[METADATA_KEY] = {k: v for k, v in record.items() if k not in LAZY_KEYS}
    if channel := channel_of(layer):  # Recipes need it, even if the file has moved.
        metadata[CHANNEL_KEY] = channel._asdict() | {"file": Path(channel.file)}
    if layer in SILENCED:
        state["text"]["visible"] = True
    attributes = {name: getattr(layer, name) for name in _ATTRIBUTES if hasattr(layer, name)}
    path = Path(layer.source.path or "")
    return {
        "type": type_of(layer),
        "arguments": {name: value for name, value in state.items() if name not in _REDUNDANT},
        "attributes": {name: np.asarray(value).tolist() for name, value in attributes.items()},
        "overlays": [x for x in _OVERLAYS if hasattr(layer, x) and getattr(layer, x).visible],
        "metadata": metadata,
        "file": path.resolve() if layer.source.path and path.exists() else None,
        "reader": layer.source.reader_plugin,
    }


def data_to_keep(layer: Layer, files: Files) -> Any:
    """For pixels, a list of levels, each of which is an array or a `Reference`."""
    if not isinstance(layer, Image | Labels):
        return layer.data
    levels = []
    for data in levels_of(layer):
        # Labels are small, and their files are often saved over.
        may_refer = layer not in LINKS and (isinstance(layer, Image) or is_lazy(data))
        reference = files.reference_to(data, layer) if may_refer else None
        if reference is None and not isinstance(data, np.ndarray):
            size = math.prod(data.shape) * np.dtype(data.dtype).itemsize
            memory.require(
                size / (_LABELS_RATIO if isinstance(layer, Labels) else 1),
                f"{layer.name!r} is in no file as it is, and storing it",
                "save that layer as .zarr and open it from there, or delete it",
            )
        levels.append(reference or data)
    return levels


def references_in(data: Any) -> list[Reference]:
    return [each for each in data if isinstance(each, Reference)] if isinstance(data, list) else []


def layer_from(entry: dict[str, Any], data: Any, moved: dict[Path, Path]) -> Layer:
    """In no viewer yet. `data` is as `data_to_keep` gave it, but with arrays for references."""
    kind, metadata = _TYPES[entry["type"]], entry["metadata"]
    known = inspect.signature(kind).parameters  # Another napari may have saved it.
    arguments = {name: value for name, value in entry["arguments"].items() if name in known}
    if kind in (Image, Labels) and not arguments["multiscale"]:
        (data,) = data
    if channel := metadata.get(CHANNEL_KEY):
        channel["file"] = str(moved.get(channel["file"], channel["file"]))
    if isinstance(own := metadata.get(KNOWN_KEY), Known) and own.file in moved:
        metadata[KNOWN_KEY] = own._replace(file=moved[own.file])
    layer = kind(data, metadata=metadata, **arguments)
    for name in _ATTRIBUTES:
        value = entry["attributes"].get(name)
        if value is not None and not np.array_equal(getattr(layer, name, value), value):
            setattr(layer, name, value)
    for name in set(_OVERLAYS).intersection(entry["overlays"]):
        getattr(layer, name).visible = True
    if entry["file"]:
        set_source(layer, str(moved.get(entry["file"], entry["file"])), entry["reader"])
    if METADATA_KEY in metadata and isinstance(layer, Image):
        keep_thumbnail_scaled(layer)
    return layer
