"""Approximate edges in tiles that each stand alone, for looking at a lazy image."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, approximation, patches, tiled
from ...lazy.tiling import BLOCK_SIDES, Box
from .detect import is_automatic, thresholds

#: In pixels: how far beyond a tile a weak edge is followed to a strong one.
_HALO = 64


def approximate(job: ViewedJob) -> tuple[Any, str]:
    """The result in tiles, and a notice if that is not the exact one. Small frames stay whole."""
    layout = job.layout
    is_small = math.prod(job.full_frame) <= BLOCK_SIDES[2] ** 2
    pooled = job.parameters.get("threshold_scope") == "stack" and layout.frames > 1
    shortcuts = [] if is_small else [f"edges are traced within {_HALO} pixels of a tile"]
    if is_automatic(job.arguments) and (pooled or not is_small):
        shortcuts.insert(0, "thresholds come from a sample")
        shape = [1 if a in layout.axes else layout.shape[a] for a in job.kept_axes]
        high = partial(_sampled_high, job, pooled, {})
        job = job.with_array("high", tiled(high, shape, float, [1] * len(shape)))
    data = job.blockwise(layout.axes) if is_small else job.blockwise(extra=_HALO)
    return data, approximation(", and ".join(shortcuts)) if shortcuts else ""


def _sampled_high(job: Job, pooled: bool, known: dict[Any, float], box: Box) -> NDArray[Any]:
    """The high thresholds of the frames in a box. Each is chosen when it is first looked at."""
    layout = job.layout
    stack = [layout.shape[axis] for axis in layout.stack_axes]
    high = np.empty([part.stop - part.start for part in box])
    for offset in np.ndindex(high.shape):
        place = dict(zip(job.kept_axes, np.add(offset, [p.start for p in box]), strict=True))
        frames = [tuple(int(place[axis]) for axis in layout.stack_axes)]
        if pooled:
            spread = np.unique(np.linspace(0, layout.frames - 1, 4).astype(int))
            frames = list(zip(*np.unravel_index(spread, stack), strict=True))
        if (key := tuple(frames)) not in known:
            known[key] = _high_of(job, frames)
        high[offset] = known[key]
    return high


def _high_of(job: Job, frames: list[tuple[int, ...]]) -> float:
    layout, samples = job.layout, []
    for frame in frames:
        box = [slice(0, length) for length in layout.shape]
        for axis, index in zip(layout.stack_axes, frame, strict=True):
            box[axis] = slice(index, index + 1)
        samples.append(patches(job.image, layout.axes, tuple(box)))
    _, high = thresholds(
        (np.ma if np.ma.isMaskedArray(samples[0]) else np).concatenate(samples),
        job.parameters["kernel"],
        method=job.parameters["method"],
        threshold_scope="stack",
        axes=[axis + 1 for axis in layout.axes],
        spacing=layout.spacing,
        channel_axis=None if layout.channel_axis is None else layout.channel_axis + 1,
    )
    return float(high)
