"""The flags that every run shares, and its progress, summary and exit status."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from .. import checks
from ..batch import FORMATS, find_images, run_batch
from ..io.image import length_unit
from ..pipeline.pipeline import Pipeline
from ..pipeline.step import CHANNELS, TAKES

_LOCAL_SCHEDULERS = ("threads", "processes", "synchronous")
_INTERRUPTED = 130


def _axes(text: str) -> str:
    letters = text.upper()
    named = letters.replace("Q", "")
    if set(named) - set("TCZYXS") or len(set(named)) < len(named) or "S" in letters[:-1]:
        raise ValueError(f"give a letter of TCZYXQ for each axis, and S last for color; got {text}")
    return letters


def _spacing(text: str) -> dict[str, float]:
    sizes = [checks.number("a size", float(each), 0, above=True) for each in text.split(",")]
    if len(sizes) > 3:
        raise ValueError(f"give one size, or Y,X, or Z,Y,X; got {text}")
    return dict(zip("XYZ", sizes[::-1] if sizes[1:] else sizes * 2, strict=False))


def _unit(text: str) -> str:
    if unit := length_unit(text):
        return unit
    raise ValueError(f"give a unit of length such as nm, um or mm; got {text}")


def shared_flags() -> list[click.Parameter]:
    def flag(names: str, text: str, **options: Any) -> click.Option:
        return click.Option(names.split(), help=text, **options)

    return [
        click.Argument(["paths"], nargs=-1, required=True, metavar="IMAGES..."),
        flag("--out -o", "The folder for the results.", required=True, metavar="FOLDER"),
        flag("--overwrite", "Replace results that are not up to date.", is_flag=True),
        flag(
            "--format",
            "Of images. By default TIFF, and OME-Zarr for those too large to load.",
            type=click.Choice(list(FORMATS)),
            default="auto",
        ),
        flag("--axes", "What the files' axes are, such as TZYX.", type=_axes, metavar="LETTERS"),
        flag("--take", "What to filter, whatever the axes suggest.", type=click.Choice(TAKES)),
        flag("--channels", "Whether channels form one image.", type=click.Choice(CHANNELS)),
        flag("--spacing", "The pixel size: X, or Y,X, or Z,Y,X.", type=_spacing, metavar="SIZES"),
        flag(
            "--unit", "That of --spacing; by default the file's, or um.", type=_unit, metavar="UNIT"
        ),
        flag(
            "--scheduler",
            f"For large images: a dask scheduler's address, or {', '.join(_LOCAL_SCHEDULERS)}.",
            metavar="ADDRESS",
        ),
    ]


def run_and_report(
    pipeline: Pipeline, paths: Sequence[str], out: str, scheduler: str | None, **options: Any
) -> None:
    if options["unit"] and not options["spacing"]:
        raise click.UsageError("--unit is that of --spacing; give both")
    found = {path: find_images(path) for path in paths}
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
            for number, (file, outcome, message) in enumerate(reports, 1):
                counts[outcome] += 1
                bar.update()
                line = f"[{number}/{len(files)}] {outcome} {file}"
                if outcome == "failed":
                    bar.write(f"{line}: {message}", sys.stderr)
                    continue
                if bar.disable:
                    click.echo(f"{line}: {message}" if outcome == "skipped" else line)
                if outcome == "done" and message and message not in notices:
                    notices.add(message)
                    bar.write(f"{file}: {message} See --axes and --take.", sys.stderr)
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command does what is left.", err=True)
        status = _INTERRUPTED
    tally = ", ".join(f"{counts[each]} {each}" for each in ("done", "skipped", "failed"))
    click.echo(f"{tally}. Results are in {out}")
    sys.exit(status or int(bool(counts["failed"] or empty)))


@contextmanager
def _computing_on(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
    elif scheduler in _LOCAL_SCHEDULERS:
        import dask

        with dask.config.set(scheduler=scheduler):
            yield
    elif ":" not in scheduler:
        raise ValueError(
            f"--scheduler needs an address such as tcp://host:8786, or one of "
            f"{', '.join(_LOCAL_SCHEDULERS)}; got {scheduler!r}"
        )
    else:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError("a scheduler's address needs: pip install distributed") from None
        with Client(scheduler, timeout=10):  # type: ignore[no-untyped-call]
            yield
