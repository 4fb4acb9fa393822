"""Work that the first click would otherwise wait for."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from ...viewer.graph.call import Call
from ...viewer.outputs.marks import MARKS
from ...viewer.outputs.styles import styled_layer

_SIDE = 16


def warm_up(call: Call, dtype: DTypeLike) -> None:
    """Run a call on a tiny image, so that numba compiles or loads the loops that it needs."""
    layout = replace(call.layout, shape=tuple(min(length, _SIDE) for length in call.layout.shape))
    image = np.random.default_rng(0).integers(100, size=layout.shape).astype(dtype)
    found = call.operator.run(image, layout, **call.parameters).data
    if call.operator.kind in MARKS:  # napari compiles loops of its own for the first shapes.
        for marks in MARKS[call.operator.kind](found, layout.combined(), 1):
            marks.layer(len(layout.combined().shape))
    # napari's first Labels layer imports pandas, which would freeze the window for a second.
    styled_layer(call.operator.kind, np.zeros((_SIDE, _SIDE), np.uint8), {}, beside=[])
