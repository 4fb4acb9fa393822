"""What the report plots: each measured column and the count of each table, by groups of images."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.parameters import InputType
from ...pipeline.bind import powers_read
from ...pipeline.step import Step
from ...results import dimensions, types
from ..columns import count_of, measured_columns
from ..overview import CORRECTED, DONE, EMPTY, Entry, Overview
from .text import natural_order, unit_symbol

ANALYZED = (DONE, EMPTY, CORRECTED)
#: A part of the files' names with more values than a plate has wells is no way to group them.
_MOST_GROUPS = 96
#: The columns that people look at first, in order. The count comes after the first.
_INTERESTING = (r".*_over_.*", r"area|volume|length|width|distance|mean_width", r"mean.*|count_.*")
_NOUNS = {types.CURVES: "curve", types.LINES: "line", types.POINTS: "point"}
#: The noun for the rows of any other table.
MEASUREMENT = "measurement"

Grouping = Callable[[Entry], str]


class Sample(NamedTuple):
    """One image's values, which are all finite."""

    entry: Entry
    values: NDArray[np.float64]


class Distribution(NamedTuple):
    #: The name of the step, and that of its column.
    step: str
    column: str
    unit: str
    #: What a value belongs to. Empty for a count, which has one value for each image.
    noun: str
    samples: Sequence[Sample]

    def by(self, grouping: Grouping) -> dict[str, list[Sample]]:
        groups = defaultdict(list)
        for sample in self.samples:
            groups[grouping(sample.entry)].append(sample)
        return {name: groups[name] for name in sorted(groups, key=natural_order)}


def groupings(entries: Sequence[Entry]) -> dict[str, Grouping]:
    """The ways to group images, by name, the likeliest first. None mixes conditions."""
    has_conditions = any(entry.condition for entry in entries)
    found: dict[str, Grouping] = {"condition": _group} if has_conditions else {}
    parts = dict.fromkeys(name for entry in entries for name in entry.parts)
    counts = {part: len({_group(entry, part) for entry in entries}) for part in parts}
    conditions = len({entry.condition for entry in entries})
    for part in sorted(parts, key=lambda part: counts[part]):
        if conditions < counts[part] <= _MOST_GROUPS:
            found["condition and " * has_conditions + part] = partial(_group, part=part)
    return found or {"": lambda entry: "all images"}


def _group(entry: Entry, part: str = "") -> str:
    value = entry.parts.get(part)
    own = part and (f"{part} {value}" if value else f"no {part}")
    return ", ".join(filter(None, [entry.condition, own])) or "no condition"


def _noun_of(step: Step) -> str:
    """What a row of its table stands for."""
    is_of_objects = any(takes is InputType.LABELS for _, takes in step.takes)
    return _NOUNS.get(step.operator.result, "object" if is_of_objects else MEASUREMENT)


def distinct_tables(overview: Overview) -> dict[str, list[Entry]]:
    """The images that have each table, but for a table that a later step only adds columns to."""
    having = {w: [e for e in overview.entries if w in e.tables] for w in overview.steps}
    columns = {w: {c for e in own for c in e.tables[w].columns} for w, own in having.items()}
    steps = overview.steps.items()
    return {
        word: having[word]
        for word, step in steps
        if having[word]
        and not any(x.inputs == (step.name,) and columns[word] < columns[w] for w, x in steps)
    }


def countable(overview: Overview) -> dict[str, str]:
    """The tables whose rows are things that were found, with the noun for those."""
    nouns = {word: _noun_of(overview.steps[word]) for word in distinct_tables(overview)}
    return {word: noun for word, noun in nouns.items() if noun != MEASUREMENT}


def distributions(overview: Overview) -> list[Distribution]:
    """The most interesting first. Lengths in different units are different distributions."""
    powers = powers_read(list(overview.steps.values()), {})
    tables = distinct_tables(overview)
    # A table that only serves a later step, as a pose does, is no aim of the recipe.
    serving = {name for step in overview.steps.values() for name in step.needs}
    searched = {n for x in overview.steps.values() if x.operator.result.is_image for n in x.inputs}
    ranked = []
    for word, entries in tables.items():
        step = overview.steps[word]
        stains = _stains(step, entries[0].tables[word].columns, searched)
        for rank, each in _of_table(word, step, entries, powers[step.name]):
            values = np.concatenate([sample.values for sample in each.samples])
            is_constant = not values.size or values.min() == values.max()
            if values.size and (each.noun or not is_constant or _noun_of(step) != MEASUREMENT):
                is_of_stain = any(f"_{name}_" in f"{each.column}_" for name in stains)
                is_aside = is_of_stain or step.name in serving
                ranked.append(((is_constant, rank + 2.5 * is_aside), each))
    return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]


def _stains(step: Step, columns: Any, searched: set[str]) -> set[str]:
    """What a table calls the channels that served to find objects, and are seldom the subject.

    Its first means are those of the channels that the step reads, in their order.
    """
    channels = [name.removeprefix("mean_") for name in columns if name.startswith("mean_")]
    pairs = zip(step.described, channels, strict=False)
    return {channel for name, channel in pairs if name in searched and step.described[1:]}


def _of_table(
    word: str, step: Step, entries: Sequence[Entry], power: int
) -> Iterator[tuple[float, Distribution]]:
    """Each with its rank."""
    noun, counts = _noun_of(step), []
    samples = defaultdict[tuple[str, str], list[Sample]](list)
    ranks: dict[str, float] = {}
    known: dict[Any, tuple[list[str], Mapping[str, int]]] = {}
    for entry in entries:
        table = entry.tables[word]
        counts.append(Sample(entry, np.array([count_of(table)], float)))
        if (kinds := tuple(table.dtypes.items())) not in known:  # Most images have the same.
            known[kinds] = measured_columns(table), step.operator.result.column_powers(table, power)
            ranks |= {column: _rank(column, table.columns) for column in known[kinds][0]}
        columns, powers = known[kinds]
        for column, values in zip(columns, table[columns].to_numpy(float).T, strict=True):
            unit = "°" if column == "angle" else ""
            if own := powers.get(column):
                unit = unit_symbol(entry.units[word], own)
            samples[column, unit].append(Sample(entry, values[np.isfinite(values)]))
    yield 0.5, Distribution(step.name, f"{noun}s per image", "", "", counts)
    for (column, unit), found in samples.items():
        yield ranks[column], Distribution(step.name, column, unit, noun, found)


def _rank(column: str, columns: Any) -> float:
    if column + dimensions.VERDICT in columns:
        return 0
    if column == dimensions.DIMENSIONS.get(dimensions.shape_in(columns) or ""):
        return 1
    matches = (n for n, pattern in enumerate(_INTERESTING) if re.fullmatch(pattern, column))
    return next(matches, len(_INTERESTING))
