"""`lines`: its scores on people's drawings, its errors on drawn shapes, and its time."""

import itertools
from functools import partial
from pathlib import Path

import numpy as np
from skimage import data, filters

import napari_edges as ne
from napari_edges.engine.lines.ridges import sigmas_for
from tests import shapes

from .boundaries import drawings
from .timing import interleaved, milliseconds, print_table, threads

EXAMPLES = Path(__file__).parents[1] / "examples"
WIDTHS = 2.5, 3, 4, 6, 8, 12
#: The widths that are looked for, whatever the true one.
RANGE = 2, 12
DEGREES = range(0, 90, 5)
FORKS = [(0, 120, 240), (0, 90, 180), (0, 150, 210), (0, 90, 180, 270), (0, 60, 180, 240)]


def scores(drawn):
    for name in ("vessels", "cracks"):
        recipe, row = ne.Pipeline.load(EXAMPLES / f"{name}.edges.json"), [name]
        cases, tolerance = drawn.load(name), drawn.SETS[name]["tolerance"]
        for find in (ne.lines, lambda image, recipe=recipe: recipe.run(image)["lines"]):
            paths = ([line.points for line in find(case.image)] for case in cases)
            found = [
                drawn.lines_f1(drawn.rasterized(each, case.truth.shape), case, tolerance)
                for each, case in zip(paths, cases, strict=True)
            ]
            halves = (np.mean(part) for part in (found, found[::2], found[1::2]))
            row.append("{:.2f} ({:.2f}, {:.2f})".format(*halves))
        yield row


def errors_on(distance, width, profile, noise, random) -> tuple[float, float]:
    """The RMS distance from the middle and the mean width's error, away from the border."""
    image = shapes.stroke(distance, width, (120, 120), profile)
    found = ne.lines(image + noise * random.normal(size=image.shape), width=RANGE)
    points, widths = (np.concatenate([getattr(x, k) for x in found]) for k in ("points", "widths"))
    inside = (abs(points - 60) < 45).all(axis=1)
    return shapes.rms(distance(*points[inside].T)), np.nanmean(widths[inside]) / width - 1


def errors():
    random = np.random.default_rng(0)
    for profile, width in itertools.product(("bar", "Gaussian"), WIDTHS):
        curves = [shapes.from_straight(each, 60 + random.random(2)) for each in DEGREES]
        curves += [shapes.from_ring(radius, 60 + random.random(2)) for radius in (25, 35)]
        clean, noisy = (
            np.abs([errors_on(each, width, profile, noise, random) for each in curves])
            for noise in (0, 0.05)
        )
        widths = [f"{shapes.rms(x[:, 1]):.1%}, {x[:, 1].max():.1%}" for x in (clean, noisy)]
        yield [
            f"{profile}, {width}",
            f"{shapes.rms(clean[:, 0]):.3f}, {clean[:, 0].max():.3f}",
            *widths,
        ]


def topology():
    random, lengths, right = np.random.default_rng(0), [], []
    for width, degrees in itertools.product(WIDTHS, (120, 200, 300)):
        image = shapes.arc(50, degrees, 70 + random.random(2), width, (140, 140))
        length = ne.lines(image, width=RANGE).table()["length"].sum()
        lengths.append(length / (50 * np.radians(degrees)) - 1)
    yield [
        "Length of an arc: RMS, worst",
        f"{shapes.rms(lengths):.2%}, {np.abs(lengths).max():.2%}",
    ]
    for width, arms, turn, noise in itertools.product(WIDTHS, FORKS, range(0, 90, 15), (0, 0.05)):
        center = 80 + random.random(2)
        image = shapes.star(np.add(arms, turn), center, 70, width, (160, 160))
        found = ne.lines(image + noise * random.normal(size=image.shape), width=RANGE)
        is_whole = len(found) == len(arms) and len(found.junctions) == 1
        right.append(is_whole and np.hypot(*(found.junctions[0] - center)) < 2)
    yield [
        "Y, T and X with all arms and one junction, within 2 px",
        f"{sum(right)} of {len(right)}",
    ]


def speeds(images):
    for name, image in images.items():
        frangi = partial(filters.frangi, image.astype(np.float32), sigmas_for((2, 8)))
        jobs = (partial(each, image, polarity="dark") for each in (ne.lines, ne.line_strength))
        theirs, *ours = interleaved(frangi, *jobs)
        yield [name, milliseconds(theirs), *(f"{milliseconds(x)}, {theirs / x:.1f}×" for x in ours)]


def run() -> None:
    images = {"scikit-image's retina, 1411²": data.retina()[..., 1].copy()}
    if drawn := drawings():
        print_table(["F1 (tuning half, other half)", "Defaults", "Recipe"], scores(drawn))
        images |= {name: drawn.load(name)[1].image for name in ("vessels", "cracks")}
    with threads(1):
        print_table(["One thread", "`frangi`", "`lines`", "`line_strength`"], speeds(images))
    columns = "Position, px", "Width", "Width with 5% noise"
    print_table(["Profile, width", *(f"{each}: RMS, worst" for each in columns)], errors())
    print_table(["Shapes", "Result"], topology())
