"""Putting the properties of objects, and of their compartments, into one row for each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas

from ...core import progress
from ...core.errors import InputError, InputTypeError, located, notify
from ...engine.measuring.tally import Tally
from .properties import (
    INTENSITY,
    OF_CHANNELS,
    POSITION,
    PROPERTIES,
    SIZES,
    Objects,
    chosen,
    occurrences,
)
from .tallies import Scene

Columns = dict[str, Any]

_ONE_OBJECT = (
    "The mask has separate pieces, and is measured as one object. For a row for each, label them "
    "first, with regions or watershed."
)


def table_of(
    scene: Scene,
    channels: int | None,
    has_channel_axis: bool,
    *,
    labels: Any,
    properties: Any,
    compartments: Any,
    counted: Any,
    channel_names: Any,
) -> pandas.DataFrame:
    """`channels` is None without an image. The keywords are those of `measure`."""
    names = chosen(properties, len(scene.layout.axes), channels is not None)
    endings = _endings(channel_names, channels or 0, has_channel_axis)
    parts = _named("compartments", compartments, "compartment", scene)
    small = _named("counted", counted, "", scene)
    passes = 1 + len(parts) + len(small)

    tallies, own = _measured(scene, labels, names, endings)
    progress.advance(1 / passes)
    if _is_mask(labels, tallies) and scene.has_pieces(labels, tallies):
        notify(_ONE_OBJECT)
    keys, further = _keys(tallies), Columns()
    for part, array in parts.items():
        with located(f"the compartment {part!r}"):
            further |= _of_compartment(scene, array, part, keys, own, names, endings)
        progress.advance(1 / passes)
    for name, array in small.items():
        pairs = zip(tallies, scene.holders(array, labels), strict=True)
        counts = [occurrences(tally.labels, holders) for tally, holders in pairs]
        further[f"count_{name}" if name else "count"] = np.concatenate(counts)
        progress.advance(1 / passes)

    # What was asked for beside the objects comes before where they are.
    headings = list(own)
    while properties is not None and headings and headings[-1].startswith(tuple(POSITION)):
        headings.pop()
    return pandas.DataFrame(keys | {name: own[name] for name in headings} | further | own)


def _measured(
    scene: Scene, labels: Any, names: Sequence[str], endings: Sequence[str]
) -> tuple[list[Tally], Columns]:
    needs = {need for name in names if (need := PROPERTIES[name].needs)}
    tallies = scene.tallies(labels, needs, medians="median" in names)
    frames = [dict(_columns(Objects(t, scene.layout.spacing), names, endings)) for t in tallies]
    return tallies, {name: np.concatenate([each[name] for each in frames]) for name in frames[0]}


def _columns(
    objects: Objects, names: Sequence[str], endings: Sequence[str]
) -> Iterator[tuple[str, Any]]:
    for name in names:
        values = PROPERTIES[name].of(objects)
        if values.ndim == 1:
            yield SIZES[objects.ndim] if name == "area" else name, values
        else:
            own = endings if name in OF_CHANNELS else ["_z", "_y", "_x"][-objects.ndim :]
            yield from ((name + ending, each) for ending, each in zip(own, values, strict=True))


def _keys(tallies: Sequence[Tally]) -> Columns:
    return {
        "frame": np.repeat(np.arange(len(tallies)), [len(each.labels) for each in tallies]),
        "label": np.concatenate([each.labels for each in tallies]),
    }


def _of_compartment(
    scene: Scene,
    labels: Any,
    part: str,
    keys: Columns,
    own: Columns,
    names: Sequence[str],
    endings: Sequence[str],
) -> Columns:
    """An object that lacks it has the size 0 there, and no intensities."""
    tallies, found = _measured(scene, labels, ["area", *filter(INTENSITY.get, names)], endings)
    table = pandas.DataFrame(keys).merge(pandas.DataFrame(_keys(tallies) | found), "left")
    size, *intensities = found
    means = [f"mean{ending}" for ending in endings if "mean" in names]
    columns = {f"{name}_over_{part}": own[name] / table[name].replace(0, np.nan) for name in means}
    columns |= {f"{name}_in_{part}": table[name] for name in intensities}
    return columns | {f"{size}_in_{part}": table[size].fillna(0)}


def _is_mask(labels: Any, tallies: Sequence[Tally]) -> bool:
    """Files hold one as 0 and 255."""
    numbers = np.concatenate([each.labels for each in tallies])
    is_boolean = (labels if hasattr(labels, "dtype") else np.asarray(labels)).dtype == bool
    return bool(numbers.size and (is_boolean or (numbers == 255).all()))


def _named(parameter: str, given: Any, usual: str, scene: Scene) -> dict[str, Any]:
    if given is None:
        return {}
    named = dict(given) if isinstance(given, Mapping) else {usual: given}
    for name, array in named.items():
        if tuple(np.shape(array)) != scene.layout.shape:
            raise InputError(
                f"{name or parameter!r} has shape {np.shape(array)}, and the labels "
                f"{scene.layout.shape}",
                parameter=parameter,
            )
    words = _words(parameter, list(named)) if isinstance(given, Mapping) else [usual]
    return dict(zip(words, named.values(), strict=True))


def _endings(names: Any, channels: int, has_channel_axis: bool) -> list[str]:
    """What each channel adds to a heading."""
    if names is None or not channels:
        return [f"_{number}" * has_channel_axis for number in range(channels)]
    words = _words("channel_names", list(np.atleast_1d(np.array(names, object))))
    if len(words) != channels:
        cause = f"channel_names has {len(words)} names, for an image of {channels} channels"
        raise InputError(cause, parameter="channel_names")
    return [f"_{word}" for word in words]


def _words(parameter: str, names: Sequence[Any]) -> list[str]:
    """As parts of headings, which `select` can name: letters, digits and _, and no two alike."""
    words: list[str] = []
    for number, name in enumerate(names):
        if not isinstance(name, str):
            raise InputTypeError(f"{parameter} needs text for names, got {name!r}", "", parameter)
        word = re.sub(r"[\W_]+", "_", name).strip("_") or str(number)
        while word in words:
            word += f"_{number + 1}"
        words.append(word)
    return words
