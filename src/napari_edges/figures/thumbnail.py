"""A small picture of one plane of an image, with the outlines of results in that plane."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..core.axes import ImageMeta, Role, Use
from ..core.units import UNITS, length_unit
from ..core.value import Value
from ..results import dimensions, types
from ..results.curves import Contours
from ..results.outlines import LabelPlanes
from .picture import Floats, Picture, Strokes, label_paths

Color = tuple[int, ...]

SIDE = 640
#: Of a plane with more pixels only the middle is shown, or its objects would be specks.
_MOST_PIXELS, _CROP = 2**25, 2048
#: In percent, at either end: hot pixels must not darken the rest.
_SATURATED = 0.2
_CHANNEL_COLORS = {
    "blue": (0.15, 0.35, 1),
    "green": (0, 0.9, 0),
    "red": (1, 0, 0),
    "gray": (0.6, 0.6, 0.6),
}


class Thumbnail(NamedTuple):
    picture: Picture
    #: Which part of the image it shows, and in which colors. Empty for all of a gray plane.
    note: str
    #: The size of the image's pixels, such as "0.5 µm". Empty if it is not known.
    pixel_size: str


@dataclass(frozen=True)
class _Plane:
    """The middle plane of an image or a result, with all its channels."""

    meta: ImageMeta
    axes: tuple[int, ...]

    @classmethod
    def of(cls, value: Value) -> Self:
        return cls(value.meta, LabelPlanes.of(value).plane)

    @property
    def shape(self) -> list[int]:
        return [self.meta.shape[n] for n in self.axes]

    @property
    def window(self) -> list[range]:
        is_huge = math.prod(self.shape) > _MOST_PIXELS
        sides = [min(n, _CROP) if is_huge else n for n in self.shape]
        return [range((n - k) // 2, (n + k) // 2) for n, k in zip(self.shape, sides, strict=True)]

    @property
    def place(self) -> dict[int, int]:
        """Its index along the axes of the stack."""
        whole = [*self.axes, *self.meta.with_role(Role.CHANNEL)]
        return {n: length // 2 for n, length in enumerate(self.meta.shape) if n not in whole}

    def read(self, data: Any) -> NDArray[Any]:
        """As (channel, row, column). Of a lazy array, only these pixels are computed."""
        index = [slice(None)] * len(self.meta.shape)
        for axis, position in self.place.items():
            index[axis] = slice(position, position + 1)
        for axis, part in zip(self.axes, self.window, strict=True):
            index[axis] = slice(part.start, part.stop)
        part = data[tuple(index)]
        pixels: NDArray[Any] = getattr(part, "compute", lambda: part)()
        pixels = np.moveaxis(pixels, self.axes, (-2, -1))
        return pixels.reshape(-1, *pixels.shape[-2:])

    def paths(self, points: Sequence[Floats]) -> list[Floats]:
        """Those that lie in it, given a coordinate for every axis, as fractions of the window."""
        stack, place = list(self.place), list(self.place.values())
        starts, sides = np.array([(part.start, len(part)) for part in self.window]).T
        own = (each for each in points if (np.rint(each[:, stack]) == place).all())
        return [(each[:, self.axes] + 0.5 - starts) / sides for each in own]


def has_outlines(value: Value) -> bool:
    if value.type is types.TABLE:
        is_flat = len(value.meta.filtered) == 2
        return is_flat and "frame" in value.data and dimensions.is_drawn(value.data.columns)
    return value.type is types.LABELS or value.type.binary or not value.type.is_image


def thumbnail(image: Value, results: Sequence[tuple[Value, Color]]) -> Thumbnail:
    """Each of the `results` must be one that `has_outlines`."""
    plane = _Plane.of(image)
    pixels, colors = _composite(plane.read(image.data), image.meta)
    strokes = []
    for value, color in results:
        if value.type.is_image and _Plane.of(value).shape != plane.shape:
            continue  # It is that of another input.
        strokes.append(Strokes(list(_paths(value)), color))
    # A step's own pixel size takes the place of the image's.
    planes = [*(_Plane.of(value) for value, _ in results if not value.type.is_image), plane]
    calibrated = next((p for p in planes if p.meta.axes[p.axes[1]].is_calibrated), plane)
    spacing, unit = _pixel_size(calibrated)
    height, width = (len(part) * size for part, size in zip(plane.window, spacing, strict=True))
    picture = Picture(pixels, (height, width), unit or "px", strokes, SIDE, 2, 24)
    sizes = " × ".join(dict.fromkeys(f"{size:.4g}" for size in spacing[::-1]))
    note = "; ".join(filter(None, [*_whereabouts(plane), colors]))
    return Thumbnail(picture, note, f"{sizes} {unit}" * bool(unit))


def _pixel_size(plane: _Plane) -> tuple[list[float], str]:
    """With the unit's symbol. Without one, it is in the widths of a pixel."""
    row, column = (plane.meta.axes[n] for n in plane.axes)
    height, width = abs(row.scale or 1), abs(column.scale or 1)
    if not column.is_calibrated:
        return [height / width, 1], ""
    unit = length_unit(column.unit)
    return [height, width], (unit and UNITS[unit].symbol) or str(column.unit)


