"""Fits, gauges, alignment and thin widths on drawn parts, with a blur of 0.8 and 2% of noise."""

import time

import cv2
import numpy as np
import pandas
from skimage import measure

import napari_edges as ne
from tests import parts
from tests.shapes import rms

from .timing import milliseconds, print_table

TRIALS = 200


def longest(image):
    curves = ne.contours(image)
    return curves[[int(curves.table()["length"].idxmax())]]


def radii(image, center):
    """By each method. The peers get our contour's points."""
    curve = longest(image)
    points = curve[0].points
    robust = measure.ransac(points, measure.CircleModel, 3, 0.15, max_trials=100, rng=0)[0]
    return [
        ne.gauge(image, "circle", (*np.round(center + 2), 27))["radius"][0],
        ne.fit(curve, "circle")["radius"][0],
        measure.CircleModel.from_estimate(points).radius,
        robust.radius,
        np.mean(cv2.fitEllipse(np.float32(points))[1]) / 2,
    ]


def angles(image, ends):
    points = ne.edge_points(image).positions
    points = points[np.hypot(*(points - ends.mean(axis=0)).T) <= 50]
    model = measure.LineModelND
    ways = [
        model.from_estimate(points).direction,
        measure.ransac(points, model, 2, 0.15, max_trials=100, rng=0)[0].direction,
        cv2.fitLine(np.float32(points), cv2.DIST_HUBER, 0, 0.001, 0.0001)[:2, 0],
    ]
    ours = ne.gauge(image, "line", np.add(ends, [(2, -2), (-1, 2)])), ne.fit(points, "line")
    return [*(x["angle"][0] for x in ours), *(np.degrees(np.arctan2(-y, x)) for y, x in ways)]


def errors():
    random = np.random.default_rng(0)
    for blur_last, order in [(True, ""), (False, ", blurred before sampling")]:
        for burr in (0, 3):
            found = []
            for center in 50 + random.random((TRIALS, 2)):
                depth = parts.circle(center, 30, burr, random.uniform(0, 360))
                image = parts.photographed(depth, (100, 100), blur_last=blur_last)
                found.append(np.subtract(radii(parts.noisy(image, random), center), 30))
            name = f"Radius of 30{', with a burr' * bool(burr)}{order}"
            yield [name, *(f"{rms(each):.4f}" for each in np.transpose(found))]
        found = []
        for center, angle in zip(
            65 + random.random((TRIALS, 2)), random.uniform(0, 360, TRIALS), strict=True
        ):
            image = parts.photographed(parts.edge(center, angle), (130, 130), blur_last=blur_last)
            each = angles(parts.noisy(image, random), parts.ends_of(center, angle, 100))
            found.append((np.subtract(each, angle) + 90) % 180 - 90)
        yield [f"Angle of a line 100 long{order}", *(f"{rms(x):.4f}°" for x in np.transpose(found))]


def ratios(table):
    """The scatter of each parameter, over the RMS of its stated standard deviation."""
    names = [name.removesuffix("_sd") for name in table if name.endswith("_sd")]
    return {name: table[name].std() / rms(table[f"{name}_sd"]) for name in names}


