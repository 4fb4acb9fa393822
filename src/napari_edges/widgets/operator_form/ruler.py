"""Setting a length by dragging a line over the image."""

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Layer, Shapes

from ...core.errors import EXPECTED
from ...viewer.inputs.source import LayerSource
from ..common.background import single_shot
from ..common.notes import sentence
from ..controls.factory import Control, tooltip
from ..plots.base import WARM

_HELP = "Drag a line across a typical object."


class Ruler:
    """A `button` that lends the viewer a Shapes layer until one line is drawn on it.

    `image` gives the source and its pixel size, in which `control` counts.
    """

    def __init__(
        self,
        viewer: ViewerModel,
        control: Control,
        image: Callable[[], tuple[LayerSource, float]],
        report: Callable[[str], None],
    ) -> None:
        self.control, self._viewer, self._image, self._report = control, viewer, image, report
        self.button = PushButton(
            name=f"draw_{control.name}", text=f"Draw the {control.name}", tooltip=tooltip(_HELP)
        )
        self.button.clicked.connect(self._start)
        self._layer: Shapes | None = None
        self._selected: list[Layer] = []
        # napari is still drawing the line when it tells of it.
        self._soon = single_shot(self.button.native, 0, self._finish)

    def _start(self) -> None:
        try:
            source, _ = self._image()
        except EXPECTED as error:
            self._report(sentence(error))
            return
        if self._layer is None or self._layer not in self._viewer.layers:
            self._selected = list(self._viewer.layers.selection)
            self._layer = self._viewer.add_shapes(
                ndim=len(source.shape),
                name=self.control.name,
                edge_color=WARM.name(),
                edge_width=max(max(source.shape[-2:]) / 300, 1),
                **source.geometry.arguments(),
            )
            self._layer.events.data.connect(self._notice)
        self._viewer.layers.selection.active, self._layer.mode = self._layer, "add_line"
        self._report(_HELP)

    def _notice(self, event: Any) -> None:
        if event.action == "added":
            self._soon.start()

    def _finish(self) -> None:
        layer, layers = self._layer, self._viewer.layers
        if layer is None or layer not in layers or not layer.data:
            return
        try:
            source, pixel = self._image()
        except EXPECTED as error:
            self._report(sentence(error))
            return
        start, end = layer.data[-1][:2]
        length = float(np.linalg.norm(source.geometry.steps[:, :-1] @ (end - start))) / pixel
        if length < 2:  # A click. The next line counts.
            return
        self._layer = None
        layers.remove(layer)
        layers.selection = {each for each in self._selected if each in layers}
        self.control.value = round(length, 1)
        self._report(f"The {self.control.name} is {length:.1f} pixels.")
