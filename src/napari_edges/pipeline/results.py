"""Which of a pipeline's steps are worth writing and looking at."""

from collections.abc import Collection, Sequence

from ..results import types
from .step import Step


def is_correctable(step: Step) -> bool:
    """Whether its result is one that can be painted."""
    return step.operator.result_type(step.parameters) in (types.LABELS, types.MASK, types.EDGES)


def outlined_behind(
    steps: Sequence[Step], names: Collection[str], *, with_tables: bool = False
) -> list[Step]:
    """The labels and curves that the named tables were measured on, also through other tables."""
    read, found = set[str](), []
    for step in reversed(steps):
        is_table = step.operator.result is types.TABLE
        is_outline = is_correctable(step) or step.operator.result in (types.CURVES, types.LINES)
        if step.name in read and (
            is_outline or (with_tables and not step.operator.result.is_image)
        ):
            found.append(step)
        if is_table and (step.name in names or step.name in read):
            read.update(step.needs)
    return found[::-1]


def main_results(steps: Sequence[Step], chosen: Collection[str]) -> list[str]:
    """The `chosen` steps, the last tables, and the outlines that those were measured on."""
    last, superseded = set[str](), set[str]()
    for step in reversed(steps):
        if not (step.operator.result.is_image or step.name in superseded):
            last.add(step.name)
        if step.name in last or step.name in superseded:
            superseded.update(step.needs)
    names = {*chosen, *last}
    names |= {step.name for step in outlined_behind(steps, names)}
    return [step.name for step in steps if step.name in names]
