"""Controls for real numbers. magicgui's own round 0.004 to 0.00 and clamp what is typed."""

import math
import re
import sys
from collections.abc import Sequence
from typing import Any

from magicgui.widgets import CheckBox, Label, LineEdit
from magicgui.widgets.bases import BaseValueWidget, ValuedContainerWidget
from qtpy.QtGui import QValidator
from qtpy.QtWidgets import QDoubleSpinBox

from ...core.errors import InputError
from ...core.layout import listed

_START_OF_A_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*([eE][-+]?\d*)?")


class _ExactSpinBox(QDoubleSpinBox):
    """Keeps any number as typed, so that the operator can say what is wrong with it.

    Only the arrows stop at `lowest` and `highest`.
    """

    def __init__(self, lowest: float, highest: float, step: float | None) -> None:
        super().__init__()
        self._lowest, self._highest = lowest, highest
        self.setDecimals(sys.float_info.max_10_exp)
        self.setRange(-1e300, 1e300)
        if step is None:
            self.setStepType(self.StepType.AdaptiveDecimalStepType)
        else:
            self.setSingleStep(step)

    def textFromValue(self, v: float) -> str:
        return f"{v:.12g}"

    def valueFromText(self, text: str | None) -> float:
        return float((text or "").removesuffix(self.suffix()).replace(",", "."))

    def validate(self, input: str | None, pos: int) -> tuple[QValidator.State, str, int]:
        text = input or ""
        if not _START_OF_A_NUMBER.fullmatch(text.removesuffix(self.suffix())):
            return QValidator.State.Invalid, text, pos
        try:
            self.valueFromText(text)
        except ValueError:
            return QValidator.State.Intermediate, text, pos
        return QValidator.State.Acceptable, text, pos

    def stepBy(self, steps: int) -> None:
        super().stepBy(steps)
        stepped = float(self.textFromValue(self.value()))  # 0.3, not 0.30000000000000004
        self.setValue(min(max(stepped, self._lowest), self._highest))


class Row(ValuedContainerWidget[Any]):
    """Controls side by side that stand for one value."""

    def __init__(self, parts: Sequence[BaseValueWidget[Any]] = (), **options: Any) -> None:
        super().__init__(widgets=parts, layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        for part in parts:
            part.changed.connect(self._announce)

    def _announce(self) -> None:
        self.changed.emit(self.value)


class Number(Row):
    """A float. Without `arrows` it is narrower, for a row that holds more."""

    def __init__(
        self,
        value: float = 0.0,
        *,
        min: float = -math.inf,
        max: float = math.inf,
        step: float | None = None,
        unit: str = "",
        arrows: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._box = _ExactSpinBox(min, max, step)
        self._box.setSuffix(f" {unit}" if unit else "")
        if not arrows:
            self._box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self._box.setValue(value)
        self._box.valueChanged.connect(self._announce)
        self.native.layout().addWidget(self._box)

    def get_value(self) -> float:
        return float(self._box.value())

    def set_value(self, value: float) -> None:
        self._box.setValue(value)


class OptionalNumber(Row):
    """A float, or None while the box is empty. It then shows what `empty` means."""

    def __init__(self, value: float | None, empty: str, **options: Any) -> None:
        self._text, self._empty = LineEdit(), empty
        super().__init__([self._text], **options)
        self._text.native.setClearButtonEnabled(True)
        self.show_chosen("")
        self.set_value(value)

    def show_chosen(self, chosen: str) -> None:
        """Show, while the box is empty, what the operator last chose."""
        self._text.native.setPlaceholderText(f"{self._empty}: {chosen}" if chosen else self._empty)

    def get_value(self) -> float | str | None:
        """Text that is no number comes back as it is, to raise an error when it is used."""
        text: str = self._text.value.strip()
        try:
            return float(text)
        except ValueError:
            return text or None

    def set_value(self, value: float | None) -> None:
        self._text.value = "" if value is None else str(value)


class NumberOrWord(Row):
    """A float, or one special word while its box is checked."""

    def __init__(
        self, value: float | str, word: str, limits: dict[str, Any], **options: Any
    ) -> None:
        self._number = Number(**limits)
        self._word = CheckBox(text=word)
        super().__init__([self._number, self._word], **options)
        self._word.changed.connect(self._enable_number)
        self.set_value(value)

    def _enable_number(self) -> None:
        self._number.enabled = not self._word.value

    def get_value(self) -> float | str:
        return self._word.text if self._word.value else self._number.get_value()

    def set_value(self, value: float | str) -> None:
        self._word.value = value == self._word.text
        if not self._word.value:
            self._number.value = float(value)


class Range(Row):
    """The least and the greatest of something. One number stands for both."""

    def __init__(self, value: Sequence[float], limits: dict[str, Any], **options: Any) -> None:
        self._least, self._most = (Number(each, **limits, arrows=False) for each in value)
        super().__init__([self._least, Label(value="to"), self._most], **options)

    def get_value(self) -> tuple[float, float]:
        return self._least.get_value(), self._most.get_value()

    def set_value(self, value: float | Sequence[float]) -> None:
        given = listed(value)
        self._least.value, self._most.value = given[0], given[-1]


class Vector(Row):
    """One float for each filtered axis. It starts out pointing along the last one."""

    def __init__(self, **options: Any) -> None:
        self._numbers = [Number(value, step=0.1, arrows=False) for value in (0, 0, 1)]
        super().__init__(self._numbers, **options)
        self.set_length(2)

    def set_length(self, length: int) -> None:
        self._shown = self._numbers[-length:]
        for number in self._numbers:
            number.visible = number in self._shown

    def get_value(self) -> tuple[float, ...]:
        return tuple(number.get_value() for number in self._shown)

    def set_value(self, value: Sequence[float]) -> None:
        if len(value) != len(self._shown):
            raise InputError(f"{self.name} needs {len(self._shown)} values, got {len(value)}")
        for number, each in zip(self._shown, value, strict=True):
            number.value = each
