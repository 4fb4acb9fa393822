"""The files that layers come from, which a result must not replace."""

import gc
import inspect
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ...core.errors import EXPECTED, InputError
from ...core.files import FilePath, expanded
from ...io.reader import series_in
from ..graph.provenance import LINKS, with_ancestors
from ..inputs.source import KNOWN_KEY
from .channels import channel_of


def check_not_an_input(path: FilePath, layer: Layer) -> None:
    """Raise an error if `path` is a source of a layer, or if a layer beside it still reads it."""
    if not (target := expanded(path)).exists():
        return
    viewer = LINKS[layer].viewer() if layer in LINKS else None
    sources = with_ancestors([layer])
    for each in with_ancestors([layer, *(viewer.layers if viewer else ())]):
        files = [] if each in LINKS else list(files_behind(each.data))
        if each in sources and (each is not layer or _is_part(layer, target)):
            files += opened_from(each)
        if any(_overlap(target, Path(file)) for file in files if file):
            cause = f"cannot replace {target.name}: the layer {each.name!r} comes from it"
            raise InputError(cause, "choose another name", "path")


def opened_from(layer: Layer) -> list[FilePath | None]:
    """Its file by our own record, and by napari's."""
    return [getattr(layer.metadata.get(KNOWN_KEY), "file", None), layer.source.path]


def _is_part(layer: Layer, path: Path) -> bool:
    """Whether a file holds more than one layer could save: further channels or series."""
    with suppress(*EXPECTED):
        return bool(channel_of(layer) or series_in(path)[1:])
    return False


def _overlap(one: Path, other: Path) -> bool:
    """Whether they are the same, or one lies within the other, by whatever spelling."""
    pairs = [
        (a, each) for a, b in [(one, other), (other, one)] for each in (b, *b.resolve().parents)
    ]
    return other.exists() and any(a.samefile(b) for a, b in pairs)


def files_behind(data: object) -> Iterator[FilePath | None]:
    """The files behind an array. A dask graph can hold one at any depth, so all is searched."""
    import zarr

    seen: dict[int, Any] = {}
    waiting: list[Any] = [data]
    while waiting:
        if id(item := waiting.pop()) in seen:
            continue
        seen[id(item)] = item
        if isinstance(item, Path):
            yield item
        elif isinstance(item, np.ndarray):
            yield getattr(item, "filename", None)
            waiting.append(item.base)
        elif isinstance(item, zarr.Array):
            root = getattr(item.store, "root", None) or getattr(item.store, "path", None)
            yield root and (root if Path(root).is_file() else Path(root, item.path))
        elif inspect.isfunction(item):
            waiting += item.__closure__ or ()
        elif not (isinstance(item, type | weakref.ref) or inspect.ismodule(item)):
            waiting += gc.get_referents(item)
