"""The vector operations against NumPy."""

import numpy as np
import pytest
from reference import noise

from napari_edges.engine import simd
from napari_edges.engine.simd import (
    LANES,
    WIDE,
    Variable,
    like,
    load,
    span,
    store,
    vectorized,
    when,
    where,
)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_arithmetic_and_selection(dtype):
    @vectorized
    def loop(a, b, out):
        x, y = load(a, 1), load(b, 0)
        root = simd.sqrt(abs(x)) / (2 - simd.minimum(y, 1))
        store(
            out, 0, where((x > y) & ~(x >= 1), root, -simd.multiply_add(x, 3, simd.maximum(x, y)))
        )
        out[LANES] = simd.lane(y, 5)
        return simd.bits(x < 0)

    a, b = noise(LANES + 1).astype(dtype), noise(LANES, seed=3).astype(dtype)
    x, out = a[1:], np.empty(LANES + 1, dtype)
    assert loop(a, b, out) == sum(2 ** np.flatnonzero(x < 0))
    root = np.sqrt(abs(x)) / (2 - np.minimum(b, 1))
    expected = np.where((x > b) & (x < 1), root, -3 * x - np.maximum(x, b))
    np.testing.assert_allclose(out, [*expected, b[5]], 1e-6)


@pytest.mark.parametrize("dtype", ["u1", "i2", "u8"])
def test_interleaved_integers_become_floats(dtype):
    @vectorized
    def loop(pixels, out):
        store(out, 0, like(load(pixels, 2, WIDE, step=3), load(out, 0, WIDE)))

    pixels, out = np.arange(-30, 30).astype(dtype), np.zeros(WIDE)
    loop(pixels, out)
    assert np.array_equal(out, pixels[2::3][:WIDE].astype(float))


@pytest.mark.parametrize("size", [8, 16])
def test_a_square_is_transposed(size):
    @vectorized
    def loop(source, target, one_for_each_row):
        size = len(one_for_each_row)
        rows = [load(source, row * size, size) for row in range(size)]
        for index, column in enumerate(simd.transpose(rows)):
            store(target, index * size, column)

    source, target = noise(size, size), np.zeros((size, size))
    loop(source, target, (0,) * size)
    assert np.array_equal(target, source.T)


def test_selected_lanes_are_appended():
    @vectorized
    def loop(values, places, kept):
        end = Variable(0)
        for at in span(0, values.size, LANES):
            each = load(values, at)
            simd.store_selected(
                each > 0, end, (places, simd.lane_numbers(LANES) + at), (kept, each)
            )
        return end.value

    values, places, kept = noise(5 * LANES), np.empty(6 * LANES, np.int32), np.empty(6 * LANES)
    count = loop(values, places, kept)
    assert np.array_equal(places[:count], np.flatnonzero(values > 0))
    assert np.array_equal(kept[:count], values[values > 0])


def test_loops_and_branches_run_as_in_python():
    @vectorized
    def collatz_steps(last):
        steps, number = Variable(0), Variable(0)
        for start in span(last, 0, -1):
            number.value = start
            for _ in simd.as_long_as(lambda: number.value > 1):
                before = number.value
                number.value = before // 2
                with when(before % 2):
                    number.value = 3 * before + 1
                steps.value += 1
        return steps.value

    assert [collatz_steps(last) for last in (0, 3, 7)] == [0, 0 + 1 + 7, 0 + 1 + 7 + 2 + 5 + 8 + 16]


def test_a_python_branch_on_a_value_of_the_loop_is_refused():
    @vectorized
    def loop(number):
        return 1 if number > 0 else 2

    with pytest.raises(TypeError, match="use `when` or `where`"):
        loop(1)
