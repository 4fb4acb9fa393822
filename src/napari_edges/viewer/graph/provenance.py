"""What each result layer remembers: its step, and the layers that it was made from.

A link holds on to those layers themselves. So a new name changes nothing, and a layer that is
deleted from the viewer still serves the ones made from it.
"""

import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from napari.components import ViewerModel
from napari.layers import Layer

from ...core.axes import Overrides
from ...core.errors import InputError, InputTypeError
from ...core.parameters import InputType
from ...pipeline.step import Step, check_type
from ..inputs.stamps import Stamp
from .footprint import Footprint


@dataclass(frozen=True, eq=False)
class Link:
    """How a layer was made.

    Attributes
    ----------
    step : Step
        With its parameters in the unit of its input.
    reads : mapping
        The layer for each name that the step needs.
    stamps : mapping
        What each of those was like.
    footprint : Footprint
        How they lay.
    overrides : Overrides
        What the user gave in place of what that layer says.
    ndim : int
        How many axes the first input had.
    is_solid : bool
        Whether its objects or outlines span the planes of a stack.
    label : str
        The name that the layer was given. Until the user changes it, it follows the step.
    """

    step: Step
    reads: Mapping[str, Layer]
    stamps: Mapping[str, Stamp]
    footprint: Footprint
    overrides: Overrides
    ndim: int
    is_solid: bool
    label: str
    viewer: "weakref.ref[ViewerModel]"

    @property
    def first(self) -> Layer:
        """The step's first input."""
        return self.reads[self.step.inputs[0]]


LINKS: "weakref.WeakKeyDictionary[Layer, Link]" = weakref.WeakKeyDictionary()


def link_of(layer: object) -> Link:
    if not isinstance(layer, Layer):
        raise InputTypeError(f"expected a napari layer, got {layer!r}")
    if layer not in LINKS:
        raise InputError(
            f"the layer {layer.name!r} is no result of napari-edges, so it has no step"
        )
    return LINKS[layer]


def with_ancestors(layers: Iterable[Layer]) -> list[Layer]:
    """Some layers and all that they were made from, each after those that it reads."""
    found: dict[Layer, None] = {}
    waiting = list(layers)[::-1]  # A recipe can be longer than Python lets a recursion be.
    while waiting:
        reads = LINKS[waiting[-1]].reads.values() if waiting[-1] in LINKS else ()
        if unseen := [read for read in reads if read not in found]:
            waiting += unseen[::-1]
        else:
            found[waiting.pop()] = None
    return list(found)


def lineage(layer: Layer) -> list[Layer]:
    """A layer and those that its first inputs lead back to, with the earliest first."""
    layers = [layer]
    while layers[-1] in LINKS:
        layers.append(LINKS[layers[-1]].first)
    return layers[::-1]


def downstream(changed: Iterable[Layer], among: Iterable[Layer]) -> list[Layer]:
    """Those of some layers and their ancestors that depend on changed ones, in order."""
    stale, found = set(changed), []
    for layer in with_ancestors(among):
        if layer in LINKS and stale.intersection(LINKS[layer].reads.values()):
            stale.add(layer)
            found.append(layer)
    return found


def check_layer(layer: Layer, wanted: InputType) -> None:
    """Raise an error if a layer is a result of another type, or must be a result and is none."""
    if layer in LINKS:
        check_type(layer.name, LINKS[layer].step.operator, wanted)
    elif not wanted.is_array:
        raise InputError(
            f"{layer.name!r} does not hold {wanted.value}", "choose a result that does"
        )


def can_be(layer: Layer, wanted: InputType) -> bool:
    """Whether `check_layer` lets it pass."""
    return wanted.accepts(LINKS[layer].step.operator.result) if layer in LINKS else wanted.is_array
