"""From a workspace to a viewer, which is touched only once all has been read and checked."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...results.model import as_model
from ..edits.store import EDITS
from ..graph.provenance import LINKS, downstream
from ..graph.transaction import Transaction
from ..graph.updater import Updater
from ..inputs.source import METADATA_KEY
from ..outputs.companions import attach
from ..outputs.line_colors import COLORS, LineColors
from ..tools.captions import keep_captioned, labels_of
from ..tools.examples import SHEETS, Sheet
from .archive import Archive, reading
from .encoding import Decoder
from .layers import layer_from, references_in
from .links import blank_levels, edits_from, lazy_from, link_from
from .references import Reference
from .search import Choices, MissingImageError, Search
from .window import described_view, show_model, show_view


def read_workspace(
    viewer: ViewerModel, path: Path, choices: Choices
) -> tuple[list[Layer], list[str]]:
    """Returns the layers that it has added, and what the user should know of them."""
    with reading(path) as archive:
        workspace = _Workspace(viewer, archive, Search(archive.folder, choices))
        try:
            workspace.read()
        except MissingImageError as error:
            missing = error  # `reading` would make a plain `InputError` of it.
        else:
            with _restoring_on_error(viewer):
                workspace.show()
            return workspace.shown, workspace.notices
    raise missing


class _Workspace:
    def __init__(self, viewer: ViewerModel, archive: Archive, search: Search) -> None:
        self._viewer, self._archive, self._search = viewer, archive, search
        self._decode = Decoder(archive)
        self._layers = self._decode.layers
        #: The images that have other pixels than when they were saved, and the results behind.
        self._changed: set[Layer] = set()
        self._outdated: set[Layer] = set()
        #: Stand-ins for the layers that have no pixels without a skipped image, and the results
        #: that have their pixels but cannot follow it.
        self._absent: set[Layer] = set()
        self._unlinked: set[Layer] = set()
        self._companions: dict[Layer, Layer] = {}
        self.notices: list[str] = []

    def read(self) -> None:
        document, decode = self._archive.read_document(), self._decode
        for entry in document["layers"]:
            own = {key: decode(value) for key, value in entry.items() if key != "ties"}
            self._layers.append(self._layer(own))
        for layer, entry in zip(self._layers, document["layers"], strict=True):
            self._tie(layer, **decode(entry["ties"]))
        self._outdated.update(downstream(self._changed, self._layers))
        self.shown: list[Layer] = [x for x in decode(document["shown"]) if x not in self._absent]
        self._selected = set(decode(document["selected"])).intersection(self.shown)
        self._view = decode(document["view"])
        self._model = document["model"] and as_model(decode(document["model"]))

    def show(self) -> None:
        viewer = self._viewer
        named = [each for each in self.shown if each in LINKS and each.name == LINKS[each].label]
        for layer in self.shown:
            viewer.add_layer(layer)
        viewer.layers.selection = self._selected
        show_view(viewer, self._view)
        for layer in named:  # napari may have made the name unique, and it still follows the step.
            LINKS[layer] = replace(LINKS[layer], label=layer.name)
        for main, companion in self._companions.items():
            attach(companion, main, viewer)
        for layer in filter(labels_of, self.shown):
            keep_captioned(viewer, layer)
        updater = Updater.of(viewer, Transaction.updating)
        for layer in (each for each in self._layers if each in LINKS):
            updater.follow(layer, outdated=layer in self._outdated)
        updater.changed.emit()
        if self._absent:
            self.notices.append(f"Left out for lack of an image: {_names(self._absent)}.")
        if plain := _names(self._unlinked.intersection(self.shown)):
            self.notices.append(f"Plain layers now, which cannot be updated: {plain}.")
        if self._changed:
            self.notices.append(f"Changed since the workspace was saved: {_names(self._changed)}.")
        if behind := _names(self._outdated.intersection(self.shown)):
            self.notices.append(f"Out of date until they are updated: {behind}.")
        if self._model and not show_model(viewer, self._model):
            self.notices.append("Train keeps the model that it has, in place of the workspace's.")

    def _layer(self, entry: dict[str, Any]) -> Layer:
        link: Any = entry.get("link") and link_from(entry["link"], self._viewer, self._changed)
        is_cut_off = link and not (self._absent | self._unlinked).isdisjoint(link.reads.values())
        is_current, references = entry["is_current"], references_in(entry.get("data"))
        name = entry["layer"]["arguments"]["name"]
        if "lazy" not in entry:
            data, edits = entry["data"], entry["edits"]
            data = list(map(self._pixels, data)) if references else data
            if references and any(level is None for level in data):
                return self._stand_in(name)
        elif is_cut_off:
            return self._stand_in(name)
        elif lazy := lazy_from(entry["lazy"], link, self._viewer):
            data, record, edits = lazy
            entry["layer"]["metadata"][METADATA_KEY] |= record
        else:
            data, edits, is_current = blank_levels(entry["lazy"]), None, False
            self.notices.append(f"{name!r} is blank, since its step no longer fits its input.")
        layer = layer_from(entry["layer"], data, self._search.found)
        if is_cut_off:
            self._unlinked.add(layer)
            return layer
        if link:
            LINKS[layer] = link
        if edits is not None:
            EDITS[layer] = edits_from(edits, layer)
        if not is_current:
            self._outdated.add(layer)
        if self._search.changed.intersection(references):
            self._changed.add(layer)
        return layer

    def _pixels(self, level: Any) -> Any:
        return self._search.pixels_of(level) if isinstance(level, Reference) else level

    def _stand_in(self, name: str) -> Layer:
        self._absent.add(layer := Image(np.zeros((1, 1)), name=name))
        return layer

    def _tie(
        self,
        layer: Layer,
        line_colors: LineColors | None = None,
        companion: Layer | None = None,
        examples: Sheet | None = None,
    ) -> None:
        if line_colors is not None:
            COLORS[layer] = line_colors
        if companion is not None:
            if companion not in self._layers:  # Once attached, it would break deleting layers.
                raise ValueError(f"the companion of {layer.name!r} is no layer")
            self._companions[layer] = companion
        if examples is not None and self._absent.isdisjoint([examples.labels, *examples.images]):
            SHEETS[layer] = examples


@contextmanager
def _restoring_on_error(viewer: ViewerModel) -> Iterator[None]:
    before, selected = list(viewer.layers), list(viewer.layers.selection)
    view = described_view(viewer)
    try:
        yield
    except BaseException:
        for layer in [each for each in viewer.layers if each not in before]:
            viewer.layers.remove(layer)
        viewer.layers.selection = selected
        show_view(viewer, view)
        raise


def _names(layers: Iterable[Layer]) -> str:
    return ", ".join(map(repr, sorted(each.name for each in layers)))
