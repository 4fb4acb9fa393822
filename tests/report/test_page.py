import numpy as np
import pytest
from reports import OBJECTS, Page, read_off, run, save, squares

import napari_edges as ne


@pytest.fixture(scope="module")
def assay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assay")
    squares(folder / "in/control/a.tif", 4, 8)
    squares(folder / "in/control/b.tif", 10, 10, 10, 10)
    squares(folder / "in/control/none.tif")
    squares(folder / "in/treated/c.tif", 20)
    (folder / "in/treated/broken.tif").write_text("no image")
    return folder, run(folder)


def test_dots_are_the_means_of_images_and_the_line_is_their_mean(assay):
    plots = Page(*assay).plots
    assert read_off(plots["area (µm²)"]) == {
        "control": (
            "2 images, 6 objects",
            pytest.approx([10, 25], abs=0.1),
            pytest.approx(17.5, abs=0.1),
        ),
        "treated": (
            "1 image, 1 object",
            pytest.approx([100], abs=0.1),
            pytest.approx(100, abs=0.1),
        ),
    }
    counts = read_off(plots["objects per image"])["control"]
    assert counts == ("3 images", pytest.approx([2, 4, 0], abs=0.01), pytest.approx(2, abs=0.01))
    assert not any(name.startswith(("label", "centroid", "frame")) for name in plots)


def test_the_methods_tell_the_steps_and_what_became_of_the_images(assay):
    page = Page(*assay)
    for words in [
        f"4 images (control, n = 3; treated, n = 1) with napari-edges {ne.__version__}.",
        "The pixel size was 0.5 µm.",
        "the threshold function on each image to mark the pixels above or below a level (level 50)",
        "the regions function on “mask”",
        "we measured 7 objects. Nothing was found in 1 image.",
        "One further image was excluded because the analysis failed.",
    ]:
        assert words in page.methods
    assert "<td>treated/broken.tif</td><td>failed</td><td>cannot read broken.tif" in page.text


def test_an_image_that_is_left_out_is_named_and_not_plotted(assay):
    folder, overview = assay
    changed = {"b.tif": {"status": "left out", "tables": {}}, "a.tif": {"status": "corrected"}}
    entries = [each._replace(**changed.get(each.file.name, {})) for each in overview.entries]
    page = Page(folder, overview._replace(entries=entries))
    assert read_off(page.plots["area (µm²)"])["control"][1] == pytest.approx([10], abs=0.1)
    assert "Not in the plots: 2 images (control/b.tif, treated/broken.tif)" in page.text
    assert "corrected by hand in 1 image. One further image was left out on review." in page.methods


def test_a_ratio_comes_first_and_many_plots_are_folded_away(assay):
    folder, overview = assay
    columns = {f"extra_{n}": lambda t: t["area"] for n in range(9)}
    columns["mean_a_over_b"] = lambda t: 1 / t["area"]
    entries = [
        each._replace(tables={k: table.assign(**columns) for k, table in each.tables.items()})
        for each in overview.entries
    ]
    page = Page(folder, overview._replace(entries=entries))
    assert list(page.plots)[:3] == ["mean_a_over_b", "objects per image", "area (µm²)"]
    assert page.text.partition("<details>")[0].count("<svg") == 6


def test_pixels_are_never_pooled_with_lengths(tmp_path):
    squares(tmp_path / "in/a.tif", 10)
    squares(tmp_path / "in/b.tif", 10, size=None)
    page = Page(tmp_path, run(tmp_path))
    for label, area in [("area (µm²)", 25), ("area (px²)", 100)]:
        assert read_off(page.plots[label])["all images"][1] == pytest.approx([area], abs=0.1)
    assert "0.5 µm in 1 image and unknown in 1 image" in page.methods


def test_without_conditions_a_part_of_the_names_groups_them(tmp_path):
    for name in ("A1_10", "A2_2.5", "A3_10"):
        squares(tmp_path / f"in/{name}.tif", 8)
    page = Page(tmp_path, run(tmp_path, pattern="{well}_{dose}.tif"))
    groups = read_off(page.plots["area (µm²)"])
    assert [(k, len(dots)) for k, (_, dots, _) in groups.items()] == [
        ("dose 2.5", 1),
        ("dose 10", 2),
    ]


def test_the_methods_name_channels_and_kernels(tmp_path):
    save(tmp_path / "in/a.tif", np.zeros((2, 32, 32), "u1"), 0.5)
    kernel = {"type": "shen-castan", "sigma": 0.8, "physical": True}
    steps = [
        {"name": "dna", "operator": "pick_channel", "channel_name": "DAPI"},
        {
            "name": "s",
            "operator": "smooth",
            "input": "dna",
            "unit": "um",
            "parameters": {"kernel": kernel},
        },
    ]
    methods = Page(tmp_path, run(tmp_path, steps)).methods
    assert "smooth function on the DAPI channel" in methods
    assert "(Shen-Castan kernel with sigma 0.8 µm)" in methods
    assert "pick_channel" not in methods


def test_checks_are_counted(tmp_path):
    squares(tmp_path / "in/a.tif", 10, 10)
    squares(tmp_path / "in/b.tif", 10, 12)
    limits = {"column": "area", "nominal": 25, "tolerance": 1}
    check = {"name": "size", "operator": "check", "input": "table", "parameters": limits}
    text = Page(tmp_path, run(tmp_path, [*OBJECTS, check])).text
    assert "<td>area_check</td><td>3</td><td>1</td><td>1 image (b.tif)</td>" in text
    assert text.count('aria-label="area') == 1


def test_a_run_in_which_all_failed_has_a_report(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.tif").write_text("no image")
    assert "1 image (1 failed)" in Page(tmp_path, run(tmp_path)).text


@pytest.mark.parametrize(
    ("scale", "offset"), [(2.6e6, 0), (1e-9, 0), (1e-6, 5.7), (-1, 0), (1, 1e7), (1e20, 0)]
)
def test_the_axis_can_be_read_at_any_scale(assay, scale, offset):
    folder, overview = assay
    entries = [
        e._replace(tables={k: t.assign(v=t["area"] * scale + offset) for k, t in e.tables.items()})
        for e in overview.entries
    ]
    _, dots, _ = read_off(Page(folder, overview._replace(entries=entries)).plots["v"])["control"]
    assert (np.array(dots) - offset) / scale == pytest.approx([10, 25], abs=0.1)


def test_the_methods_give_sizes_and_a_default_that_was_taken_away(tmp_path):
    squares(tmp_path / "in/a.tif", 10)
    ring = {"name": "grown", "operator": "ring", "input": "cells", "parameters": {"inner": None}}
    assert (
        "(inner: no limit; outer 5 px)" in Page(tmp_path, run(tmp_path, [*OBJECTS, ring])).methods
    )
