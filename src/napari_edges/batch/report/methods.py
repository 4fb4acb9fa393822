"""The methods paragraph, from the operators' declarations and from what became of the images."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ... import __version__
from ...core.parameters import Input, Parameter, parameters_of
from ...core.units import PIXEL
from ...kernels.base import Kernel
from ...pipeline.bind import lengths_in, powers_read
from ...pipeline.order import needed_for
from ...pipeline.step import SOURCE, Step
from ...results.model import Model
from ..columns import count_of
from ..overview import CORRECTED, EMPTY, FAILED, LEFT_OUT, NOT_RUN, Entry, Overview
from ..summary import counted
from .distributions import ANALYZED, countable
from .text import joined, natural_order, unit_symbol

_MOST_LISTED = 8
_PIXELS = re.compile(r"\(px\)|(many|missing|in) pixels")
_OWN_UNIT = "in the image's units"
_FATES = {
    EMPTY: "nothing was found in {}",
    CORRECTED: "outlines were corrected by hand in {}",
}
_EXCLUSIONS = {
    LEFT_OUT: "left out on review",
    FAILED: "excluded because the analysis failed",
    NOT_RUN: "not analyzed",
}
_NEXT = ("We also", "We then", "Next, we")


def methods(overview: Overview, pixel_sizes: Sequence[str]) -> str:
    """`pixel_sizes` has that of each analyzed image, if they are all known."""
    entries = [entry for entry in overview.entries if entry.status in ANALYZED]
    written = {overview.steps[word].name for entry in overview.entries for word in entry.results}
    steps = list(overview.steps.values())
    return " ".join(
        [
            _on_images(entries, pixel_sizes),
            *_on_steps(needed_for(steps, written, ()) if written else steps),
            *_on_outcome(overview),
        ]
    )


def _on_images(entries: Sequence[Entry], pixel_sizes: Sequence[str]) -> str:
    text = f"We analyzed {counted(len(entries), 'image')}"
    counts = Counter(entry.condition or "no condition" for entry in entries)
    if len(counts) > _MOST_LISTED:
        text += f" of {len(counts):,} conditions"
    elif len(counts) > 1:
        names = sorted(counts, key=natural_order)
        text += f" ({'; '.join(f'{name}, n = {counts[name]:,}' for name in names)})"
    text += f" with napari-edges {__version__}."
    sizes = Counter(pixel_sizes)
    units = sorted({unit for entry in entries for unit in entry.units.values()})
    if len(sizes) == 1 and all(sizes):
        return f"{text} The pixel size was {pixel_sizes[0]}."
    if 1 < len(sizes) <= 3:
        told = (f"{size or 'unknown'} in {counted(n, 'image')}" for size, n in sizes.items())
        return f"{text} The pixel size was {joined(told)}."
    symbols = ["pixels" if unit == PIXEL else unit_symbol(unit) for unit in units]
    return text + f" Lengths are in {' or '.join(symbols)}." * bool(symbols)


def _on_steps(steps: Sequence[Step]) -> Iterator[str]:
    powers, called = powers_read(steps, {}), {SOURCE: "each image"}
    for step in steps:  # A step that picks a channel needs no sentence.
        if (number := step.operator.picked_channel(step.parameters)) is not None:
            own = step.channel_name
            name = f"the {own} channel" if own else f"channel {number} (“{step.name}”)"
            called[step.name] = name + f" of “{step.inputs[0]}”" * (step.inputs != (SOURCE,))
    told = [step for step in steps if step.name not in called]
    read = {name for step in told for name in step.needs}
    purposes: dict[str, str] = {}
    for n, step in enumerate(told):
        operator = step.operator
        inputs = joined(called.get(name, f"“{name}”") for name in step.inputs)
        details = ["in 3-D"] * (step.take == "volumes")
        details += _settings(step, called, lengths_in(step, powers[step.name]))
        text = f"used the {operator.name} function on {inputs}"
        if operator.name not in purposes:
            purposes[operator.name] = _purpose(operator.function)
            text += f" to {purposes[operator.name]}"
        opening = "We" if n == 0 else "Finally, we" if n == len(told) - 1 > 1 else _NEXT[n % 3]
        settings = f" ({'; '.join(details)})" * bool(details)
        yield f"{opening} {text}{settings}{f', giving “{step.name}”' * (step.name in read)}."
    if told:
        yield "All other parameters had their default values."


def _purpose(function: Any) -> str:
    """A docstring starts with a command, which reads as a purpose after "to"."""
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    clause = re.split(r"\.$|\. |: |, which |, after which |, as ", summary)[0].replace("`", "")
    return clause[:1].lower() + clause[1:]


def _settings(step: Step, called: Mapping[str, str], lengths: Mapping[str, int]) -> Iterator[str]:
    """Of the parameters that are in force: the kernel, the sizes, and those that were changed."""
    for name, parameter in step.operator.parameters.items():
        value, option = step.parameters[name], parameter.option
        if option.only_if and not option.only_if(step.parameters):
            continue
        unit = "px" * _counts_pixels(parameter, step)
        if name in lengths:
            unit = unit_symbol(step.unit, lengths[name]) if step.unit else _OWN_UNIT
        if isinstance(value, Kernel):
            yield _kernel(value, unit)
        elif isinstance(value, Input):
            if (text := joined(called.get(n, f"“{n}”") for n in value.names)) != called[SOURCE]:
                yield f"{parameter.label}: {text}"
        elif value is None:
            if parameter.default is not None:
                yield f"{parameter.label}: {option.empty or 'none'}"
        elif option.in_pixels or option.power or _told(value) != _told(parameter.default):
            yield _setting(parameter, value, unit)


def _counts_pixels(parameter: Parameter, step: Step) -> bool:
    """As its label or its description says, or that of another that is declared like it."""
    option, others = parameter.option, step.operator.parameters.values()
    alike = [parameter, *(each for each in others if option.power and each.option == option)]
    return option.in_pixels or any(_PIXELS.search(x.label + x.description) for x in alike)


def _kernel(kernel: Kernel, unit: str) -> str:
    fields = parameters_of(type(kernel)).items()
    values = [(each, getattr(kernel, name)) for name, each in fields if bool not in each.kinds]
    told = [
        _setting(each, value, (unit or "px") * each.option.in_pixels)
        for each, value in values
        if value is not None
    ]
    name = re.sub(r"(?<=.)(?=[A-Z])", "-", type(kernel).__name__)
    return f"{name} kernel" + f" with {joined(told)}" * bool(told)


def _setting(parameter: Parameter, value: Any, unit: str) -> str:
    label = parameter.label.removesuffix(" (px)")
    if isinstance(value, bool):
        return f"{label}: {'yes' if value else 'no'}"
    if isinstance(value, str):
        return f"{label}: {value}" + f", in {unit}" * (unit not in ("", "px", _OWN_UNIT))
    if parameter.is_range and np.ndim(value):
        return f"{label} {' to '.join(map(_told, value))} {unit}".rstrip()
    return f"{label}{':' * (not isinstance(value, int | float))} {_told(value)} {unit}".rstrip()


def _told(value: Any) -> str:
    if isinstance(value, Model):
        return f"the one with the SHA-256 hash {value._hash[:12]}…"
    if isinstance(value, Mapping) or (isinstance(value, np.ndarray) and value.size > 9):
        return "as in the recipe"
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(f"({_told(x)})" if np.ndim(x) else _told(x) for x in value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _on_outcome(overview: Overview) -> Iterator[str]:
    statuses = Counter(entry.status for entry in overview.entries)
    if totals := totals_of(overview):
        yield f"In all, we measured {joined(totals)}."
    if fates := [
        text.format(counted(statuses[s], "image")) for s, text in _FATES.items() if statuses[s]
    ]:
        yield f"{joined(fates).capitalize()}."
    for status, text in _EXCLUSIONS.items():
        if count := statuses[status]:
            images = f"A further {count:,} images were" if count > 1 else "One further image was"
            yield f"{images} {text}."


def totals_of(overview: Overview) -> list[str]:
    """How many objects, lines or curves each table has, over all images."""
    nouns = countable(overview)
    return [
        counted(sum(count_of(e.tables[word]) for e in overview.entries if word in e.tables), noun)
        + f" in “{overview.steps[word].name}”" * (len(nouns) > 1)
        for word, noun in nouns.items()
    ]
