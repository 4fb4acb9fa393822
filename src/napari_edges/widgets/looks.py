"""The widget for `show_as`."""

from concurrent.futures import CancelledError, Future
from typing import cast

from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ..declare import parameters_of
from ..layers.looks import LOOKS
from ..layers.lookup import unproxied
from ..layers.preview import is_preview
from ..layers.showing import Showing, show_as
from .background import REFUSALS, Background
from .columns import align_labels
from .controls import Control, control_for
from .notes import note, sentence
from .picker import LayerDropDown
from .progress import ProgressRow
from .scrolling import scroll_above


class WaysToLook(Container[Widget]):
    """Each control is an attribute, named like its argument: ``form.look.value = "relief"``."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer: ViewerModel = unproxied(napari_viewer)
        self._background = Background(self.native)
        self.image = LayerDropDown("image", self._choices)
        if (active := self._viewer.layers.selection.active) in self.image.choices:
            self.image.value = active
        _, _, *parameters = parameters_of(show_as).values()
        self._controls = {each.name: cast(Control, control_for(each)) for each in parameters}
        self.status, self.progress = note("status"), ProgressRow(self._background)
        self.apply = PushButton(name="apply", text="Show", gui_only=True)
        footer = [self.status, self.progress, self.apply]
        self.extend([self.image, *self._controls.values(), *footer])
        align_labels(self, [self.status, self.progress], scroll_above(self, footer))

        for event in ("inserted", "removed", "reordered", "renamed"):
            getattr(self._viewer.layers.events, event).connect(self.image.reset_choices)
        self._controls["look"].changed.connect(self._show_own_controls)
        self.apply.clicked.connect(self.run)
        self._show_own_controls()

    @property
    def busy(self) -> bool:
        return self._background.busy

    def run(self) -> None:
        """Start the work, as Show does. The new layer appears when `busy` turns false."""
        if self.image.value is None:
            self.status.value = "Open an image to begin."
            return
        values = {name: control.value for name, control in self._controls.items()}
        try:
            showing = Showing(self._viewer, self.image.value, **values)
        except REFUSALS as refusal:
            self.status.value = sentence(refusal)
            return
        self.status.value, self.apply.enabled = "Working…", False
        self._background.start(showing.compute, self._add)

    def _choices(self, _: object) -> list[tuple[str, Layer]]:
        images = [each for each in self._viewer.layers if isinstance(each, Image | Labels)]
        return [(each.name, each) for each in images if not is_preview(each)]

    def _show_own_controls(self) -> None:
        own = LOOKS[self._controls["look"].value].settings
        for name in {name for look in LOOKS.values() for name in look.settings}:
            self._controls[name].visible = name in own

    def _add(self, future: Future[Showing]) -> None:
        self.apply.enabled = True
        try:
            showing = future.result()
            if showing.layer in self._viewer.layers:
                self.status.value = f"Added {showing.commit().name}."
            else:
                self.status.value = f"{showing.layer.name} was removed, so nothing was added."
        except CancelledError:
            self.status.value = "Canceled."
        except REFUSALS as refusal:
            self.status.value = sentence(refusal)
