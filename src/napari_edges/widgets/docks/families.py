"""The widgets that `napari.yaml` names. napari takes classes, and finds the viewer by name."""

from napari.components import ViewerModel

from ...core.operator import Operator
from ...kernels import KERNELS, Deriche, Kernel, Lagrange, RotationAveraged, ShenCastan
from ...operators.catalog import OPERATORS
from ...results import types
from ..common.axes import CHANNELS
from ..operator_form.form import OperatorForm
from .close_up import CloseUpForm
from .presets import LAGRANGE, ROTATION_AVERAGED, PresetForm

#: Outputs are listed from the most finished to the most raw. The first is the default.
_ORDER = [types.EDGES, types.MAGNITUDE, types.ANGLE, types.SIGNED, types.INTENSITY]


def _outputs_of(kernel: type[Kernel]) -> list[Operator]:
    """The operators that can use a kernel."""
    able = [
        operator
        for operator in OPERATORS.values()
        if operator.kernel and operator.order in kernel._orders
        if operator.result in _ORDER
    ]
    return sorted(able, key=lambda operator: (_ORDER.index(operator.result), operator.order))


class FindEdges(OperatorForm):
    _manual_page = "edges.md#in-napari"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _outputs_of(Deriche), *KERNELS.values())


class LagrangeMasks(PresetForm):
    _manual_page = "edges.md#which-kernel"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _outputs_of(Lagrange), LAGRANGE)


class RotationAveragedFilters(PresetForm):
    _manual_page = "edges.md#which-kernel"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _outputs_of(RotationAveraged), ROTATION_AVERAGED)


class ShenCastanFilters(OperatorForm):
    _manual_page = "edges.md#in-napari"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _outputs_of(ShenCastan), ShenCastan)


class DericheColorEdges(OperatorForm):
    _manual_page = "edges.md#in-napari"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, _outputs_of(Deriche), Deriche)


class ShockFilters(CloseUpForm):
    _manual_page = "sharpen.md#in-napari"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, OPERATORS["shock"])


class Masks(OperatorForm):
    _manual_page = "widgets.md#masks"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["correlate"]])

    def _suit_operator(self) -> None:
        self._axes.offer_volumes(False)  # The grid of weights has two axes.


class Boundaries(OperatorForm):
    _manual_page = "edges.md#boundaries-in-texture"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, [OPERATORS["boundaries"]])

    def _suit_layer(self) -> None:
        super()._suit_layer()
        self.update(rgb=self._is_rgb)

    def _refresh(self) -> None:
        super()._refresh()
        # An RGB layer is always taken as sRGB, and a gray one cannot be.
        self["rgb"].visible = not self._is_rgb and bool(self._axes.with_role(CHANNELS))

    @property
    def _is_rgb(self) -> bool:
        return any(layer.rgb for layer in self._picker.layers)


class Prepare(OperatorForm):
    _manual_page = "widgets.md#prepare"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        names = [
            "remove_background",
            "threshold",
            "logarithm",
            "pick_channel",
            "srgb_to_lab",
            "hysteresis",
        ]
        super().__init__(napari_viewer, [OPERATORS[name] for name in names])
