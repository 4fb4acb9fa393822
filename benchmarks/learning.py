"""`train` and `predict`: their scores on people's outlines, and their time against scikit-learn."""

import importlib
import shutil
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import ndimage
from skimage.feature import multiscale_basic_features
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

import napari_edges as ne
from napari_edges.engine.learning import network, training

from .boundaries import QUALITY, drawings
from .timing import interleaved, milliseconds, print_table, threads

SETS = [
    "nuclei-fluorescent",
    "nuclei-stained",
    "nuclei-he",
    "precipitates",
    "axons",
    "cornea",
    "em-membranes",
]
FEW = 20


def trained(cases) -> ne.Model:
    images, labels, masks = map(list, zip(*cases, strict=True))
    return ne.train(images, labels, masks=masks, channel_axis=cases[0].channel_axis)


def others(drawn, name):
    return [x for n, x in enumerate(drawn.load(name)) if n not in drawn.SETS[name]["examples"]]


def f1(drawn, model, cases) -> float:
    scores = []
    for case in cases:
        found = ne.predict(case.image, model, channel_axis=case.channel_axis)
        if model.is_plain:
            ours, theirs = (
                x[... if case.region is None else case.region] > 0 for x in (found, case.truth)
            )
            scores.append(2 * (ours & theirs).sum() / (ours.sum() + theirs.sum()))
        else:
            scores.append(drawn.objects_f1(found, case))
    return float(np.mean(scores))


def with_few_objects(cases):
    """The first examples, the last of them in a box that brings their objects to `FEW`."""
    left = FEW
    for case in cases:
        numbers = np.unique(case.truth)[1:]
        if len(numbers) > left:
            middles = np.array(ndimage.center_of_mass(case.truth > 0, case.truth, numbers))
            center = np.median(middles, axis=0)
            reach = np.sort(abs(middles - center).max(axis=1))[left - 1]
            box = (
                abs(np.moveaxis(np.indices(case.truth.shape), 0, -1) - center).max(axis=-1) <= reach
            )
            case = case._replace(region=box if case.region is None else box & case.region)
        yield case
        if (left := left - len(numbers)) <= 0:
            return


def scores(drawn):
    means = []
    for name in (*SETS, "particles", "vessels", "cracks"):
        examples, cases = drawn.examples(name), others(drawn, name)
        model = trained(examples)
        row = [f1(drawn, model, cases), model.score]
        if name in SETS:
            means.append([*row, f1(drawn, trained(list(with_few_objects(examples))), cases)])
            row = means[-1]
        yield [name, *(f"{x:.2f}" if x else "" for x in [*row, None][:3])]
        if name == SETS[-1]:
            yield [
                "Mean of these",
                *(f"{x:.3f}" for x in np.nanmean(np.array(means, float), axis=0)),
            ]


def forest_for(cases):
    """As in scikit-image's gallery, on background, inside and border."""
    features = np.concatenate([features_of(case) for case in cases])
    borders = (ndimage.morphological_gradient(case.truth, 3) > 0 for case in cases)
    kinds = [
        np.where(border, 2, x.truth > 0).ravel() for x, border in zip(cases, borders, strict=True)
    ]
    some = np.random.default_rng(0).choice(len(features), 100_000, replace=False)
    forest = RandomForestClassifier(50, max_depth=10, random_state=0)
    return forest.fit(features[some], np.concatenate(kinds)[some])


def features_of(case):
    found = multiscale_basic_features(
        case.image, sigma_min=1, workers=1, channel_axis=case.channel_axis
    )
    return found.reshape(case.truth.size, -1)


def speeds(drawn):
    for name in ("em-membranes", "nuclei-he"):
        cases = [case for case in drawn.load(name) if case.truth.shape == (512, 512)][:4]
        assert len(cases) == 4
        (seconds,) = interleaved(partial(trained, cases))
        model, forest, case = trained(cases), forest_for(cases), cases[0]
        with threads(1), threadpool_limits(1):
            theirs, ours = interleaved(
                lambda forest=forest, case=case: forest.predict(features_of(case)),
                partial(ne.predict, case.image, model, channel_axis=case.channel_axis),
            )
        ratio = f"{milliseconds(ours)}, {theirs / ours:.1f}×"
        yield [name, f"{seconds:.1f} s", milliseconds(theirs), ratio]


