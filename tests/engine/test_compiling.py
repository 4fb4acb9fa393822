"""The loops in processes that differ from this one: on a generic CPU, with bounds checks."""

import gc
import itertools
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from cases import ON_IMAGES, Case, variants
from numba.core.dispatcher import Dispatcher
from reference import MODES, assert_close, distance_from, noise, recursive_derivative
from scipy import special

import napari_edges as ne
from napari_edges.engine import simd, slabs
from napari_edges.engine.edges import survey
from napari_edges.engine.jit import compiled
from napari_edges.engine.learning.network import fitted
from napari_edges.lazy import tiling
from napari_edges.operators.catalog import OPERATORS


def blob(*shape, seed=0):
    """A bright ball, in noise that leaves no ties for rounding to break."""
    rim = special.erfc(distance_from(np.divide(shape, 2.1), shape) - min(shape) / 3)
    return np.uint8(30 + 90 * rim + 3 * noise(*shape, seed=seed))


#: Rows are longer than the widest vector, and end within one.
IMAGES = {
    "1-D": blob(83),
    "2-D": blob(27, 115),
    "3-D": blob(13, 15, 43),
    "color": np.stack([blob(37, 83, seed=seed) for seed in range(3)], axis=-1),
}
#: An image in one piece, and cut as a large one is.
SLAB_SIZES = [slabs.SLAB_SIZE, 400]
#: With less optimization, the same loops compile sooner.
CHECKED = {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}


