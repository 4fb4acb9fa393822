"""A control for each declared parameter."""

import html
from collections.abc import Sequence
from types import NoneType
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, LineEdit, SpinBox
from magicgui.widgets.bases import BaseValueWidget

from ...core.parameters import Parameter
from ...kernels.presets import PRESETS
from .checklist import WordChecklist
from .model import ModelChoice
from .numbers import Number, NumberOrWord, OptionalNumber, Range, Vector
from .sliders import SlidingCount, SlidingNumber
from .weights import WeightGrid

Control = BaseValueWidget[Any]


def control_for(parameter: Parameter) -> Control | None:
    """The control for a parameter's type, or None for what cannot be typed in, such as an array."""
    option, kind, words = parameter.option, parameter.kind, parameter.words
    limits, default = option.limits, parameter.default
    if parameter.is_required:
        default = words[0] if words else option.min or 0
    options: dict[str, Any] = {
        "name": option.attribute or parameter.name,
        "label": parameter.label,
        "tooltip": tooltip(parameter.description),
    }
    if option.is_model:
        return ModelChoice(**options)
    if words == list(PRESETS):
        return WeightGrid(**options)
    if parameter.lists_words:
        return WordChecklist(option.choices, option.empty, **options) if option.choices else None
    if kind is None:
        return ComboBox(value=default, choices=words, **options)
    if kind is str:
        return LineEdit(**options)
    if kind is bool:
        return CheckBox(value=default, **options)
    if option.slider:
        sliding = SlidingCount if kind is int else SlidingNumber
        return sliding(default, max(option.slider, 4 * default), **limits, **options)
    if kind is int:
        return SpinBox(value=default, **limits, **options)
    if kind == Sequence[float]:
        return Vector(**options)
    if parameter.is_range:
        return Range(default, limits, **options)
    if kind is not float:
        return None
    if NoneType in parameter.kinds:
        return OptionalNumber(default, option.empty or "auto", **options)
    if words:
        return NumberOrWord(default, words[0], limits, **options)
    return Number(default, **limits, **options)


def tooltip(description: str) -> str:
    """A docstring's sentence as rich text, which Qt wraps."""
    return f"<p>{html.escape(description.replace('`', ''))}</p>"
