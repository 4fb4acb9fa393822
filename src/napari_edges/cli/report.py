"""A run's progress, summary and exit status."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..batch.inputs.paths import list_files, suffixes_for
from ..batch.runner import run_batch
from ..batch.summary import Remark, counted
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
    "export": "--export",
    "series": "--series",
    "trust_resolution": "--trust-resolution",
    "overwrite": "--overwrite",
    "inputs": "--input NAME=FILE",
    "pattern": "--pattern",
}

_HINTS: dict[str | None, str] = {
    "paths": ' For subfolders, use a pattern such as "in/**/*.tif".',
    "recursive": " To take subfolders as conditions, add --recursive.",
}


def run_and_report(
    pipeline: Pipeline,
    paths: Sequence[str],
    out: str,
    scheduler: str | None,
    stack: bool,
    recursive: bool,
    **options: Any,
) -> None:
    listing = list_files(paths, suffixes_for(pipeline._steps), stack, recursive=recursive, out=out)
    empty = [path for path, found in listing.found.items() if set(found) <= listing.foreign.keys()]
    for path in empty:
        click.echo(f"no images to read in {path}", err=True)
    if not listing.images:
        show(listing.remarks(out))
        raise click.ClickException("there are no images to work on")
    if stack and listing.images[1:] and not any(map(Path.is_dir, listing.images)):
        raise click.UsageError("--stack takes folders, and these are files; name their folder")
    files, counts, notices = listing.files, Counter[str](), Counter[str]()
    remarks: list[Remark] = []
    status = 0
    try:
        with (
            _computing_on(scheduler),
            closing(run_batch(pipeline, listing, out, remark=remarks.append, **options)) as reports,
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
                if outcome == "done" and message:
                    notices[message] += 1
                    if notices[message] == 1:
                        bar.write(f"{file}: {with_flags(message, parameters)}", sys.stderr)
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command does what is left.", err=True)
        status = _INTERRUPTED
    tally = ", ".join(f"{counts[each]} {each}" for each in ("done", "skipped", "failed"))
    click.echo(f"{tally}." + f" Results are in {out}" * bool(counts["done"] or counts["skipped"]))
    show(
        Remark(f"For each of {counted(n, 'file')}: {text}") for text, n in notices.items() if n > 1
    )
    show(remarks)
    sys.exit(status or int(bool(counts["failed"] or empty)))


def show(remarks: Iterable[Remark]) -> None:
    """Warnings come last, where they are seen."""
    for text, parameter, is_warning in sorted(remarks, key=lambda remark: remark.is_warning):
        line = with_flags(text, [parameter]) + _HINTS.get(parameter, "")
        prefix = click.style("Warning: ", fg="yellow", bold=True) * is_warning
        click.echo(prefix + line, err=is_warning)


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
