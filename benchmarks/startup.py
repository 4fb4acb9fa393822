"""The cost of importing and of the first call, each in a new process."""

import os
import subprocess
import sys
import tempfile

from .timing import print_table

PROGRAM = """
import time, numpy
image = numpy.random.default_rng(0).random((512, 512), "f4")
start = time.perf_counter()
import napari_edges
imported = time.perf_counter()
napari_edges.edges(image)
print(imported - start, time.perf_counter() - imported)
"""


def run() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def measure() -> list[float]:
            command, variables = [sys.executable, "-c", PROGRAM], {"NUMBA_CACHE_DIR": cache}
            output = subprocess.check_output(command, env=os.environ | variables)
            return [float(word) for word in output.split()]

        cold, warm = measure(), min((measure() for _ in range(3)), key=sum)
    rows = {
        "`import napari_edges`, after NumPy": warm[0],
        "First `edges` call on a new install": cold[1],
        "First `edges` call in a later process": warm[1],
    }
    print_table(["Start", "Time"], ([name, f"{time:.2f} s"] for name, time in rows.items()))
