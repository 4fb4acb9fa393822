"""Points that may lie on a line: the crests of the strength, once it is averaged along lines."""

import math
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..boundaries.bands import for_each_band
from ..edges.linking import Indices
from ..edges.subpixel import Floats
from ..jit import compiled, inlined
from ..scratch import SLACK, Scratch
from ..simd import LANES, Variable, like, load, multiply_add, span, store, vectorized, where
from ..source import Field
from .ridges import Ridges

#: None lies at 45°, where neither axis would be the nearer one.
_ANGLES = (np.arange(12) + 0.5) * math.pi / 12
_NORMALS = np.stack([np.sin(_ANGLES), np.cos(_ANGLES)], axis=1)
#: The Gaussian along the line: its sigma, and where it is cut.
_SIGMA, _REACH = 4.0, 8
_MARGIN = _REACH + 2
#: How many vectors are summed at once, to hide the latency.
_TOGETHER = 4
#: A pixel with less than this share of the average is lit only by a line nearby.
_BORROWED = 1 / 8
#: A crest under this share of a value within two pixels is a ripple on another's slope.
_SHADOWED = 0.4
#: As a share of the fall to both sides, the difference between pixels that tie.
_TIE = 0.02


class Candidates(NamedTuple):
    """One row for each point, in the order of their pixels."""

    pixels: Indices
    points: Floats
    normals: Floats
    strengths: Floats
    #: The greatest strength in the stretch that was averaged.
    contrasts: Floats
    #: Whether the point itself has next to none.
    is_borrowed: NDArray[np.bool_]
    sigmas: Floats
    channels: Indices

    def where(self, kept: NDArray[np.bool_]) -> Self:
        return self if kept.all() else self.at(np.flatnonzero(kept))

    def at(self, rows: Indices) -> Self:
        taken: list[Any] = [each.take(rows, axis=0) for each in self]
        return type(self)(*taken)


class _Taps(NamedTuple):
    """Direction k has those from `bounds[k]` to `bounds[k + 1]`."""

    offsets: Indices
    weights: Floats
    bounds: Indices


