"""Bringing the results of one image after another up to date."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..core import checks, files, progress
from ..core.errors import InputError, Notice
from ..core.parameters import InputType
from ..core.units import PIXEL
from ..core.value import Value
from ..io.export import write_value
from ..pipeline.bind import powers_read
from ..pipeline.models import ModelFile
from ..pipeline.pipeline import Pipeline
from ..pipeline.recipe import text_of
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE
from ..results import types
from .combined import CombinedTables
from .corrections import Correction, Corrections
from .image_tables import UNKNOWN
from .index import Index
from .inputs.items import Item
from .inputs.sources import FileOverrides, Source, run_on
from .names import folded, result_stems, stem_and_word, steps_by_word
from .outputs import POINTS, Output
from .powers import power_in
from .records import FOLDER, Record, Records, Settings, respelled
from .report.overlays import Overlays
from .stamps import Stamp
from .summary import Remark, counted
from .totals import withdraw_totals


class Task(NamedTuple):
    item: Item
    stem: str
    #: Of its file, and then of its parts.
    stamps: tuple[Stamp, ...]
    #: By their steps' words.
    corrections: Mapping[str, Correction]
    #: The results that are up to date, and those that are still to do.
    kept: dict[Output, tuple[Path, Record]]
    targets: dict[Output, Path]
    #: Until it is computed, and after that each step's result.
    source: Source | None = None
    results: Mapping[str, Value] | None = None
    unit: str | None = None
    notices: Sequence[Notice] = ()


@dataclass
class ResultWriter:
    """Call `begin`, then three methods for each image, then `finish`.

    `prepare` and `compute` may run on any thread, and `publish` on one only.
    """

    pipeline: Pipeline
    out: Path
    overwrite: bool
    outputs: Sequence[Output]
    overrides: FileOverrides
    further: Mapping[str, Path]
    #: For a run with a report, which then need not read or compute any image again.
    keeps_overlays: bool = False

    def __post_init__(self) -> None:
        steps = self.pipeline._steps
        self.records, self.steps = Records(self.out), steps_by_word(steps)
        self.words = list(dict.fromkeys(output.word for output in self.outputs))
        self._takes = defaultdict(lambda: InputType.IMAGE, source_types(steps))
        self.reads_images = self._takes[SOURCE].is_array
        self._inputs = {
            name: Source.read(path, self._takes[name], FileOverrides())
            for name, path in self.further.items()
        }
        self._powers = {name: power_in(path) for name, path in self.further.items()}
        # Without its results, since they change none of them.
        recipe = respelled(text_of(steps, self.pipeline.inputs))
        stamps = {name: Stamp.of(path).digested() for name, path in self.further.items()}
        self.settings = Settings(recipe, self.overrides.recorded(), stamps)
        self._corrections = Corrections(self.out, self.steps, self.settings)
        self._has_written = False
        self._finished: list[str] = []
        self._other_versions = Counter[str]()

    def begin(self, sources: Sequence[Path], stage: Path) -> None:
        """Look at what the folder holds, once no other run can change it."""
        names = sorted(path.name for path in self.out.iterdir())
        ours = (name for name in names if stem_and_word(name)[1] in self.steps)
        earlier = {name: record for name in ours if (record := self.records.last(name))}
        self._stems, self._stage = result_stems(sources, earlier), stage
        self._taken_stems = set(map(folded, self._stems.values()))
        # As a file system that ignores case would compare them.
        self._protected = {folded(os.path.realpath(p)) for p in [*sources, *self.further.values()]}
        if folded(os.path.realpath(self.out)) in self._protected:
            raise InputError(f"{self.out} is one of the stacks", "choose another folder", "out")
        self._tables = {
            Output(word, (".csv",)): CombinedTables(self.out, word, self.settings, self.overwrite)
            for word, step in self.steps.items()
            if not step.operator.result.is_image
        }

    def keep_models(self) -> None:
        """Among the records, so that a report or a review needs nothing but the folder."""
        for model in filter(None, (step.model for step in self.steps.values())):
            if not (path := self.out / FOLDER / ModelFile.by_hash(model).path).exists():
                with files.replacing(path) as partial:  # Not `save`, which recipes would refer to.
                    partial.write_bytes(model._content)

    def prepare(self, item: Item, stamp: Stamp) -> Task:
        """Read an image, unless all its results are up to date."""
        kept, left, stamps = {}, {}, (stamp, *map(Stamp.of, item.parts))
        stem = self._stem(item)
        corrections = self._corrections.of(stem, stamps)
        for output in self.outputs:
            choices = [self.out / f"{stem}.{output.word}{e}" for e in output.endings]
            behind = self._corrections.behind(output.word, corrections)
            for choice in choices:
                record = self.records.record(choice)
                if record and not self._difference(record, item, stamps):
                    is_old = self.overwrite and record.version != __version__
                    if is_old or record.corrections != behind:
                        choices = [choice]
                    else:
                        kept[output] = choice, record
            if output not in kept:
                left[output] = choices
        if not left:
            return Task(item, stem, stamps, corrections, kept, {})
        stamps = tuple(map(Stamp.digested, stamps))
        source = Source.read(item.path, self._takes[SOURCE], self.overrides, item.number)
        streams = checks.is_lazy(source.value.data) and not source.value.meta.georeference
        targets = {output: choices[-1 if streams else 0] for output, choices in left.items()}
        return Task(item, stem, stamps, corrections, kept, targets, source)

    def compute(self, task: Task) -> Task:
        if task.source is None:
            return task
        self._check_free(task)
        results, notices = run_on(
            self.pipeline._steps,
            {SOURCE: task.source, **self._inputs},
            [self.steps[output.word].name for output in task.targets],
            {self.steps[word].name: each.labels() for word, each in task.corrections.items()},
        )
        if self.keeps_overlays and self.reads_images:
            overlays = Overlays(self.out, self.steps, self.settings)
            values = {SOURCE: task.source.value, **results}
            overlays.keep(task.stem, task.stamps, self.words, task.corrections, values)
        unit, notices = task.source.value.meta.unit, [*task.item.notices, *notices]
        if self.overwrite and self._loses_corrections(task):
            notices.append(Notice("Its corrections by hand no longer fit, and are not used."))
        return task._replace(source=None, results=results, unit=unit, notices=notices)

    def publish(self, task: Task) -> Task:
        """Write the results, and let go of them."""
        self._check_free(task)
        for output, (result, record) in task.kept.items():
            self._keep(task, output, result, record)
        if task.results:
            self._write(task, task.results)
        self._finished.append(task.stem)
        return task._replace(results=None)

    def finish(self, index: Index) -> Iterator[Remark]:
        """Write the combined tables."""
        for tables in self._tables.values():
            yield from tables.rebuild(self._finished, self.steps, index, self._stage)
        if count := self._other_versions.total():
            versions = " and ".join(sorted(self._other_versions))
            yield Remark(
                f"Kept as done: {counted(count, 'result')} of napari-edges {versions}. This is "
                f"{__version__}, whose numbers may differ.",
                "overwrite",
            )

    def _stem(self, item: Item) -> str:
        stem = self._stems[item.path] + item.tail
        while item.tail and folded(stem) in self._taken_stems:  # By a file that is called so.
            stem += "-series"
        return stem

    def _loses_corrections(self, task: Task) -> bool:
        records = filter(None, (self.records.last(path.name) for path in task.targets.values()))
        return any(set(each.corrections or ()) - task.corrections.keys() for each in records)

    def _write(self, task: Task, results: Mapping[str, Value]) -> None:
        for output, target in task.targets.items():
            progress.check()
            staged, value = self._stage / target.name, results[self.steps[output.word].name]
            if output.endings == (POINTS,):
                value.data.to_csv(staged, points=True)
            else:
                write_value(staged, _compact(value), self.settings.recipe)
        powers = {SOURCE: power_in(task.item.path), **self._powers}
        powers = powers_read(self.pipeline._steps, powers)
        is_measured = any(step.pixel_size for step in self.steps.values())
        if not self._has_written:
            self._has_written = True
            withdraw_totals(self.out)
        for output, target in task.targets.items():
            step = self.steps[output.word]
            value = results[step.name]
            unit = value.meta.unit if is_measured else task.unit
            unit = None if unit == PIXEL else unit or UNKNOWN
            behind = self._corrections.behind(output.word, task.corrections)
            record = Record(task.stamps, self.settings, __version__, unit, corrections=behind)
            record = record._replace(kind=value.type.name, power=powers[step.name])
            if output in self._tables:
                self._tables[output].withdraw()
            record = self._as_run(record, task, output)
            self.records.publish(self._stage / target.name, target, record)

    def _keep(self, task: Task, output: Output, result: Path, record: Record) -> None:
        """A record follows its file to where that is now."""
        if record.version != __version__:
            self._other_versions[record.version] += 1
        pairs = zip(task.stamps, record.sources, strict=False)
        sources = tuple(now._replace(digest=now.digest or old.digest) for now, old in pairs)
        current = self._as_run(record._replace(sources=sources), task, output)
        if current != record:
            assert record.stamp is not None
            stamp = Stamp.of(result)._replace(digest=record.stamp.digest)
            self.records.write(result.name, current._replace(settings=self.settings, stamp=stamp))

    def _as_run(self, record: Record, task: Task, output: Output) -> Record:
        item, table = task.item, self._tables[output].number if output in self._tables else None
        record = record._replace(series=item.series, series_number=item.number or None)
        return record._replace(file=str(item.path), table=table)

    def _difference(self, record: Record | None, item: Item, now: Sequence[Stamp]) -> str:
        """Why a result is not up to date, if it is not."""
        if record is None:
            return "exists already, and was edited or has no record"
        if not (record.sources and all(map(Stamp.describes, record.sources, now))):
            is_here = any(each.path == now[0].path for each in record.sources)
            return "was made before the file changed" if is_here else "was made from another file"
        if (record.series_number or 0) != item.number:
            return "was made from another series"
        return "" if record.settings.match(self.settings) else "was made with other parameters"

    def _check_free(self, task: Task) -> None:
        for target in filter(os.path.lexists, task.targets.values()):
            if folded(os.path.realpath(target)) in self._protected:
                raise InputError(
                    f"its result would replace the input {target}", "choose another folder"
                )
            if self.overwrite:
                continue
            # One that only lags behind the corrections by hand is free.
            if cause := self._difference(self.records.record(target), task.item, task.stamps):
                raise InputError(
                    f"{target.name} {cause}",
                    "choose another folder, or have it replaced",
                    "overwrite",
                )


def _compact(value: Value) -> Value:
    """Labels in 16 bits where they fit, which Fiji and PNG can hold."""
    data = value.data
    fits = value.type is types.LABELS and isinstance(data, np.ndarray) and data.max() < 2**16
    return replace(value, data=data.astype(np.uint16)) if fits else value
