"""Our TIFFs and ROI sets, as ImageJ itself opens them. `make test-imagej` runs these tests."""

import json
import os
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import shapes
from numpy.testing import assert_allclose, assert_array_equal

import napari_edges as ne
from napari_edges.core.axes import COLOR, Axis, ImageMeta, Role
from napari_edges.core.value import Value
from napari_edges.io.writer import write
from napari_edges.results.types import CURVES, LABELS

JAR = os.environ.get("IMAGEJ_JAR")
pytestmark = pytest.mark.skipif(not JAR, reason="needs Java and ImageJ; run make test-imagej")

LENGTHS = {"T": 2, "C": 3, "Z": 4, "Q": 5, "Y": 6, "X": 7, "S": 3}
#: Each order of axes, and those that make ImageJ's frames, slices and channels.
STACKS = {
    "YX": ",,",
    "ZYX": ",Z,",
    "TYX": "T,,",
    "CYX": ",,C",
    "YXC": ",,C",
    "XYZ": ",Z,",
    "CZYX": ",Z,C",
    "ZTYX": "T,Z,",
    "CTYX": "T,,C",
    "TZCYX": "T,Z,C",
    "TCZYX": "T,Z,C",
    "CZTYX": "T,Z,C",
    "QYX": ",Q,",
    "QZYX": "Q,Z,",
    "QTCYX": "T,Q,C",
    "QTCZYX": "QT,Z,C",
}


def described(axes, size=0.25, unit="um", **lengths):
    scales = {"Z": 8 * size, "Y": 2 * size, "X": size}
    known = {"T": Axis.named("t", 2, scale=250, unit="ms"), "S": Axis.of_channels(3, COLOR)}
    known |= {"Q": Axis("well", 5, Role.OTHER, None), "C": Axis.named("c", 3)}
    for a, scale in scales.items():
        length = lengths.get(a, LENGTHS[a])
        known[a] = Axis.named(a.lower(), length, scale=scale, unit=unit, origin=3 * scale)
    return ImageMeta(tuple(known[a] for a in axes), ("DAPI", "α", "<&>") * ("C" in axes))


def saved(path, meta, dtype):
    limits = (-99, 99) if np.dtype(dtype).kind in "if" else (0, 255)
    data = np.random.default_rng(0).integers(*limits, meta.shape).astype(dtype)
    write(path, data, meta, recipe='{"name": "細胞\\nimages=9"}', kind="intensity")
    return data


def opened(folder):
    command = ["java", "-Dfile.encoding=UTF-8", f"-Duser.home={folder}", "-cp", JAR]
    subprocess.run(
        [*command, Path(__file__).with_name("Report.java"), folder], check=True, timeout=300
    )
    return {path.stem: json.loads(path.read_bytes()) for path in folder.glob("*.json")}


def check_stack(seen, data, axes, groups):
    assert seen is not None, axes
    counts = [np.prod([LENGTHS[a] for a in group], dtype=int) for group in groups.split(",")]
    assert seen["shape"] == [*counts, 6, 7], axes
    order = [axes.index(a) for a in groups.replace(",", "") + "YX"]
    assert_array_equal(np.ravel(seen["pixels"]), data.transpose(order).ravel(), axes)
    assert (seen["steps"][2:], seen["units"][2]) == ([0.5, 0.25], "µm"), axes
    assert seen["origin"][1:] == [1.5, 0.75], axes
    if "Z" in axes:
        assert (seen["steps"][1], seen["units"][1], seen["origin"][0]) == (2, "µm", 6), axes
    if "T" in axes:
        assert (seen["steps"][0], seen["units"][0]) == (250, "ms"), axes


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "i2", "i4", "u4", "f4"])
def test_stacks_have_their_axes_and_sizes(tmp_path, dtype):
    data = {axes: saved(tmp_path / f"{axes}.tif", described(axes), dtype) for axes in STACKS}
    seen = opened(tmp_path)
    for axes, groups in STACKS.items():
        check_stack(seen[axes], data[axes], axes, groups)
        assert seen[axes]["label"] == "<&>" or "C" not in axes


