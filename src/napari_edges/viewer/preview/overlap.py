"""After a pan, what was in view before need not be computed again."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.value import Value
from ..graph.call import Call
from ..inputs.view import Window
from .request import Request, index_of, size_of


class Shown(NamedTuple):
    """A call's image in a window."""

    call: Call
    window: Window
    value: Value

    @property
    def is_reusable(self) -> bool:
        """Not if it depends on the whole window, nor if it is labels, which can be painted."""
        return self.value.data.dtype.kind == "f" and not self.call.support().whole

    def moved_to(self, request: Request, window: Window) -> Value | None:
        """The image in another window, or None unless that saves work."""
        common = tuple(
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(self.window, window, strict=True)
        )
        if request.call != self.call or any(part.start >= part.stop for part in common):
            return None
        # A missing pixel is filled from as far again as its estimate is read.
        boxes = [(box, request.with_halo(box, times=2)) for box in _around(common, window)]
        if sum(size_of(read) for _, read in boxes) >= size_of(window):
            return None
        call, old = self.call, self.value.data
        shape = list(old.shape)
        for axis, part in enumerate(index_of(call, window, window)[:0:-1], 1):
            shape[-axis] = shape[-axis] if part.stop is None else part.stop
        data = np.empty(shape, old.dtype)
        data[index_of(call, common, window)] = old[index_of(call, common, self.window)]
        for box, read in boxes:
            found = request.cropped(read).run().data
            data[index_of(call, box, window)] = found[index_of(call, box, read)]
        return replace(self.value, data=data)


def _around(inner: Window, outer: Window) -> Iterator[Window]:
    """Boxes that make up `outer` together with `inner`."""
    for axis, (kept, whole) in enumerate(zip(inner, outer, strict=True)):
        for part in (slice(whole.start, kept.start), slice(kept.stop, whole.stop)):
            if part.start < part.stop:
                yield (*inner[:axis], part, *outer[axis + 1 :])
