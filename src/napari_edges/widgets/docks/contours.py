"""The Contours widget: the one form, and buttons that export its results."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import partial
from pathlib import Path

from magicgui.widgets import PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer

from ...core import files
from ...core.errors import EXPECTED
from ...core.value import Value
from ...kernels import KERNELS
from ...operators.catalog import OPERATORS
from ...results import types
from ...viewer.files.save import current
from ...viewer.inputs.source import KNOWN_KEY
from ...viewer.preview.previewer import is_preview
from ..common.dialogs import ask_target, write_failure
from ..common.layout import side_by_side
from ..operator_form.form import OperatorForm

_NOTHING = "there is nothing to export yet; click Apply first"


class Contours(OperatorForm):
    """Exports take the selected layer of contours or edge points, or else the topmost."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self._folder = Path()
        operators = [OPERATORS["contours"], OPERATORS["edge_points"]]
        super().__init__(napari_viewer, operators, *KERNELS.values())
        self.csv.clicked.connect(lambda: self._ask("CSV", ".csv", self.export_csv))
        self.geojson.clicked.connect(lambda: self._ask("GeoJSON", ".geojson", self.export_geojson))
        layers = self._viewer.layers
        for event in (
            layers.events.inserted,
            layers.events.removed,
            layers.selection.events.active,
        ):
            event.connect(self._offer_exports)
        self._offer_exports()

    def export_csv(self, path: files.FilePath) -> None:
        """Start to write a row for each curve or point. It is done when `busy` turns false."""
        self._export(".csv", path)

    def export_geojson(self, path: files.FilePath) -> None:
        """Likewise, for QuPath."""
        self._export(".geojson", path)

    def _below_apply(self) -> list[Widget]:
        self.csv = PushButton(name="csv", text="Export CSV…")
        self.geojson = PushButton(name="geojson", text="Export GeoJSON…")
        return [side_by_side(self.csv, self.geojson, name="exports")]

    @property
    def _exported(self) -> Layer | None:
        layers = self._viewer.layers
        wanted = [*layers.selection, *reversed(layers)]
        return next((layer for layer in wanted if _held(layer)), None)

    def _offer_exports(self, _: object = None) -> None:
        layer = self._exported
        writers = value.type.writers if layer is not None and (value := _held(layer)) else {}
        self.csv.enabled, self.geojson.enabled = ".csv" in writers, ".geojson" in writers

    def _ask(self, kind: str, suffix: str, export: Callable[[Path], None]) -> None:
        if (layer := self._exported) is None:
            return
        title, offered = f"Export {layer.name}", self._folder / f"contours{suffix}"
        with self._reporting_errors():
            if path := ask_target(self.native, title, offered, f"{kind} (*{suffix})", suffix):
                self._folder = path.parent
                export(path)

    def _export(self, ending: str, path: files.FilePath) -> None:
        if (layer := self._exported) is None or (value := _held(layer)) is None:
            self._show_error(_NOTHING)
        elif ending not in value.type.writers:
            self._show_error(f"GeoJSON is for contours, and {layer.name!r} holds none")
        else:
            with self._reporting_errors():
                value = current(layer).value or value
                write = partial(value.type.writers[ending], path, value)
                self._report("Writing…")
                self._background.start(write, partial(self._tell, layer.name, path))

    def _tell(self, name: str, path: files.FilePath, future: Future[None]) -> None:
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


def _held(layer: Layer) -> Value | None:
    value: Value | None = getattr(layer.metadata.get(KNOWN_KEY), "value", None)
    is_wanted = value and value.type in (types.CURVES, types.POINTS) and not is_preview(layer)
    return value if is_wanted else None
