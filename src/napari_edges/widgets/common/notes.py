"""Lines of text on a form."""

from typing import Any

import numpy as np
from magicgui.widgets import Label
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy


def note(name: str) -> Label:
    """A label that wraps to the form's width, and whose text can be copied."""
    label = Label(name=name, gui_only=True)
    label.native.setWordWrap(True)
    label.native.setTextFormat(Qt.TextFormat.PlainText)  # Layer names are not markup.
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    label.native.setSizePolicy(policy)
    return label


def sentence(reason: object) -> str:
    """An error's message, with a capital and a period."""
    text = str(reason)
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def span(values: Any) -> str:
    """A number, or the range of one for each image of a stack."""
    least, most = f"{np.min(values):.4g}", f"{np.max(values):.4g}"
    return least if least == most else f"{least} to {most}"
