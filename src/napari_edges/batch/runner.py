"""Running a pipeline on many files, for the command and the widget. It prints nothing."""

import os
import traceback
from collections import defaultdict
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core import checks, progress
from ..core.errors import EXPECTED, InputError, UserError, cause_of
from ..core.files import FilePath, is_zarr_store
from ..core.parameters import InputType
from ..core.units import PIXEL
from ..core.value import Value
from ..io.reader import SUFFIXES
from ..io.writer import write
from ..pipeline.execute import dry_run
from ..pipeline.pipeline import Pipeline
from ..pipeline.recipe import text_of
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE, Step
from ..results import types
from .paths import folded, result_stems, result_words
from .records import Origin, Record, Records, respelled, state_of
from .sources import FileOverrides, Source, run_on
from .tables import join_tables

#: The endings that each format can give. "auto" gives the second to lazy images.
FORMATS = {
    "auto": (".tif", ".ome.zarr"),
    "tif": (".tif",),
    "png": (".png",),
    "zarr": (".ome.zarr",),
}


class Report(NamedTuple):
    """What became of one file. The message is the cause of a failure, or notices, or empty."""

    path: Path
    status: Literal["done", "skipped", "failed"]
    message: str = ""
    #: The arguments that the message is about, for a front end to name its own controls.
    parameters: tuple[str | None, ...] = ()


def run_batch(
    pipeline: Pipeline,
    files: Iterable[FilePath],
    out: FilePath,
    *,
    overwrite: bool = False,
    format: str = "auto",
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    unit: str | None = None,
    inputs: Mapping[str, FilePath] | None = None,
) -> Generator[Report, None, None]:
    """Write each step's result for each file into `out`, and yield a report for each file.

    Results that are up to date are skipped, and other files are replaced only with `overwrite`.
    `axes`, `spacing` and `unit` take the place of the files' own. `inputs` has a file for each of
    the pipeline's further inputs, the same for all images. The tables of the whole run are written
    after the last report. What would fail for every file is a `ValueError` before the first.
    Canceling through `core.progress` raises `CancelledError`.
    """
    further = {name: Path(file).expanduser() for name, file in (inputs or {}).items()}
    folder = _checked_folder(out)
    _check_steps(pipeline, further, checks.choice("format", format, FORMATS))
    paths = list(dict.fromkeys(Path(file).expanduser() for file in files))
    records = Records(folder)
    sources = _without_results(paths)
    stems = dict(zip(sources, result_stems(sources), strict=True))
    protected = {folded(os.path.realpath(path)) for path in [*sources, *further.values()]}
    overrides = FileOverrides(axes, dict(spacing or {}), unit)
    run = _Run(pipeline, folder, records, protected, overwrite, FORMATS[format], overrides, further)
    with records.staging() as stage, ThreadPoolExecutor(1, "napari-edges-reader") as reader:
        # The next file is read while this one is filtered.
        reads = (reader.submit(run.prepare, path, stem) for path, stem in stems.items())
        ahead = next(reads, None)
        finished = {}
        for path in paths:
            progress.check()
            if path not in stems:
                yield Report(path, "skipped", "it is the result of another file")
                continue
            prepared, ahead = ahead, next(reads, None)
            assert prepared is not None
            try:
                with progress.portion(1 / len(paths)):
                    report = run.take(path, prepared.result(), stage)
                finished[path] = stems[path]
            except CancelledError:
                raise
            except EXPECTED as error:
                parameter = error.parameter if isinstance(error, UserError) else None
                report = Report(path, "failed", cause_of(error), (parameter,))
            except Exception:  # The other files are still to do.
                report = Report(path, "failed", f"a bug in napari-edges:\n{traceback.format_exc()}")
            yield report
        run.join_tables(finished, stage)


def _checked_folder(out: FilePath) -> Path:
    folder = Path(out).expanduser()
    for each in (folder, *folder.parents):
        if each.is_file():
            raise InputError(f"{each} is a file", "name a folder for the results")
        if is_zarr_store(each):
            raise InputError(f"{each} is a zarr image", "name a folder for the results outside it")
    if not folder.exists() and folder.suffix.lower() in (*SUFFIXES, ".csv"):
        raise InputError(f"{folder} looks like a file", "name a folder for the results")
    return folder


def _check_steps(pipeline: Pipeline, further: Mapping[str, Path], format: str) -> None:
    if not pipeline.names:
        raise InputError("the pipeline has no steps", "add one")
    for name in (name for step in pipeline._steps for name in step.needs):
        if name in pipeline.inputs and name not in further:
            raise InputError(f"the recipe needs the input {name!r}", "name a file for it", "inputs")
    pipeline._checked_inputs(further)
    for step in pipeline._steps:
        sample = dry_run(step)
        if format == "png" and isinstance(sample, np.ndarray) and sample.dtype.kind == "f":
            raise InputError(
                f"step {step.name!r}: PNG cannot hold its fractions",
                "use TIFF, which keeps them",
                "format",
            )


def _without_results(paths: Sequence[Path]) -> list[Path]:
    """With results beside their images or below them, a run finds earlier ones among its files."""
    real = {path: os.path.realpath(path) for path in paths}
    named = set(real.values())

    def is_result(path: Path) -> bool:
        origin = Records(path.parent).origin(path)
        return origin is not None and not named.isdisjoint(origin.sources)

    return [path for path in paths if not is_result(Path(real[path]))]


