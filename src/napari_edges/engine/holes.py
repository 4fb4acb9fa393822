"""Inpainting of missing pixels, so that a filter neither spreads nor outlines them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import compiled, inlined
from .slabs import neighbors
from .threads import for_each

_KNOWN, _MISSING, _QUEUED, _OUTSIDE = 0, 1, 2, 3


def fill_holes(
    pixels: NDArray[Any], holes: NDArray[np.bool_], dtype: np.dtype[Any], periodic: bool
) -> NDArray[Any]:
    """Copy frames, filling holes ring by ring with the mean of the known neighbors."""
    filled = np.array(pixels, dtype, order="C")
    np.copyto(filled, 0, where=holes)  # Stays where a whole frame is missing.
    inner = (slice(1, -1),) * (pixels.ndim - 2)
    wrapped = np.empty(0, np.intp)
    if periodic:
        padded = np.add(pixels.shape[2:], 2)
        wrapped = np.pad(np.arange(padded.prod()).reshape(padded)[inner], 1, "wrap").ravel()

    def fill(index: NDArray[np.intp]) -> None:
        frame, missing = filled[*index], holes[*index]
        values = np.ascontiguousarray(np.pad(frame, 1))
        state = np.ascontiguousarray(np.pad(missing.astype(np.uint8), 1, constant_values=_OUTSIDE))
        queue = np.empty(np.count_nonzero(missing), np.intp)
        _fill_rings(
            values.ravel(), state.ravel(), np.array(neighbors(state.strides)), wrapped, queue
        )
        frame[...] = values[inner]

    for_each(fill, list(np.argwhere(holes.any(axis=tuple(range(2, pixels.ndim))))))
    return filled


@inlined
def _wrap(at: int, wrapped: NDArray[np.intp]) -> int:
    """In mode "wrap", map a padding pixel to the pixel on the opposite border."""
    return int(wrapped[at]) if wrapped.size else at


@inlined
def _known_mean(
    values: NDArray[Any],
    state: NDArray[np.uint8],
    at: int,
    steps: NDArray[np.intp],
    wrapped: NDArray[np.intp],
) -> tuple[int, float]:
    """How many neighbors are known, and their mean, which is exact if they are all equal."""
    count, mean = 0, 0.0
    for step in steps:
        near = _wrap(at + step, wrapped)
        if state[near] == _KNOWN:
            count += 1
            mean += values[near] / count - mean / count
    return count, mean


@compiled
def _fill_rings(
    values: NDArray[Any],
    state: NDArray[np.uint8],
    steps: NDArray[np.intp],
    wrapped: NDArray[np.intp],
    queue: NDArray[np.intp],
) -> None:
    end = 0
    for at in range(state.size):
        if state[at] == _MISSING and _known_mean(values, state, at, steps, wrapped)[0]:
            state[at] = _QUEUED
            queue[end] = at
            end += 1
    start = 0
    while start < end:
        ring = queue[start:end]
        start = end
        for at in ring:
            values[at] = _known_mean(values, state, at, steps, wrapped)[1]
        for at in ring:
            state[at] = _KNOWN
            for step in steps:
                near = _wrap(at + step, wrapped)
                if state[near] == _MISSING:
                    state[near] = _QUEUED
                    queue[end] = near
                    end += 1
