"""One step of a transaction: what it reads, what it finds, and how that gets into a layer."""

import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.axes import NO_OVERRIDES, Overrides
from ...core.errors import InputError
from ...pipeline.step import Step, complete
from ..edits.store import EDITS, Edits, is_corrected, no_edits, set_aside
from ..inputs.source import KNOWN_KEY, LayerSource
from ..inputs.stamps import Stamp
from ..outputs.pyramids import lazy_result
from ..outputs.result import ImageResult, Result
from .call import Call
from .footprint import Footprint
from .provenance import LINKS, Link, with_ancestors
from .several import reads_for

#: Among an update's parameters: whether to drop the layer's corrections by hand.
DISCARD = "discard_corrections"
_KEPT = (
    "Your corrections by hand were kept. To drop them, select the layer, and click Discard "
    "corrections in its widget."
)


class _Shown(NamedTuple):
    """A result layer that may only have to move."""

    source: LayerSource
    metadata: dict[str, Any]
    footprint: Footprint


@dataclass(eq=False)
class Task:
    """It makes a new layer, or updates `target`."""

    step: Step
    reads: Mapping[str, "Layer | Task"]
    overrides: Overrides
    target: Layer | None = None
    #: A snapshot of the target's corrections, if it has any to keep.
    corrections: Edits | None = None
    #: The target, if no input has other content than it was made from.
    shown: _Shown | None = None
    #: These are set by `compute`.
    call: Call = field(init=False)
    result: Result = field(init=False)
    edits: Edits | None = field(init=False, default=None)
    only_moves: bool = field(init=False, default=False)

    @classmethod
    def updating(cls, layer: Layer, changes: Mapping[str, Any] | None) -> Self:
        """With `changes`, even none, the layer is computed again whatever its inputs are."""
        link, wanted = LINKS[layer], dict(changes or {})
        task = cls(link.step, link.reads, link.overrides, layer)
        before = link.stamps[link.step.inputs[0]].geometry
        if link.first.ndim != len(before.scale):
            task.overrides = NO_OVERRIDES
        elif link.first.units != before.units:
            task.overrides = link.overrides._replace(spacing=None)  # It was in the old unit.
        if not wanted.pop(DISCARD, False) and is_corrected(layer):
            task.corrections = EDITS[layer].snapshot(layer)
        return task if changes is None else task.changed(wanted)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With other parameters, any of which may be a layer."""
        parameters, reads = dict(self.step.parameters), dict(self.reads)
        for name, value in changes.items():
            parameters[name], declared = value, self.step.operator.parameters.get(name)
            if found := declared and reads_for(declared, value):
                parameters[name], own = found
                for each in (x for x in own.values() if self.target in with_ancestors([x])):
                    raise InputError(f"{name} cannot be {each.name!r}, which depends on this step")
                reads |= own
        self.step = replace(self.step, parameters=complete(self.step.operator, parameters))
        self.reads = {name: reads[name] for name in self.step.needs}
        return self

    def offer_to_move(self, stamps: Mapping[Layer, Stamp]) -> None:
        """Let the target keep its pixels, if its inputs have kept theirs."""
        assert self.target is not None
        link, metadata = LINKS[self.target], dict(self.target.metadata)
        is_same = all(link.stamps[name].same_content(stamps[x]) for name, x in link.reads.items())
        if is_same and self.step.operator.result.is_image:
            source = LayerSource.of(self.target)
            if source.known == metadata.get(KNOWN_KEY):
                self.shown = _Shown(source, metadata, link.footprint)

    def compute(self, call: Call) -> None:
        self.call, shown = call, self.shown
        reads_same = all(isinstance(x, Layer) or x.only_moves for x in self.reads.values())
        if shown and reads_same and (zoom := shown.footprint.zoom_to(call)):
            self.result = ImageResult.moved(call, shown.source, shown.metadata, zoom)
            self.only_moves = True
            return
        result = lazy_result(call) if call.is_lazy else Result.of(call, call.run())
        corrected = self.corrections and self.corrections.onto(call, result)
        self.result, self.edits = corrected or (result, no_edits(call, result))

    def commit(self, viewer: ViewerModel) -> tuple[Layer, str, str]:
        """The layer, the last name that the user did not give it, and a notice or none."""
        if (old := self.target) is None:
            layer = self.result.add_to(viewer)
            return layer, layer.name, ""
        notice, label = self._rescue(old, viewer), LINKS[old].label
        layer = self.result.show_in(old, viewer)
        if layer.name == label:
            layer.name = self.result.arguments["name"]
            label = layer.name  # napari may have made it unique.
        return layer, label, notice

    def link(
        self,
        layer: Layer,
        label: str,
        reads: Mapping[str, Layer],
        stamps: Mapping[Layer, Stamp],
        viewer: ViewerModel,
    ) -> None:
        call, step = self.call, self.call.bound.step
        LINKS[layer] = Link(
            step,
            reads,
            {name: stamps[read] for name, read in reads.items()},
            Footprint.of(call),
            self.overrides,
            len(call.first.shape) - (len(step.inputs) > 1),
            call.is_solid,
            label,
            weakref.ref(viewer),
        )
        if self.edits is not None:
            EDITS[layer] = self.edits.shown_in(layer)
        elif not self.only_moves:
            EDITS.pop(layer, None)

    def _rescue(self, layer: Layer, viewer: ViewerModel) -> str:
        """Keep in a copy the corrections that the new result has no place for."""
        if self.corrections is None or self.only_moves:
            return ""
        if self.edits is None or not self.edits.carried:
            copy = set_aside(layer, viewer)
            return f"Your corrections do not fit the new result, and are kept in {copy.name!r}."
        return _KEPT * (not self.corrections.carried)
