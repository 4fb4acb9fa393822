"""A table's rows in its labels: coloring the objects, and keeping some of them."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer
from napari.utils.colormaps import AVAILABLE_COLORMAPS, DirectLabelColormap
from numpy.typing import NDArray
from pandas import DataFrame

from ...operators.catalog import OPERATORS
from ...pipeline.step import Step
from ..graph.provenance import LINKS
from ..graph.task import Task
from ..graph.transaction import Transaction
from ..inputs.source import LayerSource

_SELECT = OPERATORS["select"]
SCALE = AVAILABLE_COLORMAPS["viridis"]
#: For objects that stay, for those that go, and for those with no value or no row yet.
KEPT, DROPPED, _UNKNOWN = (0.24, 0.61, 0.91, 1.0), (1.0, 0.25, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0)


class RowColors:
    """Lends objects and their compartments the colors of a table's rows, until it is cleared."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer, self._frame = viewer, -1
        self._shown: tuple[Layer, NDArray[Any]] | None = None
        #: Each layer's own colormap, and the one that it was lent.
        self._lent: dict[Labels, tuple[Any, Any]] = {}
        viewer.dims.events.point.connect(self._follow_frame)

    def show(self, table: Layer, is_kept: NDArray[np.bool_], shares: NDArray[Any] | None) -> None:
        """`shares` are the rows' places on the `SCALE`."""
        if self._lent.keys() != set(_numbered_like(table)):
            self.clear()
        colors = np.tile(KEPT, (is_kept.size, 1))
        if shares is not None:
            colors = np.where(np.isnan(shares)[:, None], _UNKNOWN, SCALE.map(np.nan_to_num(shares)))
        colors[~is_kept] = DROPPED
        self._shown, self._frame = (table, colors), -1
        self._follow_frame()

    def clear(self) -> None:
        for labels, (own, lent) in self._lent.items():
            if labels.colormap is lent:  # Or the user has chosen another since.
                labels.colormap = own
        self._shown, self._lent = None, {}

    def _follow_frame(self, _: object = None) -> None:
        """Labels count anew in each frame, and a layer has one color for each number."""
        if self._shown is None:
            return
        table, colors = self._shown
        rows, frame = rows_of(table), _frame_in_view(self._viewer, table)
        if frame == self._frame or len(rows) != len(colors):
            return
        here, self._frame = (rows["frame"] == frame).to_numpy(), frame
        known = dict(zip(rows["label"][here].tolist(), colors[here], strict=True))
        for labels in _numbered_like(table):
            own, lent = self._lent.get(labels, (None, None))
            own = own if labels.colormap is lent else labels.colormap
            labels.colormap = DirectLabelColormap(
                color_dict={**known, 0: "transparent", None: np.array(_UNKNOWN)}
            )
            self._lent[labels] = own, labels.colormap


def _numbered_like(table: Layer) -> list[Labels]:
    link = LINKS[table]
    parts = link.step.references.get("compartments")
    return [link.first, *(link.reads[name] for name in (parts.names if parts else ()))]


def rows_of(table: Layer) -> DataFrame:
    value = LayerSource.of(table).value
    assert value is not None
    rows: DataFrame = value.data
    return rows


def keeping(viewer: ViewerModel, table: Layer, where: str) -> Transaction:
    """It adds the objects within some ranges of a table, and then the same table of those."""
    link = LINKS[table]
    step = Step(_SELECT.name, _SELECT, {}, link.step.inputs, link.step.take, axes=link.step.axes)
    overrides = link.overrides._replace(channel_axis=None)
    kept = Task(step, link.reads, overrides).changed({"table": table, "where": where})
    again = Task(
        replace(link.step, unit=None), {**link.reads, step.inputs[0]: kept}, link.overrides
    )
    return Transaction(viewer, [kept, again])


def _frame_in_view(viewer: ViewerModel, table: Layer) -> int:
    layout, place = LINKS[table].footprint.layout, list(table.world_to_data(viewer.dims.point))
    if layout.channel_axis is not None and len(place) == len(layout.shape) - 1:
        place.insert(layout.channel_axis, 0)
    stack = [layout.shape[axis] for axis in layout.stack_axes]
    index = [round(place[axis]) for axis in layout.stack_axes]
    return int(np.ravel_multi_index(index, stack, mode="clip")) if stack else 0
