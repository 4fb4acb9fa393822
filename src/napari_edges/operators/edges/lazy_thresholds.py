"""The automatic thresholds of a whole image, from the points of its lattice in each block."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from ...core.layout import Layout
from ...engine.edges.candidates import Detector
from ...engine.edges.sampling import Extent, Lattice, Probe, choose_lattice
from ...engine.edges.survey import Survey
from ...engine.edges.thresholds import Rule
from ...engine.source import Source
from ...engine.threads import max_threads
from ...kernels import as_kernel
from ...lazy.computing import computed
from ...lazy.graph import Job
from ...lazy.tiling import Box, Window


class _Share(NamedTuple):
    """A block's part of a frame's `Probe`, if any point lies in it, and where that belongs."""

    found: Probe | None
    place: Box
    strongest: float


def detector_for(job: Job) -> Callable[..., Detector]:
    """Makes the detector of a window from the job's arrays there."""
    options = {name: job.parameters.get(name) for name in ("kernel", "mode", "mask")}
    options["method"] = job.parameters.get("method", "maxima")
    return partial(_detector, job.layout, list(job.arrays), options)


def _detector(
    layout: Layout, names: list[str], options: Mapping[str, Any], *arrays: Any
) -> Detector:
    given = dict(zip(names, arrays, strict=True))
    source = Source.of(arrays[0], layout.axes, layout.spacing, layout.channel_axis)
    mask = given.get("mask", options["mask"])
    return Detector.of(source, options["kernel"], options["method"], options["mode"], mask)


def lazy_thresholds(job: Job) -> tuple[Any, Any]:
    """Compute now the automatic thresholds of a job on lazy arrays."""
    job.dry_run()
    high = computed(automatic_high(job))
    if job.parameters["threshold_scope"] == "stack" or not job.layout.stack_axes:
        high = float(high.flat[0])
    return high / 2, high


def automatic_high(job: Job) -> da.Array:
    """The high threshold of each frame, with length 1 along the filtered axes."""
    layout, parameters = job.layout, job.parameters
    pooled = parameters["threshold_scope"] == "stack"
    tiling, name = job.tiling(batched=False), f"threshold-{job.token}"
    kernel, method = as_kernel(parameters["kernel"]), parameters.get("method", "maxima")
    rule = Rule(kernel, layout.combined(), parameters["mode"], method)
    # The lattice lies on the region, so a lazy one is read once before.
    mask, detector = job.arrays["mask"].again() if "mask" in job.arrays else None, detector_for(job)
    graph: dict[Any, Any] = {}

    def add(key: tuple[Any, ...], function: Callable[..., Any], *arguments: Any) -> Any:
        graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    probes = {}
    for frame, blocks in tiling.by_frame(layout).items():
        extents = []
        for block in blocks:
            if mask is not None:
                region, key = mask.task(tuple((p,) for p in block.box)), f"extent-{name}"
                extents.append(
                    add((key, *block.place), partial(_extent, layout, block.box), region)
                )
        corners = [tuple(block.box[axis] for axis in layout.axes) for block in blocks]
        choose = partial(_lattice, layout.frame_shape, layout.frames if pooled else 1, corners)
        lattice = add((f"lattice-{name}", *frame), choose, List(*extents))
        shares = []
        for block in blocks:
            window = tiling.window(block.box)
            work = partial(_share, detector, layout, block.box, window)
            shares.append(add((f"probe-{name}", *block.place), work, lattice, *job.windows(window)))
        probes[frame] = add((f"frame-{name}", *frame), _assembled, lattice, List(*shares))

    combined = layout.combined()
    high = partial(_high, rule, len(combined.shape))
    shared = [add((f"pooled-{name}",), high, List(*probes.values()))] if pooled else []
    for frame, own in probes.items():
        index = dict(zip(combined.stack_axes, frame, strict=True))
        place = (index.get(axis, 0) for axis in range(len(combined.shape)))
        add((name, *place), *([np.copy, *shared] if pooled else [high, List(own)]))
    chunks = tuple((1,) * (1 if a in combined.axes else n) for a, n in enumerate(combined.shape))
    layers = HighLevelGraph.from_collections(
        name, graph, [*job.graphs, *(mask.graphs if mask else [])]
    )
    return da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks)))


def _extent(layout: Layout, box: Box, mask: NDArray[Any]) -> Extent:
    shape = [part.stop - part.start for axis, part in enumerate(box) if axis != layout.channel_axis]
    block = Layout.of(shape, layout.combined().axes)
    return Extent.of(block.broadcast("mask", np.asarray(mask, bool))[0])


def _lattice(
    shape: tuple[int, ...], frames: int, boxes: list[Box], extents: list[Extent]
) -> Lattice:
    if not extents:
        return choose_lattice(shape, None, frames)
    projections = [np.zeros(length, bool) for length in shape]
    for box, extent in zip(boxes, extents, strict=True):
        for projection, part, own in zip(projections, box, extent.projections, strict=True):
            projection[part] |= own
    return choose_lattice(shape, Extent(projections, sum(each.area for each in extents)), frames)


def _share(
    detect: Callable[..., Detector],
    layout: Layout,
    box: Box,
    window: Window,
    lattice: Lattice,
    *arrays: Any,
) -> _Share:
    own, place = [], []
    for axis, points in zip(layout.axes, lattice, strict=True):
        every = range(points.start, points.stop, points.step)
        first, stop = (
            len(range(every.start, min(end, every.stop), every.step))
            for end in (box[axis].start, box[axis].stop)
        )
        shift = window.inner[axis].start - box[axis].start
        place.append(slice(first, stop))
        own.append(
            slice(every[first] + shift, every[stop - 1] + shift + 1, every.step)
            if first < stop
            else None
        )
    parts = tuple(part or slice(0, 0, 1) for part in own)
    with max_threads(1):
        survey = Survey(detect(*arrays), [parts])
        strength = survey.strength()[0][tuple(window.inner[axis] for axis in layout.axes)]
    strongest = float(np.fmax.reduce(strength, axis=None, initial=0))
    if None in own:
        return _Share(None, (), strongest)
    return _Share(survey.probe(slice(0, 1))[0], tuple(place), strongest)


def _assembled(lattice: Lattice, shares: Sequence[_Share]) -> tuple[Probe, Lattice, float]:
    counts = [len(range(points.start, points.stop, points.step)) for points in lattice]
    found: list[Any] = [(share.found, share.place) for share in shares if share.found is not None]
    whole = Probe(*(np.empty((*a.shape[: -len(counts)], *counts), a.dtype) for a in found[0][0]))
    for part, place in found:
        within: Any = (..., *place)
        for target, values in zip(whole, part, strict=True):
            target[within] = values
    return whole, lattice, max(share.strongest for share in shares)


def _high(
    rule: Rule, ndim: int, frames: Sequence[tuple[Probe, Lattice, float]]
) -> NDArray[np.float64]:
    high = rule.pooled((found, lattice) for found, lattice, _ in frames)
    if np.isnan(high):
        high = rule.for_drawing(max(strongest for *_, strongest in frames))
    return np.full((1,) * ndim, high)
