"""Trying a step on a few pixels, to refuse before a long run what no image can make right."""

from typing import Any

import numpy as np

from ..engine import progress
from ..layout import Layout
from .step import Input, Step, blaming


def rehearse(step: Step) -> Any:
    """The step's result on a small 8-bit image, or None if it needs another kind of image.

    A refusal is blamed on the parameters only if two images that share nothing get the same one.
    """
    axes = (2, 3, 4) if 3 in step.operator.dimensions else (3, 4)
    plane, movie = Layout.of((5, 6), (0, 1)), Layout.of((3, 2, 4, 7, 8), axes, 1000, 0)
    refusals = []
    for layout in (plane, movie):
        try:
            with blaming(step.name), progress.portion(0):
                return _on_ones(step, layout)
        except ValueError as refusal:
            refusals.append(str(refusal))
    if len(set(refusals)) == 1:
        raise ValueError(refusals[0])
    return None


def _on_ones(step: Step, layout: Layout) -> Any:
    operator, parameters = step.operator, dict(step.parameters)
    whole, gray = (np.ones(each.shape, np.uint8) for each in (layout, layout.combined()))
    for name, value in step.parameters.items():
        if isinstance(value, Input):
            parameters[name] = whole if name == operator.channels_of else gray
    first = whole if parameters.get(operator.channels_of or "") is None else gray
    return operator.run(first, layout, **parameters).data
