"""The two matrix products of a net. Each pixel's sum has one order, wherever the pixel lies."""

from ..simd import (
    LANES,
    Variable,
    lane,
    like,
    load,
    maximum,
    multiply_add,
    span,
    store,
    transpose,
    vectorized,
)
from ..source import Field

#: A layer's width is a multiple of this: so many of its sums stay in registers at once.
ROWS = 4
#: A number of pixels is a multiple of this.
BLOCK = 64
_VECTORS = LANES // 4


@vectorized
def weighted_sums(
    layer: Field, width: int, values: Field, out: Field, count: int, floor: float
) -> None:
    """A row of `count` sums for each of the `width` columns of `layer`, but at least `floor`.

    The layer's last row is its bias, and each other one weighs a row of `values`.
    """
    inputs = layer.size // width - 1
    for first in span(0, count, _VECTORS * LANES):
        places = [first + n * LANES for n in range(_VECTORS)]
        for unit in span(0, width, ROWS):
            biases = [like(layer[inputs * width + unit + k], load(values, 0)) for k in range(ROWS)]
            sums = [[Variable(bias) for _ in places] for bias in biases]
            for row in span(inputs):
                given = [load(values, row * count + at) for at in places]
                for k, own in enumerate(sums):
                    weight = layer[row * width + unit + k]
                    for total, value in zip(own, given, strict=True):
                        total.value = multiply_add(value, weight, total.value)
            for k, own in enumerate(sums):
                for total, at in zip(own, places, strict=True):
                    store(
                        out, (unit + k) * count + at, maximum(total.value, like(floor, total.value))
                    )


@vectorized
def inner_products(
    left: Field, rows: int, right: Field, columns: int, count: int, out: Field
) -> None:
    """``left @ right.T`` over `count` pixels. `rows` and `columns` are multiples of `ROWS`."""
    pairs = [(i, j) for i in range(LANES // ROWS) for j in range(ROWS)]
    for row in span(0, rows, LANES // ROWS):
        for column in span(0, columns, ROWS):
            sums = [Variable(like(0, load(left, 0))) for _ in pairs]
            for at in span(0, count, LANES):
                ones = [load(left, (row + i) * count + at) for i in range(LANES // ROWS)]
                others = [load(right, (column + j) * count + at) for j in range(ROWS)]
                for total, (i, j) in zip(sums, pairs, strict=True):
                    total.value = multiply_add(ones[i], others[j], total.value)
            totals = sum(transpose([total.value for total in sums]))
            for index, (i, j) in enumerate(pairs):
                out[(row + i) * columns + column + j] = lane(totals, index)