def calls(kind):
    """Every operator that takes this kind of image, with each of its kernels and methods."""
    image, is_color = IMAGES[kind], kind == "color"
    options = {"channel_axis": 2} if is_color else {"axes": tuple(range(image.ndim))}
    for operator in ON_IMAGES:
        takes_it = image.ndim - is_color in operator.dimensions
        if takes_it and (is_color or not operator.needs_channels):
            for case in variants(operator):
                yield f"{kind} {case}", case, image, options
    if not is_color:
        yield f"{kind} hysteresis", Case(OPERATORS["hysteresis"], low=60, high=150), image, options
    seeds = [(1,) * (image.ndim - is_color), (9,) * (image.ndim - is_color)]
    yield (
        f"{kind} seeded",
        Case(OPERATORS["watershed"], objects="cells", seeds=seeds),
        image,
        options,
    )
    yield (
        f"{kind} merged",
        Case(OPERATORS["watershed"], objects="basins"),
        noise(*image.shape),
        options,
    )
    edges, holed = Case(OPERATORS["edges"]), np.float32(image)
    holed.flat[[0, image.size // 3, -1]] = np.nan
    yield f"{kind} holes", edges, holed, options
    yield f"{kind} lazy", edges.but(lazy=True), image, options
    for mode in MODES:
        yield f"{kind} {mode}", edges.but(mode=mode), image, options
    if image.ndim - is_color == 2:
        yield f"{kind} joined", Case(OPERATORS["contours"], min_length=5, max_gap=3), image, options
        rims = np.where(abs(image - 120.0) < 70, 200, 0) + noise(*image.shape)
        rims = np.float32(rims)  # As the other images are read, or the loops would compile twice.
        rims[len(rims) // 2 :][:3] += 200  # A line through the ring, and from border to border.
        yield f"{kind} crossed", Case(OPERATORS["lines"], max_gap=3), rims, options
        yield f"{kind} mask", Case(OPERATORS["line_mask"]), rims, options


def engine_loops():
    """Those that Python calls, by name, and not the helpers that are compiled into them."""
    return {
        f"{name}.{key}": value
        for name, module in list(sys.modules.items())
        if name.startswith("napari_edges.")
        for key, value in vars(module).items()
        if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
        if value.__module__ == name
    }


def past_the_end(array):
    return array[array.size]


def vector_past_the_end(array, at):
    return simd.bits(simd.load(array, at) > 0)


def run_everything(path):
    """What this file does as a script."""
    with pytest.raises(IndexError):
        compiled(past_the_end)(np.zeros(2)[:1])
    loop, ones = simd.vectorized(vector_past_the_end), np.ones(3 * simd.LANES)[simd.LANES :]
    assert loop(ones, simd.LANES) == 2**simd.LANES - 1
    for at in (-1, simd.LANES + 1):
        with pytest.raises(IndexError):
            loop(ones, at)
    tiling.BLOCK_SIDES = tiling._LONGEST_SIDES = {1: 50, 2: 32, 3: 16}
    survey._FEWEST_PIXELS = 0
    results = {}
    for size, kind in itertools.product(SLAB_SIZES, IMAGES):
        slabs.SLAB_SIZE = size
        for name, case, image, options in calls(kind):
            try:
                results[f"{name} {size}"] = case(image, **options)
            except Exception as error:
                error.add_note(name)
                raise
    samples = np.float32(noise(600, 8))
    fitted(samples[:, :5], np.float32(samples[:, 5:] > 0), (12, 8), 3, np.random.default_rng(0))
    ne.trace(noise(130, 40), [(0, 0), (129, 39), (120, 0)], closed=True)
    rings = ne.ring(ne.watershed(IMAGES["2-D"]), -2, 40)
    results["hulls"] = ne.measure(rings, properties="shape").to_numpy()
    ne.measure(IMAGES["3-D"] > 120, properties="shape")
    unused = [name for name, loop in engine_loops().items() if not loop.signatures]
    assert engine_loops()
    assert not unused, f"no call runs {unused}"
    np.savez(path, **results)


def assert_alike(case, actual, expected):
    """A generic CPU has no fused multiply-add, and rounding can decide whether noise is marked."""
    if case.name in ("edges", "edge_strength"):
        flipped = (actual == 0) != (expected == 0)
        assert flipped.mean() < 0.001
        actual = np.where(flipped, expected, actual)
    case.assert_same(actual, expected, 1e-4)


@pytest.mark.compiles_apart
def test_every_operator_stays_in_bounds_and_gives_the_same_on_a_generic_cpu(tmp_path):
    """With no optimization, which is the quickest from cold, though numba keeps fewer loops."""
    imports = {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])}
    path = tmp_path / "results.npz"
    variables = os.environ | CHECKED | imports | {"NUMBA_OPT": "0"}
    subprocess.run([sys.executable, __file__, path], env=variables, check=True)
    with np.load(path) as results:
        rings = ne.ring(ne.watershed(IMAGES["2-D"]), -2, 40)
        assert_close(results["hulls"], ne.measure(rings, properties="shape").to_numpy(), 1e-9)
        for kind in IMAGES:
            for name, case, image, options in calls(kind):
                print(name)  # The last one shown is the one that differs.
                expected = case(image, **options)
                for size in SLAB_SIZES:
                    assert_alike(case, results[f"{name} {size}"], expected)


def test_two_cold_processes_fill_one_cache_at_once(tmp_path):
    program = (
        "import sys, numpy, napari_edges as ne;"
        "numpy.save(sys.argv[2], ne.gradient(numpy.load(sys.argv[1])))"
    )
    np.save(source := tmp_path / "image.npy", image := IMAGES["2-D"])
    variables = os.environ | CHECKED | {"NUMBA_CACHE_DIR": str(tmp_path)}
    paths = [tmp_path / "first.npy", tmp_path / "second.npy"]
    processes = [
        subprocess.Popen([sys.executable, "-c", program, source, path], env=variables)
        for path in paths
    ]
    assert [process.wait() for process in processes] == [0, 0]
    expected = np.array([recursive_derivative(image, ne.Deriche(), (axis,)) for axis in (0, 1)])
    for path in paths:
        assert_close(np.load(path), expected, 1e-5)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Cannot cache compiled function")
    gc.set_threshold(100_000)  # As in conftest.py.
    run_everything(sys.argv[1])
