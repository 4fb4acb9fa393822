"""Objects in a frame that is too large for memory.

A first pass finds the candidates of each block within a margin, and keeps only a table of them and
the labels on the block's faces. Joining those tells which pieces are one object, which objects
count, and their numbers. A second pass finds the candidates again, and gives them those numbers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray
from scipy import sparse

from ...core.layout import Layout
from ...engine.objects.estimate import settle
from ...engine.objects.finding import candidates
from ...engine.objects.merit import Merits
from ...engine.objects.settings import Request, Settings
from ...engine.regions import Labels, Mask
from ...engine.regions.components import first_pixels, relabel, sizes_of
from ...engine.regions.labels import facts_of, numbers_for
from ...engine.threads import max_threads
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, approximation, tile_sides, tiled
from ...lazy.tiling import Box, Tiling
from ...lazy.windows import Argument
from .frames import Selection

#: By the number of filtered axes, in pixels of the finest. A given diameter can widen it.
MARGINS = {1: 1024, 2: 160, 3: 40}
_MARGIN_IN_DIAMETERS = 2.5
_APPROXIMATE = approximation(
    "each tile compares only its own objects, and their numbers are not consecutive"
)


class Face(NamedTuple):
    labels: Labels
    #: Whether the same candidate goes on beyond it.
    continues: Mask


class Pieces(NamedTuple):
    """What a block holds of each candidate in its window."""

    sizes: NDArray[np.intp]
    #: As flat indices into the frame.
    firsts: NDArray[np.intp]
    is_cut: Mask
    merits: Merits | None
    #: By their axis and their corner in the frame, which two neighboring blocks share.
    faces: dict[tuple[int, ...], Face]


def _tiling_of(job: Job, request: Request) -> Tiling | None:
    """How the job's frames are cut, or None if they stay whole."""
    layout, wanted = job.layout, _MARGIN_IN_DIAMETERS * (request.diameter or 0)
    margin = max(MARGINS[len(layout.axes)], wanted)
    tiling = job.tiling(halo=[math.ceil(margin / side) for side in layout.stretch], batched=False)
    is_cut = any(tiling.sides[axis] < layout.shape[axis] for axis in layout.axes)
    return tiling if is_cut and min(layout.frame_shape) > 1 else None


def in_blocks(job: Job, request: Request, selection: Selection) -> Any:
    if (tiling := _tiling_of(job, request)) is None:
        return job.run()
    layout, name = job.layout, f"{job.operator.name}-{job.token}"
    frames, (image,) = tiling.by_frame(layout), job.arrays.values()
    first: dict[Any, Any] = {}
    for frame, own in frames.items():
        settings: Any = (f"settings-{name}", *frame)
        joined = (f"join-{name}", *frame)
        first[settings] = Task(
            settings, partial(_settings, image, layout, tiling, request, own[0].box)
        )
        keys: list[Any] = [(f"pieces-{name}", *block.place) for block in own]
        for key, block in zip(keys, own, strict=True):
            window = tiling.window(block.box)
            work = partial(_pieces, layout, block.box, window.inner)
            first[key] = Task(key, work, TaskRef(settings), *job.windows(window))
        first[joined] = Task(
            joined, partial(_join, selection), TaskRef(settings), List(*map(TaskRef, keys))
        )
    layers = HighLevelGraph.from_collections(f"join-{name}", first, job.graphs)
    done = Delayed(joined, layers, layer=f"join-{name}")

    again, graph = job.again(done if len(frames) == 1 else None), {}
    for frame, own in frames.items():
        shared = TaskRef((f"settings-{name}", *frame)), TaskRef((f"join-{name}", *frame))
        for number, block in enumerate(own):
            key, window = (name, *(block.place[a] for a in job.kept_axes)), tiling.window(block.box)
            graph[key] = Task(
                key,
                partial(_numbered, layout, window.inner, number),
                *shared,
                *again.windows(window),
            )
    return job.array_of(name, graph, tiling, np.int32, [done, *again.graphs])


