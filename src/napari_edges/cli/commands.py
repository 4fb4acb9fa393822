"""The subcommands: `run`, a few small ones, and one for each operator of the catalog."""

import io
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .. import __version__
from ..core import checks
from ..core.errors import EXPECTED, InputError, cause_of
from ..core.operator import Operator
from ..kernels import KERNELS
from ..operators import catalog
from ..pipeline.bind import lengths_in
from ..pipeline.pipeline import Pipeline
from ..pipeline.recipe import SUFFIX
from .compile import compile_operators
from .flags import dashed, flags_of, pipeline_of, summary
from .info import info
from .report import run_and_report, with_flags
from .shared_flags import IMAGES_HELP, FileCommand
from .train import train


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # A console that cannot show a file's name must not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # On Windows, click's own expansion of patterns would lead into zarr stores.
        options["windows_expand_args"] = False
        return super().main(*arguments, **options)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(n, c.get_short_help_str(99)) for n, c in self.commands.items()])
        _write_operators(formatter)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *sorted(map(dashed, catalog.OPERATORS))]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        operator = catalog.OPERATORS.get(cmd_name.replace("-", "_"))
        return _command_for(operator) if operator else super().get_command(ctx, cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not args[0].startswith("-") and self.get_command(ctx, args[0]) is None:
            hint = checks.suggestion(args[0], self.list_commands(ctx))
            for operator in catalog.OPERATORS.values():
                if args[0] == operator.title:  # As the widgets call it.
                    hint = f"Did you mean {dashed(operator.name)!r}?"
            if args[0].lower().endswith(".json"):
                hint = f"For a recipe, write: {ctx.command_path} run {args[0]} ..."
            ctx.fail(str(InputError(f"there is no command {args[0]!r}", hint)))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except EXPECTED as error:
            name = getattr(error, "filename", None)
            text = with_flags(cause_of(error), [getattr(error, "parameter", None)])
            raise click.ClickException(f"{name}: " * bool(name) + text) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="napari-edges")
def main() -> None:
    """Find edges, and outline and measure objects, in files, folders and patterns.

    \b
      napari-edges edges photos/ --out results --kernel deriche --sigma 2
      napari-edges watershed nuclei/ --out results --min-size 100
      napari-edges run cells.edges.json "plate1/*.tif" --out results
      napari-edges edges --help
    """


def _command_for(operator: Operator) -> click.Command:
    name, flags = dashed(operator.name), list(flags_of(operator))

    def run_operator(take: str | None, channels: str | None, **options: Any) -> None:
        values = {flag.name: options.pop(flag.name) for flag in flags if flag.name}
        how = {"take": take, "channels": channels, "unit": options["unit"]}
        pipeline, inputs = pipeline_of(operator, values, **how)
        if options["unit"] and not (options["spacing"] or lengths_in(pipeline._steps[0], 0)):
            raise click.UsageError("--unit needs --spacing, a threshold or a physical sigma")
        run_and_report(pipeline, inputs=inputs, **options)

    ending = ".tif" if operator.result.is_image else f".csv, and all in FOLDER/all-{name}.csv"
    text = f"{summary(operator)}\n\n{IMAGES_HELP} Each result is in FOLDER/<image>.{name}{ending}."
    if takes := _only_from_a_step(operator):
        refusal = f"{name} works only in a recipe, after a step that gives {takes}"
        return _StepOnly(name, refusal, params=flags, help=f"{summary(operator)}\n\n{refusal}.")
    return FileCommand(name, callback=run_operator, params=flags, help=text)


def _only_from_a_step(operator: Operator) -> str:
    """What it starts from, if no file can give that."""
    takes = operator.inputs[operator.first.name]
    return "" if takes.is_in_files else takes.value


class _StepOnly(FileCommand):
    """It has its help, and refuses any call before it asks for flags."""

    def __init__(self, name: str, refusal: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._refusal = refusal

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if set(ctx.help_option_names).isdisjoint(args):
            hint = f"save one, and write: {ctx.find_root().command_path} run RECIPE IMAGES"
            raise InputError(self._refusal, hint)
        return super().parse_args(ctx, args)


@main.command(
    cls=FileCommand,
    help=f"Run a saved pipeline, and write its results.\n\nRECIPE is a *{SUFFIX} file. "
    f"{IMAGES_HELP} Results are in FOLDER/<image>.<step>.tif, or .csv for tables.",
)
@click.argument("recipe")
@click.option(
    "--input",
    "named",
    multiple=True,
    metavar="NAME=FILE",
    help='The file for a name under the recipe\'s "inputs", such as a mask. Repeat it for each.',
)
@click.option(
    "--only",
    multiple=True,
    metavar="STEP",
    help='Write only this step, in place of the recipe\'s "results". Repeat it for several.',
)
def run(recipe: str, named: tuple[str, ...], only: tuple[str, ...], **options: Any) -> None:
    if not all("=" in each for each in named):
        raise click.UsageError("--input has the form NAME=FILE")
    if options["unit"] and not options["spacing"]:
        raise click.UsageError("with a recipe, --unit is that of --spacing; give both")
    try:
        pipeline = Pipeline.load(recipe)
    except InputError as error:
        if any(path.lower().endswith(SUFFIX) for path in options["paths"]):
            raise click.UsageError("the recipe comes first, and then the images") from error
        raise
    how = {key: value for key in ("take", "channels") if (value := options.pop(key))}
    how |= {"axes": None} if "take" in how else {}
    pipeline._steps = [replace(step, **how) for step in pipeline._steps]
    pipeline.results = only or pipeline.results
    inputs = {name: Path(file) for name, file in (each.split("=", 1) for each in named)}
    run_and_report(pipeline, inputs=inputs, **options)


main.add_command(train)
main.add_command(info)
main.add_command(compile_operators)


@main.command()
@click.argument("recipe")
def script(recipe: str) -> None:
    """Print a recipe as a Python script."""
    click.echo(Pipeline.load(recipe).to_script(), nl=False)


@main.command("list")
def list_operators() -> None:
    """List the operators and the kernels."""
    page = click.HelpFormatter()
    _write_operators(page)
    with page.section("Kernels"):
        page.write_text(", ".join(KERNELS))
    click.echo(page.getvalue(), nl=False)


def _write_operators(page: click.HelpFormatter) -> None:
    rows = [
        (dashed(name), summary(each) + " Only in a recipe." * bool(_only_from_a_step(each)))
        for name, each in catalog.OPERATORS.items()
    ]
    with page.section("Operators"):
        page.write_dl(sorted(rows), col_max=18)
