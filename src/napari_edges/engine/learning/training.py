"""Fitting a cascade to examples."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ...core import progress
from ..regions.grid import ball_diameter
from ..source import Field
from ..threads import for_each
from .cascade import BOUNDARY, INSIDE, MAPS, MOST_MIXTURES, SCALES, Cascade
from .decoding import Learned
from .examples import Example, Shape
from .network import Network, fitted
from .views import View, views_of

_STAGES, _HIDDEN = 3, (40, 16)
_SAMPLES = 150_000
#: A few objects are soon learned by heart, so they get fewer steps and are changed more.
_OBJECTS, _STEPS, _MOST_CHANGE = (20, 100), (1500, 4000), (3.0, 1.6)
#: The sigmas run down to the finest from one that grows with the root of the objects' diameter.
_FINEST, _WIDEST_BY_ROOT, _WIDEST_RANGE = 0.75, 2.7, (8, 32)
#: What stands for the diameter of a plain foreground.
_USUAL_DIAMETER = 20
#: In pixels of the examples, how many tell the mixtures of their channels.
_FOR_MIXING = 200_000


def learn(examples: Sequence[Example], is_plain: bool) -> Learned:
    """Each example has a known pixel, and one has an object."""
    random, areas = np.random.default_rng(0), np.concatenate([each.areas() for each in examples])
    diameter = _USUAL_DIAMETER if is_plain else ball_diameter(np.median(areas), 2)
    widest = np.clip(_WIDEST_BY_ROOT * math.sqrt(diameter), *_WIDEST_RANGE)
    # Rounded, so that a model's file is easy to read.
    sigmas = tuple(np.geomspace(widest, _FINEST, SCALES).round(3).tolist())
    cascade = Cascade(_mixing(examples), sigmas, ())
    count = areas.sum() / _USUAL_DIAMETER**2 if is_plain else len(areas)
    steps, change = (float(np.interp(count, _OBJECTS, each)) for each in (_STEPS, _MOST_CHANGE))
    shape = Shape(is_plain, max(0.6, diameter / 40))
    with progress.portion(0):
        views = views_of(examples, cascade, shape, change, random)
    for _ in range(_STAGES):
        with progress.portion(0.5 / _STAGES):
            features, targets, chances = _samples(cascade, views, random)
            net = fitted(features, targets, _HIDDEN, round(steps), random)
        cascade = cascade._replace(nets=(*cascade.nets, net))
    _calibrate(net, features, targets, 1 / chances)
    return Learned(cascade, None if is_plain else float(np.percentile(areas, 5)) / 2)


def _mixing(examples: Sequence[Example]) -> Field:
    """First the mixture that tells objects from the rest, then those that vary most."""
    count = len(examples[0].channels)
    if count == 1:
        return np.ones((1, 1), np.float32)
    step = sum(each.known.sum() for each in examples) // _FOR_MIXING + 1
    places = [np.unravel_index(np.flatnonzero(e.known)[::step], e.known.shape) for e in examples]
    values = np.hstack(
        [each.channels[:, y, x] for each, (y, x) in zip(examples, places, strict=True)]
    )
    inside = np.hstack([each.labels[own] > 0 for each, own in zip(examples, places, strict=True)])
    covariance = np.cov(values, bias=True)
    variances, directions = np.linalg.eigh(covariance)
    contrast = (values * (inside - inside.mean())).mean(axis=1)
    best = np.linalg.solve(covariance + (variances[-1] / 100 + 1e-9) * np.eye(count), contrast)
    axes = np.linalg.qr(np.c_[best, directions[:, ::-1]] if best.any() else directions[:, ::-1])[0]
    mixing = axes.T[:MOST_MIXTURES]
    return np.asarray(mixing / np.abs(mixing).sum(axis=1, keepdims=True), np.float32)


def _samples(cascade: Cascade, views: Sequence[View], random: Generator) -> tuple[Field, ...]:
    """For the next net, a row for each of some pixels: its features, its targets and its chance."""
    stage, totals = len(cascade.nets), np.array([each.chances.sum(dtype=float) for each in views])
    counts = random.multinomial(_SAMPLES, totals / totals.sum())
    features = np.empty((_SAMPLES, sum(map(sum, cascade.bank(stage)))), np.float32)
    targets, chances = np.empty((_SAMPLES, len(MAPS)), np.float32), np.empty(_SAMPLES, np.float32)
    rows = np.split(random.permutation(_SAMPLES), np.cumsum(counts)[:-1])
    draws = [np.sort(random.random(count)) for count in counts]

    def fill(index: int) -> None:
        view, own, width = views[index], rows[index], views[index].planes.shape[2]
        sums = np.cumsum(view.chances, dtype=float)
        pixels = np.searchsorted(sums, draws[index] * sums[-1], "right")
        targets[own], chances[own] = view.targets.T[pixels], view.chances[pixels]

        def visit(slab: slice, found: Field) -> None:
            part = slice(*np.searchsorted(pixels, [slab.start * width, slab.stop * width]))
            features[own[part]] = found.take(pixels[part] - slab.start * width, axis=1).T

        with progress.portion(0):
            if stage:
                cascade.advance(stage - 1, view.planes, view.grid)
            cascade.for_features(stage, view.planes, view.grid, visit)
        progress.advance(1 / len(views))

    for_each(fill, range(len(views)))
    return features, targets, chances


def _calibrate(net: Network, features: Field, targets: Field, weights: Field) -> None:
    """Move the biases until 0.5 is the threshold with the best F1 score."""
    logits = np.empty((len(MAPS), len(features)), np.float32)
    net.apply(np.ascontiguousarray(features.T), logits)
    for kind in (INSIDE, BOUNDARY):
        order = np.argsort(-logits[kind], kind="stable")
        hits = np.cumsum((targets[:, kind] * weights)[order], dtype=float)
        scores = hits / (np.cumsum(weights[order], dtype=float) + hits[-1])
        # Where a range of thresholds is as good, the one nearest to the net's own.
        good = logits[kind, order[scores >= 0.999 * scores.max()]]
        net.last[-1, kind] -= np.clip(np.clip(0, good.min(), good.max()), -3, 3)
