"""A reference, and where its part lies in each frame that has been looked at."""

import itertools
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas

from ...core import progress
from ...core.layout import Layout
from ...operators.catalog import OPERATORS
from ...operators.gauging.align import edges_of, poses_in
from ..inputs.source import LayerSource

ALIGN = OPERATORS["align"]


def _pixels_of(source: LayerSource, layout: Layout, frame: Sequence[int]) -> Any:
    return source.cropped_along(layout.frame_parts(frame)).pixels()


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
        frame = [self.index[axis] for axis in self.layout.stack_axes]
        return edges_of(_pixels_of(self.source, self.layout, frame), self.layout)

    def poses(self, source: LayerSource, layout: Layout, frames: dict[int, slice]) -> Any:
        """The table of `align` for a part of a stack, also if no frame of it has the part."""
        known, rows = self._poses.setdefault(source, {}), []
        ranges = [
            range(source.shape[axis])[frames.get(axis, slice(None))] for axis in layout.stack_axes
        ]
        for frame in itertools.product(*ranges):
            if (key := (layout, frame)) not in known:
                pixels = _pixels_of(source, layout, frame)
                with progress.portion(0):
                    own_layout = replace(layout, shape=pixels.shape)
                    least = ALIGN.parameters["min_score"].default
                    known[key] = poses_in(pixels, own_layout, self.edges, least)
            rows.append(known[key])
        return pandas.concat(rows, ignore_index=True)
