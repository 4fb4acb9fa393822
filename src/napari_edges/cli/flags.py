"""An operator's flags, from its declaration, and the step that their values describe."""

import inspect
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_origin

import click

from ..core.operator import Operator
from ..core.parameters import Parameter
from ..kernels import Deriche
from ..kernels.lookup import kernels_with
from ..kernels.tuning import fields_of, parameters_of_kernels
from ..pipeline.pipeline import Pipeline


def dashed(name: str) -> str:
    return name.replace("_", "-")


def plain(text: str) -> str:
    """A docstring's words, without its markup."""
    return re.sub(r"`+", "", " ".join(text.split()))


def summary(operator: Operator) -> str:
    return plain((inspect.getdoc(operator.function) or "").split("\n\n")[0])


def flags_of(operator: Operator) -> Iterator[click.Option]:
    for parameter in operator.parameters.values():
        if not parameter.option.is_kernel:
            yield _flag(parameter)
            continue
        kernels = [kind.name for kind in kernels_with(operator.order)]
        yield click.Option(
            [f"--{dashed(parameter.name)}"],
            type=click.Choice(kernels, case_sensitive=False),
            default=parameter.default and parameter.default.name,
            show_default=True,
            metavar="NAME",
            help=f"{plain(parameter.description)} One of {', '.join(kernels)}.",
        )
        yield from map(_flag, _kernel_fields(operator).values())


def pipeline_of(
    operator: Operator, values: Mapping[str, Any], **how: Any
) -> tuple[Pipeline, dict[str, Path]]:
    """The one step that the flags describe, and the files that it takes as parameters."""
    given = {name: value for name, value in values.items() if value is not None}
    if kernel := operator.kernel:
        fields = {name: given.pop(name) for name in _kernel_fields(operator) if name in given}
        usual = kernel.default or Deriche()
        if fields or kernel.name in given:
            kind = given.get(kernel.name, usual.name)
            if kind == usual.name and "alpha" not in fields:
                fields = fields_of(usual) | fields
            given[kernel.name] = {"type": kind, **fields}
    files = {k: v for k, v in given.items() if isinstance(v, Path) and k != operator.model}
    given |= {name: {"input": f"{name} file"} for name in files}
    inputs = {f"{name} file": path for name, path in files.items()}
    pipeline = Pipeline(inputs=list(inputs))
    return pipeline.add(dashed(operator.name), operator.name, **how, **given), inputs


def _kernel_fields(operator: Operator) -> dict[str, Parameter]:
    """Those of all its kernels. They have no default, since each kernel has its own."""
    fields = parameters_of_kernels(*kernels_with(operator.order))
    return {name: each._replace(default=None) for name, each in fields.items()}


def _flag(parameter: Parameter) -> click.Option:
    flag, words, kind = f"--{dashed(parameter.name)}", parameter.words, parameter.kind
    options: dict[str, Any] = {"help": plain(parameter.description), "show_default": True}
    if parameter.is_required:
        options["required"] = True
    else:
        options["default"] = parameter.default
    if kind is bool:
        options["show_default"] = bool(parameter.default)
        return click.Option([f"{flag}/--no-{flag[2:]}"], **options)
    if parameter.lists_words:
        options |= {"type": lambda text: re.split(r"\s*,\s*", text.strip()), "metavar": "NAME,NAME"}
    elif kind is None:
        options["type"] = click.Choice(words, case_sensitive=False)
    elif parameter.is_range:
        usual = ",".join(map(str, parameter.default))
        options |= {"type": _Numbers(words), "metavar": "N[,N]", "default": usual}
    elif kind in (int, float) and not words:
        options |= {"type": kind, "metavar": "N"}
    elif kind is str:
        options["metavar"] = "TEXT"
    elif words or get_origin(kind) is Sequence:
        options |= {"type": _Numbers(words), "metavar": "NAME|NUMBERS" if words else "N,N"}
        options["help"] += f" The names are {', '.join(words)}." * (len(words) > 1)
    else:
        options |= {"type": click.Path(path_type=Path), "metavar": "FILE"}
    return click.Option([flag], **options)


class _Numbers(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """One of some words, a number, ``1,2`` or ``[[1,2],[3,4]]``."""

    name = "numbers"

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value in self._words or not isinstance(value, str):
            return value
        try:
            if value.lstrip().startswith("["):
                return json.loads(value)
            numbers = [float(each) for each in value.split(",")]
        except (ValueError, RecursionError):
            names = f", or one of {', '.join(self._words)}" * bool(self._words)
            self.fail(f"give numbers such as 1,2 or [[1,2],[3,4]]{names}; got {value[:80]!r}")
        return numbers[0] if self._words and len(numbers) == 1 else numbers
