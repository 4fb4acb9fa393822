"""From a recipe's bytes to JSON values, with the line and a hint for each common typo."""

import json
import re
import unicodedata
from typing import Any

from ..core.errors import InputError
from .limits import MAX_BYTES, MAX_DEPTH

#: A bracket, or a text with the colon that makes it a key.
_TOKEN = re.compile(r'[\[\]{}]|("(?:[^"\\\n]++|\\.)*+"?)(\s*+:)?')
_CONTROLS = re.compile(r"[\x00-\x08]")

#: What stands before and after the place where the parser stops, and the hint. The first wins.
_TYPOS = (
    ("", r"//|/\*|#", "JSON has no comments"),
    ("", "```", "Remove the lines with ```"),
    (",", r"[}\]]", "Remove the comma before the closing bracket"),
    ("", r",\s*[}\]]", "Remove the comma before the closing bracket"),
    ("", "(?i:true|false|none|null)\\b", "Write true, false or null, in lower case"),
    ("", "'", 'Text needs straight double quotes (")'),
    (r"\d,", r"\d", "Write a decimal point, not a comma"),
    ("", r"[-+−–]?\.\d|[+−–]\d", "Write numbers like 0.5, -2 or 1e-3"),
    (r"\d", r"[\w./*%]", "Write numbers like 0.5, -2 or 1e-3, with no unit or formula"),
    ("", r"\Z", "It ends too soon; close every bracket"),
    ("", r"\\", "Write a backslash twice"),
    ("", "=", "Write a colon between a key and its value"),
    ("", r"\(", "Write a list in square brackets"),
    (r"[{\[:,]", r"[^\W\d]", 'Text and keys need double quotes (")'),
    ("", r"[\t\n]", "A closing quote is missing, or a text holds a tab"),
)


def parse_json(content: bytes) -> Any:
    """In any Unicode encoding. The limits on size and depth hold before anything is built."""
    if len(content) > MAX_BYTES:
        raise InputError(
            f"a recipe can have at most {MAX_BYTES // 2**20} MiB", "is this an image in its place?"
        )
    text = _decoded(content)
    if not text.strip():
        raise InputError("this is not valid JSON: the file is empty")
    if text.startswith("{\\rtf"):
        raise InputError("it was saved as rich text (RTF)", "save it as plain text")
    _check_depth(text)
    try:
        document = json.loads(text, parse_int=_integer)
    except json.JSONDecodeError as error:
        place = f"at line {error.lineno}, column {error.colno}, near: {_near(text, error.pos)}"
        raise InputError(f"this is not valid JSON. {_hint(error)}. The typo is {place}") from None
    _check_repeats(text)
    return document


def _decoded(content: bytes) -> str:
    encoding = json.detect_encoding(content)
    text = re.sub(r"\r\n?", "\n", content.decode(encoding, "replace")).lstrip("\ufeff")
    if _CONTROLS.search(text[:1000]):
        raise InputError(
            "it is not plain text, so it is no recipe", "is this an image in its place?"
        )
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        at = text.index("\ufffd")
        raise InputError(
            f"line {_line(text, at)} is not UTF-8, near: {_near(text, at)}", "save it as UTF-8"
        ) from None
    return text


def _integer(digits: str) -> int | float:
    """Python refuses thousands of digits with advice for programmers; a float is just too large."""
    return int(digits) if len(digits) < 20 else float(digits)


def _check_depth(text: str) -> None:
    depth = 0
    for token in _TOKEN.finditer(text):
        if token[1] is None:
            depth = depth + 1 if token[0] in "[{" else max(depth - 1, 0)
            if depth > MAX_DEPTH:
                raise InputError(
                    f"its brackets are nested too deeply in line {_line(text, token.start())}",
                    f"a recipe can have {MAX_DEPTH} levels",
                )


def _check_repeats(text: str) -> None:
    """The parser would keep the last of two equal keys."""
    places: list[dict[str, int]] = []
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            places.append({})
        elif token[0] == "}":
            places.pop()
        elif token[2]:
            key, at = json.loads(token[1]), token.start()
            if (first := places[-1].setdefault(key, at)) != at:
                raise InputError(
                    f"the key {key!r} stands twice in one pair of braces, in line "
                    f"{_line(text, first)} and in line {_line(text, at)}",
                    "keep one",
                )


def _hint(error: json.JSONDecodeError) -> str:
    text, at = error.doc, error.pos
    before, after = text[:at].rstrip()[-2:], text[at:]
    if after and not after[0].isascii() and not after[0].isprintable():
        return f"Remove an invisible character ({unicodedata.name(after[0], 'unnamed').lower()})"
    if re.search("[“”„‘’«»]", _near(text, at)):
        return 'Text needs straight double quotes (")'
    is_closed = (
        sum({"[": 1, "{": 1, "]": -1, "}": -1}.get(t[0], 0) for t in _TOKEN.finditer(text[:at]))
        == 0
    )
    for end, start, hint in _TYPOS:
        if re.search(rf"{end}\Z", before) and re.match(start, after):
            return hint
    if before and is_closed:
        return "There is text after the last bracket, or one closes too early"
    if re.search(r'["\w\]}]\Z', before):
        return "A comma, a colon, a quote or a bracket is missing before this place"
    return error.msg


def _line(text: str, at: int) -> int:
    return text.count("\n", 0, at) + 1


def _near(text: str, at: int) -> str:
    before, after = text[max(at - 30, 0) : at], text[at : at + 30]
    return (before.rpartition("\n")[2] + after.partition("\n")[0]).strip() or "the end"
