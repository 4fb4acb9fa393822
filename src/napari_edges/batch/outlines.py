"""An image of a results folder with the outlines that were found in it."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import InputError
from ..io.image import letters_of
from ..io.reader import read
from ..pipeline.bind import BoundStep
from ..pipeline.results import is_correctable, outlined_behind
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE
from ..results import types
from .corrections import Correction
from .inputs.sources import FileOverrides, Source, bound_to, run_on
from .overview import Entry, Overview
from .records import Records
from .stamps import Stamp
from .tables import read_table


class Outline(NamedTuple):
    step: BoundStep
    #: As the step returns it.
    data: Any


def outlines_of(
    entry: Entry, overview: Overview, source: Source, corrections: Mapping[str, Correction]
) -> dict[str, Outline]:
    """By their steps' words. What no file holds, such as curves, is computed again."""
    if not (entry.results and entry.record):
        return {}
    if not entry.record.sources[0].describes(Stamp.of(entry.file)):
        raise InputError("the file has changed since its results were made", "run it again")
    steps, sources = list(overview.steps.values()), {SOURCE: source}
    takes = source_types(steps)
    for name in overview.inputs.keys() & takes.keys():
        sources[name] = Source.read(overview.inputs[name], takes[name], FileOverrides())
    bound = dict(zip(overview.steps, bound_to(steps, sources), strict=True))
    words = list(_outlined(overview, [*entry.results, *corrections]))
    given = {word: each.labels() for word, each in corrections.items()}
    for word in (word for word in words if word in entry.results and word not in given):
        if (data := _stored(entry.results[word], bound[word])) is not None:
            given[word] = data
    names = {word: step.name for word, step in overview.steps.items()}
    named = {names[word]: data for word, data in given.items()}
    values, _ = run_on(steps, sources, [names[word] for word in words], named)
    return {word: Outline(bound[word], values[names[word]].data) for word in words}


def _outlined(overview: Overview, written: Sequence[str]) -> Iterator[str]:
    """With those that the written tables were measured on, and the gauges that they rest on."""
    steps, names = list(overview.steps.values()), {overview.steps[word].name for word in written}
    behind = outlined_behind(steps, names, with_tables=True)
    has_labels = any(map(is_correctable, behind))
    for word, step in overview.steps.items():
        result = step.operator.result
        if (step.name in names and (is_correctable(step) or not result.is_image)) or (
            step in behind and not (result is types.TABLE and has_labels)
        ):
            yield word


def _stored(path: Path, step: BoundStep) -> Any:
    """None if the file does not give it back."""
    if step.result_type is types.TABLE:
        return read_table(path)
    if not (step.result_type.is_image and Records(path.parent).record(path)):
        return None
    image, shape = read(path), step.meta.shape
    # A file has its axes in its own order, and may lack those of length one.
    own, wanted = (
        [(letter.replace("S", "C"), n) for letter, n in zip(*each, strict=True) if n > 1]
        for each in [(image.axes, image.data.shape), (letters_of(step.meta), shape)]
    )
    if sorted(own) != sorted(wanted):
        return None
    order = np.empty(len(own), int)
    order[_by_letter(wanted)] = _by_letter(own)
    data = image.data if checks.is_lazy(image.data) else np.ma.filled(image.data, 0)
    data = data.squeeze().transpose(order.tolist()).reshape(shape)
    return data != 0 if step.result_type.binary else data.astype(np.promote_types(data.dtype, "i4"))


def _by_letter(axes: Sequence[tuple[str, int]]) -> list[int]:
    return sorted(range(len(axes)), key=lambda n: axes[n][0])
