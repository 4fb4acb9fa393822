"""An operator on the part of a layer that is in view."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from napari.layers import Layer
from numpy.typing import NDArray

from ..declare import LAYOUT_ARGUMENTS, Operator, Outcome
from ..layout import Layout
from ..operators.detection import Thresholds, candidates, edges, hysteresis
from .call import Call
from .result import METADATA_KEY, Result
from .source import LayerSource
from .strengths import Strengths, thresholds_in_force
from .view import Window

#: A preview reads no more pixels than this, unless its margins alone hold more.
MAX_PIXELS = 4096**2

_SHORTEST_SIDE = 64
_METADATA_KEY = "napari_edges_preview"


def is_preview(layer: Layer) -> bool:
    return _METADATA_KEY in layer.metadata


def has_thresholds(operator: Operator) -> bool:
    """Whether an operator starts with `candidates` and `hysteresis`."""
    return operator.slopes == ("low", "high")


@dataclass(frozen=True)
class Request:
    """What to preview. Equal requests have equal answers; snapshots are equal only to themselves.

    Without `wants_layer`, only the histogram is computed.
    """

    source: LayerSource
    operator: Operator
    parameters: Mapping[str, Any]
    layout: Layout
    window: Window
    wants_layer: bool = True


class Answer(NamedTuple):
    """`caveats` tell, in sentences, how `result` can differ from that of the whole image."""

    result: Result | None
    strengths: Strengths | None
    caveats: list[str]


class _Candidates(NamedTuple):
    request: Request
    strength: NDArray[Any]
    automatic: Thresholds
    histogram: Strengths


class Previewer:
    """Answers requests on one thread. It keeps the last candidates, for thresholds that move."""

    def __init__(self) -> None:
        self._last: _Candidates | None = None

    def answer(self, request: Request) -> Answer:
        in_view = _with_channels(request)
        shown, read = _within_budget(request, in_view)
        source, call = _cropped(request, read)
        strengths = None
        if has_thresholds(request.operator):
            found = self._candidates(request, source, call)
            strengths = found.histogram
            if not request.wants_layer:
                return Answer(None, strengths, [])
        if request.operator.function is edges:
            outcome = _traced(found, call)
        else:
            outcome = call.run_on(source)
        if request.operator.kind.is_image:  # Marks keep their margins, which are out of view.
            outcome = Outcome(outcome.data[_without_margins(call, shown, read)], outcome.chosen)
            source, call = _cropped(request, shown)
        result = Result.of(source, call, outcome, sketch=True)
        own = {"name": f"{source.name} preview", "metadata": {_METADATA_KEY: True}}
        caveats = _caveats(request, call.layout)
        if result.arguments["metadata"][METADATA_KEY].get("notice"):
            caveats.append("Only some of the points are previewed; zoom in for all.")
        if shown != in_view:
            caveats.insert(0, "Only the middle of the view is previewed; zoom in for the rest.")
        return Answer(replace(result, arguments=result.arguments | own), strengths, caveats)

    def _candidates(self, request: Request, source: LayerSource, call: Call) -> _Candidates:
        key = replace(request, parameters=_for_candidates(request.parameters), wants_layer=True)
        if self._last is None or self._last.request != key:
            self._last = None  # Its memory is free for the next.
            arguments = _for_candidates(call.arguments_on(source))
            arguments |= {name: getattr(call.layout, name) for name in LAYOUT_ARGUMENTS}
            strength, automatic = candidates(source.pixels(), **arguments)
            self._last = _Candidates(key, strength, automatic, Strengths.of(strength, automatic))
        return self._last


def _for_candidates(parameters: Mapping[str, Any]) -> dict[str, Any]:
    later = ("low", "high", "min_length", "max_gap")
    return {name: value for name, value in parameters.items() if name not in later}


def _traced(found: _Candidates, call: Call) -> Outcome:
    pair = thresholds_in_force(call.parameters["low"], call.parameters["high"], found.automatic)
    return Outcome(hysteresis(found.strength, *pair, axes=call.layout.combined().axes), {})


def _with_channels(request: Request) -> Window:
    """The window, with all channels even where the viewer shows one at a time."""
    return tuple(
        slice(0, request.source.shape[axis]) if axis == request.layout.channel_axis else part
        for axis, part in enumerate(request.window)
    )


def _within_budget(request: Request, window: Window) -> tuple[Window, Window]:
    """As much of a window's middle as is quick to compute, and the same with its margins."""
    layout = request.layout
    reach = request.operator.reach(request.parameters, layout)
    wraps = request.parameters.get("mode") == "wrap"
    shown = list(window)
    while True:
        read = list(shown)
        for axis, margin in zip(layout.axes, reach, strict=True):
            read[axis] = _widened(shown[axis], margin, layout.shape[axis], wraps)
        longest = max(range(len(shown)), key=lambda axis: _length(shown[axis]))
        part = shown[longest]
        if math.prod(map(_length, read)) <= MAX_PIXELS or _length(part) <= _SHORTEST_SIDE:
            return tuple(shown), tuple(read)
        cut = _length(part) // 16
        shown[longest] = slice(part.start + cut, part.stop - cut)


def _widened(part: slice, margin: int, length: int, wraps: bool) -> slice:
    start, stop = part.start - margin, part.stop + margin
    if wraps and (start < 0 or stop > length):
        return slice(0, length)
    return slice(max(start, 0), min(stop, length))


def _length(part: slice) -> int:
    return int(part.stop - part.start)


def _cropped(request: Request, window: Window) -> tuple[LayerSource, Call]:
    source = request.source.cropped(window)
    layout = replace(request.layout, shape=source.shape + request.layout.shape[len(window) :])
    return source, Call.of(request.operator, request.parameters, layout)


def _without_margins(call: Call, shown: Window, read: Window) -> tuple[Any, ...]:
    """The index of what is shown, in an outcome computed on what was read."""
    parts = [slice(a.start - b.start, a.stop - b.start) for a, b in zip(shown, read, strict=True)]
    parts += [slice(None)] * (len(call.layout.shape) - len(parts))
    if call.operator.combines_channels and call.layout.channel_axis is not None:
        del parts[call.layout.channel_axis]
    return (..., *parts)


def _caveats(request: Request, read: Layout) -> list[str]:
    if not has_thresholds(request.operator):
        return []
    whole, given = request.layout, request.parameters
    is_part = read.frame_shape != whole.frame_shape
    lacks_frames = given["threshold_scope"] == "stack" and read.frames < whole.frames
    caveats = []
    if given["low"] is None and given["high"] is None and (is_part or lacks_frames):
        caveats.append("Automatic thresholds come from the view, and may change on Apply.")
    if is_part:
        caveats.append("Weak edges that connect outside the view are missed.")
    return caveats