class _Task(NamedTuple):
    source: Source
    origin: Origin
    #: Of the steps that are still to do.
    targets: dict[Step, Path]


@dataclass
class _Run:
    pipeline: Pipeline
    out: Path
    records: Records
    #: The inputs' paths, as a file system that ignores case would compare them.
    protected: set[str]
    overwrite: bool
    endings: tuple[str, ...]
    overrides: FileOverrides
    further: Mapping[str, Path]

    def __post_init__(self) -> None:
        steps = self.pipeline._steps
        self.steps = dict(zip(result_words(self.pipeline.names), steps, strict=True))
        self.recipe = respelled(text_of(steps, self.pipeline.inputs))
        self.takes = defaultdict(lambda: InputType.IMAGE, source_types(steps))
        self.inputs = {
            name: Source.read(path, self.takes[name], FileOverrides())
            for name, path in self.further.items()
        }
        states = {name: _state_by_path(path) for name, path in self.further.items()}
        self.options = self.overrides._asdict() | {"inputs": states}

    def prepare(self, path: Path, stem: str) -> _Task | None:
        """Read a file, unless all its results are up to date."""
        origin = Origin(_state_by_path(path), self.recipe, self.options)
        left = {}
        for word, step in self.steps.items():
            endings = self.endings if step.operator.result.is_image else (".csv",)
            choices = [self.out / f"{stem}.{word}{ending}" for ending in endings]
            if all(self.records.origin(choice) != origin for choice in choices):
                left[step] = choices
        if not left:
            return None
        source = Source.read(path, self.takes[SOURCE], self.overrides)
        lazy = checks.is_lazy(source.value.data)
        return _Task(source, origin, {step: each[-1 if lazy else 0] for step, each in left.items()})

    def take(self, path: Path, task: _Task | None, stage: Path) -> Report:
        if task is None:
            progress.advance(1)
            return Report(path, "skipped", "already done")
        source, origin, targets = task
        for target in targets.values():
            self._check_free(target, origin)
        results, notices = run_on(self.pipeline._steps, {SOURCE: source, **self.inputs})
        for step, target in targets.items():
            progress.check()
            staged, value = stage / target.name, results[step.name]
            if value.type.is_image:
                write(staged, _compact(value), value.meta, recipe=self.recipe)
            else:
                value.type.writers[target.suffix](staged, value)
        unit = source.value.meta.unit or "unknown"
        for step, target in targets.items():
            record = Record(origin, None if unit == PIXEL else unit, step.operator.result.name)
            self.records.publish(stage / target.name, target, record)
        text = " ".join(notice.text for notice in notices)
        return Report(path, "done", text, tuple(notice.parameter for notice in notices))

    def join_tables(self, stems: Mapping[Path, str], stage: Path) -> None:
        for word, step in self.steps.items():
            if step.operator.result.is_image or not stems:
                continue
            parts = {}
            sources: dict[str, list[int]] = {}
            for path, stem in stems.items():
                table = self.out / f"{stem}.{word}.csv"
                if (record := self.records.record(table)) is None:
                    raise InputError(f"{table} was changed during the run, so no table joins all")
                parts[path] = table, record.unit or PIXEL
                sources |= record.origin.sources
            origin = Origin(sources, self.recipe, self.options)
            target = self._name_for_all(word, origin)
            join_tables(stage / target.name, parts)
            self.records.publish(stage / target.name, target, Record(origin))

    def _name_for_all(self, word: str, origin: Origin) -> Path:
        """The first that is free, or holds only rows that the new table has too."""

        def is_free(target: Path) -> bool:
            if self.overwrite or not os.path.lexists(target):
                return True
            old = self.records.origin(target)
            return bool(
                old and old.same_steps(origin) and old.sources.keys() <= set(origin.sources)
            )

        # With one dot only, these are no file's own table.
        names = (f"all-{word}{f'-{number}' * (number > 1)}.csv" for number in count(1))
        return next(filter(is_free, (self.out / name for name in names)))

    def _check_free(self, target: Path, origin: Origin) -> None:
        if not os.path.lexists(target):
            return
        if folded(os.path.realpath(target)) in self.protected:
            raise InputError(
                f"its result would replace the input {target}", "choose another folder"
            )
        if not self.overwrite:
            raise InputError(
                f"{target.name} {_difference(self.records.origin(target), origin)}",
                "choose another folder, or have it replaced",
                "overwrite",
            )


def _state_by_path(path: Path) -> dict[str, list[int]]:
    return {os.path.realpath(path): state_of(path)}


def _difference(old: Origin | None, new: Origin) -> str:
    if old is None:
        return "exists already"
    if old.sources.keys() != new.sources.keys():
        return "was made from another file"
    if old.sources != new.sources:
        return "was made before the file changed"
    return "was made with other parameters"


def _compact(value: Value) -> Any:
    """Labels in 16 bits where they fit, which Fiji and PNG can hold."""
    data = value.data
    fits = value.type is types.LABELS and isinstance(data, np.ndarray) and data.max() < 2**16
    return data.astype(np.uint16) if fits else data
