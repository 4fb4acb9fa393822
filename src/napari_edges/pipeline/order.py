"""Putting steps in order, and checking that each reads what exists and what it can take."""

import graphlib
import re
from collections.abc import Container, Iterable, Sequence

from ..core import checks
from ..core.errors import InputError
from .limits import MAX_NAME, MAX_STEPS
from .step import SOURCE, Step, check_type, in_step

_SURROGATE = re.compile(r"[\ud800-\udfff]")


def ordered(steps: Sequence[Step], inputs: Sequence[str]) -> list[Step]:
    """Each step after those it reads, and otherwise as given. A cycle is an error."""
    for what, count in [("steps", len(steps)), ("inputs", len(inputs))]:
        if count > MAX_STEPS:
            raise InputError(f"a pipeline can have at most {MAX_STEPS} {what}, got {count:,}")
    places = {SOURCE: 0}
    for name in [*inputs, *(step.name for step in steps)]:
        _check_name(name, places)
        places[name] = len(places)
    by_name = {step.name: step for step in steps}
    needs = {step.name: step.needs for step in steps}
    for reader, step in by_name.items():
        for name, wanted in step.takes:
            if name not in places:
                others = [each for each in places if each != reader]
                raise InputError(
                    f"step {reader!r}: its input {name!r} is no step and is not declared under "
                    f'"inputs"; there are {", ".join(map(repr, others))}',
                    checks.suggestion(name, others),
                )
            if name in by_name:
                with in_step(reader):
                    check_type(name, by_name[name].operator, wanted)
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


def needed_for(
    steps: Sequence[Step], names: Iterable[str], given: Container[str] = ()
) -> list[Step]:
    """Of ordered steps, the named ones and all behind them, but nothing behind a `given` one."""
    needed = set(names)
    for step in reversed(steps):
        if step.name in needed and step.name not in given:
            needed.update(step.needs)
    return [step for step in steps if step.name in needed]


def _check_name(name: object, taken: Container[str]) -> None:
    # Half of a surrogate pair is no text that a file can hold.
    if not isinstance(name, str) or not name or _SURROGATE.search(name):
        raise InputError(f"the name of a step or an input must be text, got {name!r}")
    if len(name) > MAX_NAME:
        raise InputError(f"a name can have at most {MAX_NAME} characters, got {name[:40]!r}…")
    if name in taken:
        fault = "is the source's" if name == SOURCE else "is used twice"
        raise InputError(f"the name {name!r} {fault}", 'give each step and input its own "name"')
