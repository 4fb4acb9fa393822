"""Objects in a frame that is too large for memory.

A first pass finds the candidates of each block within a margin, and keeps only a table of them and
the labels on the block's faces. Joining those tells which pieces are one object, which objects
count, and their numbers. A second pass finds the candidates again, and gives them those numbers.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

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
from ...lazy.frames import Frames, Read, as_block, frame_of
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, approximation
from ...lazy.tiling import Box
from .frames import Selection

#: By the number of filtered axes, in pixels of the finest. A given diameter can widen it.
MARGINS = {1: 1024, 2: 160, 3: 40}
_MARGIN_IN_DIAMETERS = 2.5
_APPROXIMATE = approximation(
    "each tile judges only its own objects, and their numbers are not consecutive"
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


class Method(NamedTuple):
    """A way to find objects."""

    #: The least that it needs, beside `MARGINS`.
    margin: float
    #: As in `Frames`.
    settle: Callable[[Read], Any]
    #: Takes the channels in a window, and the settings.
    candidates: Callable[[NDArray[Any], Any], tuple[Labels, Merits | None]]
    selection: Selection

    @classmethod
    def watershed(cls, layout: Layout, request: Request, selection: Selection) -> Self:
        margin = _MARGIN_IN_DIAMETERS * (request.diameter or 0)
        return cls(margin, partial(_settled, layout, request), candidates, selection)

    def frames_of(self, job: Job) -> Frames | None:
        return Frames.of(job, max(MARGINS[len(job.layout.axes)], self.margin), self.settle)

    def in_window(
        self, layout: Layout, settings: Any, pixels: NDArray[Any]
    ) -> tuple[Labels, Merits | None]:
        with max_threads(1):  # The scheduler has the threads.
            return self.candidates(frame_of(layout, pixels), settings)


def _settled(layout: Layout, request: Request, read: Read) -> Settings:
    return settle(read, layout.frame_shape, layout.spacing, request)


def in_blocks(job: Job, method: Method) -> Any:
    if (cut := method.frames_of(job)) is None:
        return job.run()
    layout, tiling, name = job.layout, cut.tiling, f"{job.operator.name}-{job.token}"
    frames, first = tiling.by_frame(layout), dict[Any, Any]()
    for frame, own in frames.items():
        settings: Any = (f"settings-{name}", *frame)
        joined = (f"join-{name}", *frame)
        first[settings] = Task(settings, partial(cut.settings, own[0].box))
        keys: list[Any] = [(f"pieces-{name}", *block.place) for block in own]
        for key, block in zip(keys, own, strict=True):
            window = tiling.window(block.box)
            work = partial(_pieces, method, layout, block.box, window.inner)
            first[key] = Task(key, work, TaskRef(settings), *job.windows(window))
        first[joined] = Task(
            joined,
            partial(_join, method.selection, layout),
            TaskRef(settings),
            List(*map(TaskRef, keys)),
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
                partial(_numbered, method, layout, window.inner, number),
                *shared,
                *again.windows(window),
            )
    return job.array_of(name, graph, tiling, np.int32, [done, *again.graphs])


def in_tiles(job: ViewedJob, method: Method) -> tuple[Any, str]:
    """To look at. An object's number is from where it starts, and so the same in all its tiles."""
    if (cut := method.frames_of(job)) is None:
        return job.run(), ""

    def on_window(pixels: NDArray[Any], settings: Any, corner: Sequence[int]) -> Labels:
        labels, merits = method.candidates(pixels, settings)
        facts = facts_of(labels)
        kept = method.selection.admits(*facts)
        if merits:
            kept &= merits.stand_out(*facts, settings)
        kept[0] = False
        firsts = _in_frame(labels, corner, job.layout.frame_shape)
        return relabel(labels, kept * (1 + firsts % (2**24 - 3)))

    return cut.in_tiles(on_window, np.int32), _APPROXIMATE


def _in_frame(labels: Labels, corner: Sequence[int], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The flat index in the frame of each label's first pixel; beyond the frame if it has none."""
    firsts = first_pixels(labels)
    places = np.unravel_index(firsts % labels.size, labels.shape)
    moved = np.ravel_multi_index([at + n for at, n in zip(places, corner, strict=True)], shape)
    return np.where(firsts < labels.size, moved, math.prod(shape))


def _pieces(
    method: Method, layout: Layout, box: Box, inner: Box, settings: Any, pixels: NDArray[Any]
) -> Pieces:
    window, merits = method.in_window(layout, settings, pixels)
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


def _join(
    selection: Selection, layout: Layout, settings: Any, blocks: Sequence[Pieces]
) -> list[Labels]:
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
        np.full(sizes.size, math.prod(layout.frame_shape)),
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
    method: Method,
    layout: Layout,
    inner: Box,
    block: int,
    settings: Any,
    numbers: list[Labels],
    pixels: NDArray[Any],
) -> Labels:
    labels = method.in_window(layout, settings, pixels)[0][*(inner[axis] for axis in layout.axes)]
    return as_block(layout, relabel(np.ascontiguousarray(labels), numbers[block]))
