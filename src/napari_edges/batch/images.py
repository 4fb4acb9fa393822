"""A pipeline on a file's image: from its axes to a `Grid`, and back to the results' axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.roles import choose_layout, labeled_grid
from ..core.units import PIXEL
from ..io.image import ImageFile
from ..pipeline.bind import Planned, plan
from ..pipeline.execute import compute
from ..pipeline.grids import grids_like
from ..pipeline.pipeline import Pipeline
from ..pipeline.step import SOURCE
from ..pipeline.units import is_physical


class Told(NamedTuple):
    """What the user says in place of the file."""

    axes: str | None = None
    spacing: Mapping[str, float] | None = None
    unit: str | None = None


def grid_of(image: ImageFile) -> Grid:
    """The same grid as that of a layer with the file's axes and pixel size."""
    labels = image.axes.removesuffix("S").lower()
    # An axis in space with no size of its own is as fine as the plane.
    sizes = [image.spacing.get(axis.upper(), image.spacing.get("X", 1.0)) for axis in labels]
    color = -1 if image.axes.endswith("S") else None
    layout, notice = choose_layout(image.data.shape, labels, sizes, channel_axis=color)
    grid = labeled_grid(layout, labels, sizes, image.unit or PIXEL, notice)
    if any(image.data.shape[axis] > 1 for axis in grid.unnamed):
        unnamed = "The file does not name every axis, so it is taken plane by plane."
        return replace(grid, notice=notice or unnamed)
    return grid


def run_on(
    pipeline: Pipeline, image: ImageFile, inputs: Mapping[str, ImageFile]
) -> tuple[dict[str, tuple[Any, str]], str]:
    """Each step's result with its axes, and a notice for the user."""
    grid = grid_of(image)
    for step in pipeline._steps:
        if is_physical(step) and step.unit is None and image.unit is None:
            raise InputError(
                f"step {step.name!r}: its sigma is physical, but the image has no pixel size",
                "give it one, or count sigma in pixels",
            )
    sources = {SOURCE: image, **inputs}
    planned = plan(pipeline._steps, grids_like(grid, {n: e.data.shape for n, e in sources.items()}))
    results = compute(planned, {name: each.data for name, each in sources.items()})
    letters = {name: each.axes for name, each in sources.items()}
    for step, layout, *_ in planned:
        axes = letters[step.inputs[0]]
        if len(step.inputs) > 1:
            axes = _with_channels(axes)
        stacked = step.operator.components is not None
        if step.operator.kind.is_image and results[step.name].ndim - stacked < len(axes):
            axes = "".join(axis for n, axis in enumerate(axes) if n != layout.channel_axis)
        letters[step.name] = _with_channels(axes) if stacked else axes
    notices = _notices(planned, grid, image)
    return {name: (results[name], letters[name]) for name in results}, " ".join(
        filter(None, notices)
    )


def _notices(planned: Sequence[Planned], grid: Grid, image: ImageFile) -> Iterator[str]:
    """What the steps left to the file, and the user may not expect."""
    steps = [each.step for each in planned]
    if any(step.take is None and not step.operator.needs_channels for step in steps):
        yield grid.notice
    yield unread_notice(image)
    untold = [
        each.layout for each in planned if each.step.inputs == (SOURCE,) and not each.step.channels
    ]
    count = 1 if grid.labeled_channels is None else grid.shape[grid.labeled_channels]
    if count > 1 and any(layout.channel_axis is None for layout in untold):
        yield f"Its {count} channels are taken as separate frames."
    if image.unit is None and not all(step.operator.kind.is_image for step in steps):
        yield "It does not say how large a pixel is, so its lengths are in pixels."


def unread_notice(image: ImageFile) -> str:
    return "The file has several series or positions; only the first is read." * (image._series > 1)


def _with_channels(axes: str) -> str:
    return ("Q" if "C" in axes else "C") + axes
