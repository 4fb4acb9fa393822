"""Going over the pixels of labels, frame by frame in memory, or block by block."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...core import memory, progress
from ...core.layout import Layout
from ...core.operator import Arguments
from ...engine.measuring.perimeter import REACH
from ...engine.measuring.pixels import Integers, Pixels, counted, largest_overlaps, starts_of
from ...engine.measuring.tally import Need, Tally, added, ranks_of, tally_of
from ...engine.regions import Floats
from ..arrays import frames_of, labels_with_image

if TYPE_CHECKING:
    from ...lazy.graph import Job

Found = TypeVar("Found")


class Block(NamedTuple):
    """The part `inner` of a window of one frame, which starts at `corner` in it."""

    labels: NDArray[Any]
    channels: Floats
    #: Further labels, if any were given.
    others: NDArray[Any]
    inner: Sequence[slice]
    corner: Sequence[int]
    frame: int

    @property
    def pixels(self) -> Pixels:
        return Pixels(self.labels, self.inner)


@dataclass(frozen=True, eq=False)
class Scene:
    """An image, or none, in which any labels of its shape can be measured."""

    #: That of the labels.
    layout: Layout
    #: Its frames, if all is in memory, and otherwise the `job` has it.
    frames: Floats | None = None
    job: "Job | None" = None

    def tallies(self, labels: Any, needs: Collection[Need], medians: bool) -> list[Tally]:
        """One for each frame."""
        blocks = self._visit(partial(_tally, self.layout.spacing, needs), labels)
        tallies = [added(own) if own[1:] else own[0] for own in blocks]
        if medians and any(own[1:] for own in blocks):
            self._add_medians(labels, tallies)
        return tallies

    def holders(self, small: Any, large: Any) -> list[Integers]:
        """For each frame and each of its small objects, the large one that has most of it, or 0."""
        joined = (np.concatenate(own, axis=1) for own in self._visit(_overlaps, small, large))
        return [largest_overlaps(counted(each[:2], each[2]))[1] for each in joined]

    def has_pieces(self, mask: Any, tallies: Sequence[Tally]) -> bool:
        """Whether a frame of a mask is in pieces, of which one at least lies within a block."""
        smallest = map(min, self._visit(_smallest_piece, mask))
        return any(n < each.sums["sizes"].sum() for n, each in zip(smallest, tallies, strict=True))

    def _add_medians(self, labels: Any, tallies: Sequence[Tally]) -> None:
        """Those of objects that lie in several blocks, for which their values are gathered."""
        ranks: list[Any] = [each.ranks for each in tallies]
        open_ = [(np.isnan(each[1]) & ~np.isnan(each[0])).any(axis=0) for each in ranks]
        pixels = sum(t.sums["sizes"][own].sum() for t, own in zip(tallies, open_, strict=True))
        what = "the median of objects that span several blocks"
        memory.require(pixels * (32 + 24 * ranks[0].shape[1]), what, "leave out the median")
        wanted = [each.labels[own] for each, own in zip(tallies, open_, strict=True)]
        for n, blocks in enumerate(self._visit(partial(_values, wanted), labels)):
            owners, values = (np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True))
            order = np.argsort(owners, kind="stable")
            ranks[n][..., open_[n]] = ranks_of(values[:, order], starts_of([owners[order]]))

    def _visit(
        self, visitor: Callable[[Block], Found], labels: Any, others: Any = None
    ) -> list[list[Found]]:
        """For each frame, what the visitor finds in each of its blocks."""
        if self.job is not None:
            return _visit_lazily(self.job, visitor, labels, others)
        maps = _label_frames(labels, self.layout)
        more = maps if others is None else _label_frames(others, self.layout)
        whole, found = [slice(0, length) for length in self.layout.frame_shape], []
        for n, frame in enumerate(maps):
            progress.check()
            channels = np.empty((0, *frame.shape)) if self.frames is None else self.frames[n]
            found.append([visitor(Block(frame, channels, more[n], whole, [0] * frame.ndim, n))])
        return found


def _visit_lazily(
    job: "Job", visitor: Callable[[Block], Found], labels: Any, others: Any
) -> list[list[Found]]:
    given = {"labels": labels, "counted": others, "image": job.arguments["image"]}
    given = {name: each for name, each in given.items() if each is not None}
    job = type(job).of(job.operator, (), given | job.operator.layout_arguments(job.layout))
    layout = job.layout
    tiling = job.tiling(halo=[REACH] * len(layout.axes), batched=False)
    frames = list(tiling.by_frame(layout).values())
    windows, calls = [], []
    for frame, own in enumerate(frames):
        for block in own:
            windows.append(tiling.window(block.box))
            inner = [windows[-1].inner[axis] for axis in layout.axes]
            corner = [block.box[a].start - windows[-1].inner[a].start for a in layout.axes]
            place = {"inner": inner, "corner": corner, "frame": frame}
            calls.append(partial(_visit_block, visitor, list(job.arrays), layout, place))
    found = iter(job.results(windows, calls))
    return [[next(found) for _ in own] for own in frames]


def _visit_block(
    visitor: Callable[[Block], Found], names: list[str], whole: Layout, place: Arguments, *data: Any
) -> Found:
    arrays, layout = dict(zip(names, data, strict=True)), replace(whole, shape=data[0].shape)
    labels = _label_frames(arrays["labels"], layout.combined())[0]
    others = (
        _label_frames(arrays["counted"], layout.combined())[0] if "counted" in arrays else labels
    )
    channels: Floats = np.empty((0, *labels.shape))
    if "image" in arrays:
        channels = frames_of(arrays["image"], layout.axes, None, layout.channel_axis)[0][0]
    return visitor(Block(labels, channels, others, **place))


def _label_frames(labels: Any, layout: Layout) -> NDArray[Any]:
    return labels_with_image(labels, None, layout.axes, None, None)[0]


def _tally(spacing: tuple[float, ...], needs: Collection[Need], block: Block) -> Tally:
    return tally_of(block.pixels, block.channels, spacing, block.corner, needs)


def _overlaps(block: Block) -> Integers:
    return block.pixels.overlaps(block.others)


def _values(wanted: Sequence[Integers], block: Block) -> tuple[Integers, Floats]:
    pixels = block.pixels
    is_wanted = pixels.spread(np.isin(pixels.labels, wanted[block.frame]))
    return pixels.own[is_wanted], pixels.values(block.channels)[:, is_wanted]


def _smallest_piece(block: Block) -> float:
    """Of those that do not go on beyond the window."""
    pieces, count = ndimage.label(block.labels, np.ones((3,) * block.labels.ndim))
    sizes = np.bincount(pieces.ravel(), minlength=count + 1).astype(float)
    sizes[0] = np.inf
    for axis, part in enumerate(block.inner):
        cuts = [0] * (part.start > 0) + [-1] * (part.stop < pieces.shape[axis])
        sizes[pieces.take(np.array(cuts, int), axis)] = np.inf
    return float(sizes.min())
