"""The first stage of every job: its image."""

from collections.abc import Callable
from weakref import WeakSet

from magicgui.widgets import PushButton
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ....operators.catalog import OPERATORS
from ....samples import Sample
from ....viewer.edits.store import is_corrected
from ....viewer.graph.provenance import with_ancestors
from ....viewer.inputs.geometry import symbol
from ....viewer.inputs.source import METADATA_KEY, LayerSource
from ....viewer.inputs.view import fit_view
from ....viewer.preview.previewer import is_preview
from ...common.background import single_shot
from ...common.layout import align_labels, scroll_above
from ...common.notes import note
from ...common.open_file import Opening
from ...common.panel import Panel
from ...common.picker import LayerPicker

_SAMPLE = (
    "This is a sample. Go on with it, or open your own image. The sample and its results go away "
    "when you do, or when you choose another job."
)


class ImageChoice(Panel):
    """The `image`, and a button to `open` another."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer)
        self._picker = LayerPicker(self._viewer, OPERATORS["edges"].first)
        #: The layers of the sample in view, and of all that were opened.
        self._sample, self._samples = list[Layer](), WeakSet[Layer]()
        # napari's layers cannot change within one of their events.
        self._soon = single_shot(self.native, 0, self._show_choice)
        self.note, self._opening = note("note"), Opening(self._viewer, self._picker)
        self.open = PushButton(name="open", text="Open your image…", gui_only=True)
        self.open.tooltip = "TIFF, CZI, ND2, LIF, DICOM and more. Or drop a file on the viewer."
        self.extend([self._picker.control, self.note, self.open])
        align_labels(self, unlabeled=[self.note], body=scroll_above(self, []))
        self._opening.place_on(self)
        self._opening.adding.connect(self._clear_view)
        self.open.clicked.connect(self._opening.ask_file, max_args=0)
        self._picker.changed.connect(self._follow_choice)
        self._viewer.layers.events.inserted.connect(self._take_own_image)

    @property
    def busy(self) -> bool:
        return super().busy or self._opening.busy or self._soon.isActive()

    @property
    def chosen(self) -> Layer | None:
        return next(iter(self._picker.layers), None)

    def begin(self, sample: Callable[[], Sample]) -> None:
        """Take the selected image. If the user has none, open a sample."""
        if own := list(filter(self._is_own, self._viewer.layers)):
            self._picker.control.prefer(own[-1] if self.chosen in self._samples else self.chosen)
            self._picker.control.prefer(self._viewer.layers.selection.active)
        else:
            self._put_sample_away()
            self._sample = [Layer.create(*each) for each in sample()]
            self._samples.update(self._sample)
            for layer in self._sample:
                self._viewer.add_layer(layer)
            self._picker.control.prefer(self._sample[-1])
            self._soon.stop()
            self._viewer.dims.current_step = (0,) * self._viewer.dims.ndim
            fit_view(self._viewer, self._picker.layers)
        self._describe()

    def _is_own(self, layer: Layer) -> bool:
        """A result is linked only after it has been added, but has its record before."""
        is_made = METADATA_KEY in layer.metadata or layer in self._samples or is_preview(layer)
        return isinstance(layer, Image) and not is_made

    def _take_own_image(self, _: object) -> None:
        """One that is dropped on the viewer at this stage takes the sample's place."""
        if self.native.isVisible() and self.chosen in self._sample:
            self._picker.control.prefer(next(filter(self._is_own, self._viewer.layers), None))

    def _follow_choice(self) -> None:
        if self.chosen is not None and self._is_own(self.chosen):
            self._soon.start()
        self._describe()

    def _show_choice(self) -> None:
        self._put_sample_away()
        if self.chosen is not None and self.native.isVisible():
            self.chosen.visible = True
            fit_view(self._viewer, self._picker.layers)

    def _clear_view(self) -> None:
        self._put_sample_away()
        for layer in self._viewer.layers:
            layer.visible = False

    def _describe(self) -> None:
        self.note.value = "" if self.chosen is None else _size_of(self.chosen)
        if self.chosen in self._sample:
            self.note.value += f"\n\n{_SAMPLE}"

    def _put_sample_away(self) -> None:
        """If something was corrected by hand, all is only hidden."""
        layers, sample, self._sample = self._viewer.layers, set(self._sample), []
        made = [each for each in layers if not sample.isdisjoint(with_ancestors([each]))]
        is_kept = any(map(is_corrected, made))
        for layer in reversed(made):
            if is_kept:
                layer.visible = False
            elif layer in layers:
                layers.remove(layer)


def _size_of(image: Layer) -> str:
    source = LayerSource.of(image)
    shape, geometry = " × ".join(map(str, source.shape)), source.geometry
    if (unit := symbol(geometry.common_units[-1])) == "px":
        return f"{shape} pixels of unknown size."
    return f"{shape} pixels, each {geometry.sizes[-1]:.4g} {unit} wide."
