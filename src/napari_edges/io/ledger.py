"""What made each result in a folder, so that a run can be resumed and overwrites nothing."""

import json
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from .. import files

FOLDER = ".napari-edges"


def state_of(path: Path) -> list[int]:
    """The size and the time of the last change, of a file or of all the files in a store."""
    stats = [f.stat() for f in path.rglob("*") if f.is_file()] if path.is_dir() else [path.stat()]
    return [sum(s.st_size for s in stats), max((s.st_mtime_ns for s in stats), default=0)]


class Ledger:
    """A hidden folder beside the results, with a small record for each."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER

    def origin(self, result: Path) -> dict[str, Any]:
        """What made a result; nothing if it is missing, not ours, or changed since."""
        try:
            record = json.loads((self._folder / f"{result.name}.json").read_bytes())
            return dict(record["origin"]) if record["state"] == state_of(result) else {}
        except (OSError, ValueError, LookupError, TypeError):
            return {}

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder for unfinished results. Those that killed runs have left are removed."""
        self._folder.mkdir(parents=True, exist_ok=True)
        prefix = f"unfinished {platform.node()} "
        for left in self._folder.glob("unfinished *"):
            pid = left.name.removeprefix(prefix).split()[0]
            if pid.isdecimal() and not psutil.pid_exists(int(pid)):
                shutil.rmtree(left, ignore_errors=True)
        with tempfile.TemporaryDirectory(
            prefix=f"{prefix}{os.getpid()} ", dir=self._folder, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)

    def publish(self, staged: Path, result: Path, origin: dict[str, Any]) -> None:
        """The record comes first, so that a kill never leaves a result that looks foreign."""
        record = {"origin": origin, "state": state_of(staged)}
        files.write_text(self._folder / f"{result.name}.json", json.dumps(record))
        files.move_over(staged, result)
