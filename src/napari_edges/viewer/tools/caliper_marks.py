"""What the Calipers widget puts on the canvas."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Points, Shapes, Vectors

from ...core.layout import Layout
from ...engine.regions import Floats
from ...results.dimensions import path_of
from ...results.readings import CaliperReading
from ..inputs.geometry import Geometry
from ..inputs.source import LayerSource
from ..outputs import dimensions
from ..outputs.marks import drawable
from .aids import add_aid
from .calipers import Inspection, Reading

LINE_COLOR, EDGE_COLOR = "#3d9be9", "#e8792b"
#: Points that only carry captions.
_UNSEEN: dict[str, Any] = {"size": 1, "face_color": "transparent", "border_width": 0}


def add_lines(viewer: ViewerModel, source: LayerSource, layout: Layout) -> Shapes:
    """An empty layer on an image. It lacks the leading stack axes, and so shows in every frame."""
    geometry = source.geometry.with_front([], dropped=layout.axes[0])
    return viewer.add_shapes(
        name="caliper lines",
        ndim=len(geometry.scale),
        edge_color=LINE_COLOR,
        face_color="transparent",
        edge_width=_thickness(layout),
        **geometry.arguments(),
    )


class EdgeMarks:
    """A layer of what was found, and one of captions. If deleted, one stays away until `allow`."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._layers: dict[type[Layer], Any] = {}
        self._silenced = WeakSet[Layer]()

    def allow(self) -> None:
        self._layers = {k: each for k, each in self._layers.items() if each in self._viewer.layers}

    def clear(self) -> None:
        if any(layer.data.any() for layer in self._layers.values()):
            self._draw([], [], [], (0, 1), (0,) * 64)

    def stand_in_for(self, results: Sequence[Layer]) -> None:
        """Hide the captions of some layers for as long as these marks say the same."""
        self._silenced.update(results)
        dimensions.SILENCED.update(results)
        for layer in results:
            layer.text.visible = False

    def remove(self) -> None:
        """Marks that no longer follow the shapes would show wrong numbers."""
        while self._layers:
            if (layer := self._layers.popitem()[1]) in self._viewer.layers:
                self._viewer.layers.remove(layer)
        while self._silenced:
            dimensions.SILENCED.discard(silenced := self._silenced.pop())
            silenced.text.visible = True

    def place_on(self, source: LayerSource, layout: Layout) -> None:
        """Call this before there is anything to show: adding a layer would end a drag."""
        layers, joined = self._viewer.layers, int(source.channel_axis is not None)
        geometry = source.geometry.with_front([], dropped=joined)
        ndim = len(geometry.scale)
        lines = {"edge_color": EDGE_COLOR, "edge_width": _thickness(layout), "vector_style": "line"}
        for kind, name, data, style in [
            (Vectors, "caliper edges", drawable(np.empty((0, 2, ndim))), lines),
            (Points, "caliper values", np.empty((0, ndim)), _UNSEEN | {"text": dimensions.TEXT}),
        ]:
            if (old := self._layers.get(kind)) is not None:
                if old not in layers or geometry.equals(Geometry.of(old)):
                    continue
                layers.remove(old)
            self._layers[kind] = add_aid(self._viewer, kind, data, geometry, name=name, **style)

    def show(
        self, inspection: Inspection, readings: Sequence[Reading], index: Sequence[int], more: Any
    ) -> None:
        """`more` is the row of a relation, or None."""
        paths, anchors, captions = [], [], []
        rows = [] if more is None else [more]
        for drawn, (table, found) in zip(inspection.drawn, readings, strict=True):
            if not isinstance(found, CaliperReading):
                rows.append(table.iloc[0].to_dict())
                continue
            paths += (ticks := inspection.ticks(found, drawn))
            if len(found.widths) == 1 and np.isfinite(found.widths[0]):
                anchors.append(max((end for tick in ticks for end in tick), key=lambda end: end[1]))
                captions.append(dimensions.caption_of(table.iloc[0].to_dict(), inspection.unit))
        for row in rows:
            if np.isfinite(path := path_of(row, inspection.layout)).all():
                paths.append(path)
                anchors.append(dimensions.anchor_of(path))
                captions.append(dimensions.caption_of(row, inspection.unit))
        axes = [axis - len(index) for axis in inspection.layout.axes]
        self._draw(paths, anchors, captions, axes, index)

    def _draw(
        self,
        paths: Sequence[Floats],
        anchors: Sequence[Floats],
        captions: Sequence[str],
        axes: Sequence[int],
        index: Sequence[int],
    ) -> None:
        def lifted(pairs: Any, layer: Layer) -> Floats:
            points = np.tile(np.array(index[-layer.ndim :], float), (len(pairs), 1))
            points[:, list(axes)] = np.reshape(pairs, (-1, 2))
            return points

        if (lines := self._layers.get(Vectors)) is not None:
            starts = lifted([point for path in paths for point in path[:-1]], lines)
            ends = lifted([point for path in paths for point in path[1:]], lines)
            lines.data = drawable(np.stack([starts, ends - starts], axis=1))
            lines.edge_color = EDGE_COLOR
        if (texts := self._layers.get(Points)) is not None:
            texts.data = lifted(anchors, texts)
            texts.selected_data = set()
            texts.features = {dimensions.CAPTION: np.array(captions, object)}
            dimensions.show_captions(texts)


def _thickness(layout: Layout) -> float:
    """In pixels, so that a line can be seen with the whole image in view."""
    return min(max(layout.frame_shape) / 250, 8)
