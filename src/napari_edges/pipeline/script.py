"""A recipe as Python. Whatever a user has named is written with `repr`, so it stays text."""

import builtins
import keyword
import re
from collections.abc import Sequence
from typing import Any

from ..core.axes import ImageMeta
from ..core.errors import InputError
from ..core.units import PIXEL
from ..kernels import Kernel
from ..kernels.tuning import fields_of
from ..results.model import Model
from .bind import BoundStep, bind_all
from .encoding import encoded
from .models import saved_path
from .sources import typical_inputs
from .step import SOURCE, Step

_WIDTH = 100
_RESERVED = {"ne", "np", "run", *keyword.kwlist, *dir(builtins)}


def script_of(steps: Sequence[Step], inputs: Sequence[str], meta: ImageMeta) -> str:
    """A module with one function, for images like `meta`."""
    bound = bind_all(steps, {SOURCE: meta, **typical_inputs(meta, steps, inputs)})
    variables = _variables([SOURCE, *inputs, *(each.step.name for each in bound)])
    results = [f"{each.step.name!r}: {variables[each.step.name]}" for each in bound]
    needs_numpy = any(x.step.inputs[1:] or x.step.described[1:] or x.adapters for x in bound)
    lines = [
        '"""A napari-edges pipeline. It needs no napari: call `run` on an array."""',
        "",
        "import napari_edges as ne",
        *["import numpy as np"] * needs_numpy,
        "",
        "",
        _wrapped("def run(", [variables[name] for name in (SOURCE, *inputs)], "):", ""),
        f'    """Return each step\'s result by name. The image\'s axes are ({_axes(meta)})."""',
        *(_call(each, variables) for each in bound),
        _wrapped("return {", results, "}", "    "),
    ]
    return "\n".join(lines) + "\n"


def _axes(meta: ImageMeta) -> str:
    words: dict[int | None, str] = dict(zip(meta.plane[::-1], "xy", strict=False))
    words |= {meta.depth: "z", meta.stacked_channels: "channel", meta.channel_axis: "channel"}
    return ", ".join(words.get(axis, "stack") for axis in range(len(meta.axes)))


def _variables(names: Sequence[str]) -> dict[str, str]:
    variables: dict[str, str] = {}
    for name in names:
        word = re.sub(r"[^a-z0-9]+", "_", name.lower())[:30].strip("_")
        word = word if word[:1].isalpha() else f"step_{word}".rstrip("_")
        while word in _RESERVED or word in variables.values():
            word += "_"
        variables[name] = word
    return variables


def _call(bound: BoundStep, variables: dict[str, str]) -> str:
    step, layout = bound.step, bound.layout
    arguments = [_stacked([variables[name] for name in step.inputs])]
    texts = {key: _reference(step, key, variables) for key in step.references}
    texts |= {k: f"np.{f}({texts[k]}, {axis})" for k, (f, axis) in bound.adapters.items()}
    for name, value in bound.parameters.items():
        if value is not None:
            arguments.append(f"{name}={texts.get(name) or _literal(name, value)}")
    # From the end, so that the script also takes a stack of such images.
    ndim = len(layout.shape)
    given: dict[str, object] = {"axes": tuple(axis - ndim for axis in layout.axes)}
    if set(layout.spacing) != {1} or step.unit not in (PIXEL, None):
        given["spacing"] = layout.spacing
    if layout.channel_axis is not None:
        given["channel_axis"] = layout.channel_axis - ndim
    arguments += [
        f"{k}={v}" for k, v in given.items() if k in step.operator.layout_arguments(layout)
    ]
    return _wrapped(f"{variables[step.name]} = ne.{step.operator.name}(", arguments, ")", "    ")


def _stacked(variables: Sequence[str]) -> str:
    return f"np.stack([{', '.join(variables)}])" if variables[1:] else variables[0]


def _reference(step: Step, key: str, variables: dict[str, str]) -> str:
    own = {heading: variables[name] for heading, name in step.references[key].by_key.items()}
    if step.operator.parameters[key].option.takes_several == "named":
        return f"{{{', '.join(f'{heading!r}: {each}' for heading, each in own.items())}}}"
    return _stacked(list(own.values()))


def _literal(name: str, value: Any) -> str:
    if isinstance(value, Kernel):
        return f"ne.{value!r}" if fields_of(value) else repr(value.name)
    return _loading(value) if isinstance(value, Model) else repr(encoded(name, value))


def _loading(model: Model) -> str:
    if (path := saved_path(model)) is None:
        raise InputError("a script reads its model from a file, and this one has none", "save it")
    resized = f".replace(pixel_size={model._pixel!r})" * (
        model.pixel_size not in (None, model._pixel)
    )
    return f"ne.Model.load({str(path)!r}){resized}"


def _wrapped(opening: str, items: list[str], closing: str, indent: str) -> str:
    line = f"{indent}{opening}{', '.join(items)}{closing}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join(
        [indent + opening, *(f"{indent}    {item}," for item in items), indent + closing]
    )
