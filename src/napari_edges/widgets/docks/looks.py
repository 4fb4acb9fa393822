"""The widget for `show_as`."""

from concurrent.futures import Future
from typing import cast

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Image, Labels

from ...core.errors import InputError
from ...core.parameters import parameters_of
from ...viewer.tools.looks import LOOKS
from ...viewer.tools.show_as import Showing, show_as
from ..common.layout import align_labels, scroll_above
from ..common.panel import Panel
from ..controls.factory import Control, control_for
from ..controls.layers import LayerDropDown


class WaysToLook(Panel):
    """Each control is an attribute, named like its argument: ``form.look.value = "relief"``."""

    _manual_page = "widgets.md#ways-to-look"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        layers = self._viewer.layers
        self.image = LayerDropDown("image", layers, lambda each: isinstance(each, Image | Labels))
        self.image.prefer(layers.selection.active)
        _, _, *parameters = parameters_of(show_as).values()
        self._controls = {each.name: cast(Control, control_for(each)) for each in parameters}
        self.apply = PushButton(name="apply", text="Show", gui_only=True)
        footer = [self.status, self.progress, self.apply]
        self.extend([self.image, *self._controls.values(), self.advanced, *footer])
        align_labels(self, [self.advanced, self.status, self.progress], scroll_above(self, footer))
        self.advanced.fold(self._controls[each.name] for each in parameters if each.is_advanced)

        self._controls["look"].changed.connect(self._show_own_controls)
        self.apply.clicked.connect(self.run)
        self._show_own_controls()

    def run(self) -> None:
        """Start the work, as Show does. The new layer appears when `busy` turns false."""
        with self._reporting_errors():
            if self.image.value is None:
                raise InputError("open an image to begin")
            values = {name: control.value for name, control in self._controls.items()}
            showing = Showing(self._viewer, self.image.value, **values)
            self._report("Working…")
            self.apply.enabled = False
            self._background.start(showing.compute, self._add)

    def _show_own_controls(self) -> None:
        own = LOOKS[self._controls["look"].value].settings
        for name in {name for look in LOOKS.values() for name in look.settings}:
            self._controls[name].visible = name in own

    def _add(self, future: Future[Showing]) -> None:
        self.apply.enabled = True
        with self._reporting_errors():
            showing = future.result()
            if showing.layer in self._viewer.layers:
                self._report(f"Added {showing.commit().name}.")
            else:
                self._report(f"{showing.layer.name} was removed, so nothing was added.")
