"""What makes a TIFF a GeoTIFF: its place on a map, and its value for missing pixels."""

import math
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import unescape

import numpy as np

from ...core.errors import Notice
from ...core.georeference import Georeference
from ...core.units import UNITS
from ..calibration import NO_UNIT, Acquisition, Quantity, Sizes, number

PIXEL_SCALE, TIE_POINTS, MATRIX, KEYS = 33550, 33922, 34264, 34735
_TAGS = (PIXEL_SCALE, TIE_POINTS, MATRIX, KEYS, 34736, 34737)
GDAL_METADATA, GDAL_NODATA = 42112, 42113

_GEOGRAPHIC, _PIXEL_IS_POINT, _USER_DEFINED = 2, 2, 32767
#: By their EPSG codes.
_UNITS = {9001: "m", 9002: "ft", 9003: "survey_foot", 9036: "km", 9102: "degree", 9122: "degree"}
_IN_DEGREES = Notice(
    "Its pixels are in degrees of longitude and latitude, which differ in length on the ground. "
    "For true lengths and angles, project it in a GIS first."
)
_SCALED = Notice("Its values are read as stored, without the scale and offset of its bands.")
_NO_UNIT = Notice("To learn the unit of its map projection, run: pip install rasterio", "spacing")


def read_place(
    page: Any, sizes: Sizes, acquisition: Acquisition
) -> tuple[dict[str, Quantity], Acquisition]:
    """With the plane's size and origin from the map. Y counts southward, so that north is up."""
    keys = page.geotiff_tags or {}
    is_geographic = keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC
    code = int(keys.get("GeographicTypeGeoKey" if is_geographic else "ProjectedCSTypeGeoKey", 0))
    tags = tuple((t.code, int(t.dtype), _plain(t.value)) for t in page.tags if t.code in _TAGS)
    epsg = code if 0 < code < _USER_DEFINED else None
    place = Georeference(_transform({code: value for code, _, value in tags}, keys), tags, epsg)
    acquisition = acquisition._replace(
        georeference=place, doubted={}, notices=acquisition.notices + _scaling_notices(page)
    )
    if not place.transform:
        return dict(sizes), acquisition
    key = "GeogAngularUnitsGeoKey" if is_geographic else "ProjLinearUnitsGeoKey"
    unit = _UNITS.get(keys.get(key, 9102 if is_geographic else 0))
    notices = (_IN_DEGREES,) * is_geographic
    if unit is None and keys:
        try:
            unit = _unit_of(place.crs())
        except ImportError:
            notices += (_NO_UNIT,)
    a, b, _, d, e, _ = place.transform
    x, y = place.to_map(np.array([0.5, 0.5]))
    own = {"Y": (math.hypot(b, e), unit or NO_UNIT), "X": (math.hypot(a, d), unit or NO_UNIT)}
    origins = {"Y": (math.copysign(1, e) * y, own["Y"][1]), "X": (x, own["X"][1])}
    return dict(sizes) | own, acquisition._replace(
        origins=dict(acquisition.origins) | origins, notices=acquisition.notices + notices
    )


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) else tuple(np.ravel(value).tolist())


def _transform(tags: dict[int, Any], keys: Any) -> tuple[float, ...]:
    if MATRIX in tags:
        a, b, _, c, d, e, _, f = tags[MATRIX][:8]
    elif PIXEL_SCALE in tags and TIE_POINTS in tags:
        column, row, _, x, y = tags[TIE_POINTS][:5]
        a, b, d, e = tags[PIXEL_SCALE][0], 0.0, 0.0, -tags[PIXEL_SCALE][1]
        c, f = x - column * a, y - row * e
    else:
        return ()
    if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:  # It counts from a pixel's center.
        c, f = c - (a + b) / 2, f - (d + e) / 2
    return a, b, c, d, e, f


def _unit_of(crs: Any) -> str | None:
    meters = crs.linear_units_factor[1] if crs and crs.is_projected else 0
    return next((u for u in _UNITS.values() if math.isclose(UNITS[u].size, meters * 1e6)), None)


def band_names(page: Any) -> tuple[str | None, ...]:
    items = [each for each in _band_items(page) if each.get("role") == "description"]
    names = {each.get("sample"): unescape(each.text or "") for each in items}
    return tuple(names.get(str(n)) for n in range(len(names)))


def nodata_of(page: Any) -> float | None:
    """None also for NaN, which is missing anyway."""
    with suppress(ValueError):
        text = str(page.tags.valueof(GDAL_NODATA, "nan")).replace(",", ".")
        return None if math.isnan(float(text)) else float(text)
    return None


def _scaling_notices(page: Any) -> tuple[Notice, ...]:
    stated = {(each.get("role"), number(each.text)) for each in _band_items(page)}
    changes = {role for role, _ in stated - {("scale", 1), ("offset", 0)}}
    return (_SCALED,) * bool(changes & {"scale", "offset"})


def _band_items(page: Any) -> list[ElementTree.Element]:
    try:
        return ElementTree.fromstring(page.tags.valueof(GDAL_METADATA, "<none/>")).findall("Item")
    except ElementTree.ParseError:
        return []


def is_geotiff(page: Any) -> bool:
    return bool(page.is_geotiff or PIXEL_SCALE in page.tags or MATRIX in page.tags)
