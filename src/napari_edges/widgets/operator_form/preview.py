"""The preview, kept up with the controls, the camera and the sliders."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import partial

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal
from qtpy.QtWidgets import QWidget

from ...core.errors import EXPECTED
from ...viewer.outputs.result import Result
from ...viewer.preview.previewer import Answer, Previewer
from ...viewer.preview.request import Request
from ..common.background import Background, single_shot
from ..common.docking import Presence
from ..common.notes import note, sentence
from ..controls.factory import tooltip

#: Stale work that ends within this is still shown, or nothing would move during a drag.
_PATIENCE_MILLISECONDS = 200

_COMPUTING = "Computing the preview…"
_COMPILING = "Compiling the filters for their first use, which takes some seconds…"
_HELP = "Show the result on the part of the image that is in view, as you change the controls."


class LivePreview:
    """A check box, `control`, that turns one preview layer on, and a `note` on its limits.

    `ask` returns what there is to compute now, if anything. One request runs at a time, and of
    those that come meanwhile only the last. Nothing runs while `form` is hidden or closed.
    """

    #: Emitted with the `Strengths` of each answer, or with None when there are none.
    measured = Signal(object)
    #: Emitted with what the operator chose for parameters that were left open, if anything.
    chose = Signal(dict)
    #: Emitted when the controls, the view or the form's visibility may have changed.
    asked = Signal()

    def __init__(
        self, viewer: ViewerModel, form: QWidget, ask: Callable[[], Request | None]
    ) -> None:
        self.control = CheckBox(name="preview", text="Preview", tooltip=tooltip(_HELP))
        self.note = note("preview_note")
        self.layer: Layer | None = None
        self._viewer, self._ask = viewer, ask
        self._previewer, self._background = Previewer(), Background(form)
        self._wanted: Request | None = None
        self._started: Request | None = None
        self._hid_layer = False
        self._soon = single_shot(form, 0, self._update)
        self._patience = single_shot(form, _PATIENCE_MILLISECONDS, self._lose_patience)
        self._background.progressed.connect(self._explain_wait)
        self._presence = Presence(form, self._stop_if_deserted)
        camera, dims = viewer.scene.camera.events, viewer.dims.events
        moves = [camera.center, camera.zoom, dims.point, dims.order, dims.ndisplay]
        for event in [*moves, viewer.canvas.events.size]:
            event.connect(self.refresh)
        viewer.layers.events.removed.connect(self._stop_if_deserted)

    @property
    def busy(self) -> bool:
        return self._soon.isActive() or self._background.busy

    def refresh(self, *_: object) -> None:
        """Ask anew once the events at hand are over; napari's layers cannot change within one."""
        self._soon.start()

    def _stop_if_deserted(self, *_: object) -> None:
        # At once, because no timer fires after the viewer has closed.
        if not (self._presence.is_open and self._viewer.layers):
            self._wanted = None
            self._background.cancel()
        self.refresh()

    def _update(self) -> None:
        self.asked.emit()
        if self.layer is not None and self.layer not in self._viewer.layers:
            self.layer, self.control.value = None, False  # The user deleted it.
        is_on = self.control.value and self._presence.is_open
        if not is_on or list(self._viewer.layers) == [self.layer]:
            self._remove_layer()
        try:
            self._wanted = self._ask() if self._presence.is_open else None
        except EXPECTED as error:
            self._rest(sentence(error))
            return
        if self._wanted is None:
            self._previewer = Previewer()  # Lets go of the image.
            self.measured.emit(None)
            self._rest("No part of the image is in view.")
        elif not self._background.busy:
            self._start()
        elif self._wanted != self._started and not self._patience.isActive():
            self._background.cancel()

    def _start(self) -> None:
        if self._wanted is not None and self._wanted != self._started:
            self._started = self._wanted
            self._patience.start()
            self._background.start(partial(self._previewer.answer, self._started), self._show)

    def _lose_patience(self) -> None:
        self._explain_wait()
        if self._wanted != self._started:
            self._background.cancel()

    def _explain_wait(self) -> None:
        is_late = self._background.busy and not self._patience.isActive()
        if is_late and self._wanted is not None:
            self._say(_COMPILING if self._background.compiling else _COMPUTING)

    def _show(self, future: Future[Answer]) -> None:
        self._patience.stop()
        try:
            answer = future.result()
        except CancelledError:
            self._started = None
        except EXPECTED as error:
            self._hide_layer(sentence(error))
        else:
            self.measured.emit(answer.strengths)
            if answer.result is not None and self.control.value:
                self._put(answer.result)
                if answer.chosen:
                    self.chose.emit(dict(answer.chosen))
            self._say(" ".join(answer.caveats))
        self._start()

    def _put(self, result: Result) -> None:
        layers = self._viewer.layers
        selected = list(layers.selection)
        if self.layer is None:
            self.layer = result.add_to(self._viewer)
        elif self.layer in layers:
            self.layer = result.show_in(self.layer, self._viewer)
            if self.layer.name != result.arguments["name"]:
                self.layer.name = result.arguments["name"]
            if self._hid_layer:
                self.layer.visible = True
        self._hid_layer = False
        # The user may be drawing a region, and a new layer takes the selection.
        if (kept := {each for each in selected if each in layers}) != set(layers.selection):
            layers.selection = kept

    def _rest(self, reason: str) -> None:
        self._wanted = self._started = None
        self._background.cancel()
        self._hide_layer(reason)

    def _hide_layer(self, reason: str) -> None:
        # Not removed, because a number is often wrong for a moment while it is typed.
        if self.layer is not None and self.layer.visible:
            self.layer.visible, self._hid_layer = False, True
        self._say(reason)

    def _remove_layer(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None:
            self._viewer.layers.remove(layer)
            self._started = None
        self._say("")

    def _say(self, text: str) -> None:
        self.note.value = text if self.control.value else ""
        self.note.visible = bool(self.note.value)
