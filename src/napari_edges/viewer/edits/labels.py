"""Corrections that were painted into labels, masks or edges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from napari.layers import Layer
from numpy.typing import NDArray
from scipy import ndimage

from ...core.checks import is_lazy
from ...core.value import ResultType
from ...results import types
from ..graph.call import Call
from ..internals import forget_strokes
from ..outputs.result import ImageResult, Result

Array = NDArray[Any]

#: A new object is a corrected one found again if this share of it lies on corrected ones.
_SAME_OBJECT = 0.25
#: In pixels: how far an erased edge can move with other settings, and stay erased.
_ERASED_HALO = 2


@dataclass(frozen=True, eq=False)
class LabelEdits:
    """The corrections are whatever differs between the layer and a `baseline`.

    So it does not matter how they were made. Corrected objects keep their numbers, which lets
    napari undo a stroke after an update.

    Attributes
    ----------
    baseline : array_like
        The automatic result, but with each corrected object as it was before it was touched.
    axes : tuple of int
        Counted from the end: those within which a number stands for one object.
    carried : bool
        Whether the layer has corrections from before its last update.
    shown : array_like, optional
        In a `snapshot`, the layer's data.
    """

    baseline: Any
    axes: tuple[int, ...]
    carried: bool = False
    shown: Any = None

    @classmethod
    def none(cls, call: Call, result: Result) -> Self:
        return cls(result.data.copy(), _object_axes(call))

    def exist_in(self, layer: Layer) -> bool:
        if self.carried or is_lazy(layer.data) or is_lazy(self.baseline):
            name = getattr(self.baseline, "name", "")
            return self.carried or getattr(layer.data, "name", None) != name
        return not np.array_equal(layer.data, self.baseline)

    def snapshot(self, layer: Layer) -> Self:
        data = layer.data
        return replace(self, shown=data.copy() if hasattr(data, "copy") else np.array(data))

    def onto(self, call: Call, result: Result) -> tuple[Result, Self] | None:
        """A new result with the corrections, or None if they do not lie on it."""
        assert isinstance(result, ImageResult)
        data, axes = result.data, _object_axes(call)
        if result.coarser or not data.shape == self.shown.shape == self.baseline.shape:
            return None
        carry = partial(_carried, result.type, self.axes, axes)
        if is_lazy(data):
            import dask.array as da

            whole = data.rechunk(dict.fromkeys((axis % data.ndim for axis in axes + self.axes), -1))
            old = (da.asarray(each).rechunk(whole.chunks) for each in (self.baseline, self.shown))
            meta, chunks = np.empty((0,) * (data.ndim + 1), data.dtype), ((2,), *whole.chunks)
            data, baseline = da.map_blocks(carry, whole, *old, new_axis=0, chunks=chunks, meta=meta)
        else:
            data[...], baseline = carry(data, np.asarray(self.baseline), np.asarray(self.shown))
        return replace(result, data=data), type(self)(baseline.copy(), axes, carried=True)

    def shown_in(self, layer: Layer) -> Self:
        """Call this once the layer has the result."""
        forget_strokes(layer, done_too=not self.carried)
        return self


def _object_axes(call: Call) -> tuple[int, ...]:
    joined = call.support().whole_axes if call.operator.result is types.LABELS else ()
    ndim = len(call.source.shape)
    return tuple(axis - ndim for axis in {*call.layout.axes, *joined} if axis < ndim)


def _carried(
    kind: ResultType,
    old_axes: tuple[int, ...],
    axes: tuple[int, ...],
    new: Array,
    baseline: Array,
    shown: Array,
) -> Array:
    """The corrected result and its baseline, stacked."""
    touched, merged = baseline != shown, new.copy()
    for frame in _frames_with(touched, old_axes):
        touched[frame] = _touched(kind, baseline[frame], shown[frame])
    for frame in _frames_with(touched, axes) if kind is not types.EDGES else ():
        own, found, before = touched[frame], merged[frame], baseline[frame]
        objects = [_components(each) if kind.binary else each for each in (found, before)]
        found[np.isin(objects[0], _found_again(objects[0], objects[1], own))] = 0
        if not kind.binary:
            _renumber(found, np.union1d(before[own], shown[frame][own]))
    return np.stack(
        [np.where(touched, each, merged).astype(new.dtype) for each in (shown, baseline)]
    )


def _frames_with(marked: Array, axes: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    for corner in np.argwhere(marked.any(axis=axes, keepdims=True)):
        yield tuple(slice(None) if a in axes else i for a, i in enumerate(corner, -marked.ndim))


def _touched(kind: ResultType, before: Array, after: Array) -> Array:
    """The pixels of each object that was changed, as it was and as it is."""
    changed: Array = before != after
    if kind is types.EDGES:  # They form networks, which one stroke must not freeze.
        erased = ndimage.maximum_filter(changed & (after == 0), 2 * _ERASED_HALO + 1)
        return np.asarray(changed | erased)
    if kind.binary:
        before = after = _components((before != 0) | (after != 0))
    numbers = np.setdiff1d(np.union1d(before[changed], after[changed]), [0])
    return np.isin(before, numbers) | np.isin(after, numbers)


def _components(mask: Array) -> Array:
    return np.asarray(ndimage.label(mask)[0])


def _found_again(new: Array, old: Array, touched: Array) -> Array:
    """The new objects that stand for touched ones, and not also for one that was left alone."""
    numbers, overlaps = np.unique(new[touched & (new != 0)], return_counts=True)
    within = np.isin(new, numbers)
    sizes = np.unique(new[within], return_counts=True)[1]
    rest = within & ~touched & (old != 0)
    (covering, covered), shared = np.unique([new[rest], old[rest]], axis=1, return_counts=True)
    others, other_sizes = np.unique(old[np.isin(old, covered)], return_counts=True)
    needed = covering[2 * shared >= other_sizes[np.searchsorted(others, covered)]]
    return np.setdiff1d(numbers[overlaps >= _SAME_OBJECT * sizes], needed)


def _renumber(labels: Array, taken: Array) -> None:
    """Give the objects whose numbers are `taken` new ones, above all others."""
    clashing = np.isin(labels, taken) & (labels != 0)
    ranks = np.unique(labels[clashing], return_inverse=True)[1]
    labels[clashing] = max(labels.max(), taken.max()) + 1 + ranks
