"""What a results folder knows beside its records: conditions, failures and what is left out.

Every later release must read format 1 as this one does.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..core import files
from ..core.errors import InputError
from .conditions import NO_GROUP, Group
from .corrections import ENDING
from .names import stem_and_word
from .records import FOLDER, Record, Records, Settings, respelled
from .stamps import Stamp

FORMAT = 1
_NAME = "index.json"


class Unfinished(NamedTuple):
    """An image that a run was given, and has not done."""

    #: As the user spelled it.
    file: str
    number: int = 0
    series: str | None = None
    #: Empty if the run did not get to it.
    error: str = ""


@dataclass
class Index:
    """Files go by their real paths, and images by the stems of their results."""

    #: Those of the latest run, and the words of the steps that it writes.
    settings: Settings
    results: Sequence[str]
    groups: dict[str, Group] = field(default_factory=dict)
    unfinished: dict[str, list[Unfinished]] = field(default_factory=dict)
    notices: dict[str, str] = field(default_factory=dict)
    #: With the digest of its file, so that another image of that name is not left out too.
    left_out: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def read(cls, out: Path) -> Self | None:
        """None if the folder has no results. One of an earlier release has only its records."""
        path = out / FOLDER / _NAME
        if not path.exists():
            return cls._of_records(out)
        try:
            entry = json.loads(path.read_bytes())
            if entry["format"] <= FORMAT:
                return cls._parsed(entry, Records(out))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            hint = "delete it, and the folder forgets its conditions and what was left out"
            raise InputError(f"{path} is damaged", hint) from error
        raise InputError(
            f"{out} was written by a newer napari-edges", "install that, or choose another folder"
        )

    @classmethod
    def required(cls, out: Path) -> Self:
        if (index := cls.read(out)) is None:
            raise InputError(f"{out} holds no results", "choose the results folder of a run")
        return index

    def write(self, out: Path) -> None:
        entry = {"format": FORMAT, "folder": os.path.realpath(out), **vars(self)}
        entry["settings"] = self.settings._asdict()
        files.write_text(out / FOLDER / _NAME, json.dumps(entry))

    def group_of(self, record: Record | None) -> Group:
        return self.groups.get(record.sources[0].path, NO_GROUP) if record else NO_GROUP

    def is_left_out(self, stem: str, record: Record | None) -> bool:
        digests = (None, record.sources[0].digest if record else None)
        return stem in self.left_out and self.left_out[stem] in digests

    def before_run(
        self, settings: Settings, results: Sequence[str], groups: Mapping[Path, Group]
    ) -> Self:
        """A run on only some of the files leaves them what it says nothing of."""
        given = {os.path.realpath(file): file for file in groups}
        is_partial = any(Path(path).exists() for path in self.groups.keys() - given.keys())
        known = dict(self.groups)
        unfinished = dict(self.unfinished) if self.settings.match(settings) else {}
        for path, file in given.items():
            old, new = known.pop(path, NO_GROUP), groups[file]
            if is_partial:
                named = new if new.parts or new.notice else old
                new = named._replace(condition=new.condition or old.condition)
            if new != NO_GROUP:
                known[path] = new
            unfinished.setdefault(path, [Unfinished(str(file))])
        return replace(
            self, settings=settings, results=results, groups=known, unfinished=unfinished
        )

    @classmethod
    def _parsed(cls, entry: Any, records: Records) -> Self:
        def now(path: str) -> str:
            return records.followed(path, entry["folder"])

        own = entry["settings"]
        inputs = {name: Stamp(now(path), *rest) for name, (path, *rest) in own["inputs"].items()}
        return cls(
            Settings(respelled(own["recipe"]), own["options"], inputs),
            entry["results"],
            {now(path): Group(*group) for path, group in entry["groups"].items()},
            {now(k): [Unfinished(*each) for each in v] for k, v in entry["unfinished"].items()},
            entry["notices"],
            entry["left_out"],
        )

    @classmethod
    def _of_records(cls, out: Path) -> Self | None:
        found = [(path, record) for path, record in recorded_in(out) if path.exists()]
        if not found:
            return None
        settings = max(found, key=lambda each: each[0].stat().st_mtime_ns)[1].settings
        alike = (path for path, record in found if record.settings.match(settings))
        return cls(settings, list(dict.fromkeys(stem_and_word(path.name)[1] for path in alike)))


def recorded_in(out: Path) -> Iterator[tuple[Path, Record]]:
    """Each result of an image that was ever written, whatever has become of it."""
    records = Records(out)
    for path in sorted((out / FOLDER).glob("*.*.*.json")):
        if not path.stem.endswith(ENDING) and (record := records.last(path.stem)):
            yield out / path.stem, record