def test_color_stacks(tmp_path):
    stacks = {"YXS": ",,", "ZYXS": ",Z,", "ZTYXS": "T,Z,", "QYXS": ",Q,", "CZYXS": ",Z,C"}
    cases = list(product(stacks, ["u1", "u2", "f4"]))
    data = {(a, t): saved(tmp_path / f"{a}{t}.tif", described(a), t) for a, t in cases}
    seen = opened(tmp_path)
    for axes in stacks:
        packed = data[axes, "u1"] @ [2**16, 2**8, 1]
        check_stack(seen[f"{axes}u1"], packed, axes[:-1], stacks[axes])
        check_stack(seen[f"{axes}u2"], data[axes, "u2"], axes, stacks[axes] + "S")
        if "C" not in axes:
            check_stack(seen[f"{axes}f4"], data[axes, "f4"], axes, stacks[axes] + "S")


def test_pixels_of_any_size(tmp_path):
    # What is written, and what ImageJ should show.
    cases = [(2, "nm", 2, "nm"), (0.1, "inch", 0.1, "inch"), (2e-10, "m", 0.2, "nm")]
    cases += [(1 / 3e5, "mm", 1 / 3e5, "mm"), (30_000.7, "m", 30_000.7, "m")]
    for n, (size, unit, _, _) in enumerate(cases):
        saved(tmp_path / f"{n}.tif", described("CZYX", size, unit), "u1")
    seen = opened(tmp_path)
    for n, (_, _, size, unit) in enumerate(cases):
        assert seen[str(n)]["units"][1:] == [unit, unit]
        assert_allclose(seen[str(n)]["steps"][1:], [8 * size, 2 * size, size], rtol=1e-8)


def test_a_label_covers_its_pixels_in_its_plane(tmp_path):
    orders = {"YX": "YX", "ZYX": "ZYX", "TYX": "TYX", "CYX": "CYX", "CZTYX": "TZCYX", "QYX": "QYX"}
    planes = {}
    for axes, order in orders.items():
        meta = described(axes, Y=13, X=17)
        labels = np.random.default_rng(0).choice([0, 3, 3, 3, 70_000], meta.shape)
        labels[..., :2, :4], labels[..., 2, 1], labels[..., -1, -1] = 5, 5, 6
        write(tmp_path / f"{axes}.tif", labels, meta, kind=LABELS.name)
        LABELS.writers[".zip"](tmp_path / f"{axes}.zip", Value(labels, LABELS, meta))
        planes[axes] = labels.transpose([*map(axes.index, order)]).reshape(-1, 13 * 17)
    for axes, seen in opened(tmp_path).items():
        assert_array_equal(seen["pixels"], planes[axes])
        painted = np.zeros_like(planes[axes])
        for roi in seen["rois"]:
            painted[roi["plane"], roi["pixels"]] += int(roi["name"])
        assert_array_equal(painted, planes[axes], axes)


def test_labels_beyond_16_bit_coordinates(tmp_path):
    meta = described("YX", Y=3, X=70_000)
    labels = np.zeros(meta.shape, "u1")
    labels[1, [40_000, 69_000, 69_990, 69_995]] = 1, 2, 3, 3
    write(tmp_path / "a.tif", labels, meta)
    LABELS.writers[".zip"](tmp_path / "a.zip", Value(labels, LABELS, meta))
    pixels = [roi["pixels"] for roi in opened(tmp_path)["a"]["rois"]]
    assert pixels == [np.flatnonzero(labels == n).tolist() for n in (1, 2, 3)]


def test_curves_lie_on_their_edges(tmp_path):
    disk = shapes.disk(7.3, (15.2, 20.6), (30, 40))
    step = np.tile(np.tanh((np.arange(40) - 20.3) / 3), (30, 1))
    movie = np.stack([0 * disk, disk, step]).astype("f4")
    meta = ImageMeta(tuple(map(Axis.named, "tyx", movie.shape))).resolved()
    curves = ne.contours(movie, axes=(1, 2))
    write(tmp_path / "a.tif", movie, meta)
    CURVES.writers[".zip"](tmp_path / "a.zip", Value(curves, CURVES, meta))
    ring, line = rois = opened(tmp_path)["a"]["rois"]
    assert [(roi["name"], roi["plane"]) for roi in rois] == [("0", 1), ("1", 2)]
    assert_allclose([roi["length"] for roi in rois], curves.table()["length"], rtol=1e-5)
    y, x = np.indices(disk.shape)
    distances = np.hypot(y - 15.2, x - 20.6).ravel()
    assert distances[ring["pixels"]].max() < 7.35
    assert np.delete(distances, ring["pixels"]).min() > 7.25
    # Half a pixel to the side, the step's value is 0.17.
    assert_allclose(line["profile"], 0, atol=0.02)
