"""The vector operations against NumPy."""

import numba
import numpy as np
import pytest
from reference import noise

from napari_edges.engine import simd
from napari_edges.engine.simd import LANES, WIDE, like, load, store, where


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_arithmetic_and_selection(dtype):
    @numba.njit
    def loop(a, b, out):
        x, y = load(a, 1), load(b, 0)
        root = simd.sqrt(abs(x)) / (2 - simd.minimum(y, 1))
        store(
            out, 0, where((x > y) & ~(x >= 1), root, -simd.multiply_add(x, 3, simd.maximum(x, y)))
        )
        return simd.bits(x < 0), simd.lowest_bit(simd.bits(x < 0)), simd.lane(y, 5)

    a, b, out = noise(9).astype(dtype), noise(8, seed=3).astype(dtype), np.empty(LANES, dtype)
    x, negative = a[1:], np.flatnonzero(a[1:] < 0)
    assert loop(a, b, out) == (sum(2**negative), negative[0], b[5])
    root = np.sqrt(abs(x)) / (2 - np.minimum(b, 1))
    np.testing.assert_allclose(
        out, np.where((x > b) & (x < 1), root, -3 * x - np.maximum(x, b)), 1e-6
    )


@pytest.mark.parametrize("dtype", ["u1", "i2", "u8"])
def test_interleaved_integers_become_floats(dtype):
    @numba.njit
    def loop(pixels, out):
        store(out, 0, like(simd.load_every_third(pixels, 2), simd.load_wide(out, 0)))

    pixels, out = np.arange(-30, 30).astype(dtype), np.zeros(WIDE)
    loop(pixels, out)
    assert np.array_equal(out, pixels[2::3][:WIDE].astype(float))


def test_a_square_is_transposed():
    @numba.njit
    def loop(source, target):
        simd.transpose(source, 3, 11, target, 1, 9)

    source, target = noise(LANES, 11), np.zeros((LANES, 9))
    loop(source.ravel(), target.ravel())
    assert np.array_equal(target, np.pad(source[:, 3:].T, [(0, 0), (1, 0)]))
