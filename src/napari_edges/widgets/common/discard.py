"""The way back from a corrected result to the automatic one."""

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from qtpy.compat import isalive
from qtpy.QtWidgets import QMessageBox

from ...viewer.edits.store import is_corrected
from ...viewer.graph.task import DISCARD
from ...viewer.graph.transaction import Transaction
from ...viewer.graph.updater import Updater
from ..controls.factory import tooltip

_HELP = "Compute the selected layer again, without what you painted, erased or moved in it."


class DiscardButton(PushButton):
    """Shows while the selected layer has corrections by hand. Call `refresh` once it is placed."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(
            name="discard", text="Discard corrections…", tooltip=tooltip(_HELP), gui_only=True
        )
        self._selection = viewer.layers.selection
        self._updater = Updater.of(viewer, Transaction.updating)
        self.clicked.connect(self._ask)
        self._selection.events.active.connect(self.refresh)
        self._updater.changed.connect(self.refresh)

    def refresh(self, _: object = None) -> None:
        if isalive(self.native):
            self.visible = is_corrected(self._selection.active)

    def _ask(self) -> None:
        layer, buttons = self._selection.active, QMessageBox.StandardButton
        # As rich text of our own, or Qt would guess whether the layer's name is markup.
        text = tooltip(f"Discard your corrections to {layer.name}? This cannot be undone.")
        answer = QMessageBox.question(
            self.native, "Discard corrections", text, buttons.Yes | buttons.No, buttons.No
        )
        if answer == buttons.Yes:
            self._updater.update_later({layer: {DISCARD: True}})
