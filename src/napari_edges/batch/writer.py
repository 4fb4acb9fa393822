"""Bringing the results of one file after another up to date."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..core import checks, progress
from ..core.errors import InputError, Notice
from ..core.parameters import InputType
from ..core.units import PIXEL
from ..core.value import Value
from ..io.writer import write
from ..pipeline.bind import powers_read
from ..pipeline.pipeline import Pipeline
from ..pipeline.recipe import text_of
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE
from ..results import types
from .combined import UNKNOWN, CombinedTables
from .names import folded, result_stems, stem_and_word, steps_by_word
from .powers import power_in
from .records import Record, Records, Settings, respelled
from .sources import FileOverrides, Source, run_on
from .stamps import Stamp
from .summary import Remark, counted


class Task(NamedTuple):
    path: Path
    stamp: Stamp
    #: By their steps' words: the results that are up to date, and those that are still to do.
    kept: dict[str, tuple[Path, Record]]
    targets: dict[str, Path]
    source: Source | None = None


@dataclass
class ResultWriter:
    """Call `begin`, then `prepare` on any thread and `take` for each file, and then `finish`."""

    pipeline: Pipeline
    out: Path
    overwrite: bool
    endings: tuple[str, ...]
    overrides: FileOverrides
    further: Mapping[str, Path]

    def __post_init__(self) -> None:
        steps = self.pipeline._steps
        self.records, self.steps = Records(self.out), steps_by_word(steps)
        self._takes = defaultdict(lambda: InputType.IMAGE, source_types(steps))
        self._inputs = {
            name: Source.read(path, self._takes[name], FileOverrides())
            for name, path in self.further.items()
        }
        self._powers = {name: power_in(path) for name, path in self.further.items()}
        recipe = respelled(text_of(steps, self.pipeline.inputs))
        stamps = {name: Stamp.of(path).digested() for name, path in self.further.items()}
        self.settings = Settings(recipe, self.overrides._asdict(), stamps)
        self._finished: list[str] = []
        self._other_versions = Counter[str]()

    def begin(self, sources: Sequence[Path], stage: Path) -> None:
        """Look at what the folder holds, once no other run can change it."""
        names = sorted(path.name for path in self.out.iterdir())
        ours = (name for name in names if stem_and_word(name)[1] in self.steps)
        earlier = {name: record for name in ours if (record := self.records.last(name))}
        self._stems, self._stage = result_stems(sources, earlier), stage
        # As a file system that ignores case would compare them.
        self._protected = {folded(os.path.realpath(p)) for p in [*sources, *self.further.values()]}
        self._tables = {
            word: CombinedTables(self.out, word, self.settings, self.overwrite)
            for word, step in self.steps.items()
            if not step.operator.result.is_image
        }

    def prepare(self, path: Path) -> Task:
        """Read a file, unless all its results are up to date."""
        stamp, kept, left = Stamp.of(path), {}, {}
        for word in self.steps:
            endings = (".csv",) if word in self._tables else self.endings
            choices = [self.out / f"{self._stems[path]}.{word}{ending}" for ending in endings]
            for choice in choices:
                record = self.records.record(choice)
                if record and not self._difference(record, stamp):
                    if self.overwrite and record.version != __version__:
                        choices = [choice]
                    else:
                        kept[word] = choice, record
            if word not in kept:
                left[word] = choices
        if not left:
            return Task(path, stamp, kept, {})
        stamp = stamp.digested()
        source = Source.read(path, self._takes[SOURCE], self.overrides)
        lazy = checks.is_lazy(source.value.data)
        targets = {word: choices[-1 if lazy else 0] for word, choices in left.items()}
        return Task(path, stamp, kept, targets, source)

    def take(self, task: Task) -> list[Notice]:
        for target in task.targets.values():
            self._check_free(target, task.stamp)
        for word, (result, record) in task.kept.items():
            self._keep(task, word, result, record)
        notices: list[Notice] = []
        if task.source is None:
            progress.advance(1)
        else:
            sources = {SOURCE: task.source, **self._inputs}
            results, notices = run_on(self.pipeline._steps, sources)
            self._write(task, results, task.source.value.meta.unit or UNKNOWN)
        self._finished.append(self._stems[task.path])
        return notices

    def finish(self) -> Iterator[Remark]:
        """Write the combined tables."""
        for tables in self._tables.values():
            yield from tables.rebuild(self._finished, self.steps, self._stage)
        if count := self._other_versions.total():
            versions = " and ".join(sorted(self._other_versions))
            yield Remark(
                f"Kept as done: {counted(count, 'result')} of napari-edges {versions}. This is "
                f"{__version__}, whose numbers may differ.",
                "overwrite",
            )

    def _write(self, task: Task, results: Mapping[str, Value], unit: str) -> None:
        for word, target in task.targets.items():
            progress.check()
            staged, value = self._stage / target.name, results[self.steps[word].name]
            if value.type.is_image:
                write(staged, _compact(value), value.meta, recipe=self.settings.recipe)
            else:
                value.type.writers[target.suffix](staged, value)
        powers = powers_read(self.pipeline._steps, {SOURCE: power_in(task.path), **self._powers})
        shared = Record((task.stamp,), self.settings, __version__, None if unit == PIXEL else unit)
        for word, target in task.targets.items():
            step = self.steps[word]
            record = shared._replace(kind=step.operator.result.name, power=powers[step.name])
            if word in self._tables:
                self._tables[word].withdraw()
            self.records.publish(
                self._stage / target.name, target, self._as_run(record, task, word)
            )

    def _keep(self, task: Task, word: str, result: Path, record: Record) -> None:
        """A record follows its file to where that is now."""
        if record.version != __version__:
            self._other_versions[record.version] += 1
        source = task.stamp._replace(digest=task.stamp.digest or record.sources[0].digest)
        current = self._as_run(record._replace(sources=(source,)), task, word)
        if current != record:
            assert record.stamp is not None
            stamp = Stamp.of(result)._replace(digest=record.stamp.digest)
            self.records.write(result.name, current._replace(settings=self.settings, stamp=stamp))

    def _as_run(self, record: Record, task: Task, word: str) -> Record:
        table = self._tables[word].number if word in self._tables else None
        return record._replace(file=str(task.path), table=table)

    def _difference(self, record: Record | None, source: Stamp) -> str:
        """Why a result is not up to date, if it is not."""
        if record is None:
            return "exists already, and was edited or has no record"
        if not any(each.describes(source) for each in record.sources):
            is_here = any(each.path == source.path for each in record.sources)
            return "was made before the file changed" if is_here else "was made from another file"
        return "" if record.settings.match(self.settings) else "was made with other parameters"

    def _check_free(self, target: Path, source: Stamp) -> None:
        if not os.path.lexists(target):
            return
        if folded(os.path.realpath(target)) in self._protected:
            raise InputError(
                f"its result would replace the input {target}", "choose another folder"
            )
        if not self.overwrite:
            raise InputError(
                f"{target.name} {self._difference(self.records.record(target), source)}",
                "choose another folder, or have it replaced",
                "overwrite",
            )


def _compact(value: Value) -> Any:
    """Labels in 16 bits where they fit, which Fiji and PNG can hold."""
    data = value.data
    fits = value.type is types.LABELS and isinstance(data, np.ndarray) and data.max() < 2**16
    return data.astype(np.uint16) if fits else data
