"""The outlines that exports draw: those of curves, and of labels along their pixels' sides."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..core import checks, memory, progress
from ..core.axes import ImageMeta, Role, first_word
from ..core.errors import InputError
from ..core.value import Value


class Trace(NamedTuple):
    """A curve in a plane of a stack. Its points are (y, x), and a pixel's center is whole."""

    plane: int
    number: int
    points: NDArray[np.float64]
    closed: bool


class Outline(NamedTuple):
    """A label in a plane of a stack, with a ring for each piece and each hole.

    A ring's points are (x, y) from the image's corner. Holes run the other way round.
    """

    plane: int
    number: int
    rings: list[NDArray[np.intp]]


@dataclass(frozen=True)
class LabelPlanes:
    """Labels or a mask, in memory or lazy, as a stack of planes."""

    data: Any
    meta: ImageMeta
    #: The axes of a plane's rows and columns.
    plane: tuple[int, ...]
    binary: bool

    @classmethod
    def of(cls, value: Value) -> Self:
        axes = value.meta.axes
        named = {first_word(axis.name): n for n, axis in enumerate(axes)}
        if "y" in named and "x" in named:
            plane = named["y"], named["x"]
            return cls(value.data, value.meta, plane, value.type.binary)
        space = [n for n, axis in enumerate(axes) if axis.role in (Role.SPACE, Role.UNKNOWN)]
        likely = value.meta.plane if len(value.meta.plane) == 2 else tuple(space[-2:])
        if len(likely) < 2:
            raise InputError(
                f"outlines need two axes in space, and these labels have {len(likely)}",
                "save them as TIFF",
            )
        return cls(value.data, value.meta, likely, value.type.binary)

    @property
    def shape(self) -> list[int]:
        return [self.meta.shape[n] for n in self.plane]

    @property
    def spacing(self) -> list[float]:
        return [abs(self.meta.axes[n].scale or 1) for n in self.plane]

    @property
    def stack(self) -> list[int]:
        return [self.meta.shape[n] for n in self._stack_axes]

    def outlines(self) -> Iterator[Outline]:
        """By plane, and then by number."""
        found = {}
        for place, pixels in self._planes():
            progress.check()
            labels = pixels != 0 if self.binary else _whole_numbers(pixels)
            found[place] = rings_by_label(labels)
        for plane, place in enumerate(sorted(found)):
            for number, rings in found.pop(place).items():
                yield Outline(plane, number, rings)

    @property
    def _stack_axes(self) -> list[int]:
        return [n for n in range(len(self.meta.axes)) if n not in self.plane]

    def _planes(self) -> Iterator[tuple[tuple[int, ...], NDArray[Any]]]:
        """Planes that share a lazy array's chunks are computed together, and so only once."""
        order, data = (*self._stack_axes, *self.plane), self.data
        if checks.is_lazy(data):
            import dask.array

            data = dask.array.asarray(data).transpose(order)
            size = math.prod((*data.chunksize[:-2], *self.shape)) * data.itemsize
            memory.require(3 * size, "outlining whole planes", "crop the labels, or save as .zarr")
            chunks = data.chunks[:-2]
        else:
            data, chunks = np.transpose(data, order), [[length] for length in self.stack]
        spans = [itertools.pairwise([0, *itertools.accumulate(own)]) for own in chunks]
        for box in itertools.product(*spans):
            block = np.asarray(data[tuple(slice(*span) for span in box)])
            for within in np.ndindex(block.shape[:-2]):
                place = tuple(n + start for n, (start, _) in zip(within, box, strict=True))
                yield place, block[within]


def _whole_numbers(labels: NDArray[Any]) -> NDArray[Any]:
    if labels.dtype.kind == "f" and not (np.isfinite(labels) & (labels == labels.round())).all():
        raise InputError("labels must be whole numbers, and these are not", "round them first")
    return labels


def rings_by_label(labels: NDArray[Any]) -> dict[int, list[NDArray[np.intp]]]:
    """Along a line of the grid, a label's corners pair up into sides: the first two, and so on."""
    number, y, x, below, right, convex = _corners(labels)
    # Where two pixels meet only at a corner, each keeps its own.
    by_row, by_column = np.lexsort([right, x, y, number]), np.lexsort([below, y, x, number])
    across, down = _partners(by_row), _partners(by_column)
    points, seen = np.column_stack([x, y]), bytearray(len(number))
    rings: dict[int, list[NDArray[np.intp]]] = {}
    for start in by_row.tolist():
        corner, ring = start, list[int]()
        while not seen[corner]:
            ring += corner, across[corner]
            seen[corner] = seen[across[corner]] = True
            corner = down[across[corner]]
        if ring:  # It began at its top left corner, which is concave only on a hole.
            ordered = ring if convex[start] else ring[::-1]
            rings.setdefault(int(number[start]), []).append(points[ordered])
    return rings


def _corners(labels: NDArray[Any]) -> list[NDArray[Any]]:
    """Each corner's label and place, on which side of it its pixel lies, and if it is convex."""
    padded, (height, width) = np.pad(labels, 1), labels.shape
    found = []
    for below, right in np.ndindex(2, 2):
        rows, columns = (
            slice(2 - 2 * below, height + 2 - 2 * below),
            slice(2 - 2 * right, width + 2 - 2 * right),
        )
        beside, over = padded[1:-1, columns] == labels, padded[rows, 1:-1] == labels
        convex = ~(beside | over)
        concave = beside & over & (padded[rows, columns] != labels)
        y, x = np.nonzero((convex | concave) & (labels != 0))
        sides = np.full(len(y), below), np.full(len(y), right)
        found.append((labels[y, x], y + 1 - below, x + 1 - right, *sides, convex[y, x]))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _partners(order: NDArray[np.intp]) -> list[int]:
    partners = np.empty_like(order)
    partners[order[0::2]], partners[order[1::2]] = order[1::2], order[0::2]
    return list(partners.tolist())
