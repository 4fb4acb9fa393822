"""What ties a result to other layers: its step, and whether it is up to date with them."""

import weakref
from dataclasses import replace
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ...core.errors import EXPECTED
from ...pipeline.step import complete, in_step
from ..edits.labels import LabelEdits
from ..edits.marks import MarkEdits
from ..edits.store import EDITS, Edits, is_corrected
from ..graph.provenance import LINKS, Link
from ..graph.task import Task
from ..graph.transaction import Transaction
from ..inputs.source import METADATA_KEY
from ..inputs.stamps import Stamp
from ..outputs.result import ImageResult
from .layers import LAZY_KEYS, levels_of

_FIELDS = ("step", "reads", "footprint", "overrides", "ndim", "is_solid", "label")


def described_link(layer: Layer) -> dict[str, Any]:
    """A stamp holds only in this process, so what is kept is whether it still does."""
    link = LINKS[layer]
    stamps = {
        name: {"geometry": old.geometry, "holds": old.same_content(Stamp.of(link.reads[name]))}
        for name, old in link.stamps.items()
    }
    return {name: getattr(link, name) for name in _FIELDS} | {"stamps": stamps}


def link_from(entry: dict[str, Any], viewer: ViewerModel, changed: set[Layer]) -> Link:
    """The `changed` layers have other pixels than when they were saved."""
    step, stamps = entry["step"], {}
    with in_step(step.name):  # A later release may have further parameters.
        step = replace(step, parameters=complete(step.operator, step.parameters))
    for name in step.needs:
        read, old = entry["reads"][name], entry["stamps"][name]
        now = Stamp.of(read) if old["holds"] and read not in changed else None
        stamps[name] = Stamp(*((now.objects, now.values) if now else ((), ())), old["geometry"])
    own = {name: entry[name] for name in _FIELDS} | {"step": step}
    return Link(**own, stamps=stamps, viewer=weakref.ref(viewer))


def edits_to_keep(layer: Layer) -> Edits | None:
    """Without their copy of what the layer shows."""
    edits = EDITS.get(layer)
    if isinstance(edits, MarkEdits):
        return replace(edits, drawn=None)
    return edits if edits is None or edits.exist_in(layer) else replace(edits, baseline=None)


def edits_from(kept: Edits, layer: Layer) -> Edits:
    if isinstance(kept, LabelEdits) and kept.baseline is None:
        kept = replace(kept, baseline=layer.data.copy())
    return kept.shown_in(layer)


def is_lazy_result(layer: Layer) -> bool:
    """Whether it is a lazy result as its step gives it, which has no pixels to store."""
    if layer not in LINKS or not isinstance(layer, Image | Labels) or is_corrected(layer):
        return False
    shown = layer.metadata.get(METADATA_KEY, {}).get("shown")
    return shown is not None and shown == getattr(levels_of(layer)[0], "name", None)


def described_lazy(layer: Layer) -> dict[str, Any]:
    levels = levels_of(layer)
    return {"shapes": [tuple(each.shape) for each in levels], "dtype": levels[0].dtype.str}


def lazy_from(
    entry: dict[str, Any], link: Link, viewer: ViewerModel
) -> tuple[list[Any], dict[str, Any], Edits | None] | None:
    """A lazy result's levels, their part of its record, and its edits. Only a sample is read.

    None if its step no longer gives such a result, as when it was out of date for an error.
    """
    task = Task(replace(link.step, unit=None), link.reads, link.overrides)
    try:
        Transaction(viewer, [task]).compute()
    except EXPECTED:
        return None
    result = task.result
    assert isinstance(result, ImageResult)
    levels, record = [result.data, *result.coarser], result.arguments["metadata"][METADATA_KEY]
    if levels[0].shape != entry["shapes"][0] or bool(levels[1:]) != bool(entry["shapes"][1:]):
        return None
    return levels, {key: record[key] for key in LAZY_KEYS if key in record}, task.edits


def blank_levels(entry: dict[str, Any]) -> list[Any]:
    import dask.array as da

    return [da.zeros(shape, dtype=entry["dtype"]) for shape in entry["shapes"]]
