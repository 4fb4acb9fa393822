"""A run's progress, summary and exit status."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..batch.paths import find_images, suffixes_for
from ..batch.runner import run_batch
from ..core.errors import InputError
from ..pipeline.pipeline import Pipeline
from .shared_flags import LOCAL_SCHEDULERS

_INTERRUPTED = 130
#: Errors and notices name the library's arguments. These are the flags for them.
_FLAGS: dict[str | None, str] = {
    "spacing": "--spacing",
    "axes": "--axes and --take",
    "channel_axis": "--axes and --channels",
    "channels": "--channels",
    "format": "--format",
    "overwrite": "--overwrite",
    "inputs": "--input NAME=FILE",
}


def run_and_report(
    pipeline: Pipeline, paths: Sequence[str], out: str, scheduler: str | None, **options: Any
) -> None:
    found = {path: find_images(path, suffixes_for(pipeline._steps)) for path in paths}
    empty = [path for path in paths if not found[path] and not Path(path).is_file()]
    for path in empty:
        click.echo(f"no images in {path}; for subfolders, use a pattern with **", err=True)
    files = find_images(file for each in found.values() for file in each)
    if not files:
        raise click.ClickException("there are no images to work on")
    counts: Counter[str] = Counter()
    notices = set()
    status = 0
    try:
        with (
            _computing_on(scheduler),
            closing(run_batch(pipeline, files, out, **options)) as reports,
            tqdm(total=len(files), unit="file", disable=None, leave=False) as bar,
        ):
            for number, (file, outcome, message, parameters) in enumerate(reports, 1):
                counts[outcome] += 1
                bar.update()
                line = f"[{number}/{len(files)}] {outcome} {file}"
                if outcome == "failed":
                    bar.write(f"{line}: {with_flags(message, parameters)}", sys.stderr)
                    continue
                if bar.disable:
                    click.echo(f"{line}: {message}" if outcome == "skipped" else line)
                if outcome == "done" and message and message not in notices:
                    notices.add(message)
                    bar.write(f"{file}: {with_flags(message, parameters)}", sys.stderr)
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command does what is left.", err=True)
        status = _INTERRUPTED
    tally = ", ".join(f"{counts[each]} {each}" for each in ("done", "skipped", "failed"))
    click.echo(f"{tally}." + f" Results are in {out}" * bool(counts["done"] or counts["skipped"]))
    sys.exit(status or int(bool(counts["failed"] or empty)))


def with_flags(message: str, parameters: Iterable[str | None]) -> str:
    flags = "; ".join(dict.fromkeys(_FLAGS[name] for name in parameters if name in _FLAGS))
    return f"{message.rstrip('.')}. See {flags}." if flags else message


@contextmanager
def _computing_on(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
    elif scheduler in LOCAL_SCHEDULERS:
        import dask

        with dask.config.set(scheduler=scheduler):
            yield
    elif ":" not in scheduler:
        raise InputError(
            "--scheduler needs an address such as tcp://host:8786, or one of "
            f"{', '.join(LOCAL_SCHEDULERS)}",
            f"got {scheduler!r}",
        )
    else:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler's address needs: pip install distributed") from None
        with Client(scheduler, timeout=10):  # type: ignore[no-untyped-call]
            yield