def fitted_by_scikit_learn(features, targets, hidden, steps, random) -> network.Network:
    """The same net, batches and number of steps. It takes only targets of 0 and 1."""
    mean, spread = features.mean(axis=0), features.std(axis=0) + np.float32(1e-3)
    rounds = round(steps * network.BATCH / len(features))
    peer = MLPClassifier(
        hidden, batch_size=network.BATCH, learning_rate_init=0.003, max_iter=rounds, random_state=0
    )
    peer.fit((features - mean) / spread, random.random(targets.shape) < targets)
    weights = [peer.coefs_[0] / spread[:, None], *peer.coefs_[1:]]
    biases = [peer.intercepts_[0] - mean @ weights[0], *peer.intercepts_[1:]]
    first, second, last = (np.vstack(pair) for pair in zip(weights, biases, strict=True))
    return network.Network(first, second, np.pad(last, [(0, 0), (0, 1)]))


def fits(drawn):
    warnings.simplefilter("ignore", ConvergenceWarning)  # It is stopped after as many steps.
    for title, fit in [("ours", network.fitted), ("`MLPClassifier`", fitted_by_scikit_learn)]:
        seconds, found = [], []
        for name in SETS:
            with mock.patch.object(training, "fitted", fit), threadpool_limits(1):
                examples, start = drawn.examples(name), time.perf_counter()
                model = trained(examples)
                seconds.append(time.perf_counter() - start)
            found.append(f1(drawn, model, others(drawn, name)))
        yield [title, f"{np.median(seconds):.1f} s", f"{np.mean(found):.3f}"]


def run() -> None:
    if (drawn := drawings()) is None:
        print(f"\nNo scores of training: there is no {QUALITY}.")
        return
    print_table(
        ["F1", "On the other images", "Its own score", f"From {FEW} objects"], scores(drawn)
    )
    print_table(
        ["512²", "`train` on four, all cores", "Forest, one thread", "`predict`, one thread"],
        speeds(drawn),
    )
    print_table(["Fitted by", "Median time of `train`", "Mean F1"], fits(drawn))


def with_boundaries(photograph):
    return np.dstack([photograph, ne.boundaries(photograph, rgb=True, channel_axis=-1)])


def learned_boundaries(model, photograph):
    """The model rates the thin lines of `boundaries` anew."""
    image = with_boundaries(photograph)
    return ne.predict(image, model, output="inside", channel_axis=-1) * (image[..., -1] > 0)


def photographs(scorer):
    paths = sorted((QUALITY / "bsds500-val").glob("*.jpg"))
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        for n, path in enumerate(paths):
            for file in (path, path.with_suffix(".png")):
                shutil.copy(file, Path(first if 2 * n < len(paths) else second))
        for name, scored, shown in [("first", first, second), ("second", second, first)]:
            images, labels = [], []
            for photograph, people in scorer.load(shown):
                near = [ndimage.binary_dilation(each, iterations=2) for each in people]
                images.append(with_boundaries(photograph))
                labels.append(np.mean(near, axis=0) >= 0.3)
            detectors = (
                partial(ne.boundaries, rgb=True, channel_axis=-1),
                partial(learned_boundaries, ne.train(images, labels, channel_axis=-1)),
            )
            yield [name, *(f"{scorer.score(each, scored).ods:.3f}" for each in detectors)]


def run_photographs() -> None:
    if drawings() is None:
        print(f"\nNo scores of training: there is no {QUALITY}.")
        return
    columns = ["ODS on a half of BSDS", "`boundaries`", "Trained on the other half"]
    print_table(columns, photographs(importlib.import_module("score")))
