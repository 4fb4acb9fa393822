"""What made each result in a folder, so that a run can be resumed and overwrites nothing.

Every later release must read format 1 as this one does. Version 0.1.0 wrote only the keys that
`_parsed` requires.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..core import files
from ..core.errors import InputError
from ..pipeline import recipe
from .stamps import Stamp

FOLDER = ".napari-edges"
FORMAT = 1
#: The kind of a file that speaks of a whole run.
SUMMARY_KIND = "summary"
_FIRST_VERSION = "0.1.0"


class Settings(NamedTuple):
    """All that a result depends on, besides its image."""

    recipe: str
    #: The options that change results.
    options: Mapping[str, Any]
    #: The further inputs, by name.
    inputs: Mapping[str, Stamp]

    def match(self, now: "Settings") -> bool:
        return (
            (self.recipe, self.options) == (now.recipe, now.options)
            and self.inputs.keys() == now.inputs.keys()
            and all(stamp.describes(now.inputs[name]) for name, stamp in self.inputs.items())
        )


class Record(NamedTuple):
    #: The image's file and any further parts, or all the images of a combined table.
    sources: tuple[Stamp, ...]
    settings: Settings
    #: That of napari-edges.
    version: str
    #: That of the result's lengths, or None for pixels.
    unit: str | None = None
    #: What its values mean, as the name of a `ResultType`.
    kind: str | None = None
    #: The image's path, as the user spelled it.
    file: str | None = None
    #: The number of the combined table that has its rows.
    table: int | None = None
    #: The power of length in the values that its step read.
    power: int | None = None
    #: The name and the number of its image, in a file that has several.
    series: str | None = None
    series_number: int | None = None
    #: The digests of the corrections by hand that it was made from, by their steps' words.
    corrections: Mapping[str, str] | None = None
    #: The result itself, once it is published.
    stamp: Stamp | None = None

    def describes(self, result: Path) -> bool:
        """Whether the result is as it was written."""
        try:
            now = Stamp.of(result)
            return bool(self.stamp and self.stamp._replace(path=now.path).describes(now))
        except OSError:
            return False


_OPTIONAL = ("file", "table", "power", "series", "series_number", "corrections")


class Records:
    """A hidden folder beside the results, with a small record for each."""

    def __init__(self, out: Path) -> None:
        self._out, self._folder = os.path.realpath(out), out / FOLDER

    def record(self, result: Path) -> Record | None:
        """None if the result is missing, not ours, or changed since."""
        record = self._read(result.name)
        return record if record and record.describes(result) else None

    def last(self, name: str) -> Record | None:
        """What was last written under a name, whatever has become of it."""
        with suppress(InputError):
            return self._read(name)
        return None

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Keep other runs out, and yield a folder for unfinished results."""
        from filelock import FileLock, Timeout

        self._folder.mkdir(parents=True, exist_ok=True)
        # The system holds it, and lets go when a process ends in any way.
        lock = FileLock(self._folder / "lock", timeout=0, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is writing into {self._folder.parent}",
                "wait for it to end, or choose another folder",
                "out",
            ) from None
        # Not tempfile's: on Windows, what is made in those stays closed to other users.
        stage = self._folder / f"unfinished {secrets.token_hex(4)}"
        try:
            for left in self._folder.glob("unfinished */"):
                shutil.rmtree(left, ignore_errors=True)
            stage.mkdir()
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            lock.release()

    def publish(self, staged: Path, result: Path, record: Record) -> None:
        """The record comes first, so that a kill never leaves a new result that looks foreign."""
        path = self._path(result.name)
        old = path.read_text("utf-8", "replace") if path.exists() else None
        record = record._replace(stamp=Stamp.of(staged).digested())
        try:
            self.write(result.name, record)
            files.move_over(staged, result)
        except BaseException:
            if old is not None and staged.exists():
                files.write_text(path, old)
            raise

    def write(self, name: str, record: Record) -> None:
        assert record.stamp is not None
        settings = record.settings
        inputs = {key: {each.path: each.state} for key, each in settings.inputs.items()}
        entry = {
            "format": FORMAT,
            "version": record.version,
            "folder": self._out,
            "state": record.stamp.state,
            "digest": record.stamp.digest,
            "unit": record.unit,
            "kind": record.kind,
            "sources": {each.path: each.state for each in record.sources},
            "digests": {s.path: s.digest for s in (*record.sources, *settings.inputs.values())},
            "recipe": settings.recipe,
            "options": {**settings.options, "inputs": inputs},
        }
        entry |= {key: getattr(record, key) for key in _OPTIONAL}
        files.write_text(self._path(name), json.dumps(entry))

    def _read(self, name: str) -> Record | None:
        try:
            entry = json.loads(self._path(name).read_bytes())
            if entry["format"] <= FORMAT:
                return self._parsed(entry)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        if not os.path.lexists(Path(self._out, name)):
            return None
        raise InputError(
            f"{name} was made by a newer napari-edges, with records of format {entry['format']}",
            "install that, or choose another folder",
        )

    def _parsed(self, entry: Any) -> Record:
        def stamps(states: Any) -> tuple[Stamp, ...]:
            digests, folder = entry.get("digests", {}), entry.get("folder", self._out)
            return tuple(
                Stamp(self.followed(path, folder), size, changed, digests.get(path))
                for path, (size, changed) in states.items()
            )

        options = dict(entry["options"])
        inputs = {name: stamps(each)[0] for name, each in options.pop("inputs").items()}
        size, changed = entry["state"]
        return Record(
            stamps(entry["sources"]),
            Settings(respelled(entry["recipe"]), options, inputs),
            entry.get("version", _FIRST_VERSION),
            entry["unit"],
            entry["kind"],
            **{key: entry.get(key) for key in _OPTIONAL},
            stamp=Stamp("", size, changed, entry.get("digest")),
        )

    def followed(self, path: str, old_folder: str) -> str:
        """Where a file is now, if it was moved or copied along with the results."""
        if old_folder != self._out:
            with suppress(ValueError):  # On another drive.
                moved = Path(self._out, os.path.relpath(path, old_folder))
                return os.path.realpath(moved) if moved.exists() else path
        return path

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.json"


@lru_cache(maxsize=8)
def respelled(text: str) -> str:
    """As this release reads a recipe, so that neither 1 for 1.0 nor a new parameter counts."""
    try:
        return recipe.text_of(*recipe.parse(text.encode()))
    except InputError:
        return text
