"""The subcommands: `run`, `info`, `list`, and one for each operator of the catalog."""

import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .. import __version__, catalog, checks
from ..batch import cause_of, find_images
from ..declare import Operator
from ..io.reading import read
from ..io.taking import corrected, grid_of
from ..kernels import KERNELS
from ..pipeline.pipeline import Pipeline
from .flags import dashed, flags_of, pipeline_of, summary
from .running import run_and_report, shared_flags


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *sorted(map(dashed, catalog.OPERATORS))]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        operator = catalog.OPERATORS.get(cmd_name.replace("-", "_"))
        return _command_for(operator) if operator else super().get_command(ctx, cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not args[0].startswith("-") and self.get_command(ctx, args[0]) is None:
            hint = checks.suggestion(args[0], self.list_commands(ctx))
            ctx.fail(f"there is no command {args[0]!r}{hint}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # A console that cannot show a file's name must not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ValueError, OSError) as refusal:
            name = getattr(refusal, "filename", None)
            raise click.ClickException(f"{name}: " * bool(name) + cause_of(refusal)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="napari-edges")
def main() -> None:
    """Find and enhance edges in files, folders and patterns such as "plate/**/*.tif".

    \b
      napari-edges edges photos/ --out results --kernel deriche --sigma 2
      napari-edges run cells.edges.json "plate1/*.tif" --out results
    """


def _command_for(operator: Operator) -> click.Command:
    shared = shared_flags()

    def run_operator(take: str | None, channels: str | None, **values: Any) -> None:
        options = {name: values.pop(name) for each in shared if (name := each.name) in values}
        pipeline, inputs = pipeline_of(operator, values, take=take, channels=channels)
        run_and_report(pipeline, inputs=inputs, **options)

    params = [*flags_of(operator), *shared]
    name = dashed(operator.name)
    return click.Command(name, callback=run_operator, params=params, help=summary(operator))


@main.command(params=[click.Argument(["recipe"]), *shared_flags()])
@click.option("--input", "named", multiple=True, metavar="NAME=FILE", help="A further input.")
def run(recipe: str, named: tuple[str, ...], **options: Any) -> None:
    """Run a saved pipeline, and write each step's result."""
    if not all("=" in each for each in named):
        raise click.UsageError("--input has the form NAME=FILE")
    pipeline = Pipeline.load(recipe)
    how = {key: value for key in ("take", "channels") if (value := options.pop(key))}
    how |= {"axes": None} if "take" in how else {}
    pipeline = Pipeline._of([replace(step, **how) for step in pipeline._steps], pipeline.inputs)
    inputs = {name: Path(file) for name, file in (each.split("=", 1) for each in named)}
    run_and_report(pipeline, inputs=inputs, **options)


@main.command()
@click.argument("paths", nargs=-1, required=True, metavar="IMAGES...")
def info(paths: tuple[str, ...]) -> None:
    """Show files' axes and pixel size, and what is filtered."""
    files, failed = find_images(paths), False
    if not files:
        raise click.ClickException(f"there are no images in {', '.join(paths)}")
    for path in files:
        try:
            click.echo("\n  ".join([str(path), *_described(path)]))
        except (ValueError, OSError, MemoryError) as error:
            click.echo(f"failed {path}: {cause_of(error)}", err=True)
            failed = True
    sys.exit(int(failed))


def _described(path: Path) -> list[str]:
    image = read(path)
    grid = grid_of(corrected(image, None, None, None))
    sizes = ", ".join(f"{axis} {size:.6g} {image.unit}" for axis, size in image.spacing.items())
    facts = {
        "axes": image.axes,
        "shape": " x ".join(map(str, image.data.shape)),
        "type": image.data.dtype.name,
        "pixel size": sizes or "none",
        "levels": len(image.levels) if image.levels[1:] else "",
        "filtered": "".join(image.axes[axis] for axis in grid.space)
        + ", with color combined" * (grid.channel_axis is not None),
        "note": grid.notice,
    }
    return [f"{name:<12}{value}" for name, value in facts.items() if value]


@main.command("list")
def list_operators() -> None:
    """List the operators and the kernels."""
    page = click.HelpFormatter()
    with page.section("Operators"):
        page.write_dl([(dashed(n), summary(each)) for n, each in sorted(catalog.OPERATORS.items())])
    with page.section("Kernels"):
        page.write_text(", ".join(KERNELS))
    click.echo(page.getvalue(), nl=False)
