"""Sub-pixel location of edges.

A parabola through three magnitudes, along the axis nearest to the edge's normal, is exact
for a straight edge along the other axis and within about 0.01 pixel at any angle. Smoothing also
shifts a curved edge inward by half its variance times the curvature; this bias is corrected.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..driver import Slab
from ..filters import structure_tensor
from ..filters.structure_tensor import Slopes
from ..jit import compiled, inlined
from ..slabs import Rows
from .candidates import Detector
from .curvature_bias import CurvatureBias, curvature_bias

Floats = NDArray[np.float64]

#: The relative difference under which two values are tied, so that rounding does not decide.
_TIE = 1e-9


class SubpixelPoints(NamedTuple):
    """One row for each point, in the order of their pixels. Columns are the filtered axes."""

    #: Indices into the flattened frames.
    pixels: NDArray[np.intp]
    positions: Floats
    normals: Floats
    strengths: Floats


def locate(detector: Detector, edges: NDArray[np.bool_]) -> SubpixelPoints:
    """Give edge pixels their sub-pixel locations. Redundant staircase corners give no point."""
    plan, layout = detector.plan, detector.layout
    ndim, spacing = len(layout.axes), layout.spacing
    bias, lag = curvature_bias(plan.kernel, spacing), plan.kernel._lag
    frame_size = edges[0].size
    steps = tuple(math.prod(layout.frame_shape[axis + 1 :]) for axis in range(ndim))
    parts: dict[int, SubpixelPoints] = {}

    def visit(slab: Slab) -> None:
        (frames, rows), geometry = slab.cut, slab.geometry
        start = frames.start * frame_size + rows.start * (frame_size // layout.frame_shape[0])
        pixels = np.flatnonzero(edges[slab.cut])
        offsets, normals = np.empty((2, pixels.size, ndim))
        strengths = np.empty(pixels.size)
        if pixels.size:
            slopes = structure_tensor.measure(slab, detector.reader.read(slab), by_sum=False)
            axes = geometry.strides, steps, plan.stretch, plan.mode == "wrap", bias
            found = SubpixelPoints(pixels, offsets, normals, strengths)
            count = _refine(
                slopes, geometry.rows(), *axes, lag, edges.reshape(-1), frame_size, start, found
            )
            pixels, offsets = pixels[:count], offsets[:count]
            normals, strengths = normals[:count], strengths[:count]
        strengths /= plan.finest
        if plan.source.exponents is not None:
            strengths = np.ldexp(strengths, plan.source.exponents[pixels // frame_size])
        parts[start] = SubpixelPoints(pixels, offsets, normals, strengths)

    plan.run(visit)
    return SubpixelPoints(
        *map(np.concatenate, zip(*(parts[key] for key in sorted(parts)), strict=True))
    )


@inlined
def _component(slopes: Slopes, center: int, at: int, axis: int, count: int) -> float:
    """One component of a neighbor's direction, flipped to agree with the center's."""
    if slopes.magnitude[at] <= 1e-3 * slopes.magnitude[center]:
        at = center  # A flat neighbor has no direction.
    agreement = 0.0
    for each in range(count):
        shift = each * slopes.size
        agreement += slopes.direction[center + shift] * slopes.direction[at + shift]
    return float(np.float64(slopes.direction[at + axis * slopes.size])) * (
        -1 if agreement < -_TIE else 1
    )


@compiled
def _refine(
    slopes: Slopes,
    rows: Rows,
    strides: tuple[int, ...],
    steps: tuple[int, ...],
    stretch: tuple[float, ...],
    wraps: bool,
    bias: CurvatureBias,
    lag: float,
    edges: NDArray[np.bool_],
    frame_size: int,
    start: int,
    found: SubpixelPoints,
) -> int:
    """Fill `found`, whose pixels are relative to `start` on entry; return the number of points."""
    ndim, magnitude = len(steps), slopes.magnitude
    skipped = len(strides) - ndim  # In 1-D, the direction has an unused first component.
    # The bias formula needs a radius larger than the blur, so it is capped for corners.
    limit = math.sqrt(max(bias.variances)) / 3
    count = 0
    for own in found.pixels:
        row, column = divmod(own, rows.width)
        at, pixel = rows.starts[row] + column, start + own
        normal, position = found.normals[count], found.positions[count]
        main = 0
        for axis in range(ndim):
            normal[axis] = slopes.direction[at + (skipped + axis) * slopes.size]
            if abs(normal[axis]) * stretch[axis] > abs(normal[main]) * stretch[main] + _TIE:
                main = axis
        stride, moved, tie = strides[skipped + main], 0, _TIE * magnitude[at]
        before, after = magnitude[at - stride], magnitude[at + stride]
        if max(before, after) > magnitude[at] + tie and abs(after - before) > tie:
            moved = 1 if after > before else -1
            span = steps[main - 1] if main else frame_size
            beside = pixel % span + moved * steps[main]
            if (wraps or 0 <= beside < span) and edges[pixel - pixel % span + beside % span]:
                continue
        peak = at + moved * stride
        before, here, after = magnitude[peak - stride], magnitude[peak], magnitude[peak + stride]
        bend = np.float64(here - before) + (here - after)
        offset = min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > tie else 0.0

        shift = 0.0
        for axis in range(ndim):
            step = strides[skipped + axis]
            ahead = _component(slopes, at, at + step, skipped + axis, len(strides))
            behind = _component(slopes, at, at - step, skipped + axis, len(strides))
            slant = 1 - abs(2 * normal[axis] ** 2 - 1)
            share = bias.shares[int(slant * (bias.shares.size - 1) + 0.5)]
            shift += share * bias.variances[axis] * stretch[axis] * (ahead - behind) / 4
        shift = min(max(shift, -limit), limit)

        rest = pixel % frame_size
        for axis in range(ndim):
            index, rest = divmod(rest, steps[axis])
            position[axis] = index + normal[axis] * (shift / stretch[axis] + lag * normal[axis])
        position[main] += moved + offset
        found.pixels[count] = pixel
        found.strengths[count] = here + (after - before) * offset / 4
        count += 1
    return count
