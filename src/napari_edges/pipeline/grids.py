"""The grids of a recipe's sources, where only the image's is known, or none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..core.grid import Grid
from .step import SOURCE, TAKES, Step


def grids_like(grid: Grid, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Grid | None]:
    """For each shape: the image's grid, or that without channels, or with them at an end."""
    gray = _without_channels(grid)

    def like(shape: tuple[int, ...]) -> Grid | None:
        ends = [with_channels(gray, shape[end], last=end == -1) for end in (-1, 0) if shape]
        return next((each for each in (grid, gray, *ends) if each.shape == shape), None)

    return {name: like(shape) for name, shape in shapes.items()}


def typical_grid(steps: Sequence[Step]) -> Grid:
    """Of planes or volumes, as the steps say, with color last if they take channels."""
    ndim = max((TAKES.index(step.take or "planes") + 1 for step in steps), default=2)
    ndim = max([ndim, *(-min(step.axes) for step in steps if step.axes)])
    color = any(step.channels and step.inputs == (SOURCE,) for step in steps)
    shape = (64,) * ndim + (3,) * color
    return Grid.told(shape, range(ndim), spacing=1, channel_axis=-1 if color else None)


def typical_inputs(grid: Grid, steps: Sequence[Step], inputs: Sequence[str]) -> dict[str, Grid]:
    """Gray, unless a step takes the input's channels together."""
    gray = _without_channels(grid)
    colored = grid if grid.channel_axis is not None else with_channels(gray, 3, last=True)
    together = {step.described for step in steps if step.channels == "together"}
    return {name: colored if (name,) in together else gray for name in inputs}


def _without_channels(grid: Grid) -> Grid:
    return grid.rearranged([axis for axis in range(len(grid.shape)) if axis != grid.channel_axis])


def with_channels(gray: Grid, count: int, *, last: bool) -> Grid:
    axes = list(range(len(gray.shape)))
    grid = replace(gray.rearranged(axes, (count,)), channel_axis=0)
    return grid.rearranged([*(axis + 1 for axis in axes), 0]) if last else grid
