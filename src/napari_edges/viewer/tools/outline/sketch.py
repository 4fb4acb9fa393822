"""The line that follows the pointer."""

from collections.abc import Sequence

import numpy as np
from napari.components import ViewerModel
from napari.layers import Vectors

from ....engine.regions import Floats
from ...inputs.geometry import Geometry
from ...internals import keep_thumbnail
from ...outputs.marks import drawable
from ..aids import add_aid
from .canvas import Canvas

#: It stands out from black, white and the usual stains.
COLOR = "#ff6d00"
#: In the screen's pixels: the line's width, and half the side of the square at a point.
_WIDTH, _POINT = 2, 4
_SQUARE = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)])


class Sketch:
    """Its `layer` counts as a preview, so no form offers it and no workspace keeps it."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layer: Vectors | None = None

    def place_on(self, canvas: Canvas) -> None:
        """Call this before there is anything to show: adding a layer would end a drag."""
        layers, joined = self._viewer.layers, int(canvas.grid.channel_axis is not None)
        geometry = canvas.grid.geometry.with_front([], dropped=joined)
        if self.layer is None or self.layer not in layers:
            empty = drawable(np.empty((0, 2, len(geometry.scale))))
            style = {"name": "outlining", "edge_color": COLOR, "vector_style": "line"}
            self.layer = add_aid(self._viewer, Vectors, empty, geometry, **style)
            keep_thumbnail(self.layer)
        elif not geometry.equals(Geometry.of(self.layer)):
            for name, value in geometry.arguments().items():
                setattr(self.layer, name, value)

    def show(
        self, canvas: Canvas, zoom: float, path: Floats, points: Sequence[Floats] = ()
    ) -> None:
        if (layer := self.layer) is None:
            return
        lines = [path, *(point + _SQUARE * _POINT / zoom for point in points)]
        vectors = np.zeros((sum(len(line) - 1 for line in lines), 2, layer.ndim))
        vectors[:, 0] = canvas.frame[-layer.ndim :]
        vectors[:, 0, canvas.axes] = np.vstack([line[:-1] for line in lines])
        vectors[:, 1, canvas.axes] = np.vstack([np.diff(line, axis=0) for line in lines])
        if layer.edge_width != _WIDTH / zoom:
            layer.edge_width = _WIDTH / zoom
        # The viewer need not fit its sliders to a line that stays within the image.
        with layer.events.data.blocker(), layer.events.extent.blocker():
            was_empty, layer.data = not len(layer.data), drawable(vectors)
        if was_empty:
            layer.edge_color = COLOR

    def clear(self) -> None:
        if self.layer is not None and self.layer.data.any():
            self.layer.data = drawable(self.layer.data[:0])

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)
