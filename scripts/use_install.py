"""What `check_install.py` runs in its new environment: the main jobs, on disks of known size."""

import json
import os
import subprocess
import sys
import sysconfig
from importlib.metadata import distributions
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from numpy.typing import NDArray
from scipy import ndimage

import napari_edges as ne

DISTANCE = np.hypot(*np.ogrid[-32:32, -32:32])
RECIPE = {
    "format": 1,
    "steps": [
        {"name": "outline", "operator": "edges"},
        {"name": "objects", "operator": "regions", "input": "outline"},
        {"name": "table", "operator": "measure", "input": "objects"},
    ],
}


def disk(radius: int) -> NDArray[np.uint8]:
    return (200 * np.clip(radius + 0.5 - DISTANCE, 0, 1)).astype(np.uint8)


def assert_circle(outline: NDArray[np.generic], radius: int) -> None:
    assert ndimage.binary_fill_holes(outline)[radius - 1 > DISTANCE].all(), "the outline is open"
    assert np.abs(DISTANCE[outline > 0] - radius).max() < 1, "the outline is off the circle"


def use_library() -> None:
    assert Path(ne.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), ne.__file__
    names = {each.name.lower() for each in distributions()}
    assert not names & {"pyqt5", "pyqt6", "pyside6"}, "the base install must bring no Qt"
    assert_circle(ne.edges(disk(20)), 20)

    radii = {"large": 24, "small": 16}
    Path("images").mkdir()
    for name, radius in radii.items():
        tifffile.imwrite(f"images/{name}.tif", disk(radius))
    Path("disks.edges.json").write_text(json.dumps(RECIPE), encoding="utf-8")
    command = Path(sysconfig.get_path("scripts"), "napari-edges")
    subprocess.run([command, "run", "disks.edges.json", "images", "--out", "results"], check=True)
    for name, radius in radii.items():
        assert_circle(tifffile.imread(f"results/{name}.outline.tif"), radius)
    areas = pd.read_csv("results/all-table.csv")["area"]
    np.testing.assert_allclose(np.sqrt(areas / np.pi), list(radii.values()), atol=1)


def use_plugin() -> None:
    os.environ["NAPARI_CONFIG"] = ""  # Keeps napari from the user's settings.
    from napari.components import ViewerModel
    from npe2 import PluginManager

    manager = PluginManager.instance()
    manager.discover()
    commands = manager.get_manifest("napari-edges").contributions.commands
    assert commands
    for command in commands:
        assert callable(manager.commands.get(command.id)), command.id

    viewer = ViewerModel()
    assert viewer.open_sample("napari-edges", "cell")
    assert_circle(ne.apply(viewer, viewer.add_image(disk(20)), "edges").data, 20)


if __name__ == "__main__":
    {"library": use_library, "plugin": use_plugin}[sys.argv[1]]()
