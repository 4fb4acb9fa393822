"""What a net sees of a pixel: derivatives of some planes, in forms that no turn changes."""

from collections.abc import Callable, Sequence

from ...core.layout import Layout
from ...kernels import Deriche
from ..filters.derivatives import Derivatives, gradient_at, hessian_at
from ..filters.eigen import dot, scaled
from ..scales.jets import value_at
from ..scales.space import ScaleSlab, ScaleSpace
from ..simd import LANES, Lanes, span, sqrt, store_within, vectorized, when
from ..slabs import Rows
from ..source import Field, Source

#: For each plane and sigma, how many features are taken, in the order of `_store_features`.
Bank = Sequence[Sequence[int]]

#: Under this, a derivative is passed on as it is. Above, its root is.
_KNEE = 0.1
#: A slope under this has no direction to speak of.
_FLAT = 1e-3


def for_each_slab(
    planes: Field,
    bank: Bank,
    sigmas: Sequence[float],
    stretch: tuple[float, ...],
    visit: Callable[[slice, Field], None],
) -> None:
    """Call `visit` with some rows of a frame and their features, which it must not keep."""
    source = Source(Layout(planes.shape, (1, 2), stretch, 0), planes[None])
    source.regular, count = True, sum(map(sum, bank))

    def visit_slab(slab: ScaleSlab) -> None:
        features, row = slab.buffer(count), 0
        for sigma, counts, jet in zip(sigmas, zip(*bank, strict=True), slab, strict=True):
            geometry, levels = jet.slab.geometry, jet.slab.plan.levels[0]
            for plane, own in enumerate(counts):
                place = plane * geometry.size, geometry.strides, geometry.rows(), jet.reader.sides
                _store_features(jet.derivatives, *place, levels[plane], sigma, own, features[row:])
                row += own
        visit(slab.cut.rows, features.reshape(count, -1))

    ScaleSpace(source, list(map(Deriche, sigmas)), "reflect", 2, buffers=count).run(visit_slab)


def _compressed(value: Lanes, knee: float) -> Lanes:
    return value / sqrt(abs(value) + knee)


@vectorized
def _store_features(
    source: Derivatives,
    first: int,
    strides: tuple[int, ...],
    rows: Rows,
    sides: tuple[float, ...],
    level: float,
    sigma: float,
    count: int,
    out: Field,
) -> None:
    """The value, the slope, the two principal curvatures, and the curvature up the slope."""
    size = rows.starts.size * rows.width
    for row in span(rows.starts.size):
        for x in span(0, rows.width, LANES):
            at, to, room = first + rows.starts[row] + x, row * rows.width + x, rows.width - x
            value = value_at(source.values, at, strides, sides) + level
            store_within(out, to, room, _compressed(value, 1.0))
            with when(count > 1):
                down, right = gradient = scaled(gradient_at(source, at, strides), sigma)
                (yy, xx), (yx,) = (
                    scaled(h, sigma * sigma) for h in hessian_at(source, at, strides)
                )
                mean, excess, square = (yy + xx) / 2, (yy - xx) / 2, dot(gradient, gradient)
                gap = sqrt(excess * excess + yx * yx)
                for index, feature in enumerate([sqrt(square), mean + gap, mean - gap], 1):
                    store_within(out, to + index * size, room, _compressed(feature, _KNEE))
                with when(count > 4):
                    uphill = down * down * yy + 2 * down * right * yx + right * right * xx
                    feature = _compressed(uphill / (square + _FLAT**2), _KNEE)
                    store_within(out, to + 4 * size, room, feature)
