"""A small patch at the middle of the view, before and after a filter."""

from typing import Any, NamedTuple, Self

import numpy as np
from napari.components import ViewerModel
from numpy.typing import NDArray

from ..graph.call import Call
from ..inputs.view import Window, axes_in_view, current_plane, visible_window
from .request import Request, index_of, size_of

_ROWS, _COLUMNS = 41, 64


class CloseUp(NamedTuple):
    """It is for an operator whose result has the shape of its image."""

    request: Request
    window: Window
    #: The source's two axes on screen.
    axes: tuple[int, int]

    @classmethod
    def of(cls, viewer: ViewerModel, call: Call) -> Self | None:
        """None if no part of the image is in view."""
        source = call.source
        if (seen := visible_window(viewer, source)) is None:
            return None
        (axes, _), window = axes_in_view(viewer, source), list(current_plane(viewer, source))
        for axis, side in zip(axes, (_ROWS, _COLUMNS), strict=True):
            length = source.shape[axis]
            start = max(min((seen[axis].start + seen[axis].stop - side) // 2, length - side), 0)
            window[axis] = slice(start, min(start + side, length))
        return cls(Request.of(call, tuple(window), True), tuple(window), axes)

    @property
    def pixels_read(self) -> int:
        return size_of(self.request.with_halo(self.request.window))

    def compute(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Before and after, each with rows, columns, and one channel or three colors."""
        read = self.request.with_halo(self.request.window)
        call = self.request.cropped(read)
        index = index_of(call, self.window, read)
        shape = [self.window[axis].stop - self.window[axis].start for axis in self.axes]
        before, after = (
            np.asarray(each[index], float).reshape(*shape, -1)[..., :3]
            for each in (call.source.pixels(), call.run().data)
        )
        return before, after
