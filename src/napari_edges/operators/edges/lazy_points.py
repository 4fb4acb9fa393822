"""Edge points, block by block."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from ...core.layout import Layout
from ...engine.edges.candidates import Detector
from ...engine.edges.subpixel import SubpixelPoints, locate
from ...engine.threads import max_threads
from ...lazy.computing import computed
from ...lazy.graph import Job
from ...lazy.tiling import Box, Window
from ..declaration import DECLARED
from .lazy_hysteresis import lazy_edges
from .lazy_thresholds import detector_for


def located(job: Job) -> SubpixelPoints:
    """Compute now the points on the job's edges. Only they are kept in memory."""
    parameters = {**job.parameters, "method": "maxima"}
    edges = lazy_edges(replace(job, operator=DECLARED["edges"], parameters=parameters))
    job = job.again().with_array("edges", edges)
    tiling, name = job.tiling(batched=False), f"points-{job.token}"
    graph: dict[Any, Any] = {}
    for block in tiling:
        key, window = (name, *block.place), tiling.window(block.box)
        work = partial(_within, detector_for(job), job.layout, block.box, window)
        graph[key] = Task(key, work, *job.windows(window))
    every: dict[Any, Any] = {**graph, name: Task(name, _in_order, List(*map(TaskRef, graph)))}
    layers = HighLevelGraph.from_collections(name, every, job.graphs)
    found: SubpixelPoints = computed(Delayed(name, layers))
    return found


def _within(
    detect: Callable[..., Detector], layout: Layout, box: Box, window: Window, *arrays: Any
) -> SubpixelPoints:
    with max_threads(1):
        detector = detect(*arrays)
        found = locate(detector, np.ascontiguousarray(detector.layout.to_frames(arrays[-1])[:, 0]))
    pixels = np.transpose(np.unravel_index(found.pixels, detector.layout.frame_shape))
    first, stop = np.transpose([(window.inner[a].start, window.inner[a].stop) for a in layout.axes])
    own = ((pixels >= first) & (pixels < stop)).all(axis=1)
    shift = [box[axis].start for axis in layout.axes] - first
    frame = [box[axis].start for axis in layout.stack_axes]
    shape = [layout.shape[axis] for axis in (*layout.stack_axes, *layout.axes)]
    places = np.ravel_multi_index((*frame, *(pixels[own] + shift).T), shape)
    return SubpixelPoints(
        places, found.positions[own] + shift, found.normals[own], found.strengths[own]
    )


def _in_order(parts: list[SubpixelPoints]) -> SubpixelPoints:
    every = [np.concatenate(field) for field in zip(*parts, strict=True)]
    order = np.argsort(every[0])
    return SubpixelPoints(*(field[order] for field in every))
