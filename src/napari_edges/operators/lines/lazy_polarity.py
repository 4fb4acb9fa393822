"""Choosing between bright and dark lines on an image that is not in memory."""

import math
from dataclasses import replace
from typing import Any

import dask.array as da

from ...engine.lines.ridges import is_dark, vote
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, approximation, patches
from ...lazy.tiling import BLOCK_SIDES

_KINDS = "bright", "dark"


def voted(job: Job) -> Any:
    """A first pass over each frame decides, as in memory."""
    job.dry_run()
    layout = job.layout
    if math.prod(layout.frame_shape) <= BLOCK_SIDES[len(layout.axes)] ** len(layout.axes):
        return job.run()
    axes = layout.combined().axes
    votes = (
        da.reduction(_as(job, kind).run(), vote, vote, axes, keepdims=True, dtype=float)
        for kind in _KINDS
    )
    choice = is_dark(*votes)
    bright, dark = (_as(job.again(choice), kind).run() for kind in _KINDS)
    return da.where(choice, dark, bright)


def sampled(job: ViewedJob) -> tuple[Any, str]:
    """Tiles to look at, and a notice. A sample of the middle frame decides for all large ones."""
    job.dry_run()
    layout = job.layout
    if math.prod(job.full_frame) <= BLOCK_SIDES[2] ** 2:
        return job.run(), ""
    box = tuple(
        slice(n // 2, n // 2 + 1) if axis in layout.stack_axes else slice(0, n)
        for axis, n in enumerate(layout.shape)
    )
    sample = patches(job.image, layout.axes, box)
    channel_axis = None if layout.channel_axis is None else layout.channel_axis + 1
    stacked = {"axes": [axis + 1 for axis in layout.axes], "channel_axis": channel_axis}
    votes = (
        vote(job.operator.function(sample, **_as(job, kind).keywords | stacked).ravel(), (0,))
        for kind in _KINDS
    )
    kind = _KINDS[is_dark(*votes).item()]
    return _as(job, kind).run(), approximation(f"lines are taken for {kind}, going by a sample")


def _as(job: Job, polarity: str) -> Job:
    return replace(job, parameters={**job.parameters, "polarity": polarity})
