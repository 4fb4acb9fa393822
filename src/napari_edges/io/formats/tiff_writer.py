"""Writing TIFF, in the dialect that most programs understand among those that hold the image.

ImageJ reads only the last of a file's descriptions, and Bio-Formats and tifffile prefer the first.
So a file in another dialect has ImageJ's as a second, and its pages in ImageJ's order.
"""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import tifffile
from numpy.typing import NDArray

from ...core.axes import Axis
from ...core.units import UNITS
from ..provenance import KIND_KEY, Provenance
from .tiff_metadata import COLOR_KEY, JSON_KEY, OME_KEYS

_METRIC = ("pm", "nm", "um", "mm", "m", "km")
#: By kind and size, since C's names for the integers differ between systems.
_IMAGEJ_TYPES = ("u1", "u2", "f4")
_OME_TYPES = (*_IMAGEJ_TYPES, "i1", "i2", "i4", "u4", "f8")
#: Offsets have 32 bits, unless it is a BigTIFF.
_BIG_BYTES = 4e9
#: A resolution is a fraction of two 32-bit integers, which some programs take for signed.
_LARGEST_TERM = 2**31 - 1


class _Hyperstack(NamedTuple):
    """How ImageJ is to see the axes before Y and X."""

    #: Their positions, from the slowest to the fastest.
    order: list[int]
    #: The numbers of frames, slices and channels.
    counts: list[int]

    @classmethod
    def of(cls, axes: str, lengths: tuple[int, ...]) -> Self:
        """Unnamed axes become slices, then frames. Any more count through the frames too."""
        roles, free = list(axes), [role for role in "ZT" if role not in axes]
        for position in reversed([n for n, axis in enumerate(axes) if axis == "Q"]):
            roles[position] = free.pop(0) if free else "T"
        groups = [[n for n, role in enumerate(roles) if role == each] for each in "TZC"]
        order = [n for group in groups for n in group]
        return cls(order, [math.prod(lengths[n] for n in group) for group in groups])


