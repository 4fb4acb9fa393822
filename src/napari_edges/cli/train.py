"""The command that trains a model."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..batch.inputs.paths import list_files
from ..batch.inputs.sources import FileOverrides, Source
from ..batch.names import folded
from ..batch.summary import counted, listed
from ..core import files, progress
from ..core.errors import InputError, located
from ..core.parameters import InputType
from ..io.reader import read
from ..io.table import stem_of
from ..operators.learning.examples import Outlined, model_from
from ..operators.learning.train import frames_of
from ..results.model_format import SUFFIX
from .report import show
from .shared_flags import IMAGES_HELP, axis_flags

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
#: What may stand between an image's name and a word, as in "a_labels.tif" or "a.watershed.tif".
_SEPARATORS = "._- "


@click.command(
    help=f"Learn objects from outlined images, for predict.\n\n{IMAGES_HELP} The labels of "
    "a.tif are the file of that name in FOLDER, or else the one like a_labels.png. Images that "
    "have none are left out.",
    params=[each for each in axis_flags() if each.name in ("axes", "spacing", "unit")],
)
@click.argument("paths", nargs=-1, required=True, metavar="IMAGES...")
@click.option(
    "--labels",
    required=True,
    type=_FOLDER,
    metavar="FOLDER",
    help="Images with a number for each object, or with one for a plain foreground.",
)
@click.option(
    "--masks",
    type=_FOLDER,
    metavar="FOLDER",
    help="Images that are 0 where the outlines are incomplete. They are named like the labels.",
)
@click.option("--out", "-o", required=True, metavar="FILE", help=f"The model, as *{SUFFIX}.")
@click.option("--overwrite", is_flag=True, help="Replace a model that is there.")
def train(
    paths: Sequence[str], labels: Path, masks: Path | None, out: str, overwrite: bool, **given: Any
) -> None:
    target, listing = _target(out, overwrite), list_files(paths)
    if given["unit"] and not given["spacing"]:
        raise click.UsageError("--unit is that of --spacing; give both")
    show(listing.remarks())
    outlines = _partners(listing.images, labels)
    regions = _partners(list(outlines), masks) if masks else {}
    if not outlines:
        raise InputError(
            f"none of {counted(len(listing.images), 'image')} has labels in {labels}",
            "those of a.tif are another file, called like a.tif, a.png or a_labels.tif",
        )
    used = {path.resolve() for path in (*outlines, *outlines.values(), *regions.values())}
    if others := [path.name for path in listing.images if path.resolve() not in used]:
        click.echo(f"Left out for lack of labels: {listed(others, 'image')}.", err=True)
    if masks and (whole := [path.name for path in outlines if path not in regions]):
        click.echo(f"Taken whole for lack of a mask: {listed(whole, 'image')}.", err=True)
    frames: list[Outlined] = []
    for path, own in outlines.items():
        with located(path.name):
            frames += _frames(path, own, regions.get(path), FileOverrides(**given))
    with progress.shown("Training"):
        model = model_from(frames)
    model.save(target)
    click.echo(f"Learned {model._description}, from {counted(len(outlines), 'image')}.")
    click.echo(f"{model._verdict}\nThe model is in {target}")


def _target(out: str, overwrite: bool) -> Path:
    """Checked before the work."""
    target = files.expanded(out if out.lower().endswith(SUFFIX) else out + SUFFIX)
    if files.expanded(out).is_dir() or not target.parent.is_dir():
        raise InputError(f"--out must name a file in a folder that exists, got {out}")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists already", "recipes may need it", "overwrite")
    return target


def _partners(images: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """The file in a folder that is named after each image, if there is one."""
    stems = {path: folded(stem_of(path)) for path in list_files(folder).images}
    found: dict[Path, Path] = {}
    for image in images:
        own = folded(stem_of(image))
        others = {p: stem for p, stem in stems.items() if p.resolve() != image.resolve()}
        named = [path for path, stem in others.items() if stem == own]
        named = named or [path for path, stem in others.items() if _adds_a_word(stem, own)]
        if named[1:]:
            raise InputError(
                f"{image.name} could go with {listed([p.name for p in named], 'file')}",
                "keep one of them in the folder",
            )
        if named and named[0] in found.values():
            raise InputError(f"{named[0].name} could go with two images", "give each its own name")
        if named and named[0].resolve() in map(Path.resolve, found):
            raise InputError(
                f"{named[0].name} would be both an image and the labels of {image.name}",
                'name only the images, with a pattern such as "*.tif"',
            )
        if named:
            found[image] = named[0]
    return found


def _adds_a_word(longer: str, stem: str) -> bool:
    rest = longer.removeprefix(stem)
    return rest != longer and rest[:1] in _SEPARATORS and rest[1:].isalpha()


def _frames(
    path: Path, labels: Path, mask: Path | None, given: FileOverrides
) -> Iterator[Outlined]:
    """All its channels count, and a volume is taken plane by plane."""
    value = Source.read(path, InputType.IMAGE, given).value
    meta = value.meta
    meta = meta.using(
        meta.plane, meta.stacked_channels if meta.channel_axis is None else meta.channel_axis
    )
    numbers, known = (
        None if each is None else np.asarray(read(each).data) for each in (labels, mask)
    )
    return frames_of(path.name, np.asanyarray(value.data), meta, numbers, known)
