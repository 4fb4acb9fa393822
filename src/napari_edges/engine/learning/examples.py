"""Outlined pieces of images, and what a net is to make of them."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..regions import Labels, Mask
from ..regions.distance import distance_to
from ..source import Field
from .cascade import Grid

#: In a plain foreground, the distance from the outline at which the depth is full.
_FULL_DEPTH = 3.0

Box = tuple[slice, ...]


class Shape(NamedTuple):
    """What the outlines of all examples have in common."""

    #: Whether they are one foreground, and no objects.
    is_plain: bool
    #: In the model's pixels, how far a boundary reaches beyond the pixels that it parts.
    thickness: float


class Example(NamedTuple):
    #: After `Levels`.
    channels: Field
    #: Counted from 1, and 0 wherever they are not `known`.
    labels: Labels
    known: Mask
    grid: Grid

    def cropped(self, box: Box) -> Self:
        return self._replace(
            channels=self.channels[:, *box], labels=self.labels[box], known=self.known[box]
        )

    def within(self, region: Mask) -> Self:
        return self._replace(labels=self.labels * region, known=self.known & region)

    def areas(self) -> NDArray[np.float64]:
        """Of its objects, in the model's pixels."""
        counts = np.bincount(self.labels.ravel())[1:]
        return np.asarray(counts[counts > 0] * np.prod(self.grid.stretch) / self.grid.zoom**2)

    def outlines(self) -> Mask:
        """The pixels on both sides of each change of label."""
        found = np.zeros(self.known.shape, bool)
        for axis in range(2):
            own, labels, known = (a.swapaxes(0, axis) for a in (found, self.labels, self.known))
            changes = (labels[1:] != labels[:-1]) & known[1:] & known[:-1]
            own[1:] |= changes
            own[:-1] |= changes
        return found

    def targets(self, shape: Shape) -> tuple[Field, Field]:
        """The maps, and each pixel's distance from an outline in the model's pixels."""
        distances = np.minimum(distance_to(self.outlines(), self.grid.stretch), np.float32(1e4))
        distances /= self.grid.zoom
        depths, inside = distances + np.float32(0.5), self.labels > 0
        deepest = np.full(self.labels.max() + 1, _FULL_DEPTH if shape.is_plain else 0, np.float32)
        if not shape.is_plain:
            np.maximum.at(deepest, self.labels.ravel(), depths.ravel())
        depths = np.minimum(depths / deepest[self.labels], 1) * inside
        return np.array([inside, distances < shape.thickness, depths], np.float32), distances


def around(region: Mask, margin: int) -> Box:
    """The box of a region that is not empty, with a margin."""
    spans = (np.flatnonzero(region.any(axis)) for axis in (1, 0))
    return tuple(
        slice(max(span[0] - margin, 0), min(span[-1] + 1 + margin, length))
        for span, length in zip(spans, region.shape, strict=True)
    )
