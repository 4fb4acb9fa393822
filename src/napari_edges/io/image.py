"""What a file holds, and the steps that all readers share to get there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

#: Larger images are read lazily, where their format allows it.
LAZY_BYTES = 2**28
LIMIT_VARIABLE = "NAPARI_EDGES_MAX_PIXELS"

_MICROMETERS = {"pm": 1e-6, "angstrom": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICROMETERS |= {"km": 1e9, "inch": 25_400.0}
_SPELLINGS = {"micron": "um", "å": "angstrom", "in": "inch", "inche": "inch"} | {
    f"{prefix}{word}": f"{short}m"
    for prefix, short in zip(
        ["pico", "nano", "micro", "milli", "centi", "", "kilo"], [*"pnumc", "", "k"], strict=True
    )
    for word in ("meter", "metre")
}
#: In micrometers. Coarser pixels given per inch or centimeter are a printer's or a screen's.
_COARSEST_RESOLUTION = 20


@dataclass(frozen=True, eq=False, repr=False)
class ImageFile:
    """An image as `read` returns it.

    Attributes
    ----------
    data : ndarray or dask array
        At full resolution.
    axes : str
        A letter for each axis: T, C, Z, Y and X, S for color samples (last, and perhaps with
        alpha), and Q for an axis that the file does not name.
    spacing : dict
        The pixel size by axis letter, for the axes in space that have one.
    unit : str or None
        That of `spacing`, such as "um".
    levels : tuple
        A pyramid's arrays from `data` down, or `data` alone.
    """

    data: Any
    axes: str
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    levels: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", self.levels or (self.data,))

    def __repr__(self) -> str:
        sizes = "".join(f", {axis} {size:.6g} {self.unit}" for axis, size in self.spacing.items())
        return f"<ImageFile: {self.axes} {self.data.shape} {self.data.dtype}{sizes}>"


def length_unit(text: object) -> str | None:
    """The short name of a unit of length, however a file spells it."""
    name = str(text).strip().lower().replace("\\u00b5", "u").replace("µ", "u").replace("μ", "u")
    name = _SPELLINGS.get(name.removesuffix("s"), name)
    return name if name in _MICROMETERS else None


def calibration(
    sizes: Mapping[str, tuple[Any, object]], axes: str
) -> tuple[dict[str, float], str | None]:
    """From each axis's size and unit, the spacing in the unit of X; none if Y or X has no size."""
    known = {
        axis: (float(size), unit)
        for axis, (size, text) in sizes.items()
        if axis in axes and (unit := length_unit(text)) and size and 0 < float(size) < math.inf
    }
    if not known.keys() >= set("YX"):
        return {}, None
    common = known["X"][1]
    ratios = {axis: _MICROMETERS[unit] / _MICROMETERS[common] for axis, (_, unit) in known.items()}
    return {axis: known[axis][0] * ratios[axis] for axis in axes if axis in known}, common


def in_micrometers(size: float, unit: str) -> float:
    return size * _MICROMETERS[unit]


def is_printing_size(size: float, unit: str) -> bool:
    return in_micrometers(size, unit) > _COARSEST_RESOLUTION


def check_size(shape: tuple[int, ...], piece: tuple[int, ...], limit: int) -> None:
    """Refuse before any pixel is decoded. `piece` is the most that must be decoded at once."""
    for count, most, what in [(piece, limit, "in one piece"), (shape, 4096 * limit, "in all")]:
        if math.prod(count) > most:
            raise ValueError(
                f"it claims {' × '.join(f'{n:,}' for n in count)} samples {what}, above the limit "
                f"of {most:,}; if that is true, raise max_pixels or {LIMIT_VARIABLE} from {limit:,}"
            )


def upright(data: Any, orientation: int, axes: str) -> Any:
    """Apply an EXIF or TIFF orientation."""
    y, x = axes.index("Y"), axes.index("X")
    data = np.swapaxes(data, y, x) if orientation in (5, 6, 7, 8) else data
    data = np.flip(data, y) if orientation in (3, 4, 7, 8) else data
    return np.flip(data, x) if orientation in (2, 3, 6, 7) else data


def lazy(stored: Any, chunks: Any) -> Any:
    """A dask array over anything that can be sliced, which operators read window by window."""
    import dask.array as da

    from ..blocks.reading import reader_of, with_reader

    meta = np.empty((0,) * len(stored.shape), stored.dtype)
    reader = reader_of(stored)
    assert reader is not None
    return with_reader(da.from_array(stored, chunks, name=False, asarray=True, meta=meta), reader)
