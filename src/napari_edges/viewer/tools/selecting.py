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
#: For objects that go, and for those with no value or no row yet.
_DROPPED, _UNKNOWN = (0.6, 0.6, 0.6, 0.3), (1.0, 1.0, 1.0, 1.0)


class RowColors:
    """Lends a Labels layer the colors of its table's rows, until it gets its own back."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self._shown: tuple[Layer, NDArray[Any]] | None = None
        self._lent: tuple[Labels, Any, Any] | None = None
        self._frame = -1
        viewer.dims.events.point.connect(self._follow_frame)

    def show(self, table: Layer, is_kept: NDArray[np.bool_], shares: NDArray[Any] | None) -> None:
        """`shares` are the rows' places on the `SCALE`. Without them, objects keep their colors."""
        labels = LINKS[table].first
        if self._lent and (self._lent[0] is not labels or labels.colormap is not self._lent[2]):
            self.clear()
        if shares is None and is_kept.all():
            self.clear()
            return
        own = self._lent[1] if self._lent else labels.colormap
        if shares is None:
            colors = np.array(own.map(rows_of(table)["label"].to_numpy()), float).reshape(-1, 4)
        else:
            colors = np.where(np.isnan(shares)[:, None], _UNKNOWN, SCALE.map(np.nan_to_num(shares)))
        colors[~is_kept] = _DROPPED
        self._shown, self._lent, self._frame = (table, colors), (labels, own, labels.colormap), -1
        self._follow_frame()

    def clear(self) -> None:
        lent, self._shown, self._lent = self._lent, None, None
        if lent and lent[0].colormap is lent[2]:  # Or the user has chosen another since.
            lent[0].colormap = lent[1]

    def _follow_frame(self, _: object = None) -> None:
        """Labels count anew in each frame, and a layer has one color for each number."""
        if not (self._shown and self._lent):
            return
        (table, colors), (labels, own, _) = self._shown, self._lent
        rows, frame = rows_of(table), _frame_in_view(self._viewer, table)
        if frame != self._frame and len(rows) == len(colors):
            here, self._frame = (rows["frame"] == frame).to_numpy(), frame
            known = dict(zip(rows["label"][here].tolist(), colors[here], strict=True))
            labels.colormap = DirectLabelColormap(
                color_dict={**known, 0: "transparent", None: np.array(_UNKNOWN)}
            )
            self._lent = labels, own, labels.colormap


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
