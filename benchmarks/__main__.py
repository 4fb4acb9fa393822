"""Run the benchmarks: ``python -m benchmarks [PART ...] [--plot FILE]``."""

import argparse
import platform
from pathlib import Path

import llvmlite.binding
import numba

from . import (
    accuracy,
    boundaries,
    folder,
    gauging,
    lazy,
    learning,
    lines,
    measuring,
    objects,
    outlining,
    peers,
    preview,
    scaling,
    startup,
)

PARTS = {
    "peers": peers.run,
    "scaling": scaling.run,
    "objects": objects.run,
    "measuring": measuring.run,
    "outlining": outlining.run,
    "lines": lines.run,
    "learning": learning.run,
    "photographs": learning.run_photographs,
    "startup": startup.run,
    "preview": preview.run,
    "accuracy": accuracy.run,
    "gauging": gauging.run,
    "boundaries": boundaries.run,
    "drawings": boundaries.run_scores,
    "lazy": lazy.run,
    "folder": folder.run,
    "pyramid": lazy.run_pyramid,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Measure napari-edges, on an otherwise idle machine."
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument("--plot", type=Path, help="draw time against sigma into this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")

    cpu = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    print(f"CPU {cpu}, Python {platform.python_version()}, numba {numba.__version__}")
    for part in arguments.parts or PARTS:
        PARTS[part]()
    if arguments.plot:
        scaling.plot(arguments.plot)


if __name__ == "__main__":
    main()
