"""Writing TIFF, in the dialect that most programs understand among those that hold the image."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...core.axes import Axis
from ...core.units import UNITS
from ..calibration import converted
from ..provenance import KIND_KEY, Provenance
from .tiff_metadata import JSON_KEY, OME_KEYS


def write_tiff(
    path: Path,
    data: Any,
    axes: str,
    calibrated: dict[str, Axis],
    names: tuple[str, ...],
    made: Provenance,
    software: str,
) -> None:
    """`calibrated` has the axes with a size, by letter, and all its lengths are in one unit."""
    recipe, kind = made.recipe, {KIND_KEY: made.kind} if made.kind else {}
    photometric = "rgb" if "S" in axes else "minisblack"
    # tifffile makes a row of a single line only if it is left to choose.
    options: dict[str, Any] = {"photometric": photometric} if data.ndim > 1 else {}
    plane = [calibrated[axis] for axis in "XY" if axis in calibrated]
    if plane:
        options |= {"resolution": [1 / (a.scale or 1) for a in plane], "resolutionunit": "none"}
    has_planes = axes.removesuffix("S").endswith("YX")
    stack = data.shape[: len(axes.removesuffix("S")) - 2]
    # Fiji opens its own dialect directly, and anything else through Bio-Formats.
    in_order = has_planes and axes == "".join(axis for axis in "TZCYXS" if axis in axes)
    # OME folds Q into the axis before it, or into one of T, Z and C that is unused.
    folds = axes.count("Q") < 2 and not (axes[0] == "Q" and set("TZC") <= set(axes))
    if in_order and data.dtype.char in ("B" if "S" in axes else "BHf") and data.nbytes < 4e9:
        options["imagej"] = True
        metadata = ({"Info": recipe} if recipe else {}) | kind | _imagej(calibrated, names, stack)
    elif has_planes and folds and data.dtype.char in "bBhHiIfd":
        options |= {"ome": True, "bigtiff": data.nbytes >= 4e9}
        metadata = {"Description": recipe} | _ome(calibrated, names, stack, axes)
        metadata |= {"MapAnnotation": kind} if kind else {}
    else:
        metadata = {"recipe": recipe} | kind | _json(calibrated, names)
        if plane:
            counts = [1 / converted((axis.scale, axis.unit), "um") for axis in plane]
            options |= {"resolution": counts, "resolutionunit": "micrometer"}
    tifffile.imwrite(path, data, metadata={"axes": axes} | metadata, software=software, **options)


def _imagej(
    calibrated: dict[str, Axis], names: tuple[str, ...], stack: tuple[int, ...]
) -> dict[str, Any]:
    entries: dict[str, Any] = {"unit": calibrated["X"].unit} if "X" in calibrated else {}
    for letter, axis in calibrated.items():
        if letter == "T":
            entries |= {"finterval": axis.scale, "tunit": "sec" if axis.unit == "s" else axis.unit}
        elif axis.origin:
            entries[f"{letter.lower()}origin"] = -axis.origin / (axis.scale or 1)
    if "Z" in calibrated:
        entries["spacing"] = calibrated["Z"].scale
    return entries | ({"Labels": names * (math.prod(stack) // len(names))} if names else {})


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


def _json(calibrated: dict[str, Axis], names: tuple[str, ...]) -> dict[str, Any]:
    sizes = {letter: (axis.scale, axis.unit) for letter, axis in calibrated.items()}
    origins = {letter: (a.origin, a.unit) for letter, a in calibrated.items() if a.origin}
    ours = {"sizes": sizes, "origins": origins, "channel_names": names}
    return {JSON_KEY: ours} if sizes.keys() - set("YX") or origins or names else {}
