"""ROI sets and SVG, read back by roifile and an XML parser, and filled by shapely."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

import dask.array as da
import numpy as np
import pytest
import roifile
import shapely
import shapes
from numpy.testing import assert_allclose, assert_array_equal

import napari_edges as ne
from napari_edges.core.axes import Axis, ImageMeta, Overrides
from napari_edges.core.value import Value
from napari_edges.results.types import CURVES, LABELS, MASK

#: Noise has holes, pieces and pixels that meet at a corner. The block is a single outline.
TANGLE = np.random.default_rng(0).choice([0, 3, 3, 3, 70_000], (13, 17)).astype("i4")
TANGLE[:2, :4] = 5
DISK = shapes.disk(7.3, (15.2, 20.6), (30, 40)).astype("f4")


def export(path, data, names="yx", kind=LABELS, **scales):
    axes = (
        Axis.named(a, n, scale=scales.get(a, 1)) for a, n in zip(names, data.shape, strict=True)
    )
    kind.writers[path.suffix](path, Value(data, kind, ImageMeta(tuple(axes))))
    return path


def filled(rings, shape):
    y, x = np.indices(shape) + 0.5
    return sum(shapely.contains_xy(shapely.Polygon(ring), x, y) for ring in rings) % 2 == 1


def rings_of(path):
    parts = path.get("d").split("M")[1:]
    return [np.array(re.findall(r"[-\d.e]+", part), float).reshape(-1, 2) for part in parts]


def drawn(path):
    return {each.get("id"): each for each in ElementTree.parse(path).iterfind(".//{*}path")}


def test_a_label_covers_its_pixels(tmp_path):
    rois = roifile.roiread(export(tmp_path / "a.zip", TANGLE))
    paths = drawn(export(tmp_path / "a.svg", TANGLE))
    assert [(roi.name, roi.composite) for roi in rois] == [("3", 1), ("5", 0), ("70000", 1)]
    for roi in rois:
        pixels, rings = int(roi.name) == TANGLE, rings_of(paths[f"label-{roi.name}"])
        assert_array_equal(filled(roi.coordinates(multi=True), TANGLE.shape), pixels)
        assert_array_equal(filled(rings, TANGLE.shape), pixels)
        # Holes run the other way round, for programs that fill by winding.
        areas = [
            np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2 for x, y in map(np.transpose, rings)
        ]
        assert sum(areas) == pixels.sum()


@pytest.mark.parametrize("wrap", [np.asarray, lambda data: da.from_array(data, 2)])
@pytest.mark.parametrize("names", ["tzyx", "ztyx", "xzyt"])
def test_labels_keep_their_plane(tmp_path, names, wrap):
    labels = np.zeros((3, 4, 5, 6), "u2")
    labels[2, 1, 1:3, 2:6] = labels[0, 3, 0, 0] = 9
    stored = wrap(labels.transpose(["tzyx".index(name) for name in names]))
    rois = roifile.roiread(export(tmp_path / "a.zip", stored, names))
    assert [roi.name for roi in rois] == ["9", "9"]
    found = {(r.t_position, r.z_position): (r.top, r.bottom, r.left, r.right) for r in rois}
    assert found == {(3, 2): (1, 3, 2, 6), (1, 4): (0, 1, 0, 1)}
    groups = ElementTree.parse(export(tmp_path / "a.svg", stored, names)).findall("{*}g")
    assert_array_equal(
        [len(group) for group in groups],
        np.ravel(np.asarray(stored).any(axis=(names.index("y"), names.index("x")))),
    )


def test_a_volume_with_unnamed_axes_is_cut_into_slices(tmp_path):
    labels = np.stack([0 * TANGLE, TANGLE == 5])
    meta = ImageMeta.of_array(labels.shape, Overrides((0, 1, 2)))
    LABELS.writers[".zip"](tmp_path / "a.zip", Value(labels, LABELS, meta))
    (roi,) = roifile.roiread(tmp_path / "a.zip")
    assert (roi.z_position, roi.t_position, roi.right, roi.bottom) == (2, 0, 4, 2)


def test_a_mask_is_one_object(tmp_path):
    (roi,) = roifile.roiread(export(tmp_path / "a.zip", TANGLE, kind=MASK))
    assert_array_equal(filled(roi.coordinates(multi=True), TANGLE.shape), TANGLE > 0)


def test_curves_keep_their_fractions(tmp_path):
    curves = ne.contours(np.stack([0 * DISK, DISK, np.roll(DISK, 15, 0)]), axes=(1, 2))
    assert [curve.closed for curve in curves] == [True, False, False]
    curves.to_rois(tmp_path / "a.zip", stack="t")
    curves.to_svg(tmp_path / "a.svg")
    rois, paths = roifile.roiread(tmp_path / "a.zip"), drawn(tmp_path / "a.svg")
    for n, (curve, roi) in enumerate(zip(curves, rois, strict=True)):
        points, path = curve.points[:, :0:-1], paths[f"curve-{n}"]
        assert (roi.name, roi.t_position, roi.z_position) == (str(n), curve.points[0, 0] + 1, 0)
        assert roi.roitype.name == ("POLYGON" if curve.closed else "POLYLINE")
        assert_allclose(roi.coordinates(), points + 0.5 * curve.closed, atol=1e-5)
        assert_allclose(rings_of(path)[0], points + 0.5, atol=1e-4)
        assert path.get("d").endswith("Z") == curve.closed
    assert [len(g) for g in ElementTree.parse(tmp_path / "a.svg").findall("{*}g")] == [0, 1, 2]


def test_a_drawing_has_the_size_and_aspect_of_its_image(tmp_path):
    ne.contours(DISK, spacing=(0.5, 0.25)).to_svg(tmp_path / "a.svg")
    export(tmp_path / "b.svg", DISK > 0.5, y=0.5, x=0.25)
    for name in "ab":
        root = ElementTree.parse(tmp_path / f"{name}.svg").getroot()
        assert [*map(root.get, ["width", "height", "viewBox"])] == ["40", "60", "0 0 40 30"]
        assert root.get("preserveAspectRatio") == "none"


def test_an_empty_result_replaces_a_file_with_a_valid_one(tmp_path):
    meta = ImageMeta.of_array(DISK.shape)
    for value in [Value(ne.contours(0 * DISK), CURVES, meta), Value(0 * DISK, LABELS, meta)]:
        for ending in (".zip", ".svg"):
            value.type.writers[ending](export(tmp_path / f"a{ending}", TANGLE), value)
        with ZipFile(tmp_path / "a.zip") as archive:
            assert (archive.namelist(), drawn(tmp_path / "a.svg")) == ([], {})


@pytest.mark.parametrize(
    ("data", "names", "cause"),
    [
        (TANGLE / 2, "yx", "whole numbers"),
        (TANGLE, "tx", "two axes in space"),
        (np.ones((2, 2, 2, 3, 3), int), "tzqyx", "only in time, depth and channel"),
    ],
)
def test_what_cannot_be_outlined_leaves_no_file(tmp_path, data, names, cause):
    with pytest.raises(ne.InputError, match=cause):
        export(tmp_path / "a.zip", data, names)
    assert not list(tmp_path.iterdir())


def test_a_set_must_be_named_as_imagej_expects(tmp_path):
    with pytest.raises(ne.InputError, match=r"end the name in \.zip"):
        ne.contours(DISK).to_rois(tmp_path / "a.roi")
