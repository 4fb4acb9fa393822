"""An operator on the part of a layer that is in view."""

import inspect
from dataclasses import replace
from typing import Any, NamedTuple

from napari.layers import Layer
from numpy.typing import NDArray

from ...core.operator import DoubleThreshold
from ..graph.call import Call
from ..inputs.source import KNOWN_KEY, METADATA_KEY
from ..inputs.view import Window
from ..outputs.result import Result
from .request import Request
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
    #: All that they depend on.
    key: tuple[Any, ...]
    strength: NDArray[Any]
    automatic: tuple[Any, Any]
    histogram: Strengths


class Previewer:
    """Answers requests on one thread. It keeps the last candidates, for thresholds that move."""

    def __init__(self) -> None:
        self._last: _Candidates | None = None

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
        value = value or call.run()
        if value.type.is_image:  # Marks keep their halo, which is out of view.
            value = replace(value, data=value.data[_without_halo(call, shown, read)])
            call = request.cropped(shown)
        result = Result.of(call, value, sketch=True)
        metadata = {_PREVIEW_KEY: True, KNOWN_KEY: result.arguments["metadata"][KNOWN_KEY]}
        own = {"name": f"{call.first.name} preview", "metadata": metadata}
        if result.arguments["metadata"][METADATA_KEY].get("notice"):
            caveats.append("Only some of the points are previewed; zoom in for all.")
        return Answer(replace(result, arguments=result.arguments | own), strengths, caveats)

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


def _without_halo(call: Call, shown: Window, read: Window) -> tuple[Any, ...]:
    """The index of what is shown, in a result computed on what was read."""
    parts = [slice(a.start - b.start, a.stop - b.start) for a, b in zip(shown, read, strict=True)]
    parts += [slice(None)] * (len(call.layout.shape) - len(parts))
    if call.drops_channels and call.layout.channel_axis is not None:
        del parts[call.layout.channel_axis]
    return (..., *parts)
