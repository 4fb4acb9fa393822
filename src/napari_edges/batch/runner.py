"""Running a pipeline on many files, for the command and the widget. It prints nothing."""

import traceback
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ..core import progress
from ..core.errors import EXPECTED, InputError, Notice, UserError, cause_of
from ..core.files import FilePath, expanded, is_zarr_store
from ..io.table import SUFFIXES
from ..pipeline.execute import dry_run
from ..pipeline.pipeline import Pipeline
from .conditions import NamePattern, groups_of, on_unmatched
from .inputs.items import Items
from .inputs.paths import Listing, list_files, suffixes_for
from .inputs.selection import results_among
from .inputs.sources import FileOverrides
from .names import steps_by_word
from .outputs import outputs_of
from .overview import overview_of
from .run_log import RunLog
from .schedule import Outcome, outcomes
from .summary import Remark, listed
from .totals import REPORT, OwnFile, publish_report, write_summary
from .writer import ResultWriter


class Report(NamedTuple):
    """What became of one file. The message is the cause of a failure, or notices, or empty."""

    path: Path
    status: Literal["done", "skipped", "failed"]
    message: str = ""
    #: The arguments that the message is about, for a front end to name its own controls.
    parameters: tuple[str | None, ...] = ()


def run_batch(
    pipeline: Pipeline,
    files: Listing | Iterable[FilePath],
    out: FilePath,
    *,
    overwrite: bool = False,
    format: str = "auto",
    export: Sequence[str] = (),
    series: int | str | None = None,
    trust_resolution: bool = False,
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    unit: str | None = None,
    inputs: Mapping[str, FilePath] | None = None,
    recursive: bool = False,
    pattern: str | None = None,
    report: bool = False,
    remark: Callable[[Remark], object] = lambda _: None,
) -> Generator[Report, None, None]:
    """Write the pipeline's results for each file into `out`, and yield a report for each file.

    All of a file's series are done, or only the one that is named.
    Results that are up to date are skipped, and other files are replaced only with `overwrite`.
    `axes`, `spacing` and `unit` take the place of the files' own. `inputs` has a file for each of
    the pipeline's further inputs, the same for all images. `recursive` takes subfolders as
    conditions, which a `Listing` has settled already, and `pattern` makes columns from the files'
    names. However the run ends, the combined tables and the summary are then written, and `remark`
    is called with what there is to say of the whole. A run that gets to its end also writes the
    `report`, if that is asked for or the folder has one.
    What would fail for every file is a `ValueError` before the first.
    Canceling through `core.progress` raises `CancelledError`.
    """
    further = {name: expanded(file) for name, file in (inputs or {}).items()}
    folder = _checked_folder(out)
    _check_steps(pipeline, further, format)
    if not isinstance(files, Listing):
        files = list_files(files, suffixes_for(pipeline._steps), recursive=recursive, out=folder)
    steps = steps_by_word(pipeline._steps)
    written = {word: step for word, step in steps.items() if step.name in pipeline.results}
    outputs = outputs_of(written, format, export)
    overrides = FileOverrides(axes, dict(spacing or {}), unit, trust_resolution)
    page = OwnFile(folder, REPORT)
    report = report or page.exists
    writer = ResultWriter(pipeline, folder, overwrite, outputs, overrides, further, report)
    results = results_among(files, writer.settings.recipe, folder, writer.steps)
    sources = [path for path in files.images if path not in results]
    groups = groups_of(sources, files.root, NamePattern(pattern) if pattern else None)
    with writer.records.writing() as stage:
        writer.begin(sources, stage)
        log = RunLog(writer, groups)
        try:
            yield from _reports(writer, log, files, sources, series)
        finally:
            page.withdraw()
            index = log.finish()
            combined, overview = list(writer.finish(index)), overview_of(folder)
            for each in chain(
                combined,
                write_summary(folder, overview, index, stage),
                log.remarks(),
                on_unmatched(groups),
                _on_results(results, sources),
                files.remarks(out),
            ):
                remark(each)
        if report and overview.entries:
            for each in publish_report(folder, overview, index, stage):
                remark(each)


def _reports(
    writer: ResultWriter,
    log: RunLog,
    listing: Listing,
    sources: Sequence[Path],
    series: int | str | None,
) -> Iterator[Report]:
    items, taken = Items(sources, series), set(sources)
    with closing(outcomes(writer, items, sources)) as by_file:
        for path in listing.files:
            progress.check()
            if reason := listing.foreign.get(path):
                yield Report(path, "skipped", reason)
            elif path not in taken:
                yield Report(path, "skipped", "it is a result")
            else:
                log.note(path, own := next(by_file))
                yield _report(path, own, items.firsts)


def _report(path: Path, own: Sequence[Outcome], firsts: Mapping[Path, Path]) -> Report:
    if failures := [(each.item.series, each.error) for each in own if each.error]:
        series, error = failures[0]
        where = f"{len(failures)} of {len(own)} series, first {series!r}: " * (len(own) > 1)
        if not isinstance(error, EXPECTED):
            trace = "".join(traceback.format_exception(error))
            return Report(path, "failed", f"{where}a bug in napari-edges:\n{trace}")
        parameter = error.parameter if isinstance(error, UserError) else None
        return Report(path, "failed", where + cause_of(error), (parameter,))
    if not (tasks := [each.task for each in own if each.task]):
        return Report(path, "skipped", f"it is a part of {firsts[path.resolve()].name}")
    if not any(task.targets for task in tasks):
        return Report(path, "skipped", "already done")
    notices = [Notice(f"Each of its {len(own)} series has its own results.")] * (len(own) > 1)
    notices += dict.fromkeys(notice for task in tasks for notice in task.notices)
    text = " ".join(notice.text for notice in notices)
    return Report(path, "done", text, tuple(notice.parameter for notice in notices))


def _on_results(results: Collection[Path], sources: Sequence[Path]) -> Iterator[Remark]:
    if results:
        names = listed(sorted(path.name for path in results), "earlier result")
        hint = " To run steps on a result, name its file." * (not sources)
        yield Remark(f"Not taken as images: {names}.{hint}", is_warning=not sources)


def _checked_folder(out: FilePath) -> Path:
    folder = expanded(out)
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
        has_fractions = isinstance(sample, np.ndarray) and sample.dtype.kind == "f"
        if format == "png" and has_fractions and step.name in pipeline.results:
            raise InputError(
                f"step {step.name!r}: PNG cannot hold its fractions",
                "use TIFF, which keeps them",
                "format",
            )
