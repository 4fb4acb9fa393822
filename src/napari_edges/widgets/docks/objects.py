"""The Objects widget: labels from an image or from its outlines."""

from magicgui.widgets import PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer, Points

from ...core.errors import EXPECTED
from ...kernels import KERNELS
from ...operators.catalog import OPERATORS
from ...viewer.graph.provenance import LINKS
from ...viewer.inputs.source import LayerSource
from ..common.layout import side_by_side
from ..controls.factory import tooltip
from ..operator_form.form import OperatorForm
from ..plots.base import WARM

_CORRECT_HELP = (
    "Click on a missed object to add it, on one that was split to join it, "
    "or on each of two that were merged to split them."
)


class Objects(OperatorForm):
    """Its `image` is the outlines for `regions`, and their image is then `with_image`."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        operators = [OPERATORS["watershed"], OPERATORS["regions"]]
        super().__init__(napari_viewer, operators, *KERNELS.values())
        self.output.changed.connect(self._offer_layers)
        self.correct.clicked.connect(self.click_seeds)
        if _is_outlines(self._viewer.layers.selection.active):
            self.output.value = "regions"

    def click_seeds(self) -> None:
        """Put the Points layer of seeds, or a new one, in add mode, and preview what they do."""
        seeds = self._layer_settings["seeds"].control
        if not isinstance(seeds.value, Points):
            try:
                self._source()
            except EXPECTED as error:
                self._show_error(error)
                return
            image = LayerSource.of(self._picker.layers[0])
            seeds.value = self._viewer.add_points(
                ndim=len(image.shape),
                name="seeds",
                size=max(max(image.shape[-2:]) / 80, 3),
                face_color=WARM.name(),
                **image.geometry.arguments(),
            )
            self.update(add_automatic=True)
        self._viewer.layers.selection.active = seeds.value
        seeds.value.mode = "add"
        self._live.control.value = True
        self._report(_CORRECT_HELP)

    def _below_apply(self) -> list[Widget]:
        self.correct = PushButton(
            name="correct", text="Correct by clicking", tooltip=tooltip(_CORRECT_HELP)
        )
        return [side_by_side(self.correct, name="correcting")]

    def _offer_layers(self) -> None:
        self.correct.visible = from_image = self.output.value == "watershed"
        if from_image:
            self._picker.control.prefer(self._layer_settings["image"].control.value)
        else:
            layers = self._viewer.layers
            likely = [*layers.selection, *reversed(layers)]
            self._picker.control.prefer(next(filter(_is_outlines, likely), None))
            self._follow_origin()
        self._report("")


def _is_outlines(layer: Layer | None) -> bool:
    if layer is None or layer not in LINKS:
        return False
    return LINKS[layer].step.operator.result.binary
