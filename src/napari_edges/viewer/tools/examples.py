"""Examples to train on: boxes on an image, and the outlines in them."""

import math
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes
from numpy.typing import NDArray
from skimage.draw import polygon2mask
from skimage.measure import label

from ...core.axes import ImageMeta, Overrides
from ...core.errors import InputError
from ...engine.regions import Mask
from ...lazy.frames import frame_of
from ...lazy.tiling import Box
from ...operators.learning.examples import MARGIN, Outlined
from ..inputs.regions import numbered, outline_of, part_under, resampled
from ..inputs.source import LayerSource
from .blank import MOST_PAINTED, blank_labels

_BOX_COLOR = "#ffd000"


@dataclass(frozen=True)
class Patch:
    """Some boxes on one frame, with their margin."""

    #: For each axis of the examples.
    window: Box
    outlines: tuple[NDArray[np.float64], ...]


@dataclass(eq=False)
class Sheet:
    """The examples on one image. `SHEETS` has it under the Shapes layer of its boxes.

    Both layers lie pixel on pixel on the image, without a first axis of channels.
    """

    images: tuple[Layer, ...]
    overrides: Overrides
    labels: Labels
    #: The boxes that have had their first outlines, with the frame that each is on.
    filled: list[tuple[tuple[int, ...], NDArray[np.float64]]] = field(default_factory=list)

    @classmethod
    def add_to(
        cls, viewer: ViewerModel, images: Sequence[Layer], overrides: Overrides
    ) -> tuple[Shapes, Self]:
        source = LayerSource.of(list(images))
        layout = source.meta(overrides).layout()
        layout.require_axes((2,), "training")
        if math.prod(layout.frame_shape) > MOST_PAINTED:
            raise InputError(
                f"{source.name!r} is too large to paint on",
                "train on some crops of it; the model then works on the whole",
            )
        front, name = int(layout.channel_axis == 0), images[0].name
        place, shape = source.geometry.with_front([], front).arguments(), source.shape[front:]
        labels = viewer.add_labels(
            blank_labels(shape), name=f"examples on {name}", opacity=0.5, **place
        )
        boxes = viewer.add_shapes(
            ndim=len(shape),
            name=f"boxes on {name}",
            face_color="transparent",
            edge_color=_BOX_COLOR,
            edge_width=max(min(max(layout.frame_shape) / 400, 4), 1),
            opacity=1,
            **place,
        )
        SHEETS[boxes] = sheet = cls(tuple(images), overrides, labels)
        return boxes, sheet

    def fill(self, boxes: Shapes, start: Layer | None, is_plain: bool) -> None:
        """Copy another layer's objects into what the boxes newly cover, as one step of undo."""
        _, meta = self._image()
        plane, patches = self._plane(meta), list(self._patches(boxes, meta))
        for patch in patches if start is not None else ():
            assert start is not None
            frame = _frame(patch.window, plane)
            earlier = [outline for own, outline in self.filled if own == frame]
            inside, before = (_covered(patch.window, plane, x) for x in (patch.outlines, earlier))
            if (new := inside & ~before).any():
                self._copy(start, patch.window, plane, new, before, is_plain)
        self.filled += [(_frame(p.window, plane), each) for p in patches for each in p.outlines]

    def largest(self, boxes: Shapes) -> int:
        """The largest number in or near the boxes."""
        windows = (patch.window for patch in self._patches(boxes, self._image()[1]))
        return max((int(self.labels.data[window].max()) for window in windows), default=0)

    def outlined(self, boxes: Shapes) -> Iterator[Outlined]:
        """Snapshots that another thread can read. Parts that do not touch are separate objects."""
        source, meta = self._image()
        layout, plane = meta.layout(), self._plane(meta)
        names = meta.channel_names if len(meta.channel_names) == layout.channels else ()
        for patch in self._patches(boxes, meta):
            known = _covered(patch.window, plane, patch.outlines)
            numbers = label(np.asarray(self.labels.data[patch.window]).reshape(known.shape))
            front = (slice(None),) * (len(source.shape) - len(patch.window))
            yield Outlined(
                repr(source.name),
                partial(_read, source.exact(), meta, (*front, *patch.window)),
                layout.frame_shape,
                tuple(patch.window[axis] for axis in plane),
                numbers,
                known,
                layout.spacing,
                meta.unit,
                names,
            )

    def _image(self) -> tuple[LayerSource, ImageMeta]:
        source = LayerSource.of(list(self.images))
        meta = source.meta(self.overrides)
        meta.layout().require_axes((2,), "training")
        if source.shape[meta.channel_axis == 0 :] != self.labels.data.shape:
            raise InputError(
                f"{self.labels.name!r} no longer fits {source.name!r}",
                "delete it, and draw new boxes",
            )
        return source, meta

    @staticmethod
    def _plane(meta: ImageMeta) -> list[int]:
        return [axis - (meta.channel_axis == 0) for axis in meta.filtered]

    def _patches(self, boxes: Shapes, meta: ImageMeta) -> Iterator[Patch]:
        """Boxes whose margins overlap share one, so that no outline counts twice."""
        shape, plane, patches = self.labels.data.shape, self._plane(meta), list[Patch]()
        for vertices, kind in zip(boxes.data, boxes.shape_type, strict=True):
            points = np.array(outline_of(vertices, kind), float)
            if np.delete(np.ptp(points, axis=0), plane).any():
                raise InputError(
                    f"a box of {boxes.name!r} does not lie in the plane that is filtered"
                )
            margins = MARGIN * np.isin(range(len(shape)), plane)
            starts = np.maximum(np.rint(points.min(axis=0)) - margins, 0).astype(int)
            stops = np.minimum(np.rint(points.max(axis=0)) + margins + 1, shape).astype(int)
            if kind in ("line", "path") or (starts >= stops).any():
                continue
            patch = Patch(tuple(map(slice, starts.tolist(), stops.tolist())), (points[:, plane],))
            while other := next((each for each in patches if _overlap(each, patch)), None):
                patches = [each for each in patches if each is not other]
                patch = _joined(other, patch)
            patches.append(patch)
        return iter(patches)

    def _copy(
        self, start: Layer, window: Box, plane: list[int], new: Mask, before: Mask, is_plain: bool
    ) -> None:
        target = LayerSource.of(self.labels).cropped(window)
        if isinstance(start, Shapes):
            found = numbered(start, target, plane)
        else:
            part = part_under(target, LayerSource.of(start))
            found = resampled(np.asarray(part.data), part, target).reshape(new.shape)
        painted = np.asarray(target.data).reshape(new.shape)
        if is_plain:
            numbers = (found != 0) * new
        else:  # What an earlier box held may have been deleted on purpose.
            found = label(found)
            wanted = np.setdiff1d(found[new], np.append(found[before], 0))
            numbers = np.isin(found, wanted) * (np.searchsorted(wanted, found) + 1 + painted.max())
        numbers = (numbers * (painted == 0)).reshape(target.shape)
        if numbers.any():
            places = tuple(at + w.start for at, w in zip(np.nonzero(numbers), window, strict=True))
            self.labels.data_setitem(places, numbers[numbers > 0].astype(np.int32))


