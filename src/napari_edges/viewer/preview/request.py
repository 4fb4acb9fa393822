"""What a preview is asked for: how much of the image that takes, and what it then misses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...core.layout import Layout
from ...core.operator import Kind, Operator
from ...operators.boundaries import has_own_scale
from ...operators.preprocess import usual_white
from ..graph.call import Call
from ..inputs.snapshots import part_on
from ..inputs.source import LayerSource
from ..inputs.view import Window

#: A preview reads no more pixels than this, unless its margins alone hold more.
MAX_PIXELS = 4096**2
#: Where the whole frame matters, one of up to so many pixels is taken whole.
SMALL_FRAME = 1536**2

_SHORTEST_SIDE = 64


def has_thresholds(operator: Operator) -> bool:
    """Whether an operator starts with `candidates` and `hysteresis`."""
    return operator.slopes == ("low", "high")


@dataclass(frozen=True)
class Request:
    """A `Call` on a window. Equal requests have equal answers; a snapshot equals only itself.

    Without `wants_layer`, only the histogram is computed.
    """

    source: LayerSource
    operator: Operator
    parameters: Mapping[str, Any]
    layout: Layout
    found: LayerSource | None
    window: Window
    wants_layer: bool

    @classmethod
    def of(cls, source: LayerSource, call: Call, in_view: Window, wants_layer: bool) -> Self:
        """For what is in view, and whatever else its result depends on."""
        layout = call.layout
        seen = cls(source, call.operator, call.parameters, layout, call.found, in_view, wants_layer)
        if layout.channel_axis is not None:  # The viewer may show one at a time.
            seen = seen._whole_along(layout.channel_axis)
        if seen._frame_caveat:
            whole = seen._whole_along(*layout.axes)
            return whole if _size(whole.window) <= SMALL_FRAME else seen
        return seen._whole_along(*layout.stack_axes[:1]) if seen._is_projection else seen

    def within_budget(self) -> tuple[Window, Window]:
        """As much of the window's middle as is quick to compute, and the same with its margins."""
        layout, wraps = self.layout, self.parameters.get("mode") == "wrap"
        # No margin is enough for what a map encloses.
        takes_map = self.operator.channels_of is not None
        reach = () if takes_map else self.operator.halo(self.parameters, layout)
        shown = list(self.window)
        while True:
            read = list(shown)
            for axis, margin in zip(layout.axes, reach, strict=False):
                read[axis] = _widened(shown[axis], margin, layout.shape[axis], wraps)
            longest = max(range(len(shown)), key=lambda axis: _length(shown[axis]))
            part = shown[longest]
            if _size(tuple(read)) <= MAX_PIXELS or _length(part) <= _SHORTEST_SIDE:
                return tuple(shown), tuple(read)
            cut = _length(part) // 16
            shown[longest] = slice(part.start + cut, part.stop - cut)

    def cropped(self, window: Window) -> tuple[LayerSource, Call]:
        source = self.source.cropped(window)
        layout = replace(self.layout, shape=source.shape + self.layout.shape[len(window) :])
        call = Call.of(self.operator, self.parameters, layout)
        return source, replace(call, found=self.found and part_on(source, self.found))

    def caveats(self, shown: Window, read: Layout) -> list[str]:
        """In sentences, how the preview can differ from the result."""
        given, said = self.parameters, []
        is_part = read.frame_shape != self.layout.frame_shape
        if shown != self.window:
            said.append("Only the middle of the view is previewed; zoom in for the rest.")
        if has_thresholds(self.operator):
            lacks_frames = given["threshold_scope"] == "stack" and read.frames < self.layout.frames
            if given["low"] is None and given["high"] is None and (is_part or lacks_frames):
                said.append("Automatic thresholds come from the view, and may change on Apply.")
            if is_part:
                said.append("Weak edges that connect outside the view are missed.")
        if is_part and self._frame_caveat:
            said.append(self._frame_caveat)
        if given.get("join_planes"):
            said.append(
                "Planes are joined on Apply, which changes the labels, and which objects are "
                "dropped."
            )
        return said

    @property
    def _frame_caveat(self) -> str:
        """What a part of a frame gets wrong with any margin, if anything."""
        given, dtype = self.parameters, self.source.data.dtype
        has_white = usual_white(dtype) is not None
        if self.operator.kind is Kind.LABELS:
            return (
                "Objects are found in the view alone, and may change on Apply, most of all at "
                "its rim."
            )
        if given.get("level", 0) is None or (given.get("white", 0) is None and not has_white):
            return "Automatic values come from the view, and may change on Apply."
        if "rgb" in given and not has_own_scale(given["rgb"], self.layout, dtype):
            return "The scale of the strengths comes from the view, and may change on Apply."
        return ""

    @property
    def _is_projection(self) -> bool:
        given = self.parameters
        return given.get("background", 0) is None and given["method"] != "blur"

    def _whole_along(self, *axes: int) -> Self:
        window = [
            slice(0, self.source.shape[axis]) if axis in axes else part
            for axis, part in enumerate(self.window)
        ]
        return replace(self, window=tuple(window))


def _widened(part: slice, margin: int, length: int, wraps: bool) -> slice:
    start, stop = part.start - margin, part.stop + margin
    if wraps and (start < 0 or stop > length):
        return slice(0, length)
    return slice(max(start, 0), min(stop, length))


def _length(part: slice) -> int:
    return int(part.stop - part.start)


def _size(window: Window) -> int:
    return math.prod(map(_length, window))
