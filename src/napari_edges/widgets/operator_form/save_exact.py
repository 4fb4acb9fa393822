"""Saving the exact result behind a lazy layer."""

import re
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import partial
from pathlib import Path

from magicgui.widgets import PushButton
from napari.components import ViewerModel

from ...core.errors import EXPECTED
from ...viewer.files.save import to_save, write_source
from ...viewer.inputs.source import APPROXIMATE, METADATA_KEY
from ..common.background import Background
from ..common.dialogs import ask_target, write_failure
from ..common.notes import sentence
from ..controls.factory import tooltip

_HELP = "Compute all of the selected layer exactly, at full resolution, and write it as OME-Zarr."


class ExactSaver:
    """A `button` that shows while a lazy result is the selected layer."""

    def __init__(
        self, viewer: ViewerModel, background: Background, report: Callable[[str], None]
    ) -> None:
        self._selection, self._background = viewer.layers.selection, background
        self._report = report
        self.button = PushButton(
            name="save_exact", text="Save exact result…", tooltip=tooltip(_HELP), gui_only=True
        )
        self.button.clicked.connect(self._save)
        self._selection.events.active.connect(self.refresh)

    def refresh(self, *_: object) -> None:
        layer = self._selection.active
        self.button.visible = layer is not None and "exact" in layer.metadata.get(METADATA_KEY, {})

    def _save(self) -> None:
        try:
            layer, kinds = self._selection.active, "OME-Zarr (*.zarr)"
            offered = Path(
                "_".join(re.findall(r"[\w.-]+", layer.name.removesuffix(APPROXIMATE))) + ".zarr"
            )
            path = ask_target(self.button.native, "Save exact result", offered, kinds, ".zarr")
            if path is None:
                return
            source = to_save(layer, path)
        except EXPECTED as error:
            self._report(sentence(error))
            return
        self._report(f"Computing and saving {path.name}…")
        self._background.start(partial(write_source, source, path), partial(self._finish, path))

    def _finish(self, path: Path, future: Future[None]) -> None:
        try:
            future.result()
        except CancelledError:
            self._report("Canceled.")
        except OSError as error:
            self._report(sentence(write_failure(path, error)))
        except EXPECTED as error:
            self._report(sentence(error))
        else:
            self._report(f"Saved the exact result as {path.name}.")
