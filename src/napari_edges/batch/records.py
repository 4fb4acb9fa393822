"""What made each result in a folder, so that a run can be resumed and overwrites nothing.

Every later release must read format 1 as this one does.
"""

import json
import os
import platform
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ..core import files
from ..core.errors import InputError
from ..pipeline import recipe

FOLDER = ".napari-edges"
FORMAT = 1


def state_of(path: Path) -> list[int]:
    """The size and the time of the last change, of a file or of all the files in a store."""
    stats = [f.stat() for f in path.rglob("*") if f.is_file()] if path.is_dir() else [path.stat()]
    return [sum(s.st_size for s in stats), max((s.st_mtime_ns for s in stats), default=0)]


class Origin(NamedTuple):
    """What a result was made from."""

    #: The state of each image, by its real path.
    sources: dict[str, list[int]]
    recipe: str
    #: The options that change results, and the path and state of each further input.
    options: dict[str, Any]

    def same_steps(self, other: "Origin") -> bool:
        return (self.recipe, self.options) == (other.recipe, other.options)


class Record(NamedTuple):
    origin: Origin
    #: That of the result's lengths.
    unit: str | None = None
    #: What its values mean, as the name of a `ResultType`.
    kind: str | None = None


class Records:
    """A hidden folder beside the results, with a small record for each."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER

    def record(self, result: Path) -> Record | None:
        """None if the result is missing, not ours, or changed since."""
        try:
            entry = json.loads(self._path(result).read_bytes())
            version, state = entry["format"], state_of(result)
            if version <= FORMAT:
                origin = Origin(
                    dict(entry["sources"]), respelled(entry["recipe"]), entry["options"]
                )
                record = Record(origin, entry["unit"], entry["kind"])
                return record if entry["state"] == state else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        raise InputError(
            f"{result.name} was made by a newer napari-edges, with records of format {version}",
            "install that, or choose another folder",
        )

    def origin(self, result: Path) -> Origin | None:
        record = self.record(result)
        return record.origin if record else None

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder for unfinished results. Those that killed runs have left are removed."""
        prefix = f"unfinished {platform.node()} "
        for left in self._folder.glob("unfinished *"):
            pid = left.name.removeprefix(prefix).split()[0]
            if pid.isdecimal() and not psutil.pid_exists(int(pid)):
                shutil.rmtree(left, ignore_errors=True)
        # Not tempfile's: on Windows, what is made in those stays closed to other users.
        folder = self._folder / f"{prefix}{os.getpid()} {secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def publish(self, staged: Path, result: Path, record: Record) -> None:
        """The record comes first, so that a kill never leaves a new result that looks foreign."""
        path = self._path(result)
        old = path.read_text("utf-8", "replace") if path.exists() else None
        entry = {
            "format": FORMAT,
            "state": state_of(staged),
            "unit": record.unit,
            "kind": record.kind,
        }
        files.write_text(path, json.dumps(entry | record.origin._asdict()))
        try:
            files.move_over(staged, result)
        except OSError:
            if old is not None:
                files.write_text(path, old)
            raise

    def _path(self, result: Path) -> Path:
        return self._folder / f"{result.name}.json"


@lru_cache(maxsize=8)
def respelled(text: str) -> str:
    """As this release reads a recipe, so that neither 1 for 1.0 nor a new parameter counts."""
    try:
        return recipe.text_of(*recipe.parse(text.encode()))
    except InputError:
        return text
