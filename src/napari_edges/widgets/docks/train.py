"""The Train widget: outline a few objects, and see what that teaches."""

from concurrent.futures import Future
from functools import partial
from typing import Any

from magicgui.widgets import ComboBox, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes

from ...core.errors import InputError
from ...operators.catalog import OPERATORS
from ...operators.learning.examples import model_from
from ...results.model import Model
from ...viewer.graph.provenance import LINKS, lineage
from ...viewer.inputs.source import METADATA_KEY
from ...viewer.preview.request import Request
from ...viewer.tools.examples import SHEETS, Sheet, sheets_in
from ..common.background import single_shot
from ..common.layout import hide_label, side_by_side
from ..common.notes import note
from ..controls.factory import tooltip
from ..controls.layers import LayerDropDown
from ..controls.model import ModelChoice
from ..operator_form.form import OperatorForm

OBJECTS, FOREGROUND = "single objects", "one foreground"

_KIND_HELP = "Cells and grains are single objects. Vessels and cracks are one foreground."
_START_HELP = "Labels or shapes that a new box starts with. After training, it is the preview."
_BEGIN = "Draw a box, correct the objects in it, and click Train."
_DRAW = "Drag a box around some typical objects and their background."
_CORRECT = (
    "Make all in the box right: paint what is missing, and erase what is wrong. Objects that "
    "touch need different colors; M picks a new one. Then click Train."
)
_AGAIN = "Where it is wrong, draw another box, correct it, and train again. Apply keeps the result."
_TRAIN_HELP = "Learn from all boxes, on this image and on others. Only what is in a box counts."


