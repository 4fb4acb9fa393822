"""Writing OME-Zarr 0.5 block by block, with coarser levels for a viewer."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr
from numpy.typing import NDArray

from ...core.axes import Axis
from ...core.units import UNITS
from ...lazy.computing import callbacks

#: Levels are added until no side of a plane is longer.
COARSEST_SIDE = 2048

_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}


def write_zarr(
    path: Path,
    data: Any,
    axes: str,
    calibrated: Mapping[str, Axis],
    names: tuple[str, ...],
    ours: Mapping[str, Any],
) -> None:
    """The axes are in the order T, Q, C, Z, Y, X. `ours` goes into an attribute beside OME's."""
    data, axes = _with_plane(data, axes)
    if sum(axis in "QC" for axis in axes) > 1:
        data, axes, names = _folded(data, axes, names)
    units = {a: UNITS[each.unit] for a, each in calibrated.items() if each.unit in UNITS}
    described = [
        {"name": axis.lower()}
        | ({"type": _TYPES[axis]} if axis in _TYPES else {})
        | ({"unit": units[axis].name} if axis in units else {})
        for axis in axes
    ]
    root = zarr.create_group(path.resolve())
    binary, plane = data.dtype == bool, tuple(n for n, axis in enumerate(axes) if axis in "YX")
    data = data * np.uint8(255) if binary else data
    small = tuple(1024 if axis in "YX" else 1 for axis in axes)
    chunks = data.chunksize if isinstance(data, da.Array) else small
    levels: list[dict[str, Any]] = []
    while True:
        stored = root.create_array(
            str(len(levels)),
            shape=data.shape,
            dtype=data.dtype,
            chunks=np.minimum(chunks, data.shape).tolist(),
            dimension_names=[each["name"] for each in described],
        )
        _store(data, stored)
        levels.append(_level(len(levels), axes, calibrated, binary))
        if all(data.shape[axis] <= COARSEST_SIDE for axis in plane):
            break
        # From what is stored, so that nothing is computed twice.
        data = _halved(stored, plane, binary)
    method = "mean" if binary else "nearest"
    pyramid = {"axes": described, "datasets": levels, "type": method}
    attributes: Any = {"ome": {"version": "0.5", "multiscales": [pyramid]}, "napari-edges": ours}
    if names:
        attributes["ome"]["omero"] = _omero(names, stored, axes)
    root.update_attributes(attributes)


def _with_plane(data: Any, axes: str) -> tuple[Any, str]:
    """OME-Zarr needs two axes in space, so a line gets a second one, of length 1."""
    for letter in "XY":
        if sum(axis in "ZYX" for axis in axes) < 2 and letter not in axes:
            position = len(axes.removesuffix("X"))
            data, axes = np.expand_dims(data, position), axes[:position] + letter + axes[position:]
    return data, axes


def _folded(data: Any, axes: str, names: tuple[str, ...]) -> tuple[Any, str, tuple[str, ...]]:
    """OME-Zarr allows one axis that is neither time nor space, so several are counted through."""
    start = axes.count("T")
    stop = start + axes.count("Q") + axes.count("C")
    shape = (*data.shape[:start], math.prod(data.shape[start:stop]), *data.shape[stop:])
    if "C" in axes:
        places = (",".join(map(str, each)) for each in np.ndindex(data.shape[start : stop - 1]))
        names = tuple(f"{name} [{place}]" for place in places for name in names)
    options = {"merge_chunks": False} if isinstance(data, da.Array) else {}
    return data.reshape(shape, **options), axes[:start] + axes[stop - 1 :], names


def _store(data: Any, stored: Any) -> None:
    if not isinstance(data, da.Array):
        stored[...] = data
        return
    # With one task for each stored chunk, no two workers write the same file.
    da.store(data.rechunk(stored.chunks), stored, lock=False, callbacks=callbacks())


def _omero(names: tuple[str, ...], coarsest: Any, axes: str) -> dict[str, Any]:
    """Readers skip a channel that has no color and display range, so take the middle plane's."""
    sides = zip(axes, coarsest.shape, strict=True)
    sample = np.asarray(coarsest[tuple(slice(None) if a in "CYX" else n // 2 for a, n in sides)])
    finite = sample[np.isfinite(sample)]
    low, high = float(finite.min(initial=0)), float(finite.max(initial=0)) or 1.0
    window = {"min": low, "max": high, "start": low, "end": high}
    return {"channels": [{"label": name, "color": "FFFFFF", "window": window} for name in names]}


def _level(number: int, axes: str, calibrated: Mapping[str, Axis], binary: bool) -> dict[str, Any]:
    scales, shifts = [], []
    for letter in axes:
        axis, step = calibrated.get(letter, Axis(letter, 1)), 2**number if letter in "YX" else 1
        scales.append(step * (axis.scale or 1))
        # A mean lies at the center of its pixels.
        shifts.append(axis.origin + binary * (step - 1) / 2 * (axis.scale or 1))
    changes = [{"type": "scale", "scale": scales}]
    if any(shifts):
        changes.append({"type": "translation", "translation": shifts})
    return {"path": str(number), "coordinateTransformations": changes}


def _halved(stored: Any, plane: tuple[int, ...], binary: bool) -> Any:
    factors = [2 if axis in plane else 1 for axis in range(stored.ndim)]
    sides = tuple(side * factor for side, factor in zip(stored.chunks, factors, strict=True))
    meta = np.empty((0,) * stored.ndim, stored.dtype)
    fine = da.from_array(stored, sides, name=False, meta=meta)
    if not binary:  # Labels and angles have no mean.
        return fine[tuple(slice(None, None, factor) for factor in factors)]
    chunks = [tuple(-(-n // f) for n in own) for own, f in zip(fine.chunks, factors, strict=True)]
    return fine.map_blocks(partial(_means, plane), chunks=tuple(chunks), meta=meta)


def _means(plane: tuple[int, ...], block: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Rounded up. Taking every second pixel would lose thin lines, and the largest, fill in."""
    odd = [(0, n % 2 * (axis in plane)) for axis, n in enumerate(block.shape)]
    sums = np.pad(block, odd, "edge").astype(np.uint16)
    for axis in plane:
        before = (slice(None),) * axis
        sums = sums[*before, 0::2] + sums[*before, 1::2]
    count = 2 ** len(plane)
    return np.asarray((sums + count - 1) // count, np.uint8)
