"""Buttons that write a layer's result in the formats of its type."""

from collections.abc import Iterable
from concurrent.futures import CancelledError, Future
from functools import partial
from pathlib import Path
from typing import NamedTuple

from magicgui.widgets import PushButton, Widget
from napari.layers import Labels, Layer

from ...core import files
from ...core.errors import EXPECTED
from ...core.value import ResultType, Value
from ...results import types
from ...viewer.files.save import to_save, write_source
from ...viewer.inputs.source import KNOWN_KEY, METADATA_KEY
from ...viewer.preview.previewer import is_preview
from ..common.dialogs import ask_target, write_failure
from ..common.layout import side_by_side
from ..controls.factory import tooltip
from ..figure import export_view
from ..operator_form.form import OperatorForm


class _Format(NamedTuple):
    #: That of its button.
    name: str
    title: str
    purpose: str


_FORMATS = {
    ".csv": _Format("csv", "CSV", "A table, with a row for each curve or point."),
    ".geojson": _Format("geojson", "GeoJSON", "Annotations for QuPath, or shapes for a map."),
    ".zip": _Format("rois", "ROIs", "A set for ImageJ's ROI Manager."),
    ".svg": _Format("svg", "SVG", "The outlines alone, as a drawing that lies on the image."),
}
_FIGURE_HELP = "Export the view, with its outlines and a scale bar, as PNG or SVG."


class ExportingForm(OperatorForm):
    """Exports take the selected layer of the types that it `_exports`, or else the topmost."""

    _exports: tuple[ResultType, ...] = (types.LABELS,)
    _file_stem = "objects"
    _folder = Path()

    def _export_rows(self) -> list[Widget]:
        """For `_below_apply`: a button for each ending that the types have a writer for."""
        self._export_buttons = {}
        for ending in dict.fromkeys(key for each in self._exports for key in each.writers):
            name, title, purpose = _FORMATS[ending]
            button = PushButton(name=name, text=f"Export {title}…", tooltip=tooltip(purpose))
            button.clicked.connect(partial(self._ask_and_export, ending), max_args=0)
            self._export_buttons[ending] = button
            setattr(self, name, button)
        layers = self._viewer.layers
        for event in (layers.events.inserted, layers.events.removed):
            event.connect(self._offer_exports)
        layers.selection.events.active.connect(self._offer_exports)
        self._offer_exports()
        buttons = list(self._export_buttons.values())
        rows = [
            side_by_side(*buttons[n : n + 2], name="more_exports" if n else "exports")
            for n in range(0, len(buttons), 2)
        ]
        self.figure = PushButton(name="figure", text="Figure…", tooltip=tooltip(_FIGURE_HELP))
        self.figure.clicked.connect(partial(export_view, self._viewer), max_args=0)
        rows[-1].append(self.figure)
        return [*rows]

    def _export_candidates(self) -> Iterable[Layer]:
        layers = self._viewer.layers
        return [*layers.selection, *reversed(layers)]

    def _exported(self) -> tuple[Layer, ResultType] | None:
        for layer in self._export_candidates():
            if (held := _type_of(layer)) in self._exports and held is not None:
                return layer, held
        return None

    def _offer_exports(self, _: object = None) -> None:
        found = self._exported()
        for ending, button in self._export_buttons.items():
            button.enabled = found is not None and ending in found[1].writers

    def _ask_and_export(self, ending: str) -> None:
        if (found := self._exported()) is None:
            return
        title, offered = f"Export {found[0].name}", self._folder / f"{self._file_stem}{ending}"
        kinds = f"{_FORMATS[ending].title} (*{ending})"
        with self._reporting_errors():
            if path := ask_target(self.native, title, offered, kinds, ending):
                self._folder = path.parent
                self._export(ending, path)

    def _export(self, ending: str, path: files.FilePath) -> None:
        if (found := self._exported()) is None:
            self._show_error("there is nothing to export yet; click Apply first")
            return
        layer, held = found
        if ending not in held.writers:
            self._show_error(
                f"{_FORMATS[ending].title} cannot hold the {held.name} of {layer.name!r}"
            )
            return
        with self._reporting_errors():
            write = partial(write_source, to_save(layer, path), path)
            self._report("Writing…")
            self._background.start(write, partial(self._tell_of_export, layer.name, path))

    def _tell_of_export(self, name: str, path: files.FilePath, future: Future[None]) -> None:
        try:
            future.result()
        except CancelledError:
            self._report(f"No longer waiting for {Path(path).name}; it may still be written.")
        except OSError as error:
            self._show_error(write_failure(path, error))
        except EXPECTED as error:
            self._show_error(error)
        else:
            self._report(f"Wrote all of {name} to {Path(path).name}.")


def _type_of(layer: Layer) -> ResultType | None:
    if is_preview(layer):
        return None
    if isinstance(layer, Labels):
        return None if layer.metadata.get(METADATA_KEY, {}).get("binary") else types.LABELS
    value: Value | None = getattr(layer.metadata.get(KNOWN_KEY), "value", None)
    return value.type if value else None