SHEETS: "weakref.WeakKeyDictionary[Shapes, Sheet]" = weakref.WeakKeyDictionary()


def sheets_in(viewer: ViewerModel) -> list[tuple[Shapes, Sheet]]:
    """Deleting either layer of one withdraws it."""
    found = [(layer, SHEETS[layer]) for layer in viewer.layers if layer in SHEETS]
    return [(boxes, sheet) for boxes, sheet in found if sheet.labels in viewer.layers]


def _overlap(a: Patch, b: Patch) -> bool:
    pairs = zip(a.window, b.window, strict=True)
    return all(max(p.start, q.start) < min(p.stop, q.stop) for p, q in pairs)


def _joined(a: Patch, b: Patch) -> Patch:
    pairs = zip(a.window, b.window, strict=True)
    window = tuple(slice(min(p.start, q.start), max(p.stop, q.stop)) for p, q in pairs)
    return Patch(window, a.outlines + b.outlines)


def _frame(window: Box, plane: Sequence[int]) -> tuple[int, ...]:
    return tuple(part.start for axis, part in enumerate(window) if axis not in plane)


def _covered(window: Box, plane: Sequence[int], outlines: Sequence[NDArray[Any]]) -> Mask:
    corner = [window[axis].start for axis in plane]
    inside = np.zeros([window[axis].stop - window[axis].start for axis in plane], bool)
    for outline in outlines:
        inside |= polygon2mask(inside.shape, outline - corner)
    return inside


def _read(source: LayerSource, meta: ImageMeta, frame: Box, box: Box) -> NDArray[Any]:
    """All channels in a box of the frame that a window lies on."""
    layout = meta.layout()
    parts = dict(zip(layout.axes, box, strict=True)) | {layout.channel_axis: slice(None)}
    window = [parts.get(axis, own) for axis, own in enumerate(frame)]
    pixels = np.asanyarray(source.data[tuple(window)])
    return frame_of(layout, pixels[..., :3] if source.rgb else pixels)
