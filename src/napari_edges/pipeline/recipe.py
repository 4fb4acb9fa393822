"""The recipe format: JSON that names operators of the catalog, and never code.

Every later release must read formats 1 to 4 as this one does. A new operator or parameter needs no
new format, if its default does what was done before; a new key or meaning does. Format 2 adds the
key "channel_name", 3 "pixel_size", and 4 "results" and parameters that read several steps. A recipe
is written in the lowest format that it needs.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ..core import checks
from ..core.errors import InputError
from ..core.units import PIXEL, check_unit
from ..operators import catalog
from ..operators.shorthands import with_sigma_in_kernel
from .bind import lengths_in, powers_read
from .encoding import decoded, encoded, whole
from .limits import MAX_BYTES, MAX_STEPS
from .step import CHANNELS, SOURCE, TAKES, Step, complete, in_step
from .syntax import parse_json

FORMAT = 4
SUFFIX = ".edges.json"


class Recipe(NamedTuple):
    steps: list[Step]
    #: The names of its further sources.
    inputs: list[str]
    #: The names of the steps that a folder run writes, or None for all.
    results: tuple[str, ...] | None


def parse(content: bytes) -> Recipe:
    document = parse_json(content)
    if not isinstance(document, dict) or "format" not in document:
        raise InputError('a recipe has the form {"format": 1, "steps": [...]}')
    version = whole(document["format"])
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"it has format {version}, and this napari-edges reads up to format {FORMAT}",
            "install a newer napari-edges",
        )
    if type(version) is not int or version < 1:
        raise InputError(
            f'"format" must be a number from 1 to {FORMAT}, with no quotes, got {version!r}'
        )
    _check_keys(document, ("format", "inputs", "results", "steps"))
    entries, inputs = document.get("steps"), document.get("inputs")
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_STEPS:
        raise InputError(f'"steps" must be a list of 1 to {MAX_STEPS} steps, in square brackets')
    steps = [step_from(entry, number) for number, entry in enumerate(entries, 1)]
    inputs = list(_names("inputs", inputs) if inputs not in (None, []) else ())
    return Recipe(steps, inputs, results_among(steps, document.get("results")))


def results_among(steps: Sequence[Step], chosen: Any) -> tuple[str, ...] | None:
    """The names of some steps, checked."""
    if chosen is None:
        return None
    known, chosen = [step.name for step in steps], _names("results", chosen)
    for name in (name for name in chosen if name not in known):
        cause = f"the result {name!r} is no step; there are {', '.join(map(repr, known))}"
        raise InputError(cause, checks.suggestion(name, known), "results")
    return tuple(name for name in known if name in chosen)


def step_from(entry: Any, number: int, *, shorthands: bool = False) -> Step:
    """A step from its form in a recipe. Without a name it is called like its operator.

    The `shorthands` of Python calls are no part of the format.
    """
    if not isinstance(entry, Mapping):
        raise InputError(f'step {number} must have the form {{"name": …, "operator": …}}')
    entry = {key: value for key, value in entry.items() if value is not None or key not in _KEYS}
    name: Any = entry.get("name", entry.get("operator"))
    with in_step(name if isinstance(name, str) and name else number):
        _check_keys(entry, _KEYS)
        if "operator" not in entry:
            raise InputError(f'it needs an "operator", one of {", ".join(catalog.OPERATORS)}')
        operator = catalog.find(entry["operator"])
        given = entry.get("parameters", {})
        if not isinstance(given, Mapping):
            raise InputError(f'"parameters" must have the form {{"name": value}}, got {given!r}')
        known = operator.parameters
        for key in (key for key in given if key in _KEYS and key not in known):
            raise InputError(f"{key!r} is no parameter", 'in a recipe it stands beside "operator"')
        parameters = {k: decoded(known[k], v) if k in known else v for k, v in given.items()}
        if shorthands:
            parameters = with_sigma_in_kernel(operator, parameters)
        inputs = _names("input", entry.get("input", SOURCE))
        fields = {key: check(entry[key]) for key, check in _FIELDS.items() if key in entry}
        axes, take = fields.get("axes"), fields.get("take")
        if axes and take and take != TAKES[len(axes) - 1]:
            raise InputError(f"it takes {take}, which do not have the axes {axes}", "drop one key")
        if "channel_name" in fields and not operator.channel_parameter:
            raise InputError(f"{operator.name} picks no channel", 'drop "channel_name"')
        return Step(name, operator, complete(operator, parameters), inputs, **fields)


def text_of(
    steps: Sequence[Step], inputs: Sequence[str], results: Sequence[str] | None = None
) -> str:
    """A recipe that spells out every parameter, one key a line."""
    keys: dict[str, Any] = {"format": max(map(_format_for, steps), default=1), "inputs": inputs}
    if results is not None and len(results) < len(steps):
        keys |= {"format": 4, "results": results}
    head = "".join(["{\n", *(f'  "{k}": {_dump(v)},\n' for k, v in keys.items()), '  "steps": [\n'])
    powers = powers_read(steps, {})
    text = head + ",\n".join(_block(step, powers[step.name]) for step in steps) + "\n  ]\n}\n"
    if len(text.encode()) > MAX_BYTES:
        raise InputError(
            f"a recipe can have at most {MAX_BYTES // 2**20} MiB", "give its arrays as inputs"
        )
    return text


def _format_for(step: Step) -> int:
    if any(each.others or each.keys for each in step.references.values()):
        return 4
    return 3 if step.pixel_size else 2 if step.channel_name else 1


def _block(step: Step, input_power: int) -> str:
    entry = {
        "name": step.name,
        "operator": step.operator.name,
        "input": step.inputs if len(step.inputs) > 1 else step.inputs[0],
        "take": step.take,
        "channels": step.channels,
        "unit": step.unit if lengths_in(step, input_power) else None,
    }
    entry |= {key: getattr(step, key) for key in _RARE_KEYS if getattr(step, key)}
    lines = [f"      {_dump(key)}: {_dump(value)}," for key, value in entry.items()]
    with in_step(step.name):
        values = [f"        {_dump(k)}: {_dump(encoded(k, v))}" for k, v in step.parameters.items()]
    return "\n".join(
        ["    {", *lines, '      "parameters": {', ",\n".join(values), "      }", "    }"]
    )


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        raise InputError(f'"{key}" must be a name or a list of names, got {value!r}')
    if len(names) > MAX_STEPS:
        raise InputError(f'"{key}" can have at most {MAX_STEPS} names, got {len(names):,}')
    return tuple(names)


def _position(name: str, value: object) -> int:
    return checks.integer(name, whole(value), -64, -1, subject=f"{name}, counted from the end,")


def _axes(value: object) -> tuple[int, ...]:
    if isinstance(value, list) and 1 <= len(value) <= len(TAKES):
        axes = tuple(_position("axes", axis) for axis in value)
        if len(set(axes)) == len(axes):
            return axes
    raise InputError(f"axes must list one to three axes, such as [-2, -1], got {value!r}")


def _channel_name(value: object) -> str:
    if not (isinstance(value, str) and value):
        raise InputError(f'"channel_name" must be a name in quotes, got {value!r}')
    return value


def _pixel_size(value: object) -> tuple[float, str]:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise InputError(f'"pixel_size" must have the form [0.05, "mm"], got {value!r}')
    if (unit := check_unit(value[1])) == PIXEL:
        raise InputError('"pixel_size" needs a unit of length, such as "mm"')
    return checks.number("pixel_size", whole(value[0]), 1e-15, 1e15), unit


_RARE_KEYS = ("axes", "channel_axis", "channel_name", "pixel_size")
_FIELDS: dict[str, Any] = {
    "take": lambda value: checks.choice("take", value, TAKES),
    "channels": lambda value: checks.choice("channels", value, CHANNELS),
    "unit": check_unit,
    "axes": _axes,
    "channel_axis": lambda value: _position("channel_axis", value),
    "channel_name": _channel_name,
    "pixel_size": _pixel_size,
}
_KEYS = ("name", "operator", "input", "parameters", *_FIELDS)


def _check_keys(entry: Mapping[str, Any], known: Collection[str]) -> None:
    for key in (key for key in entry if key not in known):
        hint = checks.suggestion(key, known)
        if "parameters" in known and any(key in o.parameters for o in catalog.OPERATORS.values()):
            hint = f'{key} belongs inside "parameters"'
        raise InputError(f"the key {key!r} is unknown; there are {', '.join(known)}", hint)
