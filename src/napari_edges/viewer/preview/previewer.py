"""An operator on the part of a layer that is in view."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from napari.layers import Layer
from numpy.typing import NDArray

from ...core.layout import LAYOUT_ARGUMENTS
from ...core.operator import Outcome
from ...operators.edges.detect import Thresholds, candidates, edges, hysteresis
from ..graph.call import Call
from ..inputs.source import METADATA_KEY, LayerSource
from ..inputs.view import Window
from ..outputs.result import Result
from .request import Request, has_thresholds
from .strengths import Strengths, thresholds_in_force

_PREVIEW_KEY = "napari_edges_preview"


def is_preview(layer: Layer) -> bool:
    return _PREVIEW_KEY in layer.metadata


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
        shown, read = request.within_budget()
        source, call = request.cropped(read)
        caveats = request.caveats(shown, call.layout)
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
            source, call = request.cropped(shown)
        result = Result.of(source, call, outcome, sketch=True)
        own = {"name": f"{(call.found or source).name} preview", "metadata": {_PREVIEW_KEY: True}}
        if result.arguments["metadata"][METADATA_KEY].get("notice"):
            caveats.append("Only some of the points are previewed; zoom in for all.")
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


def _without_margins(call: Call, shown: Window, read: Window) -> tuple[Any, ...]:
    """The index of what is shown, in an outcome computed on what was read."""
    parts = [slice(a.start - b.start, a.stop - b.start) for a, b in zip(shown, read, strict=True)]
    parts += [slice(None)] * (len(call.layout.shape) - len(parts))
    if call.operator.combines_channels and call.layout.channel_axis is not None:
        del parts[call.layout.channel_axis]
    return (..., *parts)
