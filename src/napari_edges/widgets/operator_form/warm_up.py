"""Work that the first click would otherwise wait for."""

import numpy as np
from numpy.typing import DTypeLike

from ...core.layout import Layout
from ...core.operator import Arguments, Operator
from ...operators.warm_up import Case
from ...viewer.outputs.marks import MARKS
from ...viewer.outputs.styles import styled_layer


def warm_up(operator: Operator, parameters: Arguments, layout: Layout, dtype: DTypeLike) -> None:
    """Do a dry run, so that numba compiles or loads the loops that the operator needs."""
    if (found := Case(operator, parameters, layout, dtype).run()) is None:
        return
    if operator.result in MARKS:  # napari compiles loops of its own for the first shapes.
        for marks in MARKS[operator.result](found, layout.combined(), 1):
            marks.layer(len(layout.combined().shape))
    # napari's first Labels layer imports pandas, which would freeze the window for a second.
    styled_layer(operator.result, np.zeros((2, 2), np.uint8), {}, beside=[])
