"""Hysteresis across blocks.

A first pass traces each block alone and keeps only the marked pixels on its faces. Joining those
tells which weak lines reach a strong pixel in any block. A second pass traces each block again,
with those lines taken for strong.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray
from scipy import sparse

from ...core.layout import Layout
from ...engine.edges.hysteresis import Hysteresis
from ...engine.threads import max_threads
from ...lazy.graph import Job
from ...lazy.tiling import Box
from .detect import is_automatic, known_strength
from .lazy_thresholds import automatic_high, detector_for

Pixels = NDArray[np.intp]
#: Given the weakest strength that matters and a job's arrays in a window, the strength there.
Strength = Callable[..., NDArray[Any]]


def lazy_edges(job: Job) -> Any:
    automatic, sides = is_automatic(job.arguments), job.tiling().sides
    whole_frames = all(sides[axis] == job.layout.shape[axis] for axis in job.layout.axes)
    if whole_frames and not (automatic and job.parameters["threshold_scope"] == "stack"):
        return job.blockwise(job.layout.axes)
    job.dry_run()
    if automatic:
        high = automatic_high(job)
        job = job.again(high if high.size == 1 else None).with_array("high", high)
    return _in_two_passes(job, partial(_edge_strength, detector_for(job)))


def lazy_hysteresis(job: Job) -> Any:
    job.dry_run()
    return _in_two_passes(job, _given_strength)


def _given_strength(weakest: float, strength: Any, *thresholds: Any) -> NDArray[Any]:
    return known_strength(strength)


def _in_two_passes(job: Job, strength: Strength) -> Any:
    layout, tiling = job.layout, job.tiling(batched=False)
    name, frames = f"{job.operator.name}-{job.token}", tiling.by_frame(layout)
    levels = {key: job.parameters.get(key) for key in ("low", "high")}
    mark = partial(_marked, strength, list(job.arrays), levels, layout.combined().axes)

    def on_block(work: Callable[..., Any], key: Any, reading: Job, box: Box, *more: Any) -> Task:
        window = tiling.window(box)
        inner = tuple(window.inner[axis] for axis in job.kept_axes)
        return Task(key, partial(work, partial(mark, inner)), *more, *reading.windows(window))

    joins: dict[Any, Any] = {}
    for frame, blocks in frames.items():
        keys: list[Any] = [(f"faces-{name}", *block.place) for block in blocks]
        joins |= {k: on_block(_faces, k, job, b.box) for k, b in zip(keys, blocks, strict=True)}
        corners = [[block.box[axis].start for axis in layout.axes] for block in blocks]
        key, join = (f"join-{name}", *frame), partial(_join, layout.frame_shape, corners)
        joins[key] = Task(key, join, List(*map(TaskRef, keys)))
    layers = HighLevelGraph.from_collections(f"join-{name}", joins, job.graphs)
    joined = Delayed(key, layers, layer=f"join-{name}")

    # The thresholds are few, and stay; all else is read anew, once the join is done.
    again = job.again(joined if len(frames) == 1 else None, but=("low", "high"))
    graph = {}
    for frame, blocks in frames.items():
        for number, block in enumerate(blocks):
            key = (name, *(block.place[axis] for axis in job.kept_axes))
            seeds = TaskRef((f"join-{name}", *frame))
            graph[key] = on_block(partial(_kept, number), key, again, block.box, seeds)
    return job.array_of(name, graph, tiling, bool, [joined, *again.graphs])


def _edge_strength(detect: Callable[..., Any], weakest: float, *arrays: Any) -> NDArray[Any]:
    detector = detect(*arrays)
    return np.asarray(detector.layout.from_frames(detector.strength(weakest)))


def _marked(
    strength: Strength,
    names: list[str],
    levels: Mapping[str, Any],
    axes: tuple[int, ...],
    inner: Box,
    *arrays: Any,
) -> tuple[Hysteresis, Layout]:
    layout = Layout.of([part.stop - part.start for part in inner], axes)
    thresholds = dict(levels)
    for name, values in zip(names, arrays, strict=True):
        if name in levels:
            own = zip(inner[len(inner) - values.ndim :], values.shape, strict=True)
            thresholds[name] = values[tuple(part if n > 1 else slice(None) for part, n in own)]
    tracer = Hysteresis.of(layout, **thresholds)
    with max_threads(1):
        return tracer.marked(
            layout.to_frames(strength(tracer.weakest, *arrays)[inner])[:, 0]
        ), layout


def _faces(mark: Callable[..., tuple[Hysteresis, Layout]], *arrays: Any) -> tuple[Pixels, Pixels]:
    with max_threads(1):
        return mark(*arrays)[0].on_faces()


def _kept(
    number: int, mark: Callable[..., tuple[Hysteresis, Layout]], seeds: list[Pixels], *arrays: Any
) -> NDArray[np.bool_]:
    with max_threads(1):
        tracer, layout = mark(*arrays)
        tracer.strengthen(seeds[number])
        return layout.from_frames(tracer.connect())


def _join(
    shape: tuple[int, ...], corners: list[list[int]], faces: Sequence[tuple[Pixels, Pixels]]
) -> list[Pixels]:
    """For each block, one pixel of each weak line that a neighbor connects to a strong one."""
    strides = np.cumprod([1, *(length + 2 for length in shape[:0:-1])])[::-1]
    firsts = np.cumsum([0, *(lines.max(initial=0) for _, lines in faces)])
    places = np.concatenate([(p + c) @ strides for (p, _), c in zip(faces, corners, strict=True)])
    numbered = [
        np.where(lines, lines + first, 0) for (_, lines), first in zip(faces, firsts, strict=False)
    ]
    order = np.argsort(places)
    places, lines = places[order], np.concatenate(numbered)[order]

    pairs = []
    for step in itertools.product((-1, 0, 1), repeat=len(shape)):
        if step > (0,) * len(shape):
            beside = np.minimum(np.searchsorted(places, places + strides @ step), places.size - 1)
            touch = (places[beside] == places + strides @ step) & (lines[beside] != lines)
            pairs.append([lines[touch], lines[beside[touch]]])
    ends = np.concatenate(pairs, axis=1)
    links = sparse.coo_array((np.ones(ends.shape[1], bool), ends), shape=(firsts[-1] + 1,) * 2)
    groups = sparse.csgraph.connected_components(links, directed=False)[1]
    kept = groups == groups[0]
    kept[0] = False
    return [pixels[kept[own]] for (pixels, _), own in zip(faces, numbered, strict=True)]
