"""From a viewer to a workspace."""

from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.errors import EXPECTED, InputError
from ...core.files import is_zarr_store
from ..files.origins import opened_from
from ..graph.provenance import LINKS, with_ancestors
from ..graph.transaction import Transaction
from ..graph.updater import Updater
from ..outputs.companions import COMPANIONS
from ..outputs.line_colors import COLORS
from ..preview.previewer import AID, PREVIEW_KEY, is_preview
from ..tools.examples import SHEETS, sheets_in
from .archive import SUFFIX, writing
from .encoding import Encoder
from .layers import data_to_keep, described, type_of
from .links import described_lazy, described_link, edits_to_keep, is_lazy_result
from .references import Files
from .window import described_view, trained_model


def write_workspace(viewer: ViewerModel, path: Path) -> list[str]:
    """Returns a sentence for all that could not be kept."""
    if not path.name.lower().endswith(SUFFIX):  # So it replaces no image.
        cause = f"the name of a workspace must end in {SUFFIX}, got {path.name!r}"
        raise InputError(cause, parameter="path")
    updater = Updater.of(viewer, Transaction.updating)
    if updater.busy:
        with suppress(*EXPECTED):  # Its results are then saved as out of date.
            updater.update_now({})
    shown = [each for each in viewer.layers if type_of(each) and not is_preview(each)]
    if not shown:
        raise InputError("the viewer has no layers to save", parameter="viewer")
    left_out = [x for x in viewer.layers if x not in shown and x.metadata.get(PREVIEW_KEY) != AID]
    notices = [*map(_left_out, left_out)]
    # Deleted layers still serve the results that were made from them.
    layers = with_ancestors([*shown, *(x for _, sheet in sheets_in(viewer) for x in sheet.images)])
    _check_no_input(path, layers)
    with writing(path) as archive:
        encode, files, entries = Encoder(archive, layers), Files(), []
        for layer in layers:
            entry = _entry(layer, layers, files) | {"is_current": updater.is_current(layer)}
            own = {key: encode(value) for key, value in entry.items()}
            entries.append({"layer": encode.without_large(described(layer)), **own})
            if lost := ", ".join(dict.fromkeys(encode.lost)):
                notices.append(f"{layer.name!r} is saved without its values of the type {lost}.")
                encode.lost.clear()
        document = {
            "shown": shown,
            "selected": [each for each in shown if each in viewer.layers.selection],
            "view": described_view(viewer),
            "model": trained_model(viewer),
        }
        written_by = f"napari-edges {version('napari-edges')}"
        archive.write_document({"written_by": written_by, "layers": entries, **encode(document)})
    return notices


def _check_no_input(path: Path, layers: list[Layer]) -> None:
    """An image can have any name, and a zarr store takes any file in it for its own."""
    for layer in layers:
        for file in filter(None, opened_from(layer)):
            own, target = Path(file).resolve(), path.parent.resolve() / path.name
            if own == target or (own in target.parents and is_zarr_store(own)):
                cause = f"cannot write into {own.name}: the layer {layer.name!r} comes from it"
                raise InputError(cause, "choose another place", "path")


def _entry(layer: Layer, layers: list[Layer], files: Files) -> dict[str, Any]:
    """Its "link" names only earlier layers, and its "ties" name any."""
    entry: dict[str, Any] = {}
    if is_lazy_result(layer):
        entry["lazy"] = described_lazy(layer)
    else:
        entry |= {"data": data_to_keep(layer, files), "edits": edits_to_keep(layer)}
    if layer in LINKS:
        entry["link"] = described_link(layer)
    ties: dict[str, Any] = {"line_colors": COLORS.get(layer)}
    if COMPANIONS.get(layer) in layers:
        ties["companion"] = COMPANIONS[layer]
    if (sheet := SHEETS.get(layer)) and {sheet.labels, *sheet.images}.issubset(layers):
        ties["examples"] = sheet
    return entry | {"ties": {name: each for name, each in ties.items() if each is not None}}


def _left_out(layer: Layer) -> str:
    if is_preview(layer):
        return f"{layer.name!r} is only a preview, and is not saved."
    return f"{layer.name!r} is not saved, since a workspace holds no {type(layer).__name__} layer."
