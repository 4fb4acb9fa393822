"""The recipes in examples/, on the kinds of image that they are for."""

from pathlib import Path

import numpy as np
import pytest
from reference import shared_drawings, shared_image
from scipy import ndimage
from skimage import feature, filters, segmentation

import napari_edges as ne


def run(name, image, **options):
    pipeline = ne.Pipeline.load(Path(__file__).parents[2] / "examples" / f"{name}.edges.json")
    results = pipeline.run(image, **options)
    assert len(results["table"]) == sum(
        len(np.unique(f[f > 0])) for f in results["objects"].reshape(-1, *image.shape[-2:])
    )
    return results["objects"]


def best_overlaps(labels, truth):
    """For each true object, the best intersection over union."""
    counts = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(counts, (truth, labels), 1)
    unions = counts.sum(axis=0) + counts.sum(axis=1)[:, None] - counts
    return (counts / np.maximum(unions, 1))[1:, 1:].max(axis=1)


def test_nuclei():
    labels = run(
        "nuclei", shared_image("images/xy_16bit_calibrated__nuclei_various_shapes.tif"), spacing=0.2
    )
    assert (best_overlaps(labels, shared_image("quality/objects/nuclei.tif")) >= 0.7).sum() >= 17
    assert labels.max() <= 24


def test_embryo():
    labels = run("embryo", shared_image("images/xy_16bit__embryo_transmission.tif"), spacing=0.39)
    assert labels.max() == 1
    assert best_overlaps(labels, 1 * (shared_image("quality/objects/embryo.tif") > 0)) >= 0.85


def test_polyp():
    labels = run("polyp", shared_image("images/xyt_8bit_polyp.tif"), axes=(1, 2), spacing=3)
    for found, truth in zip(labels, shared_image("quality/objects/polyp.tif"), strict=True):
        assert found.max() == 1
        assert best_overlaps(found, 1 * (truth > 0)) >= 0.8


def crowd(seed, count, spread, noise):
    """Textured ellipses that touch, the brightest `spread` times the dimmest."""
    random, (y, x) = np.random.default_rng(seed), np.indices((240, 240))
    truth, image = np.zeros(y.shape, int), np.zeros(y.shape)
    while truth.max() < count:
        row, column, angle, long, short = random.uniform(
            [0, 0, 0, 12, 9], [240, 240, np.pi, 17, 12]
        )
        turned = ((y - row) + 1j * (x - column)) * np.exp(1j * angle)
        inside = np.hypot(turned.real / long, turned.imag / short) < 1
        if (truth[inside] > 0).mean() < 0.04:
            inside &= truth == 0
            truth[inside], image[inside] = truth.max() + 1, spread ** random.random()
    image *= 1 + 0.6 * ndimage.gaussian_filter(random.normal(size=y.shape), 2)
    return ndimage.gaussian_filter(image, 1.2) + noise * random.normal(size=y.shape), truth


def overlapping_crowd(seed, count, spread, photons):
    """Round nuclei that press into each other, with Poisson noise on a large offset."""
    random, (y, x), placed = np.random.default_rng(seed), np.indices((240, 240)), []
    while len(placed) < count:
        new = random.uniform([0, 0, 10], [240, 240, 15])
        if all(np.hypot(*(new - old)[:2]) > 0.8 * (new[2] + old[2]) for old in placed):
            placed.append(new)
    away = np.array([np.hypot(y - row, x - column) / radius for row, column, radius in placed])
    truth = np.where(away.min(axis=0) < 1, away.argmin(axis=0) + 1, 0)
    light = ndimage.gaussian_filter(np.r_[0, spread ** random.random(count)][truth], 1.2)
    return (random.poisson(photons * (light + 0.2)) + 30_000).astype(np.uint16), truth


def f_score(labels, truth):
    return 2 * (best_overlaps(labels, truth) >= 0.7).sum() / (truth.max() + labels.max())


def otsu_and_distance(image):
    smoothed = ndimage.gaussian_filter(image, 1.5)
    mask = ndimage.binary_fill_holes(smoothed > filters.threshold_otsu(smoothed))
    depth = ndimage.distance_transform_edt(mask)
    peaks = feature.peak_local_max(
        ndimage.gaussian_filter(depth, 1), 10, labels=mask, exclude_border=False
    )
    seeds = np.zeros(mask.shape, int)
    seeds[*peaks.T] = np.arange(1, len(peaks) + 1)
    return segmentation.watershed(-depth, seeds, mask=mask)


@pytest.mark.parametrize(
    ("spread", "noise", "gain"), [(1.2, 0.1, 1), (3, 0.2, 1e-3), (8, 0.1, 5000)]
)
def test_crowded_nuclei_as_well_as_otsu_and_a_distance_watershed(spread, noise, gain):
    scores = np.zeros(2)
    for seed in range(10, 18):
        image, truth = crowd(seed, 55, spread, noise)
        for index, labels in enumerate(
            [run("nuclei", gain * (image + 7)), otsu_and_distance(image)]
        ):
            scores[index] += f_score(labels, truth)
    assert scores[0] >= scores[1]


@pytest.mark.parametrize(("spread", "photons"), [(1.2, 30), (3, 10)])
def test_overlapping_nuclei_as_well_as_otsu_and_a_distance_watershed(spread, photons):
    crowds = [overlapping_crowd(seed, 60, spread, photons) for seed in range(8)]
    ours = [f_score(run("nuclei", image), truth) for image, truth in crowds]
    theirs = [f_score(otsu_and_distance(1.0 * image), truth) for image, truth in crowds]
    assert np.mean(ours) >= np.mean(theirs)


def test_a_color_image_is_measured_in_each_channel():
    image, _ = crowd(0, 9, 1, 0.05)
    pipeline = (
        ne.Pipeline().add("dna", "pick_channel", channel=1).add("objects", "watershed", input="dna")
    )
    pipeline.add("table", "measure", input="objects", image={"input": "image"})
    table = pipeline.run(np.stack([2 * image, image]), channel_axis=0)["table"]
    assert table["mean_0"].tolist() == pytest.approx(2 * table["mean_1"])
    assert len(table) == 9


@pytest.mark.parametrize(("name", "least"), [("vessels", 0.81), ("cracks", 0.85)])
def test_lines_agree_with_what_people_drew_on_images_that_were_not_tuned_on(name, least):
    drawn = shared_drawings()
    recipe = ne.Pipeline.load(Path(__file__).parents[2] / "examples" / f"{name}.edges.json")
    scores = []
    for case in drawn.load(name)[1::2]:
        paths = [line.points for line in recipe.run(case.image)["lines"]]
        found = drawn.rasterized(paths, case.truth.shape)
        scores.append(drawn.lines_f1(found, case, drawn.SETS[name]["tolerance"]))
    assert np.mean(scores) >= least
