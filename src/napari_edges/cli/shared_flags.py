"""The flags of every command that writes results: where to, and how to take the files."""

from collections.abc import Iterable
from typing import Any

import click

from ..batch.outputs import EXPORTS, FORMATS
from ..core import checks
from ..core.units import length_unit
from ..pipeline.step import CHANNELS, TAKES

IMAGES_HELP = 'IMAGES are files, folders or patterns such as "plate/**/*.tif".'
LOCAL_SCHEDULERS = ("threads", "processes", "synchronous")


class FileCommand(click.Command):
    """Takes the shared flags after its own, and lists them under their headings."""

    def __init__(self, name: str, *, params: Iterable[click.Parameter], **options: Any) -> None:
        own, reading, results, axes = list(params), reading_flags(), _result_flags(), axis_flags()
        images = click.Argument(["paths"], nargs=-1, required=True, metavar="IMAGES...")
        shared = [*reading, *(conditions := _condition_flags()), *results, *axes]
        super().__init__(name, params=[*own, images, *shared], **options)
        own = [each for each in own if isinstance(each, click.Option)]
        self._sections = {"Options": own, "Reading": reading, "Conditions": conditions}
        self._sections["Results"] = results
        self._sections["Axes, in place of the files'"] = axes

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, flags in self._sections.items():
            listed = [*flags, self.get_help_option(ctx)] if title == "Options" else flags
            with formatter.section(title):
                rows = [row for flag in listed if flag and (row := flag.get_help_record(ctx))]
                formatter.write_dl(rows, col_max=20)


def reading_flags() -> list[click.Parameter]:
    return [
        _flag(
            "--series",
            "Only this scene, position, well or dataset of each file, by its name or its number "
            "from 0. The command info lists them.",
            metavar="NAME",
            type=lambda text: int(text) if str(text).isdecimal() else text,
        ),
        _flag(
            "--stack",
            "Take each folder for one image, made of its numbered planes or DICOM slices.",
            is_flag=True,
        ),
        _flag(
            "--trust-resolution",
            "Take the pixel size from a file's resolution even if that is coarser than 20 um.",
            is_flag=True,
        ),
    ]


def _condition_flags() -> list[click.Parameter]:
    return [
        _flag(
            "--recursive",
            "Take the images in subfolders too. A subfolder's path is the column condition.",
            is_flag=True,
        ),
        _flag(
            "--pattern",
            'Make columns from the parts of each file\'s name, as in "{well}_{dose}.tif".',
            metavar="PATTERN",
        ),
    ]


def _result_flags() -> list[click.Parameter]:
    return [
        _flag(
            "--out -o", "The folder for the results.", required=True, type=_folder, metavar="FOLDER"
        ),
        _flag(
            "--overwrite",
            "Replace results that were made with other parameters, from other files or by another "
            "version. Without it, a second run does only what is left.",
            is_flag=True,
        ),
        _flag(
            "--format",
            "The format of images. By default it is TIFF, and OME-Zarr for those above 256 MiB.",
            type=click.Choice(list(FORMATS), case_sensitive=False),
            default="auto",
        ),
        _flag(
            "--export",
            "Also write contours or labels as ImageJ ROIs or SVG, or contours as GeoJSON or as a "
            "table of their points. Repeat it for several.",
            type=click.Choice(list(EXPORTS), case_sensitive=False),
            multiple=True,
        ),
        _flag(
            "--report",
            "Also write report.html, with each image's outlines and plots by condition.",
            is_flag=True,
        ),
        _flag(
            "--scheduler",
            "What computes images above 256 MiB: a dask scheduler's address, or one of "
            f"{', '.join(LOCAL_SCHEDULERS)}.",
            metavar="ADDRESS",
        ),
    ]


def axis_flags() -> list[click.Parameter]:
    return [
        _flag(
            "--axes",
            "A letter for each axis, such as TZYX: T time, C channels, Z depth, Y, X, S color, "
            "and Q for any other. The command info shows what a file says.",
            type=_letters,
            metavar="LETTERS",
        ),
        _flag(
            "--take",
            "What to filter. By default it is volumes if there is a Z axis, and otherwise planes.",
            type=click.Choice(TAKES, case_sensitive=False),
        ),
        _flag(
            "--channels",
            "Whether channels form one image. By default colors do, and other channels do not.",
            type=click.Choice(CHANNELS, case_sensitive=False),
        ),
        _flag(
            "--spacing",
            "The pixel size: one number, or Y,X, or Z,Y,X.",
            type=_sizes,
            metavar="SIZES",
        ),
        _flag(
            "--unit",
            "The unit of --spacing, and of the lengths in a physical sigma or a threshold that is "
            "given as a flag. By default it is each file's, or um.",
            type=_unit,
            metavar="UNIT",
        ),
    ]


def _flag(names: str, text: str, **options: Any) -> click.Option:
    return click.Option(names.split(), help=text, **options)


def _folder(text: str) -> str:
    if not text.strip():
        raise click.BadParameter("it is empty; name a folder, or . for this one")
    return text


def _letters(text: str) -> str:
    letters = text.upper()
    named = letters.replace("Q", "")
    if set(named) - set("TCZYXS") or len(set(named)) < len(named) or "S" in letters[:-1]:
        raise click.BadParameter(
            f"give a letter of TCZYXQ for each axis, and S last for color; got {text}"
        )
    return letters


def _sizes(text: str) -> dict[str, float]:
    form = "give one size such as 0.5, or Y,X, or Z,Y,X, each above 0, and any unit with --unit"
    try:
        sizes = [checks.number("a size", float(each), 0, above=True) for each in text.split(",")]
    except ValueError:
        sizes = []
    if not 1 <= len(sizes) <= 3:
        raise click.BadParameter(f"{form}; got {text}")
    return dict(zip("XYZ", sizes[::-1] if sizes[1:] else sizes * 2, strict=False))


def _unit(text: str) -> str:
    if unit := length_unit(text):
        return unit
    raise click.BadParameter(f"give a unit of length such as nm, um or mm; got {text}")
