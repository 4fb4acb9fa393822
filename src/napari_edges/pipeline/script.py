"""A recipe as Python. Whatever a user has named is written with `repr`, so it stays text."""

import builtins
import keyword
import re
from collections.abc import Sequence
from typing import Any

from ..core.grid import Grid
from ..kernels import Kernel
from ..kernels.tuning import fields_of
from .bind import Planned, plan
from .encoding import encoded
from .grids import typical_inputs
from .step import SOURCE, Input, Step

_WIDTH = 100
_RESERVED = {"ne", "np", "run", *keyword.kwlist, *dir(builtins)}


def script_of(steps: Sequence[Step], inputs: Sequence[str], grid: Grid) -> str:
    """A module with one function, for images like `grid`."""
    planned = plan(steps, {SOURCE: grid, **typical_inputs(grid, steps, inputs)})
    variables = _variables([SOURCE, *inputs, *(each.step.name for each in planned)])
    results = [f"{each.step.name!r}: {variables[each.step.name]}" for each in planned]
    stacks = any(len(each.step.inputs) > 1 for each in planned)
    lines = [
        '"""A napari-edges pipeline. It needs no napari: call `run` on an array."""',
        "",
        "import napari_edges as ne",
        *["import numpy as np"] * stacks,
        "",
        "",
        _wrapped("def run(", [variables[name] for name in (SOURCE, *inputs)], "):", ""),
        f'    """Return each step\'s result by name. The image\'s axes are ({_axes(grid)})."""',
        *(_call(each, variables) for each in planned),
        _wrapped("return {", results, "}", "    "),
    ]
    return "\n".join(lines) + "\n"


def _axes(grid: Grid) -> str:
    words: dict[int | None, str] = dict(zip(grid.plane[::-1], "xy", strict=False))
    words |= {grid.depth: "z", grid.labeled_channels: "channel", grid.channel_axis: "channel"}
    return ", ".join(words.get(axis, "stack") for axis in range(len(grid.shape)))


def _variables(names: Sequence[str]) -> dict[str, str]:
    variables: dict[str, str] = {}
    for name in names:
        word = re.sub(r"[^a-z0-9]+", "_", name.lower())[:30].strip("_")
        word = word if word[:1].isalpha() else f"step_{word}".rstrip("_")
        while word in _RESERVED or word in variables.values():
            word += "_"
        variables[name] = word
    return variables


def _call(planned: Planned, variables: dict[str, str]) -> str:
    step, layout, parameters, _ = planned
    inputs = ", ".join(variables[name] for name in step.inputs)
    arguments = [inputs if len(step.inputs) == 1 else f"np.stack([{inputs}])"]
    for name, value in parameters.items():
        if value is not None:
            text = variables[value.name] if isinstance(value, Input) else _literal(name, value)
            arguments.append(f"{name}={text}")
    # From the end, so that the script also takes a stack of such images.
    ndim = len(layout.shape)
    arguments.append(f"axes={tuple(axis - ndim for axis in layout.axes)}")
    if set(layout.spacing) != {1}:
        arguments.append(f"spacing={layout.spacing}")
    if layout.channel_axis is not None:
        arguments.append(f"channel_axis={layout.channel_axis - ndim}")
    return _wrapped(f"{variables[step.name]} = ne.{step.operator.name}(", arguments, ")", "    ")


def _literal(name: str, value: Any) -> str:
    if isinstance(value, Kernel):
        return f"ne.{value!r}" if fields_of(value) else repr(value.name)
    return repr(encoded(name, value))


def _wrapped(opening: str, items: list[str], closing: str, indent: str) -> str:
    line = f"{indent}{opening}{', '.join(items)}{closing}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join(
        [indent + opening, *(f"{indent}    {item}," for item in items), indent + closing]
    )
