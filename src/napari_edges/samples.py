"""The images in napari's File > Open Sample menu. None needs a network."""

from typing import Any

import numpy as np
from skimage import data, filters

Sample = list[tuple[Any, dict[str, Any], str]]


def tissue() -> Sample:
    """A color micrograph: colonic glands, stained with DAB and hematoxylin."""
    return [(data.immunohistochemistry(), {"name": "tissue", "axis_labels": ("y", "x")}, "image")]


def cell() -> Sample:
    """A calibrated gray micrograph: the quantitative phase of a cell in saline."""
    place = {"axis_labels": ("y", "x"), "scale": (0.107, 0.107), "units": ("µm", "µm")}
    return [(data.cell(), {"name": "cell", **place}, "image")]


def beads() -> Sample:
    """A synthetic stack: three noisy balls, in voxels twice as deep as wide."""
    scale = (0.5, 0.25, 0.25)
    z, y, x = np.ogrid[0 : 20 : scale[0], 0 : 40 : scale[1], 0 : 40 : scale[2]]
    brightness = 20.0 + sum(
        40 * (1 + np.tanh(3 * (radius - np.sqrt((z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2))))
        for cz, cy, cx, radius in [(10, 13, 13, 8), (8, 28, 27, 6), (12, 10, 31, 4)]
    )
    counts = np.random.default_rng(0).poisson(brightness, np.shape(brightness)).astype(np.uint16)
    place = {"axis_labels": ("z", "y", "x"), "scale": scale, "units": ("µm",) * 3}
    return [(counts, {"name": "beads", **place}, "image")]


def brackets() -> Sample:
    """Five drawn parts at 0.1 mm a pixel. The first is straight, and the fourth's hole too wide."""
    random, (y, x) = np.random.default_rng(0), np.mgrid[-100:100, -120:120] + 0.5
    frames = []
    for shift, angle, hole in [
        (0, 0, 12),
        (9 - 6j, 12, 12.02),
        (-14 + 3j, -25, 11.97),
        (5 + 11j, 140, 12.3),
        (-8 - 9j, 75, 12.01),
    ]:
        place = (x + 1j * y - shift) * np.exp(1j * np.radians(angle))
        sides = 60 - abs(place.real), 40 - abs(place.imag), (80 - place.real + place.imag) / 2**0.5
        holes = abs(place + 25) - hole, abs(place - 30 - 15j) - 7
        depth = np.min([*sides, *holes], axis=0)
        cover = np.clip(depth + 0.5, 0, 1)
        frames.append(30 + 190 * filters.gaussian(cover, 0.8) + random.normal(0, 3, cover.shape))
    options = {"name": "brackets", "axis_labels": ("part", "y", "x"), "scale": (1, 0.1, 0.1)}
    options["units"] = ("pixel", "mm", "mm")
    return [(np.round(frames).astype(np.uint8), options, "image")]


def marked_cells() -> Sample:
    """Drawn cells in two channels. In some, a marker has moved into the nucleus."""
    from .viewer.files.channels import Channel, as_channel

    place = {"axis_labels": ("y", "x"), "scale": (0.5, 0.5), "units": ("µm", "µm")}
    layers: Sample = []
    for number, channel in enumerate(drawn_cells(responding=0.4)):
        own = Channel("cells", number, 2, ("DAPI", "GFP"))
        layers.append(
            (channel, as_channel({"name": "cells", "metadata": {}, **place}, own), "image")
        )
    return layers[::-1]  # So that the nuclei are selected.


def drawn_cells(responding: float, seed: int = 0) -> Any:
    """Nuclei, and a marker that is 0.6 times as bright in them as around, or 2.5 in a share."""
    random, (y, x) = np.random.default_rng(seed), np.mgrid[:320, :400]
    nuclei, marker = np.zeros((2, *y.shape))
    for row, column in np.ndindex(5, 6):
        center = 64 * (column + 1j * row) + 40 + 32j + random.uniform(-9, 9, 2) @ (1, 1j)
        place = (x + 1j * y - center) * np.exp(1j * random.uniform(0, np.pi))
        radii = np.hypot(place.real / random.uniform(11, 14), place.imag / random.uniform(8, 11))
        level, ratio = random.uniform(60, 120), 2.5 if random.random() < responding else 0.6
        nuclei[radii < 1] = random.uniform(150, 250)
        marker[(abs(place) < 25) & (nuclei == 0)] = level
        marker[radii < 1] = level * ratio * random.uniform(0.85, 1.15)
    return random.poisson(2 + filters.gaussian(np.stack([nuclei, marker]), (0, 1, 1))).astype("u2")


def blurred() -> Sample:
    """A photograph of coins, out of focus."""
    soft = filters.gaussian(data.coins()[20:230, 10:290], 2, preserve_range=True)
    return [(np.round(soft).astype(np.uint8), {"name": "blurred coins"}, "image")]


def grains() -> Sample:
    """Drawn grains of a metal, with dark walls of uneven strength."""
    from scipy.spatial import KDTree

    random, grid = np.random.default_rng(0), np.moveaxis(np.mgrid[:320, :400], 0, -1)
    centers = grid[20::40, 20::40].reshape(-1, 2) + random.uniform(-16, 16, (80, 2))
    warp, etching = np.split(
        filters.gaussian(random.normal(size=(320, 400, 3)), (12, 12, 0)), [2], -1
    )
    distances, nearest = KDTree(centers).query(grid + 90 * warp, 2)
    walls = np.exp(-(np.diff(distances)[..., 0] ** 2) / 8) * (0.55 + 5 * etching[..., 0])
    picture = random.uniform(150, 200, 80)[nearest[..., 0]] * (1 - walls) + random.normal(
        0, 5, walls.shape
    )
    place = {"axis_labels": ("y", "x"), "scale": (0.8, 0.8), "units": ("µm", "µm")}
    return [(picture.clip(0, 255).astype(np.uint8), {"name": "grains", **place}, "image")]


def vessels() -> Sample:
    """A part of a photograph of a retina, in its green channel."""
    return [(data.retina()[350:1050:2, 150:950:2, 1], {"name": "vessels"}, "image")]
