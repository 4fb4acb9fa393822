"""The parts of the background that objects enclose."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from . import Labels, Mask
from .components import components, looked_up
from .labels import touches_border


class Holes(NamedTuple):
    #: Flat indices, and the number of the hole at each.
    places: NDArray[np.intp]
    numbers: Labels

    @classmethod
    def of(cls, background: Mask) -> Self:
        parts = components(background)
        is_hole = ~touches_border(parts)
        is_hole[0] = False
        places = np.flatnonzero(looked_up(parts, is_hole) > 0)
        return cls(places, parts.reshape(-1)[places])

    @property
    def length(self) -> int:
        """That of a table by hole."""
        return int(self.numbers.max(initial=0)) + 1

    def within(self, labels: Labels) -> Labels:
        """For each hole, the label before its first pixel. That encloses it, if none touch."""
        owners = np.zeros(self.length, np.int32)
        owners[self.numbers[::-1]] = labels.reshape(-1)[self.places[::-1] - 1]
        return owners

    def rimmed_by(self, labels: Labels) -> Labels:
        """For each hole, the object that has nearly all of its rim, or 0."""
        owners, pairs = np.zeros(self.length, np.int32), []
        for step in (k * stride // labels.itemsize for stride in labels.strides for k in (-1, 1)):
            rim = labels.reshape(-1)[self.places + step]
            pairs.append(rim[rim > 0].astype(np.int64) * self.length + self.numbers[rim > 0])
        kinds, counts = np.unique(np.concatenate(pairs), return_counts=True)
        around, numbers = np.divmod(kinds, self.length)
        has_most = counts > 0.8 * np.bincount(numbers, counts)[numbers]
        owners[numbers[has_most]] = around[has_most]
        return owners
