"""The widgets that `napari.yaml` names. napari takes classes, and finds the viewer by name."""

from typing import Any

from napari.components import ViewerModel

from ..catalog import OPERATORS
from ..declare import Kind, Operator
from ..kernels import KERNELS, Deriche, Kernel, Lagrange, RotationAveraged, ShenCastan
from .axes import CHANNELS, PLANES
from .form import OperatorForm

#: Outputs are listed from the most finished to the most raw. The first is the default.
_ORDER = [Kind.EDGES, Kind.MAGNITUDE, Kind.ANGLE, Kind.SIGNED, Kind.INTENSITY]


def outputs_of(kernel: type[Kernel]) -> list[Operator]:
    """The operators that can use a kernel."""
    able = [
        operator
        for operator in OPERATORS.values()
        if "kernel" in operator.parameters and operator.order in kernel._orders
        if operator.kind in _ORDER
    ]
    return sorted(able, key=lambda operator: (_ORDER.index(operator.kind), operator.order))


class FindEdges(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, outputs_of(Deriche), *KERNELS.values())


class LagrangeMasks(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, outputs_of(Lagrange), Lagrange)


class RotationAveragedFilters(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, outputs_of(RotationAveraged), RotationAveraged)


class ShenCastanFilters(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, outputs_of(ShenCastan), ShenCastan)


class DericheColorEdges(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, outputs_of(Deriche), Deriche)


class ShockFilters(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["shock"]])


class Masks(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["correlate"]])

    def _read_layer(self) -> None:
        super()._read_layer()
        self._axes.stack.value = PLANES  # The grid has two axes, also for a volume.
        self._axes.stack.visible = False


class Boundaries(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["boundaries"]])

    def _read_layer(self) -> None:
        super()._read_layer()
        self._axes.stack.value = PLANES
        self._axes.stack.visible = False
        rgb: Any = self["rgb"]
        rgb.value = any(layer.rgb for layer in self._picker.layers)


class Prepare(OperatorForm):
    def __init__(self, napari_viewer: ViewerModel) -> None:
        names = ["remove_background", "threshold", "logarithm", "pick_channel", "srgb_to_lab"]
        super().__init__(napari_viewer, [OPERATORS[name] for name in names])
        self.output.changed.connect(self._take_channels)

    def _read_layer(self) -> None:
        super()._read_layer()
        self._take_channels()

    def _take_channels(self) -> None:
        if self._operator.needs_channels and self._axes.rows and not self._axes.with_role(CHANNELS):
            grid = self._source().own_grid()
            if grid is not None and grid.channel_axis is None and grid.labeled_channels is not None:
                self._axes.rows[grid.labeled_channels].role.value = CHANNELS