def in_tiles(job: ViewedJob, request: Request, selection: Selection) -> tuple[Any, str]:
    """To look at. An object's number is from where it starts, and so the same in all its tiles."""
    if (tiling := _tiling_of(job, request)) is None:
        return job.run(), ""
    layout, (image,) = job.layout, job.arrays.values()
    known: dict[tuple[int, ...], Settings] = {}

    def of_one_frame(box: Box) -> Labels:
        frame, window = tuple(box[axis].start for axis in layout.stack_axes), tiling.window(box)
        if frame not in known:
            known[frame] = _settings(image, layout, tiling, request, box)
        labels, merits = _candidates(layout, known[frame], image.read(window.pieces))
        facts, corner = facts_of(labels), [window.pieces[axis][0].start for axis in layout.axes]
        kept = selection.admits(*facts) & (
            merits.stand_out(*facts, known[frame]) if merits else True
        )
        kept[0] = False
        relabel(labels, kept * (1 + _in_frame(labels, corner, layout.frame_shape) % (2**24 - 3)))
        return _as_block(layout, labels[*(window.inner[axis] for axis in layout.axes)])

    def read(kept: Box) -> Labels:
        own = dict(zip(job.kept_axes, kept, strict=True))
        result = np.empty([part.stop - part.start for part in kept], np.int32)
        counts = [1 if a in layout.axes else n for a, n in zip(own, result.shape, strict=True)]
        for place in np.ndindex(*counts):
            box = dict(own)
            for axis, n in zip(own, place, strict=True):
                if axis in layout.stack_axes:
                    box[axis] = slice(own[axis].start + n, own[axis].start + n + 1)
            within = (slice(box[a].start - own[a].start, box[a].stop - own[a].start) for a in own)
            result[*within] = of_one_frame(
                tuple(box.get(a, slice(0, n)) for a, n in enumerate(layout.shape))
            )
        return result

    sides = [
        max(side, 4 * halo) for side, halo in zip(tile_sides(layout), tiling.halos, strict=True)
    ]
    return tiled(
        read, layout.combined().shape, np.int32, [sides[a] for a in job.kept_axes]
    ), _APPROXIMATE


def _frame_of(layout: Layout, pixels: NDArray[Any]) -> NDArray[Any]:
    frames: NDArray[Any] = replace(layout, shape=pixels.shape).to_frames(pixels)
    return frames.reshape(frames.shape[1:])


def _as_block(layout: Layout, labels: Labels) -> Labels:
    lengths = dict(zip(layout.axes, labels.shape, strict=True))
    shape = tuple(lengths.get(axis, 1) for axis in range(len(layout.shape)))
    return replace(layout, shape=shape).combined().from_frames(labels[None])


