"""The loops in processes that differ from this one."""

import os
import subprocess
import sys

import numpy as np
from reference import assert_close, recursive_derivative
from skimage import data

import napari_edges as ne

PROGRAM = """
import sys, numpy, napari_edges as ne
from skimage import data
photo = data.astronaut()[:150, :163]
numpy.savez(
    sys.argv[1],
    gradient=ne.gradient(photo[..., 1]),
    edges=ne.edges(photo, channel_axis=2, method="zero-crossings"),
    maxima=ne.edges(photo[..., 1]),
    shock=ne.shock(photo[..., 1]),
)
"""


def test_two_cold_processes_on_a_generic_cpu_with_bounds_checks(tmp_path):
    variables = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    paths = [tmp_path / "first.npz", tmp_path / "second.npz"]
    processes = [
        subprocess.Popen([sys.executable, "-c", PROGRAM, path], env=os.environ | variables)
        for path in paths
    ]
    assert [process.wait() for process in processes] == [0, 0]
    photo = data.astronaut()[:150, :163]
    green = photo[..., 1]
    gradient = np.array([recursive_derivative(green, ne.Deriche(), (axis,)) for axis in (0, 1)])
    for path in paths:
        with np.load(path) as results:
            assert_close(results["gradient"], gradient, 1e-5)
            assert_close(results["shock"], ne.shock(green), 1e-5)
            assert np.array_equal(results["maxima"], ne.edges(green))
            assert np.array_equal(
                results["edges"], ne.edges(photo, channel_axis=2, method="zero-crossings")
            )
