"""An operator on the part of a layer that is in view."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from napari.layers import Layer
from numpy.typing import NDArray

from ...core.operator import DoubleThreshold
from ..graph.call import Call
from ..inputs.source import KNOWN_KEY, METADATA_KEY
from ..outputs.result import Result
from .overlap import Shown
from .request import Request, index_of
from .strengths import Strengths, thresholds_in_force

PREVIEW_KEY = "napari_edges_preview"
#: Under that key, for a layer that only shows what a tool is doing, and is no loss.
AID = "aid"


def is_preview(layer: Layer) -> bool:
    return PREVIEW_KEY in layer.metadata


class Answer(NamedTuple):
    """`caveats` tell, in sentences, how `result` can differ from that of the whole image."""

    result: Result | None
    strengths: Strengths | None
    caveats: list[str]
    #: What the operator chose for parameters that were left open.
    chosen: Mapping[str, Any] = {}


class _Candidates(NamedTuple):
    #: All that they depend on.
    key: tuple[Any, ...]
    strength: NDArray[Any]
    automatic: tuple[Any, Any]
    histogram: Strengths


class Previewer:
    """Answers requests on one thread.

    It keeps the last candidates, for thresholds that move, and the last image, for a pan.
    """

    def __init__(self) -> None:
        self._last: _Candidates | None = None
        self._shown: Shown | None = None

    def answer(self, request: Request) -> Answer:
        shown, read = request.within_budget()
        call, caveats = request.cropped(read), request.caveats(shown, read)
        caveats += [notice.text for notice in call.bound.notices]
        value = strengths = None
        if pair := call.operator.thresholds:
            found = self._candidates(pair, request, call)
            strengths = found.histogram
            if not request.wants_layer:
                return Answer(None, strengths, [])
            if pair.finish:
                given = call.arguments[pair.low], call.arguments[pair.high]
                levels, axes = (
                    thresholds_in_force(*given, found.automatic),
                    call.layout.combined().axes,
                )
                value = call.bound.value(pair.finish(found.strength, *levels, axes=axes))
        moved = self._shown.moved_to(request, shown) if self._shown else None
        value = moved or value or call.run()
        self._shown = None
        if value.type.is_image:  # Marks keep their halo, which is out of view.
            value = moved or replace(value, data=value.data[index_of(call, shown, read)])
            call, kept = request.cropped(shown), Shown(request.call, shown, value)
            self._shown = kept if kept.is_reusable else None
        result = Result.of(call, value, sketch=True)
        metadata = {PREVIEW_KEY: True, KNOWN_KEY: result.arguments["metadata"][KNOWN_KEY]}
        own = {"name": f"preview: {call.first.name}", "metadata": metadata}
        if result.arguments["metadata"][METADATA_KEY].get("notice"):
            caveats.append("Only some of the points are previewed; zoom in for all.")
        return Answer(
            replace(result, arguments=result.arguments | own), strengths, caveats, value.chosen
        )

    def _candidates(self, pair: DoubleThreshold, request: Request, call: Call) -> _Candidates:
        takes = inspect.signature(pair.candidates).parameters
        given = call.arguments | call.operator.layout_arguments(call.bound.layout)
        key = request.call.source, request.window, {k: v for k, v in given.items() if k in takes}
        if self._last is None or self._last.key != key:
            self._last = None  # Its memory is free for the next.
            given |= call.inputs()
            strength, automatic = pair.candidates(**{k: v for k, v in given.items() if k in takes})
            self._last = _Candidates(key, strength, automatic, Strengths.of(strength, automatic))
        return self._last
