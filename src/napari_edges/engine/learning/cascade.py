"""Nets in a row. Each sees the image, and what the one before made of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import progress
from ..source import Field
from .features import Bank, for_each_slab
from .network import Network

#: The maps that each net gives. Depth rises from 0 at an object's outline to 1 in its middle.
INSIDE, BOUNDARY, DEPTH = MAPS = range(3)
#: How many mixtures of an image's channels are looked at.
MOST_MIXTURES = 4
SCALES = 5
#: A narrower kernel gives the same differences of pixels, and only scales them down.
_FINEST_SIGMA = 0.4

# A stored model's weights are tied to these, from the widest sigma to the finest.
_FIRST_MIXTURE, _OTHER_MIXTURES = (5, 5, 5, 5, 5), (1, 1, 4, 4, 4)
_EARLIER_MAPS = (1, 1, 4, 4, 1), (1, 1, 4, 4, 1), (1, 4, 5, 5, 1)


class Grid(NamedTuple):
    """An image's pixels against a model's."""

    #: How many of the image's, along its finest axis, make one of the model's.
    zoom: float
    stretch: tuple[float, ...]


class Cascade(NamedTuple):
    #: A row for each mixture, with a weight for each channel.
    mixing: Field
    sigmas: tuple[float, ...]
    nets: tuple[Network, ...]

    def bank(self, stage: int) -> Bank:
        others = [_OTHER_MIXTURES] * (len(self.mixing) - 1)
        return [_FIRST_MIXTURE, *others, *(_EARLIER_MAPS if stage else ())]

    def planes_for(self, channels: Field) -> Field:
        """The mixtures, followed by room for the maps."""
        planes = np.zeros((len(self.mixing) + len(MAPS), *channels.shape[1:]), np.float32)
        for plane, weights in zip(planes, self.mixing, strict=False):
            for channel, weight in zip(channels, weights, strict=True):
                plane += weight * channel
        return planes

    def for_features(
        self, stage: int, planes: Field, grid: Grid, visit: Callable[[slice, Field], None]
    ) -> None:
        bank, sigmas = self.bank(stage), [max(s * grid.zoom, _FINEST_SIGMA) for s in self.sigmas]
        for_each_slab(planes[: len(bank)], bank, sigmas, grid.stretch, visit)

    def advance(self, stage: int, planes: Field, grid: Grid) -> None:
        """Replace the maps in `planes` by those of one more net."""
        maps = np.empty((len(MAPS), *planes.shape[1:]), np.float32)

        def visit(rows: slice, features: Field) -> None:
            logits = np.empty((len(MAPS), features.shape[1]), np.float32)
            self.nets[stage].apply(features, logits)
            maps[:, rows] = sigmoid(logits).reshape(len(MAPS), -1, maps.shape[2])

        self.for_features(stage, planes, grid, visit)
        planes[-len(MAPS) :] = maps

    def maps(self, channels: Field, grid: Grid) -> Field:
        """Given channels that `Levels` has been applied to."""
        planes = self.planes_for(channels)
        for stage in range(len(self.nets)):
            with progress.portion(1 / len(self.nets)):
                self.advance(stage, planes, grid)
        return planes[-len(MAPS) :]


def sigmoid(logits: Field) -> Field:
    """In place. `np.tanh` is several times as fast as SciPy's `expit`."""
    logits *= 0.5
    np.tanh(logits, out=logits)
    logits += 1
    logits *= 0.5
    return logits
