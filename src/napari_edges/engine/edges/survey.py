"""Edges at automatic thresholds, which are known only when the whole image has been filtered.

One pass lists the candidates and samples the magnitude. A glimpse of the first slab, and then the
samples so far, tell roughly where the low threshold will be, and nothing well under it is listed.
Slabs for which that guess proves too high are filtered again, so it never changes the result.
"""

import itertools
import math
import threading
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..driver import Slab
from ..slabs import Cut
from ..source import Field
from ..threads import for_each
from .candidates import Detector
from .hysteresis import Hysteresis
from .sampling import Extent, Lattice, Probe, choose_lattice, places_of, probe
from .scan import Pixels, Scanner
from .thresholds import guessed_low, shared_rule

_POINTS_PER_BATCH = 2**15
#: In a smaller image, guessing takes longer than it saves.
_FEWEST_PIXELS = 2**16


class _Listed(NamedTuple):
    """A slab's candidates. Those up to the strength `weakest` may be missing."""

    cut: Cut
    pixels: Pixels
    weakest: float


class Survey:
    """An image's candidates, and its magnitudes on one lattice or on one for each frame."""

    def __init__(
        self,
        detector: Detector,
        lattices: list[Lattice],
        *,
        pooled: bool = False,
        guessing: bool = False,
    ) -> None:
        self.detector, self.pooled, self._lattices = detector, pooled, lattices
        layout, source = detector.layout, detector.plan.source
        self._points = [places_of(lattice, layout.frame_shape) for lattice in lattices]
        counts = [points.size for points in self._points] * (layout.frames // len(lattices))
        #: Where each frame's samples start.
        self._starts = [0, *itertools.accumulate(counts)]
        self._magnitudes = np.empty(self._starts[-1], source.dtype)
        self._found: dict[tuple[int, int], _Listed] = {}
        self._seen: list[Field] = []
        self._guessing = (
            guessing and layout.frames == 1 and math.prod(layout.shape) >= _FEWEST_PIXELS
        )
        self._guess: float | None = None
        self._lock = threading.Lock()
        detector.plan.run(self._visit)

    @classmethod
    def of(cls, detector: Detector, *, pooled: bool, guessing: bool) -> Self:
        """Survey an image for one threshold if `pooled`, and otherwise one for each frame."""
        layout, mask = detector.layout, detector.mask
        regions = [None] if mask is None else map(Extent.of, mask if mask.strides[0] else mask[:1])
        sharing = layout.frames if pooled else 1
        lattices = [choose_lattice(layout.frame_shape, region, sharing) for region in regions]
        return cls(detector, lattices, pooled=pooled, guessing=guessing)

    def _visit(self, slab: Slab) -> None:
        cut, scanner, samples = slab.cut, self.detector.scanner(slab), self._samples_in(slab.cut)
        weakest = self._weakest(scanner, cut)
        places, magnitudes = self.detector.find(scanner, weakest, samples)
        self._found[cut.origin] = _Listed(cut, Pixels(places.copy(), magnitudes.copy()), weakest)
        if self._guessing:
            self._learn_from(samples.magnitudes)

    def _weakest(self, scanner: Scanner, cut: Cut) -> float:
        if self._guess is not None:
            return self._guess
        if not self._guessing or self.detector.mask is not None:
            return 0.0
        return guessed_low(scanner.glimpse(), cut.thickness / self.detector.layout.frame_shape[0])

    def _learn_from(self, magnitudes: Field) -> None:
        """Guess anew whenever the number of slabs has doubled."""
        with self._lock:
            self._seen.append(magnitudes)
            share = sum(map(len, self._seen)) / self._magnitudes.size
            if len(self._seen).bit_count() == 1 and share < 1:
                self._guess = guessed_low(np.concatenate(self._seen), share)

    def _samples_in(self, cut: Cut) -> Pixels:
        (frames, rows), shape = cut, self.detector.layout.frame_shape
        first, layer = self._starts[frames.start], math.prod(shape[1:])
        if frames.stop - frames.start == 1:
            places = self._points[frames.start % len(self._points)].reshape(-1)
            if cut.thickness < shape[0]:
                start, stop = places.searchsorted((rows.start * layer, rows.stop * layer)).tolist()
                places, first = places[start:stop] - rows.start * layer, first + start
        else:
            origins = np.arange(frames.stop - frames.start) * (shape[0] * layer)
            if len(self._points) == 1:
                places = np.add.outer(origins, self._points[0]).reshape(-1)
            else:
                own = zip(origins, self._points[frames], strict=True)
                places = np.concatenate([origin + points.reshape(-1) for origin, points in own])
        return Pixels(places, self._magnitudes[first : first + places.size])

    def probe(self, frames: slice) -> tuple[Probe, Lattice]:
        """The samples of some frames that have the same lattice."""
        index, detector = frames.start % len(self._lattices), self.detector
        sizes = self._magnitudes[self._starts[frames.start] : self._starts[frames.stop]]
        sizes, lattice = sizes.reshape(-1, *self._points[index].shape), self._lattices[index]
        return probe(detector.plan.source, sizes, detector.mask, frames, lattice), lattice

    def high(self) -> NDArray[np.float64]:
        """The high threshold of each frame, or the one of all."""
        plan, layout = self.detector.plan, self.detector.layout
        rule = shared_rule(plan.kernel, layout, plan.mode, self.detector.method)
        together = self.pooled and layout.frames > 1
        batch = max(_POINTS_PER_BATCH // self._starts[1], 1) if len(self._lattices) == 1 else 1
        pool: list[tuple[Probe, Lattice]] = []
        high = np.empty(1 if together else layout.frames)

        def choose(start: int) -> None:
            frames = slice(start, min(start + batch, layout.frames))
            if together:
                pool.append(self.probe(frames))
            else:
                high[frames] = rule.each(*self.probe(frames))

        for_each(choose, range(0, layout.frames, batch))
        if together:
            high[:] = rule.pooled(pool)
        if any(map(math.isnan, high.tolist())):
            strongest, blank = self._strongest(), np.isnan(high)
            high[blank] = rule.for_drawing(strongest.max() if together else strongest[blank])
        return high

    def _strongest(self) -> NDArray[np.float64]:
        """The strongest candidate of each frame."""
        if any(each.weakest for each in self._found.values()):
            return Survey(self.detector, self._lattices)._strongest()
        layout = self.detector.layout
        strongest = np.zeros(layout.frames)
        for cut, (places, magnitudes), _ in self._found.values():
            frames = places.astype(np.intp) // math.prod(layout.frame_shape)
            np.maximum.at(strongest[cut.frames], frames, magnitudes.astype(float))
        return strongest

    def strength(self) -> Field:
        """The image of the candidates that were listed."""
        result = self.detector.blank()
        listed = list(self._found.values())
        for_each(lambda each: self.detector.draw(each.cut, each.pixels, result), listed)
        return result

    def trace(self, tracer: Hysteresis) -> NDArray[np.bool_]:
        whole = [each for each in self._found.values() if each.weakest <= tracer.weakest]
        for_each(lambda each: tracer.mark_listed(each.cut, each.pixels), whole)
        if len(whole) == len(self._found):
            return tracer.connect()
        return self.detector.trace(tracer, done={each.cut.origin for each in whole})
