"""Objects in a Labels layer: the connected pixels of one number, within a plane."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from napari.layers import Labels
from scipy import ndimage
from skimage.measure import label

from ....core import memory
from ....core.checks import is_lazy
from ....core.errors import InputError
from ....engine.regions import Floats, Mask
from ....lazy.tiling import Box
from ...graph.provenance import LINKS
from ...internals import record_stroke
from . import history
from .canvas import Canvas, loaded, shape_of
from .largest import LARGEST, remember
from .target import Numbers, Patch, Step, filled, stroked

#: An object that is drawn over is replaced if less than this share of it would be left.
_REMNANT = 0.25
_FIRST_MARGIN = 64
_BYTES_PER_PIXEL = 40


class OnLabels:
    """In a mask, objects get numbers as they are read, and a gap between them when written."""

    def __init__(self, layer: Labels, canvas: Canvas) -> None:
        if layer.multiscale and layer in LINKS:
            hint = "save it, and correct what you saved"
            raise InputError(f"{layer.name!r} is only computed where it is looked at", hint)
        if not (layer.editable or layer.multiscale):
            raise InputError(f"{layer.name!r} is not editable")
        self._layer, self.canvas, self._data = layer, canvas, canvas.grid.data
        # napari shows booleans through a view as bytes.
        was_boolean = getattr(getattr(self._data, "base", None), "dtype", None) == np.bool_
        self._is_mask = canvas.grid.binary or was_boolean
        self._selected, self._preserves = int(layer.selected_label), layer.preserve_labels
        self._given = 0

    def read(self, box: Box) -> Numbers:
        memory.require(_BYTES_PER_PIXEL * math.prod(shape_of(box)), "these objects", "zoom in")
        stored = self._stored(box)
        return label(stored != 0) if self._is_mask else stored

    def under(self, stroke: Floats, margin: float) -> Patch:
        reach = _FIRST_MARGIN
        while True:
            box = self.canvas.around(stroke, reach + margin)
            parts = label(numbers := self.read(box))
            chosen = np.isin(parts, parts[stroked(stroke, box) & (parts > 0)])
            patch = Patch(box, numbers, chosen)
            if (tight := self._tightened(patch, margin + 1)) is not None:
                return tight
            reach *= 3

    def selected(self, margin: float, everything: bool = False) -> list[Patch]:
        box = self.canvas.extent
        numbers = self.read(box)
        chosen = numbers != 0
        if not (everything or self._is_mask):
            chosen &= numbers == self._selected
        chosen &= ~self._cut_by(box, numbers)
        patch = Patch(box, numbers, chosen)
        return [self._tightened(patch, margin) or patch] if chosen.any() else []

    def number_for(self, wanted: int | None = None, replacing: Patch | None = None) -> int:
        if self._is_mask:
            self._given += 1
            return np.iinfo(np.int32).max - self._given
        if wanted is not None and replacing is not None:
            count = np.count_nonzero(self._stored(self.canvas.extent) == wanted)
            if count == np.count_nonzero(replacing.numbers[replacing.chosen] == wanted):
                return wanted
        self._given = (self._given or max(self._largest(), 0)) + 1
        if self._given > np.iinfo(self._data.dtype).max:
            cause = f"{self._layer.name!r} has no number left in {self._data.dtype}"
            raise InputError(cause, "convert its data type in the layer's menu")
        return self._given

    def select(self, number: int) -> Step:
        return partial(setattr, self._layer, "selected_label", 1 if self._is_mask else int(number))

    def repaint(self, changes: Sequence[tuple[Patch, Numbers]], select: Sequence[int] = ()) -> Step:
        (((box, before, _), after),) = changes
        if self._is_mask:
            before, after = before != 0, _apart(after, before != 0)

        def step() -> None:
            now = self._stored(box)
            if not np.array_equal(now != 0 if self._is_mask else now, before):
                raise InputError(f"{self._layer.name!r} was changed meanwhile", "try again")
            self._write(box, now, np.where(after != before, after, now).astype(now.dtype))
            if select:
                self.select(select[0])()

        return step

    def add(self, outline: Floats, closed: bool) -> Step:
        box = self.canvas.around(outline, 2 + closed * np.ptp(outline, axis=0).max() / 2)
        before, own = self.read(box), (filled if closed else stroked)(outline, box)
        own &= (before == 0) | (not self._preserves)
        if not own.any():
            raise InputError("the outline holds no free pixel")
        parts = label(before)
        sizes = np.bincount(parts.ravel())
        is_remnant = np.bincount(parts[~own], minlength=len(sizes)) < _REMNANT * sizes
        replaced = is_remnant[parts] & (parts > 0) & ~self._cut_by(box, before)
        numbers, areas = np.unique(before[replaced], return_counts=True)
        # An object that is traced anew keeps its number.
        number = int(numbers[areas.argmax()]) if replaced.any() else self.number_for()
        after = np.where(own, number, before * ~replaced)
        return self.repaint([(Patch(box, before, replaced), after)], [number])

    def delete(self, point: Floats) -> Step:
        patch = self.under(point[None], 0)
        if not patch.chosen.any():
            raise InputError("there is no object under the pointer")
        return self.repaint([(patch, patch.numbers * ~patch.chosen)])

    def _stored(self, box: Box) -> Numbers:
        return np.array(loaded(self._data[self.canvas.window(box)])).reshape(shape_of(box))

    def _tightened(self, patch: Patch, margin: float) -> Patch | None:
        """The chosen objects with a margin, or None if the patch does not hold that much."""
        if not patch.chosen.any():
            return patch
        (own,) = ndimage.find_objects(patch.chosen.view(np.uint8))
        box = self.canvas.widened(_moved(own, patch.box, 1), margin)
        if any(a.start < b.start or a.stop > b.stop for a, b in zip(box, patch.box, strict=True)):
            return None
        within = _moved(box, patch.box, -1)
        return Patch(box, patch.numbers[within], patch.chosen[within])

    def _cut_by(self, box: Box, numbers: Numbers) -> Mask:
        """The objects that may go on beyond a box."""
        rim = np.zeros(numbers.shape, bool)
        for plane, side, length in zip((rim, rim.T), box, self.canvas.shape, strict=True):
            plane[0] |= side.start > 0
            plane[-1] |= side.stop < length
        if not numbers[rim].any():
            return np.zeros(numbers.shape, bool)
        parts = label(numbers)
        return np.isin(parts, parts[rim & (parts > 0)])

    def _largest(self) -> int:
        if not is_lazy(self._data):
            return int(self._data.max())
        if self._layer not in LARGEST:
            remember(self._layer, int(loaded(self.canvas.grid.lazy_array().max())))
        return LARGEST[self._layer]

    def _write(self, box: Box, before: Numbers, after: Numbers) -> None:
        layer, window = self._layer, self.canvas.window(box)
        before, after = (each.reshape(shape_of(window)) for each in (before, after))
        if np.array_equal(before, after):
            return
        largest = LARGEST.get(layer)
        try:
            if layer.multiscale:
                history.make(partial(_write_levels, window, before, after), layer)
            elif hasattr(layer.data, "dask"):  # It cannot be indexed by lists of pixels.
                layer.data[window] = after
                record_stroke(layer, window, before, after)
                layer.refresh()
            else:
                # napari would record the step before it finds that the array is read-only.
                layer.data[tuple(slice(side.start, side.start) for side in window)] = 0
                changed = np.nonzero(before != after)
                places = tuple(at + side.start for at, side in zip(changed, window, strict=True))
                layer.data_setitem(places, after[changed])
        except (ValueError, TypeError, PermissionError) as error:
            hint = "duplicate the layer, or outline in a new one"
            raise InputError(f"{layer.name!r} cannot be written to ({error})", hint) from error
        if largest is not None:
            LARGEST[layer] = max(largest, int(after.max()))


def _moved(box: Box, by: Box, way: int) -> Box:
    pairs = zip(box, by, strict=True)
    return tuple(slice(a.start + way * b.start, a.stop + way * b.start) for a, b in pairs)


def _apart(numbers: Numbers, was_set: Mask) -> Mask:
    """Where objects touch, new pixels give way, or else those of the lower number."""
    mask = numbers != 0
    for candidates in (~was_set, mask):
        highest = ndimage.maximum_filter(numbers * mask, 3)
        lowest = ndimage.minimum_filter(np.where(mask, numbers, highest.max()), 3)
        mask &= ~(candidates & ((highest > numbers) | ((lowest < numbers) & ~was_set)))
    return np.asarray(mask)


def _write_levels(window: Box, before: Numbers, after: Numbers, layer: Labels, back: bool) -> None:
    """Each pixel of a coarser level follows the one in its middle."""
    values, changed = before if back else after, before != after
    for level in layer.data:
        part, picks = [], []
        for side, length, full in zip(window, level.shape, layer.data.shape, strict=True):
            middles = ((np.arange(length) + 0.5) * full / length).astype(int)
            part.append(slice(*np.searchsorted(middles, [side.start, side.stop]).tolist()))
            picks.append(middles[part[-1]] - side.start)
        if (own := changed[np.ix_(*picks)]).any():
            level[tuple(part)] = np.where(own, values[np.ix_(*picks)], loaded(level[tuple(part)]))
    layer.refresh()
    largest = LARGEST.get(layer)
    layer.events.data(value=layer.data)
    if largest is not None:
        LARGEST[layer] = largest