def _settings(
    image: Argument, layout: Layout, tiling: Tiling, request: Request, box: Box
) -> Settings:
    """For the frame that `box` lies in."""

    def read(parts: Box, axis: int = 0) -> NDArray[Any]:
        """A lattice is read block by block."""
        if axis == len(parts):
            own = dict(zip(layout.axes, parts, strict=True))
            spans = (own.get(n, whole) for n, whole in enumerate(box))
            pixels = _frame_of(layout, image.read(tuple((slice(p.start, p.stop),) for p in spans)))
            return pixels[:, *(slice(None, None, part.step) for part in parts)].copy()
        points = range(parts[axis].start, parts[axis].stop, parts[axis].step or 1)
        count = max(tiling.sides[layout.axes[axis]] // points.step, 1)
        runs = (points[start : start + count] for start in range(0, len(points), count))
        found = [
            read((*parts[:axis], slice(r[0], r[-1] + 1, r.step), *parts[axis + 1 :]), axis + 1)
            for r in runs
        ]
        join: Any = np.ma.concatenate if any(map(np.ma.isMaskedArray, found)) else np.concatenate
        joined: NDArray[Any] = join(found, axis + 1)
        return joined

    with max_threads(1):
        return settle(read, layout.frame_shape, layout.spacing, request)


def _candidates(
    layout: Layout, settings: Settings, pixels: NDArray[Any]
) -> tuple[Labels, Merits | None]:
    with max_threads(1):  # The scheduler has the threads.
        return candidates(_frame_of(layout, pixels), settings)


def _in_frame(labels: Labels, corner: Sequence[int], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The flat index in the frame of each label's first pixel; beyond the frame if it has none."""
    firsts = first_pixels(labels)
    places = np.unravel_index(firsts % labels.size, labels.shape)
    moved = np.ravel_multi_index([at + n for at, n in zip(places, corner, strict=True)], shape)
    return np.where(firsts < labels.size, moved, math.prod(shape))


def _pieces(
    layout: Layout, box: Box, inner: Box, settings: Settings, pixels: NDArray[Any]
) -> Pieces:
    window, merits = _candidates(layout, settings, pixels)
    within, corner = [inner[a] for a in layout.axes], [box[a].start for a in layout.axes]
    labels, faces = np.ascontiguousarray(window[*within]), {}
    is_cut = np.zeros(labels.max() + 1, bool)
    for axis, part in enumerate(within):
        for own, beyond, shift in (
            (part.start, part.start - 1, 0),
            (part.stop - 1, part.stop, labels.shape[axis]),
        ):
            face = np.array(window[*within[:axis], own, *within[axis + 1 :]])
            if 0 <= beyond < window.shape[axis]:
                place = axis, *corner[:axis], corner[axis] + shift, *corner[axis + 1 :]
                faces[place] = Face(
                    face, face == window[*within[:axis], beyond, *within[axis + 1 :]]
                )
            else:
                is_cut[face] = True
    merits = merits and Merits(*(each[: is_cut.size] for each in merits))
    return Pieces(
        sizes_of(labels), _in_frame(labels, corner, layout.frame_shape), is_cut, merits, faces
    )


def _join(selection: Selection, settings: Settings, blocks: Sequence[Pieces]) -> list[Labels]:
    """For each block, the number of each of its candidates."""
    starts = np.cumsum([0, *(len(block.sizes) for block in blocks)])
    waiting, pairs = {}, [np.zeros((2, 0), np.intp)]
    for start, block in zip(starts, blocks, strict=False):
        for place, face in block.faces.items():
            if place not in waiting:
                waiting[place] = start, face
                continue
            before, other = waiting.pop(place)
            is_one = (face.continues | other.continues) & (face.labels > 0) & (other.labels > 0)
            pairs.append(np.stack([face.labels[is_one] + start, other.labels[is_one] + before]))
    ends = np.concatenate(pairs, axis=1)
    links = sparse.coo_array((np.ones(ends.shape[1], bool), ends), shape=(starts[-1],) * 2)
    objects = sparse.csgraph.connected_components(links, directed=False)[1] + 1
    objects[starts[:-1]] = 0

    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(block, name) for block in blocks])

    sizes = np.bincount(objects, joined("sizes")).astype(np.intp)
    is_cut, firsts = (
        np.bincount(objects, joined("is_cut")) > 0,
        np.full(sizes.size, math.prod(settings.shape)),
    )
    np.minimum.at(firsts, objects, joined("firsts"))
    kept = selection.admits(sizes, is_cut) & (sizes > 0)
    if blocks[0].merits:
        # An object is judged in the block that has most of it.
        order, largest = np.argsort(joined("sizes"), kind="stable"), np.zeros(sizes.size, np.intp)
        largest[objects[order]] = order
        merits = np.concatenate([np.array(block.merits) for block in blocks], axis=1)
        kept &= Merits(*merits[:, largest]).stand_out(sizes, is_cut, settings)
    return np.split(numbers_for(kept, firsts)[objects], starts[1:-1])


def _numbered(
    layout: Layout,
    inner: Box,
    block: int,
    settings: Settings,
    numbers: list[Labels],
    pixels: NDArray[Any],
) -> Labels:
    labels = _candidates(layout, settings, pixels)[0][*(inner[axis] for axis in layout.axes)]
    return _as_block(layout, relabel(np.ascontiguousarray(labels), numbers[block]))
