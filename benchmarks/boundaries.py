"""The time of `boundaries` and of the pass that it is built on, and scores on people's drawings."""

import importlib
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from skimage import color, data, feature

import napari_edges as ne
from napari_edges.engine.scales.space import ScaleSpace
from napari_edges.engine.source import Source
from napari_edges.kernels import KERNELS

from . import images
from .timing import interleaved, milliseconds, print_table, threads

#: A folder with the validation split of BSDS500, and `score.py`, which matches lines against it.
QUALITY = Path(os.environ.get("BSDS_FOLDER", Path(__file__).parents[2] / "shared" / "quality"))


def drawings():
    """The module that loads and scores outlined objects and lines, or None where it is absent."""
    if not (QUALITY / "drawn.py").exists():
        return None
    sys.path.insert(0, str(QUALITY))
    return importlib.import_module("drawn")


def scores():
    sys.path.insert(0, str(QUALITY))
    scorer = importlib.import_module("score")
    pairs = sorted((QUALITY / "bsds500-val").glob("*.jpg"))
    detector = partial(ne.boundaries, rgb=True, channel_axis=-1)
    yield ["`boundaries`", f"{scorer.score(detector).ods:.3f}"]
    for name, half in [("first", pairs[:50]), ("second", pairs[50:])]:
        with tempfile.TemporaryDirectory() as folder:
            for path in [*half, *(each.with_suffix(".png") for each in half)]:
                (Path(folder) / path.name).write_bytes(path.read_bytes())
            yield [f"`boundaries`, {name} half", f"{scorer.score(detector, folder).ods:.3f}"]
    for kind in KERNELS.values():
        kernel = kind(sigma=3) if hasattr(kind, "sigma") else kind()
        strength = partial(ne.edge_strength, kernel=kernel, channel_axis=-1)
        yield [f"`edge_strength`, `{kernel!r}`", f"{scorer.score(strength).ods:.3f}"]


def one_pass(image, kernels):
    """Store every derivative at every scale in a slab's buffers, as a bank of features does."""
    count = len(kernels) * (6 if image.ndim == 2 else 10)
    space = ScaleSpace(Source.of(image, None, None, None), kernels, "nearest", 2, buffers=count)

    def visit(slab):
        for own, jet in zip(slab.buffer(len(kernels), space.components), slab, strict=True):
            jet.store(0, own.ravel(), slab.size)

    space.run(visit)


def separate_calls(image, kernels):
    for kernel in kernels:
        for operator in (ne.smooth, ne.gradient, ne.hessian):
            operator(image, kernel)


def times():
    photo = np.ascontiguousarray(data.astronaut()[:321, :481])
    kernels = [ne.Deriche(sigma) for sigma in (1, 2, 4)]
    rows = [
        (
            f"`boundaries`, {size} RGB",
            "scikit-image `canny`",
            partial(ne.boundaries, image, rgb=True, channel_axis=-1),
            lambda image=image: feature.canny(color.rgb2gray(image), 3),
        )
        for size, image in [("481×321", photo), ("1024²", images.color(1024))]
    ] + [
        (
            f"Value, gradient and Hessian at 3 scales, {size}",
            "`smooth`, `gradient`, `hessian`",
            partial(one_pass, image, kernels),
            partial(separate_calls, image, kernels),
        )
        for size, image in [("2048²", images.gray(2048)), ("128³", images.volume(128, 128))]
    ]
    for work, against, *jobs in rows:
        with threads(1):
            ours, theirs = interleaved(*jobs)
        yield [work, against, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}"]


def run() -> None:
    print_table(["Work, on one thread", "Against", "Ours", "Theirs", "Ratio of times"], times())


def run_scores() -> None:
    if (QUALITY / "score.py").exists():
        print_table(["Detector", "F (ODS)"], scores())
    else:
        print("No scores: set BSDS_FOLDER to the folder with the drawings and their scorer.")
