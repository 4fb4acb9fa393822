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
print(time.perf_counter() - start)
for call in [
    lambda: napari_edges.edges(image),
    lambda: napari_edges.edges((255 * image).astype("u1")),
    lambda: napari_edges.edges(numpy.dstack([image] * 3), channel_axis=-1),
    lambda: napari_edges.contours(image),
]:
    start = time.perf_counter()
    call()
    print(time.perf_counter() - start)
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
        "Then the first in another dtype": cold[2],
        "Then the first in color": cold[3],
        "Then the first `contours`": cold[4],
        "First `edges` call in a later process": warm[1],
    }
    print_table(["Start", "Time"], ([name, f"{time:.2f} s"] for name, time in rows.items()))
