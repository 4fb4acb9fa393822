"""A reference, and where its part lies in each frame that has been looked at."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas

from ...core import progress
from ...core.layout import Layout
from ...operators.catalog import OPERATORS
from ...operators.gauging.align import edges_of, poses_in
from ..inputs.source import LayerSource

ALIGN = OPERATORS["align"]


def frame_window(layout: Layout, source: LayerSource, index: Sequence[int]) -> list[slice]:
    """The frame of the pixel at `index`."""
    return [
        slice(index[axis], index[axis] + 1) if axis in layout.stack_axes else slice(None)
        for axis in range(len(source.shape))
    ]


@dataclass(eq=False)
class Reference:
    """One frame of a source. Any thread can read it."""

    source: LayerSource
    layout: Layout
    index: Sequence[int]
    _poses: "weakref.WeakKeyDictionary[LayerSource, dict[Any, Any]]" = field(
        default_factory=weakref.WeakKeyDictionary
    )

    @cached_property
    def edges(self) -> dict[str, Any]:
        window = frame_window(self.layout, self.source, self.index)
        return edges_of(self.source.cropped(window).pixels(), self.layout)

    def poses(self, source: LayerSource, layout: Layout, frames: dict[int, slice]) -> Any:
        """The table of `align` for a part of a stack, also if no frame of it has the part."""
        known, rows = self._poses.setdefault(source, {}), []
        ranges = [
            range(source.shape[axis])[frames.get(axis, slice(None))] for axis in layout.stack_axes
        ]
        for steps in np.ndindex(*map(len, ranges)):
            index = [0] * len(source.shape)
            for axis, own, step in zip(layout.stack_axes, ranges, steps, strict=True):
                index[axis] = own[step]
            if (key := (layout, *index)) not in known:
                pixels = source.cropped(frame_window(layout, source, index)).pixels()
                with progress.portion(0):
                    own_layout = replace(layout, shape=pixels.shape)
                    least = ALIGN.parameters["min_score"].default
                    known[key] = poses_in(pixels, own_layout, self.edges, least)
            rows.append(known[key])
        return pandas.concat(rows, ignore_index=True)
