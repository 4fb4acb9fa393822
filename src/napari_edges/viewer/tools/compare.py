"""Several kernels or settings on one image: their results in one stack, times and scores."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ... import metrics
from ...core import progress
from ...core.axes import Overrides
from ...core.errors import InputError
from ...core.layout import Layout
from ...core.operator import Arguments, Operator
from ...core.value import Value
from ...kernels import Kernel
from ...kernels.tuning import fields_of, parameters_of_kernel, retuned
from ...results import types
from ..graph.call import Call
from ..inputs.source import METADATA_KEY, LayerSource
from ..outputs.result import Result
from ..outputs.styles import image_look

_MAX_ENTRIES = 100
#: The fastest run counts. The first may compile, so there are two, and more if they are brief.
_RUNS, _MOST_RUNS, _BRIEF_SECONDS = 2, 5, 0.05


class Entry(NamedTuple):
    """One contender, and a label that tells it from the others."""

    label: str
    call: Call


def sweep_values(text: str) -> list[float]:
    """The numbers in a text such as "1, 1.5, 2"."""
    try:
        values = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        values = []
    if not values:
        raise InputError("the values to sweep must be numbers, such as 1, 1.5, 2", f"got {text!r}")
    return [int(value) if value.is_integer() else value for value in values]


def entries_for(
    operator: Operator,
    kernels: Sequence[Kernel],
    parameters: Mapping[str, Any],
    source: LayerSource,
    overrides: Overrides,
    swept: str | None = None,
    values: Sequence[float] = (),
) -> list[Entry]:
    """Each kernel at each value of the `swept` parameter, or once if it has no such parameter."""
    if not kernels:
        raise InputError("no kernel is checked", "check at least one")
    settings: list[tuple[str, dict[str, Any]]] = []
    for kernel in kernels:
        if swept in operator.parameters:
            settings += [
                (f"{_label(kernel)}, {swept}={value:g}", {"kernel": kernel, swept: value})
                for value in values
            ]
        elif swept in parameters_of_kernel(kernel):
            varied = [retuned(kernel, **{swept: value}) for value in values]
            settings += [(_label(each, swept), {"kernel": each}) for each in varied]
        else:
            settings.append((_label(kernel), {"kernel": kernel}))
    if len(settings) > _MAX_ENTRIES:
        raise InputError(
            f"that makes {len(settings)} results, and the limit is {_MAX_ENTRIES}",
            "check fewer kernels, or sweep fewer values",
        )
    return [
        Entry(label, Call.on(source, operator, {**parameters, **own}, overrides))
        for label, own in settings
    ]


def _label(kernel: Kernel, swept: str | None = None) -> str:
    """The kernel's name, and its scale or what is swept. The others are the same for all."""
    names = [*fields_of(kernel)][:1] if swept != "alpha" else []
    names += [swept] if swept and swept not in names else []
    return ", ".join([kernel.name.title(), *(f"{n}={getattr(kernel, n):g}" for n in names)])


@dataclass(frozen=True, eq=False)
class Reference:
    """The true edges: a layer's nonzero pixels, or the borders between its `objects`.

    `tolerance` counts pixels of the finest axis, as sigma does.
    """

    source: LayerSource
    objects: bool
    tolerance: float

    def edges(self, layout: Layout) -> NDArray[np.bool_]:
        """The map for results of this layout."""
        if self.source.shape != layout.shape:
            raise InputError(
                f"the reference {self.source.name!r} has shape {self.source.shape}, and the "
                f"edges will have {layout.shape}",
                "choose one that lies on them pixel on pixel",
            )
        pixels = np.nan_to_num(self.source.pixels())
        marked = np.zeros(pixels.shape, bool) if self.objects else pixels != 0
        if self.objects:
            # One side of each border, where scikit-image marks both if two objects touch.
            for axis in layout.axes:
                along, own = np.moveaxis(pixels, axis, 0), np.moveaxis(marked, axis, 0)
                own[:-1] |= along[:-1] > along[1:]
                own[1:] |= along[1:] > along[:-1]
        if not marked.any():
            raise InputError(f"the reference {self.source.name!r} has no edges", "draw some first")
        return np.asarray(marked.any(axis=-1) if self.source.rgb else marked)

    def scores(self, found: Any, truth: NDArray[np.bool_], layout: Layout) -> dict[str, float]:
        space: dict[str, Any] = {
            "axes": layout.axes,
            "spacing": np.divide(layout.spacing, min(layout.spacing)),
        }
        matched = metrics.precision_recall(found, truth, tolerance=self.tolerance, **space)
        return matched._asdict() | {"merit": metrics.figure_of_merit(found, truth, **space)}


@dataclass(frozen=True)
class Measurement:
    """How one entry did. Without a reference, `scores` is empty."""

    label: str
    parameters: dict[str, Any]
    seconds: float
    scores: dict[str, float]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A measurement for each entry, and their results along a new first axis."""

    entries: Sequence[Entry]
    measurements: Sequence[Measurement]
    stack: Result

    @classmethod
    def compute(cls, entries: Sequence[Entry], reference: Reference | None = None) -> Self:
        """Run all entries, on any thread."""
        first, source = entries[0].call, entries[0].call.source
        combined = first.layout.combined()
        truth = reference.edges(combined) if reference else None
        inputs = first.inputs()
        measurements = []
        for index, (label, call) in enumerate(entries):
            with progress.portion(1 / len(entries)):
                value, seconds = _timed(call, inputs)
            scores = {}
            if reference and truth is not None:
                scores = reference.scores(value.data, truth, combined)
            measurements.append(Measurement(label, call.arguments, seconds, scores))
            result = Result.of(call, value)
            if index == 0:
                data = np.empty((len(entries), *result.data.shape), result.data.dtype)
            data[index] = result.data
        arguments = {
            **result.arguments,
            **image_look(result.type, data, source.look),  # One scale for all.
            "name": f"compared {first.operator.title}: {source.name}",
            "metadata": {METADATA_KEY: {"comparison": [asdict(each) for each in measurements]}},
        }
        geometry = result.geometry.with_front(["compared"])
        stack = replace(result, data=data, arguments=arguments, geometry=geometry)
        return cls(entries, measurements, stack)

    @property
    def winner(self) -> int | None:
        """The entry with the highest F, and of equals the one with the highest merit."""
        scores = [each.scores for each in self.measurements]
        if not scores[0]:
            return None
        return max(range(len(scores)), key=lambda i: (scores[i]["f"], scores[i]["merit"]))


def can_be_scored(operator: Operator) -> bool:
    return operator.result is types.EDGES


def _timed(call: Call, inputs: Arguments) -> tuple[Value, float]:
    times: list[float] = []
    while len(times) < _RUNS or (len(times) < _MOST_RUNS and min(times) < _BRIEF_SECONDS):
        progress.check()
        with progress.portion(1 / _RUNS if len(times) < _RUNS else 0):
            start = perf_counter()
            value = call.bound.run(inputs)
            times.append(perf_counter() - start)
    return value, min(times)
