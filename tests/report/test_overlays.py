import dask.array as da
import numpy as np
import pytest
from reports import OBJECTS, Page, outlined, run, save, squares

from napari_edges.batch.corrections import Corrections
from napari_edges.batch.report import overlays
from napari_edges.core.axes import Axis, ImageMeta
from napari_edges.core.value import Value
from napari_edges.figures.picture import Picture, Strokes
from napari_edges.figures.thumbnail import thumbnail
from napari_edges.results import types

CIRCLE = {"shape": "circle", "guess": [29, 41, 16]}


def value(data, names, kind=types.INTENSITY, **scales):
    sizes = ({"scale": scales[n], "unit": "um"} if n in scales else {} for n in names)
    axes = (Axis.named(n, k, **own) for n, k, own in zip(names, data.shape, sizes, strict=True))
    return Value(data, kind, ImageMeta(tuple(axes)).resolved())


def unreadable(*_, **__):
    raise AssertionError("it was read")


@pytest.mark.parametrize(
    ("steps", "results"),
    [
        (OBJECTS, None),
        (OBJECTS, ["table"]),
        ([{"name": "a", "operator": "edges"}], None),
        ([{"name": "a", "operator": "contours"}], None),
        ([{"name": "a", "operator": "gauge", "parameters": CIRCLE}], None),
    ],
)
def test_outlines_lie_on_a_disk_whatever_was_written(tmp_path, steps, results):
    y, x = np.mgrid[:64, :128] + 0.5
    disk = 100 * np.clip(15.5 - np.hypot(y - 30, x - 40), 0, 1)
    save(tmp_path / "in/a.tif", disk.astype("u1"), 0.5)
    (picture,) = Page(tmp_path, run(tmp_path, steps, results)).pictures
    assert outlined(picture) * (64, 128, 64, 128) == pytest.approx([15, 25, 45, 55], abs=0.8)


def test_an_overlay_is_made_once_and_again_after_a_correction(tmp_path, monkeypatch):
    squares(tmp_path / "in/a.tif", 10)
    overview = run(tmp_path, results=["table"])
    first = Page(tmp_path, overview).pictures
    with monkeypatch.context() as patch:
        patch.setattr(overlays, "thumbnail", unreadable)
        np.testing.assert_array_equal(Page(tmp_path, overview).pictures, first)
    labels, record = np.zeros((64, 128), "u1"), overview.entries[0].record
    labels[16:32, 32:64] = 1
    corrections = Corrections(tmp_path / "out", overview.steps, record.settings)
    corrections.store("a", "cells", labels, record.sources)
    (picture,) = Page(tmp_path, run(tmp_path, results=["table"])).pictures
    assert outlined(picture) == pytest.approx([0.25, 0.25, 0.5, 0.5], abs=0.01)


def test_old_outlines_are_not_drawn_on_a_changed_image(tmp_path):
    squares(tmp_path / "in/a.tif", 10)
    overview = run(tmp_path)
    squares(tmp_path / "in/a.tif", 20)
    page = Page(tmp_path, overview)
    assert "No picture: a.tif has moved or changed since the run" in page.text
    assert page.plots


def test_a_stack_shows_its_middle_plane_with_all_channels():
    image, labels = np.zeros((5, 2, 40, 40), "u2"), np.zeros((5, 40, 40), "u1")
    image[2, 1, :20], labels[2, 4:8, 10:30], labels[0] = 900, 1, 2
    sizes = {"z": 1, "y": 2, "x": 1}
    found = value(labels, "zyx", types.LABELS, **sizes)
    picture, note, size = thumbnail(value(image, "zcyx", **sizes), [(found, (255, 0, 0))])
    assert (note, size) == ("slice 3 of 5; channel 0 in blue, channel 1 in green", "1 × 2 µm")
    assert (picture.size, picture.image().size) == ((80, 40), (320, 640))
    assert np.argwhere(picture.pixels).max(axis=0).tolist() == [19, 39, 1]
    (((path,), _),) = picture.strokes
    assert np.r_[path.min(axis=0), path.max(axis=0)] * 40 == pytest.approx([4, 10, 8, 30])


def test_of_a_huge_image_only_the_middle_is_read():
    read = []

    def block(pixels, block_id):
        read.append(block_id)
        return pixels

    image = da.zeros((3, 2**15, 2**15), dtype="u1", chunks=(1, 1024, 1024))
    image = image.map_blocks(block, meta=np.zeros((0, 0, 0), "u1"))
    picture, note, _ = thumbnail(value(image, "tyx"), [])
    assert note == "frame 2 of 3; the central 2,048 × 2,048 pixels"
    assert sorted(read) == [(1, y, x) for y in (15, 16) for x in (15, 16)]
    assert picture.size == (2048, 2048)


def test_a_line_is_drawn_along_its_middle(tmp_path):
    image = np.zeros((64, 128), "u1")
    image[19:22] = 100
    save(tmp_path / "in/a.tif", image)
    (picture,) = Page(tmp_path, run(tmp_path, [{"name": "a", "operator": "lines"}])).pictures
    assert 64 * outlined(picture)[::2] == pytest.approx([20.5, 20.5], abs=0.5)


def test_objects_that_a_selection_drops_are_not_drawn(tmp_path):
    squares(tmp_path / "in/a.tif", 4, 20)
    limits = {"table": {"input": "table"}, "where": "area > 50"}
    steps = [
        *OBJECTS,
        {"name": "large", "operator": "select", "input": "cells", "parameters": limits},
    ]
    (picture,) = Page(tmp_path, run(tmp_path, steps)).pictures
    assert outlined(picture) * (64, 128, 64, 128) == pytest.approx([10, 40, 30, 60], abs=0.5)


def test_a_path_that_ends_far_away_is_a_thin_line():
    strokes = [Strokes([np.array([(0.25, -1e9), (0.25, 1e9)])], (255, 0, 0))]
    image = Picture(np.zeros((4, 4, 3), "u1"), (1, 1), "px", strokes, 200, 2, 10).image()
    assert outlined(np.asarray(image, int)) == pytest.approx([0.25, 0, 0.25, 1], abs=0.01)


def test_a_run_with_a_report_computes_nothing_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(overlays, "outlines_of", unreadable)
    squares(tmp_path / "in/a.tif", 10)
    (picture,) = Page(tmp_path, run(tmp_path, results=["table"], report=True)).pictures
    assert outlined(picture) * (64, 128, 64, 128) == pytest.approx([10, 10, 20, 20], abs=0.5)
