"""All choices that concern a whole frame, made once from a sample of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..regions import Objects, Stretch
from . import cells, solids
from .appearance import Appearance, Sample, calm_and_steep, noise_gain
from .guessing import Guess, guess
from .sampling import Reader, overview_of, tiles_of
from .settings import Request, Settings

#: For a frame that shows no object.
_USUAL_DIAMETER = 20.0
#: A cell reaches to the middle of its walls, and so beyond its steepest outline.
_WITH_WALLS = 1.2


def settle(read: Reader, shape: tuple[int, ...], spacing: Stretch, request: Request) -> Settings:
    stretch = tuple(size / min(spacing) for size in spacing)
    tiles, objects, diameter = tiles_of(read, shape), request.objects, request.diameter
    appearance = Appearance.of(tiles, evenly=objects == "basins")
    sample = Sample.of(tiles, appearance, stretch)
    signs = {"bright": [1], "dark": [-1], "basins": [-1]}.get(objects, [1, -1])
    found = guess(sample, signs, request) if diameter is None or signs[1:] else Guess(sign=signs[0])
    side = max(np.multiply(tiles[0].shape[1:], stretch))
    fits = 0 < (diameter or found.diameter) < side / 3
    if (diameter is None or signs[1:]) and tiles[0].shape[1:] != shape and not fits:
        found = _from_overview(read, shape, appearance, signs, stretch, request) or found
    if objects == "auto" and tiles[0].dtype == bool and found.sign < 0 and not found.is_tiling:
        found = guess(sample, [1], request)  # A mask marks its objects.
    if objects == "auto":
        objects = "cells" if found.is_tiling else "bright" if found.sign > 0 else "dark"
    if diameter is None:
        factor = _WITH_WALLS if objects in ("cells", "basins") else 1
        diameter = float(f"{factor * found.diameter or _USUAL_DIAMETER:.3g}")

    lesser = request.diameter or min(diameter, 2 * found.narrowest)
    sigma = _sigma(request, objects, diameter if objects == "cells" else lesser, sample, spacing)
    noise = sample.noise * noise_gain(sigma, stretch)
    appearance = appearance._replace(weights=found.sign * appearance.weights)
    settings = Settings(
        request, objects, diameter, lesser, shape, spacing, appearance, sigma, noise
    )
    measure = {"cells": cells.walls, "basins": cells.relief}.get(objects, solids.slopes)
    calm, steep = calm_and_steep([abs(measure(each, settings)) for each in sample.landscapes])
    return replace(settings, calm=calm, steep=steep)


def _sigma(
    request: Request, objects: Objects, diameter: float, sample: Sample, spacing: Stretch
) -> float:
    if request.kernel:
        return max(*request.kernel._sigmas(spacing), 1)
    if objects == "cells":  # Walls stay thin as cells grow.
        return min(max(0.11 * diameter, 0.8), 4 + diameter / 50)
    return float(
        max(1.05 * (diameter / 20) ** 0.2, diameter / 45, min(sample.least_sigma, diameter / 8))
    )


def _from_overview(
    read: Reader,
    shape: tuple[int, ...],
    appearance: Appearance,
    signs: Sequence[int],
    stretch: Stretch,
    request: Request,
) -> Guess | None:
    """For objects that are too large for a tile."""
    pixels, steps = overview_of(read, shape)
    sides = np.multiply(steps, stretch)
    zoom, coarse = float(sides.min()), tuple((sides / sides.min()).tolist())
    request = request._replace(diameter=request.diameter and request.diameter / zoom, min_size=None)
    found = guess(Sample.of([pixels], appearance, coarse), signs, request)
    return found.zoomed(zoom) if found.evidence else None
