"""A control for each declared parameter."""

import html
import inspect
from collections.abc import Sequence
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from magicgui.widgets import CheckBox, ComboBox, SpinBox
from magicgui.widgets.bases import BaseValueWidget

from ...core.operator import Parameter
from .numbers import Number, NumberOrWord, OptionalNumber, Vector
from .sliders import SlidingCount, SlidingNumber
from .weights import WeightGrid

Control = BaseValueWidget[Any]

#: For the few names that are clear in a call but not on a form.
_LABELS = {
    "high": "high threshold",
    "in_view": "only the part in view",
    "low": "low threshold",
    "max_size": "max size (px)",
    "min_size": "min size (px)",
    "mode": "border mode",
    "physical": "sigma in the unit of the pixel size",
    "threshold_scope": "threshold per",
}
#: A control is an attribute of its form, and magicgui has taken these names.
_RENAMED = {"height": "relief_height", "width": "strip_width"}
#: What an empty box stands for, where that is no choice of the operator's.
_EMPTY = {"max_size": "no limit"}

#: The parameters that people tune by feel, and where the slider of each one ends.
_SLIDER_ENDS = {"sigma": 20, "radius": 16, "iterations": 100}


def control_for(parameter: Parameter) -> Control | None:
    """The control for a parameter's type, or None for what cannot be typed in, such as an array."""
    name, _, default, description = parameter
    name = _RENAMED.get(name, name)
    options: dict[str, Any] = {
        "name": name,
        "label": _LABELS.get(name, name.replace("_", " ")),
        "tooltip": tooltip(description),
    }
    (kind, *others), limits = parameter.kinds, parameter.limits

    if name == "weights":
        return WeightGrid(**options)
    if get_origin(kind) is Literal:
        choices = get_args(kind)
        first = choices[0] if default is inspect.Parameter.empty else default
        return ComboBox(value=first, choices=choices, **options)
    if kind is bool:
        return CheckBox(value=default, **options)
    if name in _SLIDER_ENDS and kind in (int, float) and limits and not others:
        sliding = SlidingCount if kind is int else SlidingNumber
        return sliding(default, max(_SLIDER_ENDS[name], 4 * default), **limits, **options)
    if kind is int:
        return SpinBox(value=default, **limits, **options)
    if kind == Sequence[float]:
        return Vector(**options)
    if kind is not float:
        return None
    if others == [NoneType]:
        return OptionalNumber(default, _EMPTY.get(name, "auto"), **options)
    if others:
        (word,) = get_args(others[0])
        return NumberOrWord(default, word, limits, **options)
    return Number(default, **limits, **options)


def tooltip(description: str) -> str:
    """A docstring's sentence as rich text, which Qt wraps."""
    return f"<p>{html.escape(description.replace('`', ''))}</p>"
