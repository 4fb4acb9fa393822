"""From a layer of contours or edge points to a file that holds all of its result."""

from napari.layers import Layer

from .. import files
from ..results.curves import Contours
from ..results.points import EdgePoints
from ..roles import TIME
from .source import METADATA_KEY


def exportable(layer: Layer) -> Contours | EdgePoints | None:
    found = layer.metadata.get(METADATA_KEY, {}).get("result")
    return found if isinstance(found, Contours | EdgePoints) else None


def write_csv(layer: Layer, path: files.FilePath) -> None:
    """A row for each curve, or for each edge point."""
    found = exportable(layer)
    if isinstance(found, Contours):
        found.to_csv(path)
    elif found is None:
        raise ValueError(f"{layer.name!r} holds neither contours nor edge points")
    else:
        files.write_text(path, found.table().to_csv(lineterminator="\n"))


def write_geojson(layer: Layer, path: files.FilePath) -> None:
    """The planes of a movie become time points, and those of any other stack slices."""
    if not isinstance(found := exportable(layer), Contours):
        raise ValueError(f"GeoJSON is for contours, and {layer.name!r} holds none")
    is_movie = any(label.strip().lower() in TIME for label in layer.axis_labels) or any(
        unit.is_compatible_with("second") for unit in layer.units
    )
    found.to_geojson(path, stack="t" if is_movie else "z")
