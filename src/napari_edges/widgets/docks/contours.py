"""The Contours widget: the one form, and buttons that export its results."""

from magicgui.widgets import Widget
from napari.components import ViewerModel

from ...core import files
from ...kernels import KERNELS
from ...operators.catalog import OPERATORS
from ...results import types
from .exports import ExportingForm


class Contours(ExportingForm):
    """Exports take the selected layer of contours or edge points, or else the topmost."""

    _manual_page = "gauging.md#outlines-finer-than-a-pixel"
    _exports = (types.CURVES, types.POINTS)
    _file_stem = "contours"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        operators = [OPERATORS["contours"], OPERATORS["edge_points"]]
        super().__init__(napari_viewer, operators, *KERNELS.values())

    def export_csv(self, path: files.FilePath) -> None:
        """Start to write a row for each curve or point. It is done when `busy` turns false."""
        self._export(".csv", path)

    def export_geojson(self, path: files.FilePath) -> None:
        """Likewise, for QuPath."""
        self._export(".geojson", path)

    def _below_apply(self) -> list[Widget]:
        return self._export_rows()
