"""Putting steps in order, and settling each one's arguments before any work is done."""

import graphlib
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..core import checks
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.layout import Layout
from ..core.operator import Kind
from .limits import MAX_NAME, MAX_STEPS
from .step import SOURCE, Step, blaming, with_channels_at
from .units import converted, power_after

_SURROGATE = re.compile(r"[\ud800-\udfff]")


class Planned(NamedTuple):
    step: Step
    layout: Layout
    #: In the image's unit.
    parameters: dict[str, Any]
    #: Of its result, if that is an image.
    shape: tuple[int, ...]


def ordered(steps: Sequence[Step], inputs: Sequence[str]) -> list[Step]:
    """Each step after those it reads, and otherwise as given. Refuses bad names and cycles."""
    for what, count in [("steps", len(steps)), ("inputs", len(inputs))]:
        if count > MAX_STEPS:
            raise InputError(f"a pipeline can have at most {MAX_STEPS} {what}, got {count:,}")
    places = {SOURCE: 0}
    for name in [*inputs, *(step.name for step in steps)]:
        _check_name(name, places)
        places[name] = len(places)
    by_name = {step.name: step for step in steps}
    needs = {step.name: step.needs for step in steps}
    for reader, names in needs.items():
        for name in names:
            if name not in places:
                others = [each for each in places if each != reader]
                raise InputError(
                    f"step {reader!r}: its input {name!r} is no step and is not declared under "
                    f'"inputs"; there are {", ".join(map(repr, others))}',
                    checks.suggestion(name, others),
                )
            if name in by_name and not by_name[name].operator.kind.is_image:
                with blaming(reader):
                    by_name[name].check_readable(name)
    if all(places[name] < places[reader] for reader in needs for name in needs[reader]):
        return list(steps)
    try:
        order = graphlib.TopologicalSorter(needs).static_order()
        return [by_name[name] for name in order if name in by_name]
    except graphlib.CycleError as error:
        cycle = " -> ".join(map(repr, error.args[1]))
        raise InputError(
            f"the steps {cycle} form a cycle", "give one of them another input"
        ) from None


def _check_name(name: object, taken: Container[str]) -> None:
    # Half of a surrogate pair is no text that a file can hold.
    if not isinstance(name, str) or not name or _SURROGATE.search(name):
        raise InputError(f"the name of a step or an input must be text, got {name!r}")
    if len(name) > MAX_NAME:
        raise InputError(f"a name can have at most {MAX_NAME} characters, got {name[:40]!r}…")
    if name in taken:
        fault = "is the source's" if name == SOURCE else "is used twice"
        raise InputError(f"the name {name!r} {fault}", 'give each step and input its own "name"')


def plan(steps: Sequence[Step], sources: Mapping[str, Grid | None]) -> list[Planned]:
    """Follow the sources' axes through ordered steps. A source with no grid is only a parameter."""
    grids, powers, planned = dict(sources), dict.fromkeys(sources, 0), []
    for step in steps:
        with blaming(step.name):
            grid = _joined({name: grids[name] for name in step.inputs}, len(step.inputs))
            described = _joined({n: grids[n] for n in step.described}, len(step.described))
            layout, power = step.layout_on(described), powers[step.inputs[0]]
            step.operator.check_layout(layout)
            step = step.told_color(grid, layout)
            parameters = converted(step, layout, grid.unit, power)
        kept = list(range(len(grid.shape)))
        if (
            step.operator.combines_channels
            and layout.channel_axis is not None
            and step.described == step.inputs
        ):
            kept.remove(layout.channel_axis)
        elif layout.channel_axis is not None and not step.operator.combines_channels:
            grid = with_channels_at(grid, layout.channel_axis)
        components = step.operator.components
        front = (len(components(len(layout.axes))),) if components else ()
        srgb = grid.srgb and step.operator.kind is Kind.INTENSITY and len(kept) == len(grid.shape)
        result = grids[step.name] = replace(grid.rearranged(kept, front), srgb=srgb)
        powers[step.name] = power_after(step.operator, power)
        planned.append(Planned(step, layout, parameters, result.shape))
    return planned


def _joined(inputs: Mapping[str, Grid | None], count: int) -> Grid:
    """The grid of one input, or of several as channels along a new first axis."""
    grids = []
    for name, grid in inputs.items():
        if grid is None:
            raise InputError(f"its input {name!r} does not have the shape of the image")
        grids.append(grid)
    if count == 1:
        return grids[0]
    if len({grid.shape for grid in grids}) > 1 or any(g.channel_axis is not None for g in grids):
        shapes = ", ".join(f"{name!r} {g.shape}" for name, g in zip(inputs, grids, strict=True))
        raise InputError(f"channels must be gray images of one shape, but it has {shapes}")
    return replace(grids[0].rearranged(list(range(len(grids[0].shape))), (count,)), channel_axis=0)
