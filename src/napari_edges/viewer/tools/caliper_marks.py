"""What the Calipers widget puts on the canvas."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Shapes, Vectors
from numpy.typing import NDArray

from ...core.layout import Layout
from ..inputs.geometry import Geometry
from ..inputs.source import LayerSource
from ..outputs.marks import drawable

LINE_COLOR, EDGE_COLOR = "#3d9be9", "#e8792b"


def add_lines(viewer: ViewerModel, source: LayerSource, layout: Layout) -> Shapes:
    """An empty layer on an image. It lacks the leading stack axes, and so shows in every frame."""
    geometry = source.geometry.with_front([], dropped=layout.axes[0])
    return viewer.add_shapes(
        name="caliper lines",
        ndim=len(geometry.scale),
        edge_color=LINE_COLOR,
        edge_width=_thickness(layout),
        **geometry.arguments(),
    )


class EdgeMarks:
    """One `layer` of ticks at the found edges. Once deleted, it stays away until `allow`."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layer: Vectors | None = None

    def allow(self) -> None:
        if self.layer is not None and self.layer not in self._viewer.layers:
            self.layer = None

    def clear(self) -> None:
        if self.layer is not None and self.layer.data.any():
            self.show(self.layer.data[:0])

    def place_on(self, source: LayerSource, layout: Layout) -> None:
        """Call this before there is anything to show: adding a layer would end a drag."""
        layers, joined = self._viewer.layers, int(source.channel_axis is not None)
        geometry = source.geometry.with_front([], dropped=joined)
        if self.layer is not None:
            if self.layer not in layers or geometry.equals(Geometry.of(self.layer)):
                return
            layers.remove(self.layer)
        self.layer = Vectors(
            drawable(np.empty((0, 2, len(geometry.scale)))),
            name="caliper edges",
            edge_color=EDGE_COLOR,
            edge_width=_thickness(layout),
            vector_style="line",
            opacity=1,
            **geometry.arguments(),
        )
        active = layers.selection.active
        layers.append(self.layer)
        layers.selection.active = active

    def show(self, ticks: NDArray[Any]) -> None:
        if self.layer is not None:
            self.layer.data = drawable(ticks[..., -self.layer.ndim :])
            self.layer.edge_color = EDGE_COLOR


def _thickness(layout: Layout) -> float:
    """In pixels, so that a line can be seen with the whole image in view."""
    return min(max(layout.frame_shape) / 250, 8)
