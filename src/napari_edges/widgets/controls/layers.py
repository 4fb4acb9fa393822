"""Controls whose values are layers."""

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox
from napari.components import LayerList
from napari.layers import Image, Layer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
)

from ...core.errors import InputError
from ...viewer.graph.several import short_name
from ...viewer.preview.previewer import is_preview
from ..common.layout import allow_narrow
from .checklist import Checklist

LIST_EVENTS = ("inserted", "removed", "reordered", "renamed")
_WIDEST_LIST = 700


class LayerDropDown(ComboBox):
    """The layers that it `accepts`, but no preview, after None if `nothing` names that.

    It keeps its choice when that is renamed. magicgui knows choices by name, and would not.
    """

    def __init__(
        self,
        name: str,
        layers: LayerList,
        accepts: Callable[[Layer], bool],
        nothing: str = "",
        **options: Any,
    ) -> None:
        self._layers, self._accepts, self._nothing = layers, accepts, nothing
        self._held: Layer | None = None
        super().__init__(name=name, choices=self._offered, **options)
        allow_narrow(self)
        self._elider = _MiddleElider(self.native)
        self.reset_choices()
        for event in LIST_EVENTS:
            layers.events[event].connect(self.reset_choices)

    def prefer(self, layer: Layer | None) -> None:
        """Choose a layer, if it is on offer."""
        if layer in self.choices:
            self.value = layer

    def hold(self, layer: Layer | None) -> None:
        """Choose a layer, and keep it on offer even if it is deleted, as a step does."""
        self._held = layer
        self.reset_choices()
        self.value = layer

    def reset_choices(self, *_: Any) -> None:
        chosen = self.native.currentData()
        with self.changed.blocked():
            listed = [self.native.itemText(row) for row in range(self.native.count())]
            if listed != [name for name, _ in self._offered(None)]:
                self.native.clear()  # Or magicgui puts a renamed or moved layer last.
            super().reset_choices()
            if chosen in self.choices:
                self.value = chosen
        view = self.native.view()
        view.setMinimumWidth(min(view.sizeHintForColumn(0) + 24, _WIDEST_LIST))
        if self.value is not chosen:
            self.changed.emit(self.value)

    def _offered(self, _: object) -> list[tuple[str, Layer | None]]:
        layers = [each for each in self._layers if self._accepts(each) and not is_preview(each)]
        if self._held is not None and self._held not in layers:
            layers.append(self._held)
        none = [(self._nothing, None)] if self._nothing else []
        return [*none, *((layer.name, layer) for layer in layers)]

    def _on_value_change(self, value: Any = None) -> None:
        self.changed.emit(value)  # magicgui keeps quiet about the choice of None.


class _MiddleElider(QObject):
    """Shortens a long choice in its middle, since the names of layers differ at their ends."""

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        box.installEventFilter(self)

    def eventFilter(self, box: Any, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Paint:
            return False
        option, whole = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        option.initFrom(box)
        field = box.style().subControlRect(
            whole, option, QStyle.SubControl.SC_ComboBoxEditField, box
        )
        option.currentText = box.fontMetrics().elidedText(
            box.currentText(), Qt.TextElideMode.ElideMiddle, field.width()
        )
        painter = QStylePainter(box)
        painter.drawComplexControl(whole, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()
        return True


class LayerChecklist(Checklist):
    """A list of layers. It is hidden while it has none to offer."""

    def offer(self, choices: Sequence[Layer]) -> None:
        super().offer(choices)
        # Showing a control that is on no form yet would open it as a window.
        if not choices or self.native.parent() is not None:
            self.visible = bool(choices)

    def set_value(self, value: Sequence[Layer]) -> None:
        for layer in (each for each in value if each not in self.offered):
            raise InputError(f"{layer.name!r} is not another gray layer of the image's shape")
        super().set_value(value)

    def _title(self, choice: Layer) -> str:
        return str(choice.name)

    def _short_title(self, choice: Layer) -> str:
        return short_name(choice)


def could_join(image: Layer | None, other: Layer) -> bool:
    """Whether a layer can be a further channel of an image."""
    if not (isinstance(image, Image) and isinstance(other, Image)):
        return False
    if other is image or image.rgb or other.rgb:
        return False
    return bool(other.data.shape == image.data.shape)