class Train(OperatorForm):
    """Its `model` is what was trained or opened, and the preview shows what that predicts."""

    _manual_page = "training.md#in-napari"
    model: ModelChoice

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["predict"]])
        hide_label(self.score)
        # napari is still drawing a shape when it reports it.
        self._soon = single_shot(self.native, 0, self._fill_boxes)
        self._drawn: set[Shapes] = set()
        self.box.clicked.connect(self.draw_box)
        self.train.clicked.connect(self.learn)
        self.model.changed.connect(self._show_model)
        self._viewer.layers.events.inserted.connect(self._notice_layer)
        for boxes, _ in sheets_in(self._viewer):
            boxes.events.data.connect(self._note_box)
        self._show_model()

    @property
    def busy(self) -> bool:
        return super().busy or self._soon.isActive()

    def draw_box(self) -> Shapes | None:
        """Let the next drag draw a box on the image, and return the layer of its boxes."""
        with self._reporting_errors():
            boxes, sheet = self._current_sheet() or self._new_sheet()
            for other, own in sheets_in(self._viewer):
                other.visible = own.labels.visible = own is sheet
            self._viewer.layers.selection.active, boxes.mode = boxes, "add_rectangle"
            self._show_start(True)
            self._report(_DRAW)
            return boxes
        return None

    def learn(self) -> None:
        """Start training, as Train does. `model` is set when `busy` turns false."""
        with self._reporting_errors():
            self._current_sheet()
            frames = [x for boxes, own in sheets_in(self._viewer) for x in own.outlined(boxes)]
            if not frames:
                raise InputError("there is no box on an image yet", "click Draw a box")
            self.train.enabled = False
            self._report("Training…")
            work = partial(model_from, frames, self.kind.value == FOREGROUND)
            self._background.start(work, self._take_model)

    def _lay_out(self) -> None:
        self.kind = ComboBox(
            name="kind", label="outline", choices=[OBJECTS, FOREGROUND], tooltip=tooltip(_KIND_HELP)
        )
        self.start = LayerDropDown(
            "start",
            self._viewer.layers,
            self._can_start,
            "nothing",
            label="start from",
            tooltip=tooltip(_START_HELP),
        )
        self.box = PushButton(name="box", text="Draw a box", tooltip=tooltip(_DRAW))
        self.train = PushButton(name="train", text="Train", tooltip=tooltip(_TRAIN_HELP))
        self.score = note("score")
        super()._lay_out()

    def _before_settings(self) -> list[Widget]:
        buttons = side_by_side(self.box, self.train, name="teaching")
        buttons.label = "examples"
        return [self.kind, self.start, buttons, self.score]

    def _can_start(self, layer: Layer) -> bool:
        own = [each for boxes, sheet in sheets_in(self._viewer) for each in (boxes, sheet.labels)]
        return isinstance(layer, Labels | Shapes) and layer not in own

    def _notice_layer(self, event: Any) -> None:
        if event.value in SHEETS:  # It comes from a workspace.
            event.value.events.data.connect(self._note_box)
        if isinstance(event.value, Labels) and METADATA_KEY in event.value.metadata:
            self.start.prefer(event.value)

    def _suit_layer(self) -> None:
        """Start from the latest labels that were made from the image, and not from another's."""
        results = [x for x in self.start.choices if isinstance(x, Labels) and x in LINKS]
        own = [each for each in results if lineage(each)[0] in self._picker.layers]
        if own or self.start.value in results:
            self.start.value = own[-1] if own else None
        super()._suit_layer()

    def _suit_operator(self) -> None:
        super()._suit_operator()
        model = self.model.value
        if model is None or model.channels > 1:
            self._combine_channels()

    def _preview_request(self) -> Request | None:
        if self.model.value is None and self._live.control.value:
            raise InputError("there is no model yet", "train one, or open one")
        return super()._preview_request()

    def _current_sheet(self) -> tuple[Shapes, Sheet] | None:
        """That of the chosen image, which from now on takes it as the form says."""
        for boxes, sheet in sheets_in(self._viewer):
            if sheet.images[0] in self._picker.layers[:1]:
                sheet.images = tuple(self._picker.layers)
                sheet.overrides = self._axes.overrides(self._source())
                return boxes, sheet
        return None

    def _new_sheet(self) -> tuple[Shapes, Sheet]:
        overrides = self._axes.overrides(self._source())
        boxes, sheet = Sheet.add_to(self._viewer, self._picker.layers, overrides)
        boxes.events.data.connect(self._note_box)
        self.start.reset_choices()
        return boxes, sheet

    def _start_layer(self) -> Layer | None:
        preview = self._live.layer
        return preview if isinstance(preview, Labels) and preview.visible else self.start.value

    def _show_start(self, is_shown: bool) -> None:
        """Under the examples, it would hide what has been erased from them."""
        if self.model.value is not None:
            self._live.control.value, is_shown = is_shown, False
        if self.start.value is not None:
            self.start.value.visible = is_shown

    def _note_box(self, event: Any) -> None:
        if event.action in ("added", "changed"):
            self._drawn.add(event.source)
            self._soon.start()

    def _fill_boxes(self) -> None:
        is_plain = self.kind.value == FOREGROUND
        for boxes, sheet in sheets_in(self._viewer):
            if boxes in self._drawn:
                with self._reporting_errors():
                    sheet.fill(boxes, self._start_layer(), is_plain)
                    if boxes.mode != "select":
                        self._viewer.layers.selection.active = sheet.labels
                        sheet.labels.mode = "paint"
                        sheet.labels.selected_label = 1 if is_plain else sheet.largest(boxes) + 1
                    self._show_start(False)
                    self._report(_CORRECT)
        self._drawn.clear()

    def _take_model(self, future: Future[Model]) -> None:
        self.train.enabled = True
        with self._reporting_errors():
            self.model.value = future.result()
            self._show_start(True)
            self._report(_AGAIN)

    def _show_model(self, *_: object) -> None:
        model = self.model.value
        self.score.value = model._verdict if model else _BEGIN
        self.apply.enabled = model is not None
        if model is not None:
            self.kind.value = FOREGROUND if model.is_plain else OBJECTS
            self._suit_operator()
