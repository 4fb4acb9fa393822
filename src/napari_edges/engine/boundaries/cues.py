"""A plane's boundary strength: a product of cues, each from a pass over one or more scales."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.layout import Layout
from ...kernels import Deriche
from ..borders import Mode
from ..edges.candidates import Detector
from ..scales.jets import Jet
from ..scales.space import ScaleSlab, ScaleSpace
from ..source import Field, Source
from .bands import for_each_band, running_extreme
from .slopes import write_magnitude, write_normals, write_oriented_slopes, write_values
from .walks import Walks

# In units of `sigma`.
_SIDE = 5  # How far off a boundary its sides are looked at, and how far it is followed.
SURROUND = 12  # Radius over which texture and clutter are averaged.

# In units of CIELAB. Other intensities are scaled to the `SPREAD` of a photograph's.
SPREAD = 20
_ROUGHNESS = 8  # What the size of the fine slopes counts for, against lightness.
_FAINT_SLOPE = 0.3
_FAINT_CHANGE = 0.01  # Of texture, as a share of itself.

# The exponents of the cues, and their product at which the strength is a half.
_CONTRAST, _TEXTURE, _BUSY = 0.9, 0.55, -1.3
_HALF = 0.2


class Cues:
    """Takes planes of one `layout` in `image`, with nothing missing or extreme in them."""

    def __init__(self, layout: Layout, dtype: np.dtype[Any], sigma: float, mode: Mode) -> None:
        self._sigma, self._stretch, self._mode = sigma, layout.stretch, mode
        # Cues are no intensities, and have no reason to be 0 outside.
        self._cue_mode: Mode = "nearest" if mode == "constant" else mode
        # One allocation, which the stages take turns in: fresh pages cost as much as a filter.
        count = layout.channels
        memory = np.empty((2 * count + 1 + max(8, 4 + 2 * count), *layout.frame_shape), dtype)
        # The image lies between its squares and its roughness, since it is filtered with each.
        self.image = memory[count : 2 * count]
        self._with_squares, self._with_roughness = (
            memory[: 2 * count],
            memory[count : 2 * count + 1],
        )
        self._spare = memory[2 * count + 1 :]

    def strength(self, out: Field, *, thin: bool) -> None:
        """While the cues are gathered, `out` holds the logarithm of their product, the score."""
        self._start_with_texture(out)
        fine, coarse, normals = self._spare[0], self._spare[1], self._spare[2:4]

        def measure(slab: ScaleSlab) -> None:
            writers = write_magnitude, write_magnitude, write_normals
            for jet, write, target in zip(slab, writers, (fine, coarse, normals), strict=True):
                write(jet, target)

        self._visit(measure, self._with_roughness, [0.5, 1, 1.5], order=1)
        lengths = tuple(_SIDE * self._sigma / size for size in self._stretch)
        walks = Walks.of(normals, lengths, self._cue_mode)
        self._add_contrast(fine, coarse, walks, out)
        self._add_clutter(coarse, out)
        self._finish(coarse, walks, out, thin)

    def _start_with_texture(self, score: Field) -> None:
        """Write the cue of changing texture, and the roughness."""
        fine, texture, roughness = self._spare[:4], self._spare[4:8], self._with_roughness[-1]

        def pool(jet: Jet) -> None:
            write_values(jet, texture)
            energy = texture[:, jet.slab.cut.rows]
            np.add.reduce(energy, out=roughness[jet.slab.cut.rows])
            energy += 2 * _FAINT_SLOPE
            np.log(energy, out=energy)

        def compare(slab: ScaleSlab) -> None:
            for jet, plane in zip(slab, fine, strict=False):
                write_magnitude(jet, plane)
            changes, own = fine[:2, slab.cut.rows], score[slab.cut.rows]
            changes += _FAINT_CHANGE
            np.log(np.multiply(changes[0], changes[1], out=own), out=own)
            own *= _TEXTURE

        self._visit_one(lambda jet: write_oriented_slopes(jet, fine), self.image, 0.5, order=1)
        self._visit_one(pool, fine, 1, order=0)
        self._visit(compare, texture, [2, 4], order=1)
        # An opening keeps the energy of areas of texture, and drops that of single edges. As one
        # more channel, it gives a boundary of texture alone a crest too.
        self._extreme(np.minimum, roughness, SURROUND, fine[0])
        self._extreme(np.maximum, fine[0], SURROUND, roughness)
        roughness *= _ROUGHNESS / len(fine)

    def _add_contrast(self, fine: Field, coarse: Field, walks: Walks, score: Field) -> None:
        """Both gradients, and how much the two sides differ for how much each varies."""
        moments = self._spare[4 : 4 + len(self._with_squares)]
        np.square(self.image, out=self._with_squares[: len(self.image)])
        self._visit_one(lambda jet: write_values(jet, moments), self._with_squares, 2, order=0)

        def add(rows: slice) -> None:
            cue = np.empty_like(score[rows])
            walks.separation(moments, float(SPREAD), rows, cue)
            cue = (np.sqrt(cue) + 1 / _SIDE) * (
                fine[rows] * coarse[rows] + (_FAINT_SLOPE / 10) ** 2
            )
            score[rows] += _CONTRAST * np.log(cue)

        for_each_band(add, score.shape)

    def _add_clutter(self, slope: Field, score: Field) -> None:
        def add(jet: Jet) -> None:
            write_values(jet, self._spare[4:5])
            busy = self._spare[4, jet.slab.cut.rows]
            busy += _FAINT_SLOPE / 3
            score[jet.slab.cut.rows] += _BUSY * np.log(busy, out=busy)

        self._visit_one(add, slope[None], SURROUND, order=0)

    def _finish(self, slope: Field, walks: Walks, score: Field, thin: bool) -> None:
        """Turn the scores into strengths."""
        followed = rivals = self._spare[4]

        def follow(rows: slice) -> None:
            walks.mean_along(score, rows, followed[rows])
            followed[rows] = (score[rows] + 2 * followed[rows]) / 3

        def squash(rows: slice) -> None:
            product = np.exp(followed[rows] + (followed[rows] - rivals[rows]) / 2)
            product *= slope[rows] > 0
            np.divide(product, product + _HALF, out=score[rows])

        for_each_band(follow, score.shape)
        if thin:
            source, kernel = self._source(self._with_roughness), Deriche(self._sigma)
            slope = Detector.of(source, kernel, "maxima", self._mode, None).strength()[0]
            rivals = self._spare[5]  # A line gives way to a stronger one beside it.
            self._extreme(np.maximum, followed, _SIDE, rivals)
        for_each_band(squash, score.shape)

    def _visit(
        self, visit: Callable[[ScaleSlab], None], planes: Field, scales: list[float], order: int
    ) -> None:
        kernels = [Deriche(scale * self._sigma) for scale in scales]
        ScaleSpace(self._source(planes), kernels, self._mode, order).run(visit)

    def _visit_one(
        self, visit: Callable[[Jet], None], planes: Field, scale: float, order: int
    ) -> None:
        self._visit(lambda slab: visit(*slab), planes, [scale], order)

    def _source(self, planes: Field) -> Source:
        source = Source(Layout.of(planes.shape, (1, 2), self._stretch, 0), planes[None])
        source.regular = True  # Every cue has a floor, so faint values need no rescaling.
        return source

    def _extreme(self, pick: np.ufunc, values: Field, scale: float, out: Field) -> None:
        radii = tuple(int(scale * self._sigma / size) // 2 for size in self._stretch)
        running_extreme(pick, values, radii, self._cue_mode, out)
