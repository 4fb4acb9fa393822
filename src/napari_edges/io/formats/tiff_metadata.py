"""Where each dialect of TIFF keeps the pixel size, time step, origin and channel names."""

import re
from typing import Any
from xml.etree import ElementTree

from tifffile import RESUNIT

from ...core.errors import Notice
from ...core.units import length_unit
from ..calibration import (
    MISSING,
    NO_UNIT,
    Acquisition,
    Quantity,
    converted,
    in_micrometers,
    is_printing_size,
    number,
    time_step,
)
from .geotiff import band_names, is_geotiff, read_place

#: For each axis, OME's attribute of `Pixels` for the step, and that of `Plane` for the position.
OME_KEYS = {a: (f"PhysicalSize{a}", f"Position{a}") for a in "ZYX"}
OME_KEYS["T"] = ("TimeIncrement", "DeltaT")
#: Our entry in the JSON description of a TIFF that is neither ImageJ's nor OME's.
JSON_KEY = "napari-edges"
#: Our entry in ImageJ's description, if the channels are a picture's colors.
COLOR_KEY = "napari-edges-color"

_MICROMETERS = {RESUNIT.INCH: 25_400, RESUNIT.CENTIMETER: 10_000}
_MICROMETERS |= {RESUNIT.MILLIMETER: 1000, RESUNIT.MICROMETER: 1}
#: Bio-Formats labels each plane with its position, as in "c:1/3 z:2/9 - cells.czi".
_POSITION_LABEL = re.compile(r"[czt]:\d+/\d+")

#: DigitalMicrograph's private tags for each axis's unit and size.
_GATAN_TAGS = {"X": (65003, 65009), "Y": (65004, 65010), "Z": (65005, 65011)}

Metadata = tuple[dict[str, Quantity], Acquisition]


def read_metadata(file: Any, page: Any, series: int) -> Metadata:
    """Each axis's size, and the rest, from the most trustworthy place that has them."""
    sizes, acquisition = _of_dialect(file, page, series)
    if not (file.is_ome or file.is_imagej) and (own := _of_instrument(file, page)):
        sizes, acquisition = own
    if is_geotiff(page):
        sizes, acquisition = read_place(page, sizes, acquisition)
    if not acquisition.channel_names:
        acquisition = acquisition._replace(channel_names=band_names(page))
    return sizes, acquisition


def series_names(file: Any) -> dict[int, str]:
    return {n: each.name or "" for n, each in enumerate(file.series)} if file.series[1:] else {}


def _of_dialect(file: Any, page: Any, series: int) -> Metadata:
    if file.is_ome:
        return _ome(file.ome_metadata, file.series, series)
    across, down = (1 / count if count else 0 for count in page.resolution)
    length = _MICROMETERS.get(page.resolutionunit, 0) * ("XResolution" in page.tags)
    sizes: dict[str, Quantity] = {"Y": (down * length, "um"), "X": (across * length, "um")}
    acquisition, is_doubted = Acquisition(), length > 1000
    if file.is_shaped and file.shaped_metadata and (ours := file.shaped_metadata[0].get(JSON_KEY)):
        sizes, names = ours["sizes"], tuple(ours["channel_names"])
        return sizes, Acquisition(sizes.get("T", MISSING), ours["origins"], names)
    if file.is_imagej:
        sizes, acquisition = _imagej(file.imagej_metadata, sizes, across, down)
        if "unit" in file.imagej_metadata:
            is_doubted = sizes["X"][1] == "inch"
    is_ours = page.software.startswith(JSON_KEY)
    if is_doubted and not is_ours and is_printing_size(converted(sizes["X"], "um"), "um"):
        return {}, acquisition._replace(doubted=sizes)
    return sizes, acquisition