def honesty():
    random, center = np.random.default_rng(1), np.array([60.3, 59.6])
    scenes = {
        "circle": (parts.circle(center, 30), (61, 60, 28)),
        "ellipse": (parts.ellipse(center, 40, 22, 25), (61, 60, 38, 24, 22)),
        "line": (parts.edge(center, 33), parts.ends_of(center, 32, 100)),
    }
    tables = {}
    for shape, (depth, guess) in scenes.items():
        movie = parts.noisy(parts.photographed(depth, (120, 120)), random, 3 * TRIALS)
        tables[f"`gauge`, {shape}"] = ne.gauge(movie, shape, guess, axes=(1, 2))
        for kernel in (ne.Deriche(), ne.Gaussian(3)):
            curves = ne.contours(movie, kernel, min_length=80, axes=(1, 2))
            table = ne.fit(curves, shape)
            # Where a contour ends along its line is no matter of noise.
            table = table.loc[:, ~table.columns.str.match("start|end")]
            tables[f"`fit`, {shape}, {kernel.name.title()} {kernel.sigma}"] = table
    movie = parts.noisy(parts.blurred_bar(center, 20, 12, (120, 120))[0], random, 3 * TRIALS)
    for level in ("steepest", "half"):
        line = parts.ends_of(center, 110, 50)
        reading = ne.caliper(movie, *line, pair="strongest", level=level, axes=(1, 2))
        tables[f"`caliper`, {level}"] = reading.table()
    reference = parts.photographed(parts.bracket((90, 90), 0), (180, 180))
    movie = parts.noisy(parts.photographed(parts.bracket((95, 86), 10), (180, 180)), random, TRIALS)
    tables["`align`"] = ne.align(movie, reference, axes=(1, 2))
    for name, table in tables.items():
        found = pandas.Series(ratios(table))
        yield [
            name,
            f"{found.min():.2f} ({found.idxmin()})",
            f"{found.max():.2f} ({found.idxmax()})",
        ]


def alignments():
    random, middle = np.random.default_rng(2), np.array([109.5, 109.5])
    reference = parts.noisy(parts.photographed(parts.bracket(middle, 0), (220, 220)), random)
    for name, turn in [("Turns of up to 15°", 15), ("Any angle", 180)]:
        found, seconds = [], []
        for _ in range(TRIALS // 2):
            shift, angle = random.uniform(-20, 20, 2), random.uniform(-turn, turn)
            image = parts.photographed(parts.bracket(middle + shift, angle), (220, 220))
            along = parts.turned(*np.indices(image.shape), middle, random.uniform(0, 360))[0]
            image[along > np.quantile(along[image > 0.5], 0.9)] = 0.4
            start = time.perf_counter()
            row = ne.align(parts.noisy(image, random), reference).iloc[0]
            seconds.append(time.perf_counter() - start)
            missed = np.hypot(row["shift_y"] - shift[0], row["shift_x"] - shift[1])
            found.append([missed, abs((row["angle"] - angle + 180) % 360 - 180)])
        shifts, turns = np.transpose(found)
        worst = f"{shifts.max():.4f} px, {turns.max():.4f}°"
        yield [
            name,
            f"{rms(shifts):.4f} px, {rms(turns):.4f}°",
            worst,
            milliseconds(np.median(seconds)),
        ]


def thin_widths():
    random = np.random.default_rng(3)
    for width in (2.5, 3, 5, 10):
        found = []
        for center, angle in zip(
            30 + random.random((TRIALS, 2)), random.uniform(0, 180, TRIALS), strict=True
        ):
            line, row = parts.ends_of(center, angle + 90, 44), []
            gaussian = parts.thin_line(center, angle, width, (60, 60)), width
            for image, truth in (gaussian, parts.blurred_bar(center, angle, width, (60, 60))):
                for level in ("half", "steepest"):
                    reading = ne.caliper(
                        parts.noisy(image, random), *line, pair="strongest", level=level
                    )
                    row.append(reading.widths[0] / truth - 1)
            found.append(row)
        yield [f"{width}", *(f"{rms(x):.1%} ({x.mean():+.1%})" for x in np.transpose(found))]


def run() -> None:
    peers = ["scikit-image", "with `ransac`", "OpenCV"]
    print_table(["RMS error", "`gauge`", "`fit`", *peers], errors())
    print_table(["True scatter over stated `_sd`", "Lowest", "Highest"], honesty())
    print_table(["`align`, a tenth hidden", "RMS error", "Worst", "Time"], alignments())
    header = ["Width: RMS error (mean)", "Gaussian, half", "steepest", "Bar, half", "steepest"]
    print_table(header, thin_widths())
