"""The command that shows what files say."""

import sys

import click
import numpy as np

from ..batch.inputs.paths import list_files
from ..batch.inputs.sources import Source
from ..core.axes import Role
from ..core.errors import EXPECTED, cause_of
from ..io.image import ImageFile, corrected
from ..io.reader import read
from .report import show, with_flags
from .shared_flags import IMAGES_HELP, reading_flags


@click.command(
    help=f"Show files' axes, pixel size and series, and what is filtered.\n\n{IMAGES_HELP}",
    params=reading_flags(),
)
@click.argument("paths", nargs=-1, required=True, metavar="IMAGES...")
def info(
    paths: tuple[str, ...], series: int | str | None, stack: bool, trust_resolution: bool
) -> None:
    listing, failed = list_files(paths, stack=stack), False
    for path in listing.images:
        try:
            image = read(path, series=series, trust_resolution=trust_resolution)
            click.echo("\n  ".join([str(path), *_described(image)]))
        except EXPECTED as error:
            click.echo(f"failed {path}: {cause_of(error)}", err=True)
            failed = True
    show(listing.remarks())
    if not listing.images:
        raise click.ClickException(f"there are no images in {', '.join(paths)}")
    sys.exit(int(failed))


def _described(image: ImageFile) -> list[str]:
    source = Source.of(corrected(image))
    meta, place = source.value.meta, source.value.meta.georeference
    times = [meta.axes[n] for n in meta.with_role(Role.TIME)]
    origins = [
        f"{letter} {axis.origin:.9g} {axis.unit}"
        for letter, axis in zip(image.axes, meta.axes, strict=False)
        if axis.origin and not place
    ]
    notices = " ".join([meta.notice, *(notice.text for notice in source.notices)]).strip()
    facts = {
        "axes": image.axes,
        "shape": " x ".join(map(str, image.data.shape)),
        "type": image.data.dtype.name,
        "pixel size": image._sizes_text or "none",
        "time step": "".join(f"{a.scale:.6g} {a.unit}" for a in times if a.is_calibrated),
        "origin": ", ".join(origins),
        "map": place and (f"EPSG:{place.epsg}" if place.epsg else "a projection of its own"),
        "missing": np.ma.is_masked(image.data) and f"{image.data.mask.mean():.1%} of the samples",
        "channels": ", ".join(meta.channel_names),
        "levels": len(image.levels) if image.levels[1:] else "",
        "filtered": "".join(image.axes[axis] for axis in meta.filtered)
        + ", with color combined" * (meta.channel_axis is not None),
        "note": with_flags(notices, [notice.parameter for notice in source.notices]),
    }
    lines = [f"{name:<12}{value}" for name, value in facts.items() if value]
    for n, name in enumerate(image.all_series if image.all_series[1:] else ()):
        entry = str(n) + f": {name}" * (name != str(n)) + " (above)" * (name == image.series)
        lines.append(f"{'series' * (not n):<12}{entry}")
    return lines