def write_tiff(
    path: Path,
    data: NDArray[Any],
    axes: str,
    calibrated: dict[str, Axis],
    names: tuple[str, ...],
    made: Provenance,
    software: str,
    prefers_ome: bool = False,
) -> None:
    """`calibrated` has the axes with a size, by letter, and all its lengths are in one unit."""
    data = _storable(data, made.kind)
    # ImageJ opens color only with 8 or 16 bits, but channels with 32 too.
    if split := axes.endswith("YXS") and "C" not in axes and data.itemsize == 4:
        data, axes, names = np.moveaxis(data, -1, -3), axes[:-3] + "CYX", ()
    depth, dtype = len(axes.removesuffix("S")) - 2, data.dtype.str[1:]
    options: dict[str, Any] = {"software": software, "bigtiff": data.nbytes >= _BIG_BYTES}
    if data.ndim > 1:  # tifffile makes a row of a single line only if it is left to choose.
        options["photometric"] = "rgb" if "S" in axes else "minisblack"
    if axes[depth:].removesuffix("S") != "YX" or dtype not in _OME_TYPES:
        options |= _resolution(_in_micrometers(calibrated), "micrometer")
        tifffile.imwrite(
            path, data, metadata=json_entries(axes, calibrated, names, made), **options
        )
        return

    stack = _Hyperstack.of(axes[:depth], data.shape[:depth])
    order = [*stack.order, *range(depth, data.ndim)]
    pages, shown = data.transpose(order), _for_imagej(calibrated)
    options |= _resolution(shown, "none")
    entries = _imagej(axes, shown, made.kind)
    entries |= {COLOR_KEY: True, "mode": "composite"} if split else {}
    notes: dict[str, Any] = {"Info": made.recipe} if made.recipe else {}
    notes |= {"Labels": names * (math.prod(stack.counts) // len(names))} if names else {}
    in_ome = _ome_holds(axes, calibrated)
    needs_ome = in_ome and (prefers_ome or not _imagej_suffices(axes, calibrated))
    if _imagej_holds(data, axes) and not needs_ome:
        metadata = {"axes": axes} | notes | entries
        tifffile.imwrite(path, data, imagej=True, metadata=metadata, **options)
        return

    if in_ome:
        metadata = {"Description": made.recipe} | _ome(calibrated, names, data.shape[:depth], axes)
        first = _ome_xml(data, axes, stack.order, metadata)
    else:  # This dialect cannot say that its pages are in another order.
        stored = "".join(axes[n] for n in order)
        first = json.dumps({"shape": pages.shape} | json_entries(stored, calibrated, names, made))
    with tifffile.TiffWriter(path, bigtiff=options.pop("bigtiff"), byteorder="<") as file:
        options |= {"extratags": tifffile.imagej_metadata_tag(notes, "<")}
        # The metadata make a second description, which ImageJ's then replaces.
        options |= {"description": first.encode(), "metadata": {}}
        for place in np.ndindex(pages.shape[:depth]):
            file.write(pages[place], contiguous=True, **options)
        file.overwrite_description(_imagej_description(pages, stack, entries))


def _storable(data: NDArray[Any], kind: str) -> NDArray[Any]:
    """In this machine's byte order. Labels lose nothing in 32 bits, which ImageJ can open."""
    if kind == "labels" and data.dtype.kind in "iu" and data.itemsize == 8:
        limits = np.iinfo(np.int32)
        if limits.min <= data.min() and data.max() <= limits.max:
            return data.astype(np.int32)
    return data.astype(data.dtype.newbyteorder("="), copy=False)


def _imagej_holds(data: NDArray[Any], axes: str) -> bool:
    in_order = axes == "".join(axis for axis in "TZCYXS" if axis in axes)
    types = ("u1",) if "S" in axes else _IMAGEJ_TYPES
    return in_order and data.dtype.str[1:] in types and data.nbytes < _BIG_BYTES


def _imagej_suffices(axes: str, calibrated: dict[str, Axis]) -> bool:
    """Bio-Formats takes its steps for micrometers and seconds, and it has no time of the start."""
    lacks_depth = "Z" in axes and "X" in calibrated and "Z" not in calibrated
    starts_late = "T" in calibrated and calibrated["T"].origin != 0
    usual = all(axis.unit in ("um", "s") for axis in calibrated.values())
    return usual and not lacks_depth and not starts_late and _for_imagej(calibrated) == calibrated


def _ome_holds(axes: str, calibrated: dict[str, Axis]) -> bool:
    # OME folds Q into the axis before it, or into one of T, Z and C that is unused.
    folds = axes.count("Q") < 2 and not (axes[0] == "Q" and set("TZC") <= set(axes))
    return folds and all(a.unit in UNITS and UNITS[a.unit].symbol for a in calibrated.values())


def _resolution(calibrated: dict[str, Axis], unit: str) -> dict[str, Any]:
    if not _has_resolution(calibrated):
        return {}
    sizes = [Fraction(calibrated[letter].scale or 1) for letter in "XY"]
    # Of a fraction below 1, the denominator is the larger term.
    counts = [
        1 / size.limit_denominator(_LARGEST_TERM)
        if size < 1
        else (1 / size).limit_denominator(_LARGEST_TERM)
        for size in sizes
    ]
    return {"resolution": [count.as_integer_ratio() for count in counts], "resolutionunit": unit}


def _has_resolution(calibrated: dict[str, Axis]) -> bool:
    return all(a in calibrated and 1e-9 <= (calibrated[a].scale or 1) <= 1e9 for a in "XY")


def _in_unit(calibrated: dict[str, Axis], unit: str) -> dict[str, Axis]:
    factor = UNITS[str(calibrated["X"].unit)].size / UNITS[unit].size
    return calibrated | {
        letter: replace(a, scale=(a.scale or 1) * factor, origin=a.origin * factor, unit=unit)
        for letter, a in calibrated.items()
        if letter != "T"
    }


def _in_micrometers(calibrated: dict[str, Axis]) -> dict[str, Axis]:
    return _in_unit(calibrated, "um") if _is_in_lengths(calibrated) else {}


def _is_in_lengths(calibrated: dict[str, Axis]) -> bool:
    unit = UNITS.get(str(calibrated["X"].unit)) if "X" in calibrated else None
    return unit is not None and not unit.is_angle


def _for_imagej(calibrated: dict[str, Axis]) -> dict[str, Axis]:
    """ImageJ takes the pixel size from the resolution, so it needs a unit in which that fits."""
    if "X" not in calibrated or _has_resolution(calibrated):
        return calibrated
    units = _METRIC if _is_in_lengths(calibrated) else ()
    fitting = filter(_has_resolution, (_in_unit(calibrated, unit) for unit in units))
    in_time = {letter: axis for letter, axis in calibrated.items() if letter == "T"}
    return min(fitting, key=lambda each: abs(math.log(each["X"].scale or 1)), default=in_time)


def _imagej(axes: str, calibrated: dict[str, Axis], kind: str) -> dict[str, Any]:
    entries: dict[str, Any] = {KIND_KEY: kind} if kind else {}
    if "X" in calibrated:
        entries["unit"] = calibrated["X"].unit
        if "Z" in axes or "Q" in axes:  # Slices of no known depth are as fine as the plane.
            entries["spacing"] = calibrated.get("Z", calibrated["X"]).scale
    for letter, axis in calibrated.items():
        if letter == "T":
            entries |= {"finterval": axis.scale, "tunit": "sec" if axis.unit == "s" else axis.unit}
        elif axis.origin:
            entries[f"{letter.lower()}origin"] = -axis.origin / (axis.scale or 1)
    return entries


def _imagej_description(pages: NDArray[Any], stack: _Hyperstack, entries: dict[str, Any]) -> str:
    (frames, slices, channels), page = stack.counts, pages.shape[len(stack.order) :]
    if len(page) == 2 or pages.itemsize == 1:
        shape = (*stack.counts, *page)
        return tifffile.imagej_description(shape, "TZCYXS"[: len(shape)], **entries)
    # ImageJ splits 16-bit color into channels, but only if it has to count the pages itself.
    shape = (frames, slices, channels * page[2], *page[:2])
    text = tifffile.imagej_description(shape, "TZCYX", mode="composite", **entries)
    return re.sub(r"images=\d+\n", "", text)


def _ome(
    calibrated: dict[str, Axis], names: tuple[str, ...], stack: tuple[int, ...], axes: str
) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    indices = dict(zip(axes, np.indices(stack), strict=False))
    planes: dict[str, Any] = {}
    for letter, axis in calibrated.items():
        if letter in OME_KEYS:
            (step, position), unit = OME_KEYS[letter], UNITS[str(axis.unit)].symbol
            entries |= {step: axis.scale, f"{step}Unit": unit}
            places = axis.origin + indices.get(letter, np.zeros(stack)) * axis.scale
            planes |= {
                position: np.ravel(places).tolist(),
                f"{position}Unit": [unit] * math.prod(stack),
            }
    if any(axis.origin for axis in calibrated.values()):
        entries["Plane"] = planes
    return entries | ({"Channel": {"Name": names}} if names else {})


def _ome_xml(data: NDArray[Any], axes: str, order: list[int], metadata: dict[str, Any]) -> str:
    """The image keeps the order of its axes, while its pages are in another `order`."""
    stack, (height, width, *samples) = data.shape[: len(order)], data.shape[len(order) :]
    ome, stored = tifffile.OmeXml(), (math.prod(stack), 1, 1, height, width, math.prod(samples))
    ome.addimage(data.dtype, data.shape, stored, axes=axes, **metadata)
    xml = ome.tostring(declaration=True)
    if order == sorted(order):
        return xml
    # Text from the user has its "<" escaped, so only the element itself can match.
    pixels = dict(re.findall(r'(\w+)="(\w+)"', re.findall("<Pixels [^>]*", xml)[0]))
    letters = pixels["DimensionOrder"][:1:-1]
    counts = [int(pixels[f"Size{a}"]) // (stored[-1] if a == "C" else 1) for a in letters]
    planes = np.arange(stored[0]).reshape(stack).transpose(order).ravel()
    elements = [
        f'<TiffData IFD="{page}" PlaneCount="1"'
        + "".join(f' First{letter}="{n}"' for letter, n in zip(letters, place, strict=True))
        + "/>"
        for page, place in enumerate(np.transpose(np.unravel_index(planes, counts)))
    ]
    return re.sub("<TiffData [^>]*>", "".join(elements), xml)


def json_entries(
    axes: str, calibrated: dict[str, Axis], names: tuple[str, ...], made: Provenance
) -> dict[str, Any]:
    sizes = {letter: (axis.scale, axis.unit) for letter, axis in calibrated.items()}
    origins = {letter: (a.origin, a.unit) for letter, a in calibrated.items() if a.origin}
    ours = {"sizes": sizes, "origins": origins, "channel_names": names}
    entries = {"axes": axes, "recipe": made.recipe, KIND_KEY: made.kind}
    return entries | ({JSON_KEY: ours} if sizes or names else {})
