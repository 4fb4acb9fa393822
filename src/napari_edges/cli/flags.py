"""An operator's flags, from its declaration, and the step that their values describe."""

import inspect
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_origin

import click

from ..core.operator import Operator, Parameter, parameters_of
from ..kernels import KERNELS
from ..kernels.base import Kernel
from ..kernels.tuning import fields_of
from ..operators import catalog
from ..pipeline.pipeline import Pipeline

_ALPHA = Parameter("alpha", float, None, "In place of sigma, for deriche and shen-castan.")


def dashed(name: str) -> str:
    return name.replace("_", "-")


def plain(text: str) -> str:
    """A docstring's words, without its markup."""
    return re.sub(r"`+", "", " ".join(text.split()))


def summary(operator: Operator) -> str:
    return plain((inspect.getdoc(operator.function) or "").split("\n\n")[0])


def flags_of(operator: Operator) -> Iterator[click.Option]:
    for parameter in operator.parameters.values():
        if parameter.name != "kernel":
            yield _flag(parameter)
            continue
        kernels = _kernels(operator)
        yield click.Option(
            ["--kernel"],
            type=click.Choice(list(kernels), case_sensitive=False),
            default=parameter.default.name,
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
    if "kernel" in given:
        fields = {name: given.pop(name) for name in _kernel_fields(operator) if name in given}
        default = operator.parameters["kernel"].default
        if given["kernel"] == default.name and "alpha" not in fields:
            fields = fields_of(default) | fields
        given["kernel"] = {"type": given["kernel"], **fields}
    files = {name: value for name, value in given.items() if isinstance(value, Path)}
    given |= {name: {"input": f"{name} file"} for name in files}
    inputs = {f"{name} file": path for name, path in files.items()}
    pipeline = Pipeline(inputs=list(inputs))
    return pipeline.add(dashed(operator.name), operator.name, **how, **given), inputs


def _kernels(operator: Operator) -> dict[str, type[Kernel]]:
    return {name: kind for name, kind in KERNELS.items() if operator.order in kind._orders}


def _kernel_fields(operator: Operator) -> dict[str, Parameter]:
    """Those of all its kernels. They have no default, since each kernel has its own."""
    found: dict[str, Parameter] = {}
    for kind in _kernels(operator).values():
        for name in fields_of(kind()):
            found.setdefault(name, parameters_of(kind)[name]._replace(default=None))
    return found | {"alpha": _ALPHA}


def _flag(parameter: Parameter) -> click.Option:
    flag, words, others = f"--{dashed(parameter.name)}", parameter.words, parameter.other_kinds
    options: dict[str, Any] = {"help": _help(parameter), "show_default": True}
    if parameter.default is inspect.Parameter.empty:
        options["required"] = True
    else:
        options["default"] = parameter.default
    if others == [bool]:
        options["show_default"] = bool(parameter.default)
        return click.Option([f"{flag}/--no-{flag[2:]}"], **options)
    if not others:
        options["type"] = click.Choice(words, case_sensitive=False)
    elif others in ([int], [float]) and not words:
        options |= {"type": others[0], "metavar": "N"}
    elif words or get_origin(others[0]) is Sequence:
        options |= {"type": _Numbers(words), "metavar": "NAME|NUMBERS" if words else "N,N"}
        options["help"] += f" The names are {', '.join(words)}." * (len(words) > 1)
    else:
        options |= {"type": click.Path(path_type=Path), "metavar": "FILE"}
    return click.Option([flag], **options)


def _help(parameter: Parameter) -> str:
    """Its description, or else that of its namesake in the operator that explains it best."""
    if parameter.description and "as for `" not in parameter.description.lower():
        return plain(parameter.description)
    others = (each.parameters.get(parameter.name) for each in catalog.OPERATORS.values())
    return plain(max((each.description for each in others if each), key=len, default=""))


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
