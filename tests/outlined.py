"""Drawn examples to train on, and a model for tests that only need one."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

import napari_edges as ne

#: Trained on `cells` of the seeds 0 and 1.
STORED = Path(__file__).parent / "stored" / "format-1.edges-model"


def cells(seed, shape=(160, 160), radius=8.0, zoom=1):
    """Bright disks, some of which touch, in noise; and their labels. `zoom` samples them finer."""
    random, centers = np.random.default_rng(seed), []
    for center in random.uniform(0, shape, (int(np.prod(shape) / radius**2 / 3), 2)):
        if all(np.hypot(*(center - other)) > 1.7 * radius for other in centers):
            centers.append(center)
    places = (np.indices(np.multiply(shape, zoom).astype(int)).T + 0.5) / zoom - 0.5
    distances = np.array([np.linalg.norm(places - each, axis=-1).T for each in centers])
    nearest = distances.min(axis=0) / radius
    labels = (distances.argmin(axis=0) + 1) * (nearest < 1)
    image = ndimage.gaussian_filter((nearest < 1) * (1 - 0.4 * nearest**2), 0.8 * np.mean(zoom))
    return np.float32(image + 0.05 * random.normal(size=image.shape)), labels.astype(np.int32)


def f1(found, truth):
    """Of objects that overlap by more than half of their union, one by one."""
    ours, theirs = ([each == n for n in np.unique(each[each > 0])] for each in (found, truth))
    matched = sum(2 * (a & b).sum() > (a | b).sum() for a in ours for b in theirs)
    return 2 * matched / (len(ours) + len(theirs))


def model_if_needed(operator, channels=1):
    return {operator.model: model_for(channels)} if operator.model else {}


@cache
def model_for(channels=1):
    """The stored model, on the mean of so many channels."""
    contents = ne.Model.load(STORED)._contents
    mixing = np.full((1, channels), 1 / channels, np.float32)
    learned = contents.learned._replace(cascade=contents.learned.cascade._replace(mixing=mixing))
    return (
        ne.Model.load(STORED) if channels == 1 else ne.Model._of(contents._replace(learned=learned))
    )
