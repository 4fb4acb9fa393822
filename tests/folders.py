"""Small folders of images, and the command that runs on them."""

from pathlib import Path

import numpy as np
import pandas
from click.testing import CliRunner

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.io import ImageFile, writer


def command(line, status=0):
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def image(name, pixels, size=None, unit="um"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    axes = "ZYX"[-pixels.ndim :]
    calibration = (dict.fromkeys(axes, size), unit) if size else ()
    writer.write(Path(name), pixels, ImageFile(pixels, axes, *calibration)._meta)


def square(name, side=4, *calibration):
    """Its area is `side` squared above a level of 100, and one pixel above 210."""
    pixels = np.zeros((16, 16), np.uint8)
    pixels[2 : 2 + side, 2 : 2 + side] = 200
    pixels[2, 2] = 250
    image(name, pixels, *calibration)


def recipe(level=100):
    """Saved as "r.edges.json"."""
    steps = ne.Pipeline().add("mask", "threshold", level=level)
    steps.add("table", "measure", input="mask").save("r.edges.json")
    return steps


def areas(table="out/all-table.csv"):
    rows = pandas.read_csv(table)
    assert rows["file"].is_unique
    return dict(zip((Path(file).as_posix() for file in rows["file"]), rows["area"], strict=True))


def names(folder="out"):
    return sorted(each.name for each in Path(folder).iterdir() if each.name != ".napari-edges")
