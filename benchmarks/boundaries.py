"""`boundaries` and the kernels against people's drawings, and its time against Canny's."""

import importlib
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from skimage import color, data, feature

import napari_edges as ne
from napari_edges.kernels import KERNELS

from .timing import interleaved, print_table, threads

#: A folder with the validation split of BSDS500, and `score.py`, which matches lines against it.
QUALITY = Path(os.environ.get("BSDS_FOLDER", Path(__file__).parents[2] / "shared" / "quality"))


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


def run() -> None:
    photo = np.ascontiguousarray(data.astronaut()[:321, :481])
    with threads(1):
        ours, theirs = interleaved(
            partial(ne.boundaries, photo, rgb=True, channel_axis=-1),
            lambda: feature.canny(color.rgb2gray(photo), 3),
        )
    print(f"\n`boundaries` takes {ours / theirs:.1f} times as long as scikit-image's `canny`.")
    if (QUALITY / "score.py").exists():
        print_table(["Detector", "F (ODS)"], scores())
    else:
        print("No scores: set BSDS_FOLDER to the folder with the drawings and their scorer.")
