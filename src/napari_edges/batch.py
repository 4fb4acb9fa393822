"""Running a pipeline on many files, for the command and the widget. It prints nothing."""

import hashlib
import os
import re
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from . import checks
from .declare import Kind
from .engine import progress
from .files import FilePath, write_text
from .io.finding import distinct, find_images, folded, result_stems
from .io.image import ImageFile
from .io.ledger import Ledger, state_of
from .io.reading import read
from .io.taking import corrected, run_on
from .io.writing import write
from .pipeline.pipeline import Pipeline
from .pipeline.recipe import text_of
from .pipeline.step import Step

__all__ = ["FORMATS", "Report", "find_images", "run_batch"]

#: The endings that each format can give. "auto" gives the second to lazy images.
FORMATS = {
    "auto": (".tif", ".ome.zarr"),
    "tif": (".tif",),
    "png": (".png",),
    "zarr": (".ome.zarr",),
}


class Report(NamedTuple):
    """What became of one file. The message is the cause of a failure, or a notice, or empty."""

    path: Path
    status: Literal["done", "skipped", "failed"]
    message: str = ""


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
    after the last report. Cancelling through `engine.progress` raises `CancelledError`.
    """
    checks.choice("format", format, FORMATS)
    if not pipeline.names:
        raise ValueError("the pipeline has no steps; add one")
    further = {name: Path(file).expanduser() for name, file in (inputs or {}).items()}
    for name in (name for step in pipeline._steps for name in step.needs):
        if name in pipeline.inputs and name not in further:
            raise ValueError(f"the recipe needs the input {name!r}; give it with --input NAME=FILE")
    pipeline._checked_inputs(further)
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder for the results")
    paths = list(dict.fromkeys(Path(file).expanduser() for file in files))
    ledger = Ledger(folder)
    # With results beside their images, a second run finds the first one's among its files.
    real = {path: os.path.realpath(path) for path in paths}
    named, home = set(real.values()), os.path.realpath(folder)
    sources = [
        path
        for path in real
        if str(Path(real[path]).parent) != home or ledger.origin(path).get("source") not in named
    ]
    stems = dict(zip(sources, result_stems(sources), strict=True))
    with ledger.staging() as stage, ThreadPoolExecutor(1, "napari-edges-reader") as reader:
        protected = {folded(os.path.realpath(path)) for path in [*sources, *further.values()]}
        told = axes, spacing, unit
        run = _Run(
            pipeline, folder, ledger, stage, protected, overwrite, FORMATS[format], told, further
        )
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
                    report = run.take(path, prepared.result())
                finished[path] = stems[path]
            except CancelledError:
                raise
            except Exception as error:  # Whatever one file does, the others are still to do.
                report = Report(path, "failed", cause_of(error))
            yield report
        run.combine_tables(finished)


def cause_of(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error) or type(error).__name__


class _Task(NamedTuple):
    image: ImageFile
    origin: dict[str, Any]
    #: Of the steps that are still to do.
    targets: dict[Step, Path]


@dataclass
class _Run:
    pipeline: Pipeline
    out: Path
    ledger: Ledger
    stage: Path
    #: The inputs' paths, as a file system that ignores case would compare them.
    protected: set[str]
    overwrite: bool
    endings: tuple[str, ...]
    told: tuple[str | None, Mapping[str, float] | None, str | None]
    further: Mapping[str, Path]

    def __post_init__(self) -> None:
        steps = self.pipeline._steps
        self.recipe = text_of(steps, self.pipeline.inputs)
        self.inputs = {
            name: corrected(read(path), None, None, None) for name, path in self.further.items()
        }
        states = {
            name: (os.path.realpath(p), state_of(p)) for name, p in sorted(self.further.items())
        }
        self.settings = hashlib.sha256(ascii((self.recipe, self.told, states)).encode()).hexdigest()
        # No dot, so that no stem and step can spell another pair's name.
        words = distinct(re.sub(r'[\x00-\x1f<>:"/\\|?*.]', "_", step.name) for step in steps)
        self.steps = dict(zip(words, steps, strict=True))

    def prepare(self, path: Path, stem: str) -> _Task | None:
        """Read a file, unless all its results are up to date."""
        origin = {
            "source": os.path.realpath(path),
            "state": state_of(path),
            "settings": self.settings,
        }
        left = {}
        for word, step in self.steps.items():
            endings = self.endings if step.operator.kind.is_image else (".csv",)
            choices = [self.out / f"{stem}.{word}{ending}" for ending in endings]
            if all(self.ledger.origin(choice) != origin for choice in choices):
                left[step] = choices
        if not left:
            return None
        image = corrected(read(path), *self.told)
        lazy = checks.is_lazy(image.data)
        return _Task(image, origin, {step: each[-1 if lazy else 0] for step, each in left.items()})

    def take(self, path: Path, task: _Task | None) -> Report:
        if task is None:
            progress.advance(1)
            return Report(path, "skipped", "already done")
        image, origin, targets = task
        for target in targets.values():
            self._check_free(target, origin)
        results, notice = run_on(self.pipeline, image, self.inputs)
        for step, target in targets.items():
            progress.check()
            staged, (data, axes) = self.stage / target.name, results[step.name]
            if step.operator.kind.is_image:
                data = _compact(step, data)
                write(staged, data, axes, image.spacing, image.unit, recipe=self.recipe)
            else:
                write_text(staged, _table(data).to_csv(index=False, lineterminator="\n"))
        for target in targets.values():
            self.ledger.publish(self.stage / target.name, target, origin)
        return Report(path, "done", notice)

    def combine_tables(self, stems: Mapping[Path, str]) -> None:
        for word, step in self.steps.items():
            if step.operator.kind.is_image or not stems:
                continue
            import pandas

            # As text, so that every digit stays as it is.
            tables = {
                str(path): pandas.read_csv(
                    self.out / f"{stem}.{word}.csv", dtype=str, keep_default_na=False
                )
                for path, stem in stems.items()
            }
            table = pandas.concat(tables, names=["file", None]).reset_index("file")
            sources = sorted(os.path.realpath(path) for path in stems)
            for number in count(1):
                # With one dot only, this is no file's own table.
                target = self.out / f"all-{word}{f'-{number}' * (number > 1)}.csv"
                old = self.ledger.origin(target)
                grown = old.get("settings") == self.settings and set(old["sources"]) <= set(sources)
                if grown or self.overwrite or not os.path.lexists(target):
                    break
            staged = self.stage / target.name
            table.to_csv(staged, index=False, lineterminator="\n", errors="backslashreplace")
            self.ledger.publish(staged, target, {"settings": self.settings, "sources": sources})

    def _check_free(self, target: Path, origin: Mapping[str, Any]) -> None:
        if not os.path.lexists(target):
            return
        if folded(os.path.realpath(target)) in self.protected:
            raise ValueError(f"its result would replace the input {target}; choose another folder")
        if not self.overwrite:
            old = self.ledger.origin(target)
            reasons = {
                "source": "was made from another file",
                "state": "was made before the file changed",
                "settings": "was made with other parameters",
            }
            why = next((text for key, text in reasons.items() if old.get(key) != origin[key]), "")
            raise ValueError(
                f"{target.name} {why if old else 'exists already'}; choose another folder, or "
                "replace it with --overwrite"
            )


def _compact(step: Step, data: Any) -> Any:
    """Labels in 16 bits where they fit, which Fiji and PNG can hold."""
    if step.operator.kind is Kind.LABELS and isinstance(data, np.ndarray) and data.max() < 2**16:
        return data.astype(np.uint16)
    return data


def _table(result: Any) -> Any:
    table = result.table() if hasattr(type(result), "table") else result
    return table.reset_index() if any(table.index.names) else table
