"""The recipe format: JSON that names operators of the catalog, and never code."""

import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .. import catalog, checks
from .step import CHANNELS, SOURCE, TAKES, Step, blaming
from .units import check_unit, depends_on_unit
from .values import decoded, encoded

FORMAT = 1
SUFFIX = ".edges.json"
MAX_BYTES = 2**22
MAX_STEPS = 1000

_KEYS = ("format", "inputs", "steps")
STEP_KEYS = (
    *("name", "operator", "input", "parameters"),
    *("take", "channels", "unit", "axes", "channel_axis"),
)


def parse(content: bytes) -> tuple[list[Step], list[str]]:
    """The steps and further inputs of a recipe, in any Unicode encoding."""
    if len(content) > MAX_BYTES:
        raise ValueError(f"a recipe can have at most {MAX_BYTES // 2**20} MiB")
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise ValueError("this is not valid JSON: the file is empty") from None
        line = error.doc.splitlines()[error.lineno - 1 : error.lineno] or ["the end"]
        near = line[0][max(error.colno - 30, 0) : error.colno + 30].strip()
        raise ValueError(f"this is not valid JSON: {error}, near: {near}{_hint(error)}") from None
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not UTF-8; save the recipe as UTF-8") from None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply") from None
    if not isinstance(document, dict) or "format" not in document:
        raise ValueError(f'a recipe has the form {{"format": {FORMAT}, "steps": [...]}}')
    if isinstance(version := document["format"], int | float) and version > FORMAT:
        raise ValueError(
            f"it has format {version}, and this napari-edges reads up to format {FORMAT}; "
            "install a newer napari-edges"
        )
    if version != FORMAT:
        raise ValueError(f'"format" must be the number {FORMAT}, got {version!r}')
    _check_keys(document, _KEYS)
    entries, inputs = document.get("steps"), document.get("inputs") or []
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_STEPS:
        raise ValueError(f'"steps" must be a list of 1 to {MAX_STEPS} steps')
    if not isinstance(inputs, list | dict):
        raise ValueError(f'"inputs" must be a list of names, got {inputs!r}')
    return [step_from(entry, number) for number, entry in enumerate(entries, 1)], list(inputs)


def _hint(error: json.JSONDecodeError) -> str:
    """The habits from other formats, which the parser's message does not name."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return ". JSON has no comments"
    if before.endswith(",") and after.startswith(("}", "]")):
        return ". Remove the comma before the closing bracket"
    if after.startswith(("'", "“", "„")):
        return '. Text needs straight double quotes (")'
    return ""


def step_from(entry: Any, number: int) -> Step:
    """A step from its form in a recipe. Without a name it is called like its operator."""
    if not isinstance(entry, Mapping):
        raise ValueError(f'step {number} must have the form {{"name": …, "operator": …}}')
    name = entry.get("operator", f"number {number}") if entry.get("name") is None else entry["name"]
    with blaming(name):
        _check_keys(entry, STEP_KEYS)
        operator = catalog.find(entry.get("operator", ""))
        given = entry.get("parameters") or {}
        if not isinstance(given, Mapping):
            raise ValueError(f'"parameters" must have the form {{"name": value}}, got {given!r}')
        known = operator.parameters
        parameters = {k: decoded(known[k], v) if k in known else v for k, v in given.items()}
        inputs = SOURCE if entry.get("input") is None else entry["input"]
        inputs = [inputs] if isinstance(inputs, str) else inputs
        if not (isinstance(inputs, list | tuple) and {type(each) for each in inputs} == {str}):
            raise ValueError(f'"input" must be a name or a list of names, got {inputs!r}')
        fields = {
            key: check(entry[key]) for key, check in _FIELDS.items() if entry.get(key) is not None
        }
        if {"axes", "take"} <= set(fields) and len(fields["axes"]) != TAKES.index(
            fields["take"]
        ) + 1:
            raise ValueError(
                f"it takes {fields['take']}, which do not have the axes {fields['axes']}"
            )
        return Step.of(name, operator.name, parameters, inputs=tuple(inputs), **fields)


def text_of(steps: Sequence[Step], inputs: Sequence[str]) -> str:
    """A recipe that spells out every parameter, one key a line."""

    def dump(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(step: Step) -> str:
        with blaming(step.name):
            entry = {
                "name": step.name,
                "operator": step.operator.name,
                "input": step.inputs if len(step.inputs) > 1 else step.inputs[0],
                "take": step.take,
                "channels": step.channels,
                "unit": step.unit if depends_on_unit(step) else None,
                **{
                    key: getattr(step, key)
                    for key in ("axes", "channel_axis")
                    if getattr(step, key)
                },
            }
            lines = [f"      {dump(key)}: {dump(value)}," for key, value in entry.items()]
            values = [
                f"        {dump(k)}: {dump(encoded(k, v))}" for k, v in step.parameters.items()
            ]
        return "\n".join(
            ["    {", *lines, '      "parameters": {', ",\n".join(values), "      }", "    }"]
        )

    head = f'{{\n  "format": {FORMAT},\n  "inputs": {dump(inputs)},\n  "steps": [\n'
    return head + ",\n".join(map(block, steps)) + "\n  ]\n}\n"


def _position(name: str, value: object) -> int:
    return checks.integer(f"{name}, counted from the end,", value, high=-1)


_FIELDS: dict[str, Any] = {
    "take": lambda value: checks.choice("take", value, TAKES),
    "channels": lambda value: checks.choice("channels", value, CHANNELS),
    "unit": check_unit,
    "axes": lambda value: tuple(_position("each of axes", axis) for axis in value),
    "channel_axis": lambda value: _position("channel_axis", value),
}


def _check_keys(entry: Mapping[str, Any], known: Collection[str]) -> None:
    for key in entry.keys() - set(known):
        hint = checks.suggestion(key, known)
        raise ValueError(f"the key {key!r} is unknown; there are {', '.join(known)}{hint}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {key!r} stands twice in one pair of braces; keep one")
    return dict(pairs)
