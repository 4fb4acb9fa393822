"""Running a pipeline on many files, for the command and the widget. It prints nothing."""

import traceback
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ..core import checks, progress
from ..core.errors import EXPECTED, InputError, UserError, cause_of
from ..core.files import FilePath, expanded, is_zarr_store
from ..io.reader import SUFFIXES
from ..pipeline.execute import dry_run
from ..pipeline.pipeline import Pipeline
from .paths import Listing, list_files, suffixes_for
from .selection import results_among
from .sources import FileOverrides
from .summary import Remark, listed
from .writer import ResultWriter, Task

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
    files: Listing | Iterable[FilePath],
    out: FilePath,
    *,
    overwrite: bool = False,
    format: str = "auto",
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    unit: str | None = None,
    inputs: Mapping[str, FilePath] | None = None,
    remark: Callable[[Remark], object] = lambda _: None,
) -> Generator[Report, None, None]:
    """Write each step's result for each file into `out`, and yield a report for each file.

    Results that are up to date are skipped, and other files are replaced only with `overwrite`.
    `axes`, `spacing` and `unit` take the place of the files' own. `inputs` has a file for each of
    the pipeline's further inputs, the same for all images. However the run ends, the combined
    tables are then written, and `remark` is called with what there is to say of the whole.
    What would fail for every file is a `ValueError` before the first.
    Canceling through `core.progress` raises `CancelledError`.
    """
    further = {name: expanded(file) for name, file in (inputs or {}).items()}
    folder = _checked_folder(out)
    _check_steps(pipeline, further, checks.choice("format", format, FORMATS))
    if not isinstance(files, Listing):
        files = list_files(files, suffixes_for(pipeline._steps))
    overrides = FileOverrides(axes, dict(spacing or {}), unit)
    writer = ResultWriter(pipeline, folder, overwrite, FORMATS[format], overrides, further)
    results = results_among(files, writer.settings.recipe, folder, writer.steps)
    sources = [path for path in files.images if path not in results]
    with writer.records.writing() as stage:
        writer.begin(sources, stage)
        try:
            yield from _reports(writer, files, sources)
        finally:
            for each in (*writer.finish(), *_on_results(results, sources), *files.remarks(out)):
                remark(each)


def _reports(writer: ResultWriter, listing: Listing, sources: Sequence[Path]) -> Iterator[Report]:
    with ThreadPoolExecutor(1, "napari-edges-reader") as reader:
        # The next file is read while this one is filtered.
        reads = (reader.submit(writer.prepare, path) for path in sources)
        ahead, taken = next(reads, None), set(sources)
        for path in listing.files:
            progress.check()
            if name := listing.foreign.get(path):
                yield Report(path, "skipped", f"{name} files are not supported")
            elif path not in taken:
                yield Report(path, "skipped", "it is a result")
            else:
                prepared, ahead = ahead, next(reads, None)
                assert prepared is not None
                with progress.portion(1 / len(sources)):
                    report = _outcome(writer, path, prepared)
                yield report


def _outcome(writer: ResultWriter, path: Path, prepared: Future[Task]) -> Report:
    try:
        task = prepared.result()
        notices = writer.take(task)
    except CancelledError:
        raise
    except EXPECTED as error:
        parameter = error.parameter if isinstance(error, UserError) else None
        return Report(path, "failed", cause_of(error), (parameter,))
    except Exception:  # The other files are still to do.
        return Report(path, "failed", f"a bug in napari-edges:\n{traceback.format_exc()}")
    if not task.targets:
        return Report(path, "skipped", "already done")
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
        if format == "png" and isinstance(sample, np.ndarray) and sample.dtype.kind == "f":
            raise InputError(
                f"step {step.name!r}: PNG cannot hold its fractions",
                "use TIFF, which keeps them",
                "format",
            )
