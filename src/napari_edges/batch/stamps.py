"""Telling whether a file is the one that it was, also after a move or a copy."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple, Self

from ..core.files import is_zarr_store

#: Larger files are known by their size and time of change alone.
_MOST_DIGESTED = 2**28
_MICROSECOND, _SECOND = 10**3, 10**9


class Stamp(NamedTuple):
    """A file, a store or a folder of planes at one time."""

    #: Its real path.
    path: str
    size: int
    #: In nanoseconds.
    changed: int
    digest: str | None = None

    @classmethod
    def of(cls, path: Path) -> Self:
        stats = [file.stat() for file in _files_in(path)]
        changed = max((each.st_mtime_ns for each in stats), default=0)
        return cls(os.path.realpath(path), sum(each.st_size for each in stats), changed)

    @property
    def state(self) -> list[int]:
        return [self.size, self.changed]

    def digested(self) -> Self:
        """With the SHA-256 of what is now at its path, unless that is large or gone."""
        root, digest = Path(self.path), hashlib.sha256()
        if self.digest or self.size > _MOST_DIGESTED or not root.exists():
            return self
        for name in sorted(file.relative_to(root).as_posix() for file in _files_in(root)):
            with (root / name).open("rb") as file:
                digest.update(os.fsencode(name) + hashlib.file_digest(file, "sha256").digest())
        return self._replace(digest=digest.hexdigest())

    def describes(self, now: "Stamp") -> bool:
        """Whether `now` is the same file with the same content, here or where it was moved."""
        if self.size != now.size:
            return False
        if (self.path, self.changed) == (now.path, now.changed):
            return True
        if self.digest:
            return self.digest == now.digested().digest and not self._is_beside(now)
        if not _same_time(self.changed, now.changed):
            return False
        return not self._is_beside(now) or _same_content(self, now)

    def _is_beside(self, other: "Stamp") -> bool:
        """Whether both files exist, so that neither is the other after a move."""
        return self.path != other.path and Path(self.path).exists()


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # A folder of planes may hold the folder of its results.
    entries = path.rglob("*") if is_zarr_store(path) else path.glob("[!.]*")
    return [each for each in entries if each.is_file()]


def _same_time(then: int, now: int) -> bool:
    """Archives and other file systems round times, to as much as two seconds."""
    return abs(now - then) < (_MICROSECOND if now % _SECOND else 2 * _SECOND)


def _same_content(one: Stamp, other: Stamp) -> bool:
    digest = one.digested().digest
    return digest is not None and digest == other.digested().digest
