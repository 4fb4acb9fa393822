"""Draw a small experiment to try a folder run on: ``python examples/draw_plate.py assay``."""

import sys
from pathlib import Path

import tifffile

from napari_edges.samples import drawn_cells

#: The share of cells in which the marker has moved into the nucleus.
CONDITIONS = {"control": 0.1, "treated": 0.7}


def draw_plate(folder):
    size = {"PhysicalSizeY": 0.5, "PhysicalSizeX": 0.5}
    metadata = {"axes": "CYX", "Channel": {"Name": ["DAPI", "GFP"]}, **size}
    for row, (condition, responding) in enumerate(CONDITIONS.items()):
        Path(folder, condition).mkdir(parents=True)
        for column in (1, 2, 3):
            cells = drawn_cells(responding, seed=10 * row + column)
            path = Path(folder, condition, f"{'AB'[row]}{column}.tif")
            tifffile.imwrite(path, cells, ome=True, metadata=metadata)


if __name__ == "__main__":
    draw_plate(sys.argv[1] if sys.argv[1:] else "assay")
