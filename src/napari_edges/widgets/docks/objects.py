"""The Objects widget: labels from an image or from its outlines."""

from magicgui.widgets import PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Points

from ...core.errors import EXPECTED
from ...kernels import KERNELS
from ...operators.catalog import OPERATORS
from ...viewer.graph.provenance import LINKS
from ...viewer.inputs.source import LayerSource
from ..common.layout import side_by_side
from ..controls.factory import tooltip
from ..plots.base import WARM
from .exports import ExportingForm

_NO_LABELS = "This output starts from labels or edges. Make some first, and click Apply."
_CORRECT_HELP = (
    "Click on a missed object to add it, on one that was split to join it, "
    "or on each of two that were merged to split them."
)


class Objects(ExportingForm):
    """Its `image` is the first input, also if that is outlines or labels. See `with_image`."""

    _manual_page = "objects.md#in-napari"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        operators = [OPERATORS[name] for name in ("watershed", "regions", "snap", "ring")]
        super().__init__(napari_viewer, operators, *KERNELS.values())
        self.output.changed.connect(self._offer_layers)
        self.correct.clicked.connect(self.click_seeds)
        if _is_outlines(self._viewer.layers.selection.active):
            self.output.value = "regions"

    def click_seeds(self) -> None:
        """Let clicks add to the seeds, or to a new Points layer, and show what they do."""
        seeds, follows = self._layer_settings["seeds"].control, self._seeds_of_selection()
        if follows is not None:  # That result will show it, and keeps its corrections by hand.
            seeds.hold(follows)
        if seeds.value is None:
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
        layer = seeds.value
        if layer not in self._viewer.layers:
            self._viewer.add_layer(layer)
        self._viewer.layers.selection.active, layer.visible = layer, True
        self._live.control.value = follows is None
        if isinstance(layer, Points):
            layer.mode = "add"
            self._report(_CORRECT_HELP)
        else:
            _paint_new_labels(layer)
            self._report(f"Each click paints a new seed into {layer.name}. Erase one to drop it.")

    def _seeds_of_selection(self) -> Layer | None:
        link = LINKS.get(active) if (active := self._viewer.layers.selection.active) else None
        if link is None or link.step.operator is not self._operator:
            return None
        chosen, own = self._layer_settings["seeds"].control.value, link.step.references.get("seeds")
        seeds = own and link.reads[own.name]
        return seeds if own and chosen in (None, seeds) else None

    def _below_apply(self) -> list[Widget]:
        self.correct = PushButton(
            name="correct", text="Correct by clicking", tooltip=tooltip(_CORRECT_HELP)
        )
        return [side_by_side(self.correct, name="correcting"), *self._export_rows()]

    def _offer_layers(self) -> None:
        self.correct.visible = from_image = self.output.value == "watershed"
        self._no_input = type(self)._no_input if from_image else _NO_LABELS
        if from_image:
            self._picker.control.prefer(self._layer_settings["image"].control.value)
        else:
            layers = self._viewer.layers
            likely = [*layers.selection, *reversed(layers)]
            fits = _is_outlines if self.output.value == "regions" else _is_labels
            self._picker.control.prefer(next(filter(fits, likely), None))
            self._follow_origin()
        self._refresh()
        self._report("")


def _is_labels(layer: Layer) -> bool:
    return isinstance(layer, Labels) and not _is_outlines(layer)


def _is_outlines(layer: Layer | None) -> bool:
    if layer is None or layer not in LINKS:
        return False
    return LINKS[layer].step.operator.result.binary


def _paint_new_labels(layer: Labels) -> None:
    """Give each stroke a number of its own, until another tool is chosen."""

    def advance(_: object = None) -> None:
        largest = int((layer.data[0] if layer.multiscale else layer.data).max())
        layer.selected_label = max(largest, layer.selected_label) + 1

    def stop(_: object) -> None:
        layer.events.paint.disconnect(advance)
        layer.events.mode.disconnect(stop)

    layer.mode = "pan_zoom"  # Ends an earlier call.
    layer.mode = "paint"
    advance()
    layer.events.paint.connect(advance)
    layer.events.mode.connect(stop)
