"""What a preview is asked for: how much of the image that takes, and what it then misses."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any, Self

from ..graph.call import Call
from ..inputs.snapshots import part_on
from ..inputs.view import Window

#: A preview reads no more pixels than this, unless its support alone holds more.
MAX_PIXELS = 4096**2
#: Where the whole frame matters, one of up to so many pixels is taken whole.
SMALL_FRAME = 1536**2

_SHORTEST_SIDE = 64


@dataclass(frozen=True)
class Request:
    """A `Call` on a window. Equal requests have equal answers; a snapshot equals only itself.

    Without `wants_layer`, only the histogram is computed.
    """

    call: Call
    window: Window
    wants_layer: bool

    @classmethod
    def of(cls, call: Call, in_view: Window, wants_layer: bool) -> Self:
        """For what is in view, and whatever else its result depends on."""
        window = _whole_along(_uncut_axes(call), in_view, call)
        for whole in call.support().whole:
            wider = _whole_along(whole.axes, window, call)
            window = wider if not whole.is_mild and size_of(wider) <= SMALL_FRAME else window
        return cls(call, window, wants_layer)

    def within_budget(self) -> tuple[Window, Window]:
        """As much of the window's middle as is quick to compute, and the same with its halo."""
        shown = list(self.window)
        cuttable = sorted(set(range(len(shown))) - _uncut_axes(self.call))
        while True:
            read = self.with_halo(tuple(shown))
            long = [axis for axis in cuttable if _length(shown[axis]) > _SHORTEST_SIDE]
            if size_of(read) <= MAX_PIXELS or not long:
                return tuple(shown), read
            longest = max(long, key=lambda axis: _length(shown[axis]))
            part, cut = shown[longest], _length(shown[longest]) // 16
            shown[longest] = slice(part.start + cut, part.stop - cut)

    def with_halo(self, window: Window, times: int = 1) -> Window:
        layout, support, read = self.call.layout, self.call.support(), list(window)
        for axis, halo in zip(layout.axes, support.halo, strict=True):
            read[axis] = _widened(window[axis], times * halo, layout.shape[axis], support.wraps)
        return tuple(read)

    def cropped(self, window: Window) -> Call:
        call = self.call.moved_to(self.call.source.cropped(window))
        if call.found is None or call.found.value is not None:
            return call
        return replace(call, found=part_on(call.source, call.found))

    def caveats(self, shown: Window, read: Window) -> list[str]:
        """In sentences, how the preview can differ from the result."""
        middle = "Only the middle of the view is previewed; zoom in for the rest."
        cut = [
            w for w in self.call.support().whole if _whole_along(w.axes, read, self.call) != read
        ]
        return [middle] * (shown != self.window) + [whole.caveat for whole in cut]


def index_of(call: Call, part: Window, computed: Window) -> tuple[Any, ...]:
    """The index of a part of a window, in the image that was computed on that window."""
    parts = [
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(part, computed, strict=True)
    ]
    parts += [slice(None)] * (len(call.layout.shape) - len(parts))
    if call.drops_channels and call.layout.channel_axis is not None:
        del parts[call.layout.channel_axis]
    return (..., *parts)


def _uncut_axes(call: Call) -> set[int]:
    """The viewer may show one channel or frame at a time, and the result need them all."""
    axes = {axis for whole in call.support().whole if not whole.caveat for axis in whole.axes}
    return axes if call.layout.channel_axis is None else axes | {call.layout.channel_axis}


def _whole_along(axes: Container[int], window: Window, call: Call) -> Window:
    shape = call.source.shape
    return tuple(slice(0, shape[n]) if n in axes else part for n, part in enumerate(window))


def _widened(part: slice, halo: int, length: int, wraps: bool) -> slice:
    start, stop = part.start - halo, part.stop + halo
    if wraps and (start < 0 or stop > length):
        return slice(0, length)
    return slice(max(start, 0), min(stop, length))


def _length(part: slice) -> int:
    return int(part.stop - part.start)


def size_of(window: Window) -> int:
    return math.prod(map(_length, window))