def _whereabouts(plane: _Plane) -> Iterator[str]:
    for n, index in plane.place.items():
        if (axis := plane.meta.axes[n]).length > 1:
            kind = "slice" if axis.is_depth else "frame" if axis.role is Role.TIME else "plane"
            yield f"{kind} {index + 1:,} of {axis.length:,}"
    rows, columns = map(len, plane.window)
    if [rows, columns] != plane.shape:
        yield f"the central {columns:,} × {rows:,} pixels"


def _composite(channels: NDArray[Any], meta: ImageMeta) -> tuple[NDArray[np.uint8], str]:
    """RGB at up to about twice the thumbnail's size, and which channel has which color."""
    rows, columns = (max(n // (2 * SIDE), 1) for n in channels.shape[1:])
    shown = channels[: 3 if meta.srgb else len(_CHANNEL_COLORS), ::rows, ::columns]
    values = np.ma.filled(shown.astype(np.float32), np.nan)
    if meta.srgb:
        rgb, note = values / 255 if channels.dtype == np.uint8 else _stretched(values), ""
    elif len(values) == 1:
        rgb, note = _stretched(values).repeat(3, axis=0), ""
    else:
        colors = np.array(list(_CHANNEL_COLORS.values()), np.float32)[: len(values)]
        rgb = np.einsum("ck,cyx->kyx", colors, np.array([*map(_stretched, values)]))
        names = meta.channel_names or [f"channel {n}" for n in range(len(values))]
        note = ", ".join(f"{a} in {b}" for a, b in zip(names, _CHANNEL_COLORS, strict=False))
    return np.rint(255 * np.nan_to_num(rgb).clip(0, 1)).astype(np.uint8).transpose(1, 2, 0), note


def _stretched(values: NDArray[np.float32]) -> NDArray[np.float32]:
    known = values[np.isfinite(values)]
    if not known.size:
        return np.zeros_like(values)
    low, high = np.percentile(known, [_SATURATED, 100 - _SATURATED])
    low, high = (low, high) if low < high else (known.min(), known.max())
    return np.asarray(np.nan_to_num(((values - low) / (high - low or 1)).clip(0, 1)), np.float32)


def _paths(value: Value) -> Iterator[Floats]:
    plane, data = _Plane.of(value), value.data
    if value.type.is_image:
        draw = _of_edges if value.type is types.EDGES else _of_labels
        for labels in np.ma.filled(plane.read(data), 0):
            yield from draw(labels != 0 if value.type.binary else labels)
    elif isinstance(data, Contours):
        closed = (np.vstack([c.points, c.points[:1]]) if c.closed else c.points for c in data)
        yield from plane.paths(list(closed))
    elif value.type is types.TABLE:
        yield from plane.paths(list(_of_shapes(value)))
    else:
        yield from plane.paths(data.positions[:, None])


def _of_edges(edges: NDArray[Any]) -> Iterator[Floats]:
    """They are lines already, which skipping pixels would break. Neighbors are joined."""
    counts = np.minimum(edges.shape, SIDE)
    cells, grid = np.argwhere(edges) * counts // edges.shape, np.zeros(counts + 1, bool)
    grid[tuple(cells.T)] = True
    cells = np.argwhere(grid)
    for step in ((0, 1), (1, -1), (1, 0), (1, 1)):
        starts = cells[grid[tuple((cells + step).T)]]
        yield from (np.stack([starts, starts + step], axis=1) + 0.5) / counts


def _of_labels(labels: NDArray[Any]) -> Iterator[Floats]:
    counts = [min(n, SIDE) for n in labels.shape]
    picks = [
        (2 * np.arange(k) + 1) * n // (2 * k) for n, k in zip(labels.shape, counts, strict=True)
    ]
    for paths in label_paths(labels[np.ix_(*picks)]).values():
        yield from (path / counts for path in paths)


def _of_shapes(value: Value) -> Iterator[Floats]:
    layout = value.meta.layout()
    stack = [n for n, axis in enumerate(value.meta.axes) if axis.use is Use.STACKED]
    for row in value.data.to_dict("records"):
        if np.isfinite(path := dimensions.path_of(row, layout)).all():
            points = np.zeros((len(path), len(layout.shape)))
            points[:, layout.axes] = path
            points[:, stack] = np.unravel_index(row["frame"], [layout.shape[n] for n in stack])
            yield points
