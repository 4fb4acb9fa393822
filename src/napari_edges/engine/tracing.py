"""Hysteresis: weak pixels are kept where they connect to strong ones."""

import itertools
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..layout import Layout
from . import geometry
from .geometry import Cut, cut_frames
from .jit import compiled, inlined
from .lanes import BYTES, bits, load_bytes, lowest_bit
from .source import real_array
from .threads import for_each

# A pixel's state is the number of thresholds that it exceeds.
_WEAK, _STRONG = 1, 2
_STACK_SIZE = 2**14


class Tracer:
    """Takes the strengths of all frames, block by block, then connects them."""

    def __init__(self, layout: Layout, low: NDArray[np.float64], high: NDArray[np.float64]) -> None:
        self._layout, self._thresholds = layout, (low, high)
        # A blank pixel around each frame lets the loops ignore borders.
        padded = (layout.frames, *(length + 2 for length in layout.frame_shape))
        strides = [math.prod(padded[axis:]) for axis in range(2, len(padded) + 1)]
        steps = [step for step in itertools.product((-1, 0, 1), repeat=len(strides)) if any(step)]
        self._neighbors = tuple((np.array(steps) @ strides).tolist())
        self._reach, self._size = sum(strides), math.prod(padded)
        self._flat = np.zeros(self._size + BYTES, np.uint8)
        self._states = self._flat[: self._size].reshape(padded)[:, *[slice(1, -1)] * len(strides)]
        self._converted: dict[np.dtype[Any], list[NDArray[Any]]] = {}

    @classmethod
    def of(cls, layout: Layout, low: ArrayLike | None, high: ArrayLike | None) -> Self:
        """Check the thresholds; one that is missing is half or twice the other."""
        if low is None and high is None:
            raise TypeError("give low, high or both; `thresholds` chooses them from an image")
        lower = _threshold("high", high) / 2 if low is None else _threshold("low", low)
        upper = 2 * lower if high is None else _threshold("high", high)
        for name, values in [("low", lower), ("high", upper)]:
            layout.broadcast(name, values)
        if np.any(lower > upper):
            raise ValueError(f"low ({lower}) is above high ({upper}); lower it, or swap them")
        return cls(layout, lower, upper)

    def trace(self, strength: NDArray[Any]) -> NDArray[np.bool_]:
        """Mark and connect whole frames."""
        for_each(lambda cut: self.mark(strength[cut], cut), self._cuts())
        return self.connect()

    def mark(self, strength: NDArray[Any], cut: Cut) -> None:
        low, high = self._thresholds_as(np.result_type(strength.dtype, np.float32))
        weak, strong = strength > low[cut], strength > high[cut]
        np.add(weak.view(np.uint8), strong.view(np.uint8), out=self._states[cut])

    def connect(self) -> NDArray[np.bool_]:
        """Flood bands side by side, then whatever crosses from one band into another."""
        first, last = self._reach, self._size - self._reach
        bounds = [*range(first, last, max(4 * geometry.SLAB_SIZE, 8 * self._reach)), last]

        def flood(scanned: tuple[int, int], allowed: tuple[int, int]) -> None:
            stack = np.empty(_STACK_SIZE, np.intp)
            while not _flood(self._flat, self._neighbors, scanned, allowed, stack):
                scanned = allowed  # The stack was full, and pixels were left for another scan.

        for_each(lambda band: flood(band, band), list(itertools.pairwise(bounds)))
        for seam in bounds[1:-1]:
            flood((seam - self._reach, min(seam + self._reach, last)), (first, last))
        result = np.empty(self._states.shape, bool)
        for_each(lambda cut: np.equal(self._states[cut], _STRONG, out=result[cut]), self._cuts())
        return result

    def _cuts(self) -> list[Cut]:
        groups = cut_frames(self._layout.frames, self._layout.frame_shape, 1, thinnest=1)
        return [cut for cuts in groups for cut in cuts]

    def _thresholds_as(self, dtype: np.dtype[Any]) -> list[NDArray[Any]]:
        """In the strength's own type, as NumPy compares: float32's 0.3 is not above 0.3."""
        if dtype not in self._converted:
            with np.errstate(over="ignore"):
                converted = [each.astype(dtype) for each in self._thresholds]
            self._converted[dtype] = [self._layout.broadcast("", each) for each in converted]
        return self._converted[dtype]


def _threshold(name: str, value: Any) -> NDArray[np.float64]:
    values = real_array(value, name)[0].astype(float)
    if not np.all(values >= 0):
        raise ValueError(f"{name} is a strength and must be at least 0, got {value}")
    return values


@inlined
def _spread(
    states: NDArray[np.uint8],
    seed: int,
    neighbors: tuple[int, ...],
    allowed: tuple[int, int],
    stack: NDArray[np.intp],
) -> bool:
    """Make a weak pixel and all that it connects to strong; tell whether the stack sufficed."""
    complete = True
    states[seed] = _STRONG
    stack[0], depth = seed, 1
    while depth:
        depth -= 1
        at = stack[depth]
        for step in neighbors:
            if states[np.uintp(at + step)] == _WEAK and allowed[0] <= at + step < allowed[1]:
                if depth == stack.size:
                    complete = False
                else:
                    states[np.uintp(at + step)] = _STRONG
                    stack[depth] = at + step
                    depth += 1
    return complete


@compiled
def _flood(
    states: NDArray[np.uint8],
    neighbors: tuple[int, ...],
    scanned: tuple[int, int],
    allowed: tuple[int, int],
    stack: NDArray[np.intp],
) -> bool:
    """Spread from the weak pixels that touch strong ones, which are few."""
    complete = True
    for at in range(scanned[0], scanned[1], BYTES):
        seeds = bits(load_bytes(states, at) == _WEAK)
        if not seeds:
            continue
        around = load_bytes(states, at)
        for step in neighbors:
            around |= load_bytes(states, at + step)
        seeds &= bits(around >= _STRONG)
        while seeds:
            seed = at + lowest_bit(seeds)
            seeds &= seeds - 1
            if seed < scanned[1] and states[seed] == _WEAK:
                complete &= _spread(states, seed, neighbors, allowed, stack)
    return complete
