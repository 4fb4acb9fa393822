"""An open recipe, and the layers to replay it on."""

from typing import Any

from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Image, Labels, Points, Shapes
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from ....core.axes import NO_OVERRIDES
from ....core.errors import InputError
from ....pipeline.pipeline import Pipeline
from ....viewer.graph.transaction import Transaction
from ...common.layout import align_labels
from ...common.notes import note
from ...controls.layers import LayerDropDown

_LONGEST_LABEL = 16


class ReplayForm(Container[Widget]):
    """A choice of `image`, one for each of the recipe's further `inputs`, and a `replay` button."""

    def __init__(self, viewer: ViewerModel, pipeline: Pipeline, file_name: str) -> None:
        super().__init__(name="recipe", gui_only=True)
        self.margins = (0, 0, 0, 0)
        self._viewer, self.pipeline, self.file_name = viewer, pipeline, file_name
        self.summary = note("summary")
        self.summary.value = f"{file_name}: {', '.join(pipeline.names)}"
        self.image = self._choice("image", "image", Image | Labels)
        # An input's name is the user's text, and may be that of any attribute.
        self.inputs = {
            name: self._choice(f"input_{number}", name, Image | Labels | Points | Shapes)
            for number, name in enumerate(pipeline.inputs)
        }
        self.replay = PushButton(name="replay", text="Replay", gui_only=True)
        self.extend([self.summary, self.image, *self.inputs.values(), self.replay])
        for label in self.native.findChildren(QLabel):
            label.setTextFormat(Qt.TextFormat.PlainText)
        align_labels(self, unlabeled=[self.summary])
        self.image.prefer(viewer.layers.selection.active)
        for name, choice in self.inputs.items():
            if name in viewer.layers:
                choice.prefer(viewer.layers[name])

    def work(self) -> Transaction:
        """The replay on the chosen layers, or an error if one is not chosen."""
        if self.image.value is None:
            raise InputError(f"choose an image to replay {self.file_name} on, then click Replay")
        for name, choice in self.inputs.items():
            if choice.value is None:
                raise InputError(f"choose a layer for the input {name!r}, then click Replay")
        inputs = {name: choice.value for name, choice in self.inputs.items()}
        return Transaction.replaying(
            self._viewer, self.image.value, self.pipeline._steps, inputs, NO_OVERRIDES
        )

    def _choice(self, name: str, label: str, kinds: Any) -> LayerDropDown:
        if len(label) > _LONGEST_LABEL:
            label = f"{label[:_LONGEST_LABEL]}…"
        return LayerDropDown(
            name, self._viewer.layers, lambda each: isinstance(each, kinds), "choose…", label=label
        )
