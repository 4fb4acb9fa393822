"""What an image's place and name say of it: its condition, and the parts of its name."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..io.table import stem_of
from .summary import Remark, listed

CONDITION = "condition"
#: The columns that the combined tables and the summary have of their own.
_RESERVED = ("file", "series", "unit", "status", "message", "count")
_FORM = "name each part in braces, as in {well}_{dose}.tif"


class Group(NamedTuple):
    condition: str
    parts: Mapping[str, str]
    #: Why it lacks the parts.
    notice: str = ""


NO_GROUP = Group("", {})


class NamePattern:
    """Named parts in braces, ``*`` for any text, and the rest as it stands.

    >>> NamePattern("{well}_{dose}").parts_of(Path("B2_007.tif"))
    {'well': 'B2', 'dose': '007'}
    """

    def __init__(self, text: str) -> None:
        self.text, self._pieces = text, re.split(r"(\{[^{}]*\}|\*+)", text)
        self.names = [piece[1:-1] for piece in self._pieces[1::2] if piece[0] == "{"]
        if fault := self._fault():
            raise InputError(f"the pattern {text!r} {fault}", _FORM, "pattern")

    def _fault(self) -> str:
        literals = self._pieces[::2]
        if set("{}") & set("".join(literals)):
            return "has a brace without its partner"
        if not self.names:
            return "has no part"
        if set("/\\") & set(self.text):
            return "has a slash, but is for the file's name alone"
        if not all(literals[1:-1]):
            return "has two parts with nothing between them"
        for name in self.names:
            if not re.fullmatch(r"\w[\w -]*", name):
                return f"has the part {{{name}}}, whose name is not made of letters and digits"
            if name in _RESERVED:
                return f"has the part {{{name}}}, and the tables have such a column already"
            if self.names.count(name) > 1:
                return f"has the part {{{name}}} twice"
        return ""

    def parts_of(self, file: Path) -> dict[str, str] | None:
        """Each part is as short as it can be. The file's ending need not be in the pattern."""
        first, *rest = self._pieces
        expression = re.escape(first)
        for number, (piece, literal) in enumerate(zip(rest[::2], rest[1::2], strict=True), 1):
            own = ("(.+?)" if piece[0] == "{" else ".*?") + re.escape(literal)
            # Atomic, or a name that does not match would be tried in every way.
            expression += own if 2 * number == len(rest) else f"(?>{own})"
        for name in (stem_of(file), file.name):
            if match := re.fullmatch(expression, name, re.IGNORECASE | re.DOTALL):
                return dict(zip(self.names, match.groups(), strict=True))
        return None


def groups_of(
    files: Sequence[Path], root: Path | None, pattern: NamePattern | None
) -> dict[Path, Group]:
    """The condition is a file's folder below `root`, or if none has one, a part of that name."""
    folders = {file: _folder_below(root, file) if root else "" for file in files}
    if pattern is None:
        return {file: Group(folder, {}) for file, folder in folders.items()}
    groups, has_folders = {}, any(folders.values())
    for file, folder in folders.items():
        found = pattern.parts_of(file)
        parts = found or dict.fromkeys(pattern.names, "")
        notice = "" if found else f"Its name does not match {pattern.text}."
        groups[file] = Group(folder if has_folders else parts.pop(CONDITION, ""), parts, notice)
    return groups


def _folder_below(root: Path, file: Path) -> str:
    folder = Path(os.path.abspath(file)).parent  # noqa: PTH100  (links keep their names)
    return "/".join(folder.relative_to(root).parts) if folder.is_relative_to(root) else ""


def on_unmatched(groups: Mapping[Path, Group]) -> Iterator[Remark]:
    if names := [str(file) for file, group in groups.items() if group.notice]:
        text = f"The pattern does not match {listed(names)}, so their parts are empty."
        yield Remark(text, "pattern", is_warning=True)


def group_columns(groups: Sequence[Group], beside: Collection[str]) -> dict[str, list[str]]:
    """The columns that some groups fill, named apart from those `beside` them."""
    columns: dict[str, list[str]] = {}

    def add(name: str, source: str, cells: list[str]) -> None:
        while name in beside or name in columns:
            name += f"_of_{source}"
        columns[name] = [as_text(cell) for cell in cells]

    if any(group.condition for group in groups):
        add(CONDITION, "file", [group.condition for group in groups])
    for name in dict.fromkeys(name for group in groups for name in group.parts):
        add(name, "name", [group.parts.get(name, "") for group in groups])
    return columns


def as_text(cell: str, prefix: str = "'") -> str:
    """With the prefix if a spreadsheet would take it for a formula."""
    return prefix + cell if cell.lstrip().startswith(tuple("=+-@")) else cell
