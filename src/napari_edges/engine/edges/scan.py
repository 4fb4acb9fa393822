"""The one pass from a smoothed slab to the list of its candidate edges."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..driver import Slab
from ..filters.derivatives import Derivatives, Vector, gradient_at, hessian_at, prefetch_ahead
from ..filters.eigen import dot, inverse, normalized, oriented_at, scaled
from ..filters.rounding import Rounding, rounding_of, tolerances_at
from ..jit import Static
from ..simd import (
    LANES,
    Lanes,
    Variable,
    as_long_as,
    bits,
    lane,
    lane_numbers,
    like,
    span,
    sqrt,
    store_selected,
    vectorized,
    when,
    where,
)
from ..slabs import is_gray
from ..source import Field
from .nonmax import is_crossing, is_maximum
from .window import DIRECTION, MAGNITUDE, SECOND, Layer, Spot, Window, window_on

Method = Literal["maxima", "zero-crossings", "laplacian"]

_METHODS: tuple[Method, ...] = "maxima", "zero-crossings", "laplacian"
#: A glimpse takes one layer in this many, and one of its pixels in this many.
_GLIMPSE_STEP = 19


class Pixels(NamedTuple):
    """Some pixels of a slab, by ascending index into its flattened frames."""

    places: NDArray[Any]
    magnitudes: Field


def ring_of(method: Method) -> int:
    """How far the test of a pixel looks."""
    return 2 if method == "maxima" else 1


class Scanner:
    """Lists one slab's candidates."""

    def __init__(self, slab: Slab, derivatives: Derivatives, method: Method) -> None:
        self.slab, self._window = slab, window_on(slab)
        plan, size = slab.plan, math.prod(self._window.shape)
        stretch = (1.0, *plan.stretch)[-len(slab.geometry.strides) :]
        method_number = (0,) * _METHODS.index(method)
        self._scan = partial(_scan, derivatives, method_number, stretch, rounding_of(slab))
        self._found = Pixels(
            slab.scratch.take(size, np.dtype(np.uint32 if size < 2**31 else np.uint64)),
            slab.scratch.take(size, plan.source.dtype),
        )

    def candidates(self, weakest: float, samples: Pixels) -> Pixels:
        """List those above `weakest`, in the slab's scratch memory, and fill in `samples`."""
        plan, found = self.slab.plan, self._found
        # A little under the weakest strength that matters, so that rounding loses none.
        least = 0.999 * weakest * plan.finest if plan.source.exponents is None else 0.0
        count = self._scan(self._window, (least, 1 / plan.finest), samples, found)
        return Pixels(found.places[:count], found.magnitudes[:count])

    def glimpse(self) -> Field:
        """A few magnitudes from all over the slab, at a small part of the cost of `candidates`."""
        window, plan = self._window, self.slab.plan
        _, layers, height, width = window.shape
        count, stride = -(-layers // _GLIMPSE_STEP), window.strides[0]
        # Each layer that is looked at passes for a frame.
        sparse = window._replace(
            margin=0,
            shape=(count, 1, height, width),
            first=window.first + (window.margin + (layers - 1) % _GLIMPSE_STEP // 2) * stride,
            frame_size=_GLIMPSE_STEP * stride,
        )
        places = np.arange(0, count * height * width, _GLIMPSE_STEP)
        samples = Pixels(places, np.empty(places.size, plan.source.dtype))
        self._scan(sparse, (math.inf, 1 / plan.finest), samples, self._found)
        return samples.magnitudes


def listed_before(places: NDArray[Any], index: Variable, end: int) -> Iterator[None]:
    """In a loop: move `index` on through ascending `places`, as long as they are under `end`."""
    stop = Variable(places.size)
    for _ in as_long_as(lambda: index.value < stop.value):
        before = places[index.value] < end
        with when(~before, rare=True):
            stop.value = 0
        with when(before):
            yield
            index.value += 1


def _measure(source: Derivatives, method: Method, spot: Spot) -> None:
    at, strides = spot.layer.origin + spot.at, spot.layer.window.strides
    prefetch_ahead(source, at, strides)
    if method == "maxima" and is_gray(source.channels):
        direction = gradient_at(source, at, strides)
        magnitude = sqrt(dot(direction, direction))
    else:
        with_second = method == "zero-crossings"
        magnitude, direction, second = oriented_at(source, at, strides, with_second=with_second)
        if method == "maxima":
            direction = scaled(direction, magnitude)
        else:
            spot.write(SECOND, second if with_second else _laplacian(source, at, strides, second))
    spot.write(MAGNITUDE, magnitude)
    spot.write(DIRECTION, *direction)


def _laplacian(source: Derivatives, at: int, strides: tuple[int, ...], model: Lanes) -> Lanes:
    total = Variable(like(0, model))
    for channel in source.channels:
        for term in hessian_at(source, channel + at, strides)[0]:
            total.value += term
    return total.value


def _in_index_space(u: Vector, stretch: tuple[float, ...]) -> Vector:
    normal = [Variable(component) for component in u]
    with when(sum(stretch) > len(stretch)):
        _, turned = normalized(tuple(a * b for a, b in zip(u, stretch, strict=True)))
        for component, value in zip(normal, turned, strict=True):
            component.value = value
    return tuple(component.value for component in normal)


def _on_edge(
    method: Method, spot: Spot, stretch: tuple[float, ...], rounding: Rounding, wanted: Lanes
) -> Lanes:
    magnitude, u = spot.read(MAGNITUDE), spot.direction()
    tie, noise = tolerances_at(rounding, spot.layer.frame, spot.layer.origin + spot.at, magnitude)
    if method == "maxima":
        normal = _in_index_space(scaled(u, inverse(magnitude)), stretch)
        return is_maximum(spot, normal, tie, noise, wanted)
    directed = method == "zero-crossings"
    return wanted & is_crossing(spot, _in_index_space(u, stretch), tie, noise, directed=directed)


@vectorized
def _scan(
    source: Derivatives,
    method_number: Static,
    stretch: tuple[float, ...],
    rounding: Rounding,
    window: Window,
    scale: tuple[float, float],
    samples: Pixels,
    found: Pixels,
) -> Lanes:
    """Measure each layer, and test the one that then has all its neighbors in the window."""
    method, (least, gain) = _METHODS[len(method_number)], scale
    (frames, layers, _, width), ring = window.shape, ring_of(method)
    count, sampled, first, slot = (Variable(0) for _ in range(4))

    def test(layer: Layer, row: Lanes) -> None:
        # Listing the vectors that need a test avoids a branch that no CPU can predict.
        listed = Variable(0)
        for x in layer.columns():
            window.listed[listed.value] = x
            listed.value += bits(Spot(layer, row + x).read(MAGNITUDE) > least) != 0
        for x in (window.listed[index] for index in span(listed.value)):
            spot = Spot(layer, row + x)
            magnitude = spot.read(MAGNITUDE)
            # Unsigned, so the ring before the row is also beyond its width.
            columns = lane_numbers(LANES, found.places.dtype) + (x - ring)
            wanted = (magnitude > least) & (columns < width)
            store_selected(
                _on_edge(method, spot, stretch, rounding, wanted),
                count,
                (found.places, columns + first.value),
                (found.magnitudes, magnitude * gain),
            )

    def sample(layer: Layer, row: int) -> None:
        for _ in listed_before(samples.places, sampled, first.value + width):
            x = samples.places[sampled.value] - first.value + ring
            magnitudes = Spot(layer, row + x).read(MAGNITUDE) * gain
            samples.magnitudes[sampled.value] = lane(magnitudes, 0)

    for frame in span(frames):
        for index in span(layers + 2 * window.margin):
            slot.value = where(slot.value < 2 * window.margin, slot.value + 1, 0)
            newest = Layer(window, ring, frame, index, slot.value)
            for row in newest.rows(with_ring=True):
                for x in newest.columns():
                    _measure(source, method, Spot(newest, row + x))
            with when(index >= 2 * window.margin):
                behind = slot.value - window.margin
                behind = where(behind < 0, behind + 2 * window.margin + 1, behind)
                middle = Layer(window, ring, frame, index - window.margin, behind)
                for row in middle.rows(with_ring=False):
                    test(middle, row)
                    sample(middle, row)
                    first.value += width
    return count.value