def _of_instrument(file: Any, page: Any) -> Metadata | None:
    if file.is_lsm:
        entries = file.lsm_metadata
        sizes = in_micrometers({a: entries[f"VoxelSize{a}"] for a in "ZYX"})
        origins = in_micrometers({a: entries.get(f"Origin{a}") for a in "ZYX"})
        names = tuple((entries.get("ChannelColors") or {}).get("ColorNames", ()))
        return sizes, Acquisition((entries.get("TimeIntervall"), "s"), origins, names)
    if page.is_svs and (found := re.search(r"\|\s*MPP\s*=\s*([\d.,]+)", page.description)):
        return dict.fromkeys("YX", (found[1].replace(",", "."), "um")), Acquisition()
    if file.is_fei and (scan := file.fei_metadata.get("Scan", {})).get("PixelWidth"):
        rows = file.fei_metadata.get("PrivateFei", {}).get("DatabarHeight")
        bar = Notice(f"Its last {rows} rows are the microscope's data bar. Crop or mask them.")
        sizes = in_micrometers({"Y": scan.get("PixelHeight"), "X": scan["PixelWidth"]})
        return sizes, Acquisition(notices=(bar,) * (number(rows) > 0))
    if file.is_sem:
        return dict.fromkeys("YX", (_zeiss_size(file.sem_metadata, page), "um")), Acquisition()
    if _GATAN_TAGS["X"][1] in page.tags:
        value = page.tags.valueof
        return {
            a: (value(size), value(unit)) for a, (unit, size) in _GATAN_TAGS.items()
        }, Acquisition()
    return None


def _zeiss_size(entries: Any, page: Any) -> float:
    """In micrometers. Its "pixel size" is that of an image 1024 wide, and has the most digits."""
    numbers = entries.get("", ())
    size = number(numbers[3]) * 1e6 * 1024 / page.imagewidth if len(numbers) > 3 else 0.0
    stated = converted(entries.get("ap_image_pixel_size", MISSING)[-2:], "um")
    return float(size if not stated or abs(size - stated) < stated / 100 else stated)


def _ome(xml: str, found: Any, series: int) -> Metadata:
    images = ElementTree.fromstring(xml).findall("{*}Image")
    # tifffile leaves out the images of which no file is there.
    if len(images) != len(found):
        images, series = [e for e in images if e.get("Name") == found[series].name] or images, 0
    if not images or (pixels := images[series].find("{*}Pixels")) is None:
        return {}, Acquisition()
    first = next((e.attrib for e in pixels.iterfind("{*}Plane[@TheZ='0'][@TheT='0']")), {})
    sizes: dict[str, Quantity] = {}
    origins = {}
    for axis, (step, position) in OME_KEYS.items():
        # The schema's defaults. That of a stage position is "reference frame", which is no length.
        step_unit, position_unit = ("s", "s") if axis == "T" else ("um", None)
        sizes[axis] = pixels.get(step), pixels.get(f"{step}Unit", step_unit)
        origins[axis] = first.get(position), first.get(f"{position}Unit", position_unit)
    later = next((e.attrib for e in pixels.iterfind("{*}Plane[@TheZ='0'][@TheT='1']")), {})
    if not number(sizes["T"][0]) and "DeltaT" in later:
        sizes["T"] = _measured_step(pixels, later.get("DeltaTUnit", "s"))
    names = tuple(channel.get("Name") for channel in pixels.iterfind("{*}Channel"))
    return sizes, Acquisition(sizes["T"], origins, names)


def _measured_step(pixels: Any, unit: str) -> Quantity:
    planes = pixels.iterfind("{*}Plane[@TheZ='0'][@TheC='0']")
    return time_step(sorted(number(plane.get("DeltaT")) for plane in planes)), unit


def _imagej(entries: Any, sizes: dict[str, Quantity], across: float, down: float) -> Metadata:
    if "unit" in entries:
        unit = NO_UNIT if entries["unit"] == NO_UNIT else length_unit(entries["unit"])
        depth = abs(number(entries.get("spacing", 1))), entries.get("zunit", unit)
        sizes = {"Z": depth, "Y": (down, entries.get("yunit", unit)), "X": (across, unit)}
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
