"""A prediction on a frame that is too large for memory. All its blocks share one `Levels`."""

from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import Task, TaskRef
from numpy.typing import NDArray

from ...core.layout import Layout
from ...engine.learning.levels import Levels
from ...engine.regions import Labels
from ...engine.threads import max_threads
from ...lazy.frames import Frames, Read, as_block, frame_of
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob
from ...lazy.tiling import Box
from ..segmentation import lazy_objects
from ..segmentation.frames import Selection
from .predict import Predictor

#: Each net looks further than the last. In widest sigmas, this is where all together fade.
_REACH = 14


def _margin(predictor: Predictor) -> float:
    return _REACH * predictor.learned.cascade.sigmas[0] * predictor.grid.zoom


def _method(job: Job, predictor: Predictor) -> lazy_objects.Method:
    return lazy_objects.Method(
        _margin(predictor),
        partial(_levels, job.layout),
        partial(_candidates, predictor),
        Selection.of(0, None, "keep"),
    )


def in_blocks(job: Job, predictor: Predictor) -> Any:
    if predictor.output == "objects":
        return lazy_objects.in_blocks(job, _method(job, predictor))
    if (frames := Frames.of(job, _margin(predictor), partial(_levels, job.layout))) is None:
        return job.run()
    name, tiling, graph = f"{job.operator.name}-{job.token}", frames.tiling, dict[Any, Any]()
    for frame, blocks in tiling.by_frame(job.layout).items():
        levels: Any = (f"levels-{name}", *frame)
        graph[levels] = Task(levels, partial(frames.settings, blocks[0].box))
        for block in blocks:
            key, window = (name, *(block.place[a] for a in job.kept_axes)), tiling.window(block.box)
            work = partial(_probability, predictor, job.layout, window.inner)
            graph[key] = Task(key, work, TaskRef(levels), *job.windows(window))
    return job.array_of(name, graph, tiling, np.float32, job.graphs)


def in_tiles(job: ViewedJob, predictor: Predictor) -> tuple[Any, str]:
    if predictor.output == "objects":
        return lazy_objects.in_tiles(job, _method(job, predictor))
    if (frames := Frames.of(job, _margin(predictor), partial(_levels, job.layout))) is None:
        return job.run(), ""
    return frames.in_tiles(lambda pixels, levels, _: predictor.on(pixels, levels), np.float32), ""


def _levels(layout: Layout, read: Read) -> Levels:
    return Levels.of(read, layout.frame_shape)


def _candidates(predictor: Predictor, pixels: NDArray[Any], levels: Levels) -> tuple[Labels, None]:
    return predictor.on(pixels, levels), None


def _probability(
    predictor: Predictor, layout: Layout, inner: Box, levels: Levels, pixels: NDArray[Any]
) -> NDArray[Any]:
    with max_threads(1):  # The scheduler has the threads.
        found = predictor.on(frame_of(layout, pixels), levels)
    return as_block(layout, found[*(inner[axis] for axis in layout.axes)])
