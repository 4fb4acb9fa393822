"""Where each dialect of TIFF keeps the pixel size, time step, origin and channel names."""

import re
from typing import Any
from xml.etree import ElementTree

from tifffile import RESUNIT

from ...core.units import length_unit
from ..calibration import MISSING, Acquisition, Quantity, is_printing_size, number

#: For each axis, OME's attribute of `Pixels` for the step, and that of `Plane` for the position.
OME_KEYS = {a: (f"PhysicalSize{a}", f"Position{a}") for a in "ZYX"}
OME_KEYS["T"] = ("TimeIncrement", "DeltaT")
#: Our entry in the JSON description of a TIFF that is neither ImageJ's nor OME's.
JSON_KEY = "napari-edges"

_MICROMETERS = {RESUNIT.INCH: 25_400, RESUNIT.CENTIMETER: 10_000}
_MICROMETERS |= {RESUNIT.MILLIMETER: 1000, RESUNIT.MICROMETER: 1}
#: Bio-Formats labels each plane with its position, as in "c:1/3 z:2/9 - cells.czi".
_POSITION_LABEL = re.compile(r"[czt]:\d+/\d+")

Metadata = tuple[dict[str, Quantity], Acquisition]


def read_metadata(file: Any, page: Any) -> Metadata:
    """Each axis's size, and the rest, from the most trustworthy place that has them."""
    if file.is_ome:
        return _ome(file.ome_metadata)
    across, down = (1 / count if count else 0 for count in page.resolution)
    length = _MICROMETERS.get(page.resolutionunit, 0)
    sizes: dict[str, Quantity] = {"Y": (down * length, "um"), "X": (across * length, "um")}
    if length > 1000 and is_printing_size(across * length, "um"):
        sizes = {}
    if file.is_imagej:
        return _imagej(file.imagej_metadata, sizes, across, down)
    if file.is_shaped and file.shaped_metadata and (ours := file.shaped_metadata[0].get(JSON_KEY)):
        sizes, names = ours["sizes"], tuple(ours["channel_names"])
        return sizes, Acquisition(sizes.get("T", MISSING), ours["origins"], names)
    return sizes, Acquisition()


def _ome(xml: str) -> Metadata:
    pixels = ElementTree.fromstring(xml).find(".//{*}Pixels")
    if pixels is None:
        return {}, Acquisition()
    first = next((e.attrib for e in pixels.iterfind("{*}Plane[@TheZ='0'][@TheT='0']")), {})
    sizes: dict[str, Quantity] = {}
    origins = {}
    for axis, (step, position) in OME_KEYS.items():
        # The schema's defaults. That of a stage position is "reference frame", which is no length.
        step_unit, position_unit = ("s", "s") if axis == "T" else ("um", None)
        sizes[axis] = pixels.get(step), pixels.get(f"{step}Unit", step_unit)
        origins[axis] = first.get(position), first.get(f"{position}Unit", position_unit)
    names = tuple(channel.get("Name") for channel in pixels.iterfind("{*}Channel"))
    return sizes, Acquisition(sizes["T"], origins, names)


def _imagej(entries: Any, sizes: dict[str, Quantity], across: float, down: float) -> Metadata:
    if "unit" in entries:
        unit = length_unit(entries["unit"])
        depth = abs(number(entries.get("spacing", 1))), entries.get("zunit", unit)
        sizes = {"Z": depth, "Y": (down, entries.get("yunit", unit)), "X": (across, unit)}
        if unit == "inch" and is_printing_size(across, unit):
            sizes = {}
    # ImageJ's origin is the pixel at which the coordinate is 0.
    origins = {
        axis: (0 - number(entries.get(f"{axis.lower()}origin")) * size, own_unit)
        for axis, (size, own_unit) in sizes.items()
    }
    step = entries.get("finterval"), entries.get("tunit", "sec")
    return sizes, Acquisition(step, origins, _channel_labels(entries))


def _channel_labels(entries: Any) -> tuple[str, ...]:
    """Each plane has a label. They name channels if they differ by channel, and only by channel."""
    labels = entries.get("Labels", [])
    labels = [each.partition("\n")[0] for each in ([labels] if isinstance(labels, str) else labels)]
    names = list(dict.fromkeys(labels))
    if not names or labels != names * (len(labels) // len(names)):
        return ()
    return () if _POSITION_LABEL.match(names[0]) else tuple(names)