class Averaged:
    """A plane's strength, averaged along the direction in which that gives the most.

    The mean is one of roots, so that a long faint line outweighs a short strong speck.
    """

    def __init__(self, ridges: Ridges, stretch: tuple[float, ...]) -> None:
        self._ridges, self._stretch = ridges, stretch
        self._shape = height, width = ridges.strength.shape[1:]
        self._pitch, dtype = width + 2 * _MARGIN, ridges.strength.dtype
        self._size = (height + 2 * _MARGIN) * self._pitch + SLACK * _TOGETHER
        self._taps = _taps(stretch, self._pitch)
        self._vectors, self._means = np.zeros((2, 2, self._size), dtype)
        root = np.sqrt(ridges.strength[0])
        for normal, vector in zip(ridges.details[:2, 0], self._vectors, strict=True):
            np.multiply(normal, root, out=self._inside(vector))
        for_each_band(self._average, self._shape, 4 * _MARGIN)
        self.strength = self._inside(self._means[0])

    def crests(self, least: float) -> Candidates:
        """The points above `least`, each at the peak of a parabola across its line."""
        moves = _moves_across(self._stretch)
        steps = moves @ (self._pitch, 1)
        places = np.empty(np.count_nonzero(self.strength > least), np.intp)
        frame = _MARGIN * (self._pitch + 1), self._pitch, *self._shape
        places = places[: _list_crests(self._means, steps, frame, least, places)]
        directions, peak = (
            self._means[1, places].astype(np.intp),
            self._means[0, places].astype(float),
        )
        rise, fall = (
            (peak[:, None] - self._means[0, places[:, None] + side * steps[directions]]).sum(axis=1)
            for side in (-1, 1)
        )
        rows, columns = np.divmod(places - frame[0], self._pitch)
        offsets = (rise - fall) / (2 * (rise + fall))
        points = np.c_[rows, columns] + offsets[:, None] * moves.mean(axis=1)[directions]
        pixels = rows * self._shape[1] + columns
        own = self._ridges.strength.ravel()[pixels].astype(float)
        described = np.empty((len(places), 3))
        details = self._ridges.details[2:].reshape(2, -1)
        _describe(self._vectors, details, self._taps, frame, places, directions, described)
        contrasts, sigmas, channels = described.T
        found = pixels, points * self._stretch, _NORMALS[directions], peak, contrasts
        return Candidates(*found, own < _BORROWED * peak, sigmas, channels.astype(np.intp))

    def _inside(self, flat: Field) -> Field:
        padded = flat[: self._size - SLACK * _TOGETHER].reshape(-1, self._pitch)
        return padded[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    def _average(self, rows: slice) -> None:
        scratch, dtype, pitch = Scratch(), self._vectors.dtype, self._pitch
        count, halo = (rows.stop - rows.start) * pitch, _MARGIN * pitch
        sizes = count + 2 * halo, count, count
        buffers = tuple(scratch.take(size + SLACK * _TOGETHER, dtype) for size in sizes)
        vectors = tuple(self._vectors[:, rows.start * pitch :])
        _best_means(vectors, _NORMALS.ravel(), self._taps, halo, count, buffers)
        best, direction = (
            each[:count].reshape(-1, pitch)[:, _MARGIN:-_MARGIN] for each in buffers[1:]
        )
        np.square(best, out=self._inside(self._means[0])[rows])
        self._inside(self._means[1])[rows] = direction


def _moves_across(stretch: tuple[float, ...]) -> Indices:
    """For each direction, two moves to the same side, whose pixels' mean a crest must exceed.

    They are the same but beside a diagonal. There, two pixels could each lose to the other's
    neighbor, if each were compared along its own nearer axis.
    """
    slants = _NORMALS * stretch
    is_steep = abs(slants[:, 0]) > abs(slants[:, 1])
    is_diagonal = (is_steep != np.roll(is_steep, 1)) | (is_steep != np.roll(is_steep, -1))
    moves = np.where(is_steep[:, None, None], [(1, 0)] * 2, [(0, 1)] * 2)
    moves[is_diagonal] = [[(1, 0), (0, np.sign(right))] for _, right in slants[is_diagonal]]
    return moves


@lru_cache(maxsize=16)
def _taps(stretch: tuple[float, ...], pitch: int) -> _Taps:
    """Each direction steps along its nearer axis, and interpolates along the other."""
    offsets, weights = [], []
    for normal in _NORMALS:
        step = normal[::-1] * (1, -1) / stretch
        length, main = 1 / np.abs(step).max(), np.abs(step).argmax()
        counts = np.arange(-(_REACH // length), _REACH // length + 1)
        bell = np.exp(-((counts * length / _SIGMA) ** 2) / 2)
        sideways, strides = counts * step[1 - main] / step[main], (pitch, 1)
        below = counts * strides[main] + np.floor(sideways) * strides[1 - main]
        offsets.append(np.r_[below, below + strides[1 - main]].astype(np.intp))
        weights.append(np.r_[bell * (1 - sideways % 1), bell * (sideways % 1)] / bell.sum())
    bounds = np.cumsum([0, *map(len, offsets)])
    return _Taps(np.concatenate(offsets), np.concatenate(weights), bounds)


@vectorized
def _best_means(
    vectors: tuple[Field, ...],
    normals: Floats,
    taps: _Taps,
    halo: int,
    count: int,
    buffers: tuple[Field, ...],
) -> None:
    """A pixel counts for a direction as far as its own normal agrees."""
    agreeing, best, which = buffers
    for direction in span(taps.bounds.size - 1):
        for at in span(0, count + 2 * halo, LANES):
            down, right = (load(each, at) for each in vectors)
            store(
                agreeing,
                at,
                abs(down * normals[2 * direction] + right * normals[2 * direction + 1]),
            )
        for first in span(0, count, _TOGETHER * LANES):
            places = [first + n * LANES for n in range(_TOGETHER)]
            totals = [Variable(like(0, load(best, at))) for at in places]
            for tap in span(taps.bounds[direction], taps.bounds[direction + 1]):
                offset, weight = halo + taps.offsets[tap], taps.weights[tap]
                for at, total in zip(places, totals, strict=True):
                    total.value = multiply_add(load(agreeing, at + offset), weight, total.value)
            for at, total in zip(places, totals, strict=True):
                is_best = (total.value > load(best, at)) | (direction == 0)
                store(best, at, where(is_best, total.value, load(best, at)))
                store(which, at, where(is_best, like(direction, total.value), load(which, at)))


@inlined
def _greatest_near(values: Field, at: int, pitch: int) -> float:
    greatest = values[at]
    for row in range(at - 2 * pitch, at + 3 * pitch, pitch):
        for near in range(row - 2, row + 3):
            greatest = max(greatest, values[np.uintp(near)])
    return float(greatest)


@compiled
def _list_crests(
    means: Field, steps: Indices, frame: tuple[int, int, int, int], least: float, out: Indices
) -> int:
    first, pitch, height, width = frame
    count = 0
    for row in range(height):
        for at in range(first + row * pitch, first + row * pitch + width):
            value = means[0, at]
            if not value > least:
                continue
            one, other = steps[int(means[1, at]), 0], steps[int(means[1, at]), 1]
            rise = (value - means[0, at - one]) + (value - means[0, at - other])
            fall = (value - means[0, at + one]) + (value - means[0, at + other])
            # Two diagonals that tie are both the crest. Each could lose to a bend along the line.
            slack = _TIE * (rise + fall) * (one != other)
            is_crest = rise > -slack and fall >= -slack
            if is_crest and value > _SHADOWED * _greatest_near(means[0], at, pitch):
                out[count] = at
                count += 1
    return count


@compiled
def _describe(
    vectors: Field,
    details: Field,
    taps: _Taps,
    frame: tuple[int, int, int, int],
    places: Indices,
    directions: Indices,
    out: Floats,
) -> None:
    """The greatest strength along each point's stretch, and the details of what counts most."""
    first, pitch, _, width = frame
    for point in range(places.size):
        greatest, most, chief = 0.0, 0.0, places[point]
        for tap in range(taps.bounds[directions[point]], taps.bounds[directions[point] + 1]):
            at = places[point] + taps.offsets[tap]
            strength = vectors[0, at] ** 2 + vectors[1, at] ** 2
            greatest = max(greatest, strength * (taps.weights[tap] > 0))
            if strength * taps.weights[tap] > most:
                most, chief = strength * taps.weights[tap], at
        pixel = (chief - first) // pitch * width + (chief - first) % pitch
        out[point, 0], out[point, 1], out[point, 2] = greatest, details[0, pixel], details[1, pixel]
