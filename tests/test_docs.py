"""Every page's samples run, from top to bottom, and give what the page says."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import click
import dask
import numpy as np
import pandas
import pytest
import tifffile
import yaml
from click.testing import CliRunner
from markdown_it import MarkdownIt
from PIL import Image
from skimage import data

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.operators.declaration import DECLARED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks_of(page):
    """Indented ones too, which have no language."""
    tokens = MarkdownIt().parse(page.read_text("utf-8"))
    return [token for token in tokens if token.type in ("fence", "code_block")]


def needs_opencv(block):
    return block.info == "python" and "cv2" in block.content


def run(page, blocks):
    names = {"__name__": "sample"}
    for block in blocks:
        if block.info == "python":
            # Padded, so that a traceback shows the page's own line.
            exec(compile("\n" * (block.map[0] + 1) + block.content, page, "exec"), names)
        elif block.info == "sh":
            for line in block.content.splitlines():
                run_command(shlex.split(line, comments=True))
        elif block.info == "json":
            Path("sample.edges.json").write_text(block.content, "utf-8")
            recipe = ne.Pipeline.load("sample.edges.json")
            results = recipe.run(data.coins(), inputs=dict.fromkeys(recipe.inputs, data.coins()))
            assert results[recipe.names[-1]].any()
        else:
            assert block.info in ("math", "text"), f"nothing runs line {block.map[0] + 1} of {page}"
    return names


def run_command(words):
    """Our own is run. Of those that install or open a window, the extras are checked."""
    if words[0] == "napari-edges":
        result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return
    assert words[0] in ("make", "napari", "pip", "python", "python3", "source")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for extras in re.findall(r"\[(.*)\]", " ".join(words)):
        assert set(extras.split(",")) <= set(project["optional-dependencies"])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where the samples run. An operator that one declares is forgotten afterward."""
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(DECLARED):
        yield tmp_path


@contextmanager
def readers_files(request):
    """The files that pages take the reader to have."""
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy("examples/nuclei.edges.json", "cells.edges.json")
    Path("photos").mkdir()
    Image.fromarray(data.astronaut()[::4, ::4]).save("photos/portrait.jpg")
    Path("plate").mkdir()
    tifffile.imwrite("plate/well1.tif", data.coins()[:100])
    movie = np.stack([data.coins()[:100]] * 2)
    tifffile.imwrite("stack.tif", movie, imagej=True, metadata={"axes": "TYX"})
    yield


@contextmanager
def outlined_files(request):
    request.getfixturevalue("brief_training")
    with readers_files(request):
        Path("outlines").mkdir()
        tifffile.imwrite("outlines/well1.tif", ne.watershed(data.coins())[:100])
        yield


@contextmanager
def drawn_plate(request):
    shutil.copytree(ROOT / "examples", "examples")
    runpy.run_path("examples/draw_plate.py")["draw_plate"]("assay")
    yield


@contextmanager
def nothing(request):
    yield


@contextmanager
def cluster(request):
    """One in this process, which `Client()` joins in place of starting processes."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, **local) as running,
        dask.config.set(scheduler_address=running.scheduler_address),
        pytest.warns(UserWarning, match="The view is approximate"),
    ):
        yield


@contextmanager
def window(request):
    import napari

    request.addfinalizer(napari.Viewer.close_all)
    qtbot = request.getfixturevalue("qtbot")
    yield
    (form,) = napari.current_viewer().window.dock_widgets.values()
    qtbot.waitUntil(lambda: not form.busy, timeout=180_000)


def has_edges(outline):
    return 0.001 < np.mean(outline) < 0.3


def check_readme(names, text):
    assert has_edges(names["outline"])
    assert len(names["table"]) == names["labels"].max() >= 24


def check_folders(names, text):
    assert ne.watershed(data.cell()).max() == 1
    well = ne.io.read("plate/well1.tif")
    labels = ne.watershed(well.data)
    (area,) = ne.measure(labels, spacing=(well.spacing["Y"], well.spacing["X"]))["area"]
    assert f"area is {area:.2f} µm²" in text
    assert names["everything"]["area"].tolist() == pytest.approx([area] * 3)
    np.testing.assert_array_equal(names["outlined"].data, labels)
    listed = re.findall(r"^\| `(.*?)`", text, re.MULTILINE)
    assert len(listed) == 3
    assert set(listed) <= {path.name for path in Path("results").iterdir()}


def check_edges(names, text):
    assert has_edges(names["outline"])
    assert has_edges(names["in_color"])
    assert 0 <= names["strength"].min() < names["strength"].max() <= 1


def check_sharpen(names, text):
    blurred, sharp = names["blurred"], names["sharp"]
    assert blurred.min() <= sharp.min() < sharp.max() <= blurred.max()
    assert abs(np.diff(sharp)).max() > 2 * abs(np.diff(blurred)).max()


def check_cells(names, text):
    assert len(names["table"]) == 25
    assert len(names["whole"]) == 9
    assert names["whole"]["area"].between(39**2, 41**2).all()  # A wall can go to either side.


def check_widgets(names, text):
    assert names["f"] > 0.8
    assert names["curves"].features["level"].nunique() == 4
    assert has_edges(names["shells"].data)
    assert has_edges(names["viewer"].layers[1].data)


def check_saving(names, text):
    assert has_edges(names["outline"].data)


def check_large_images(names, text):
    assert names["corner"].shape == (100, 100)
    assert names["shown"].multiscale
    scan, saved = names["scan"].compute(), ne.io.read("edges.zarr").data > 0
    assert has_edges(saved)
    assert (saved == ne.edges(scan)).all()
    assert (ne.io.read("outline.zarr").data == ne.edges(scan, ne.Deriche(2))).all()


def check_gauging(names, text):
    cell = names["cell"]
    assert len(names["cells"]) == 1
    assert names["width"] == pytest.approx(2.7, rel=0.02)
    assert f"{cell['length']:.1f} µm long and encloses {cell['area']:.1f} µm²" in text
    assert f"{names['diameter']:.2f} µm does" in text
    assert f"{names['across']:.2f} µm across" in text
    assert {path.name for path in Path().iterdir()} == {"cell.csv", "cell.geojson", "cell.zip"}


def check_objects(names, text):
    assert len(names["whole"]) == names["corrected"].max() == 24
    assert names["corrected"][54, 45] == 1
    found, egg = names["textured"]["objects"] == 1, names["egg"]
    assert len(names["textured"]["table"]) == 1
    assert (found & egg).sum() / (found | egg).sum() >= 0.85
    assert f"{1 - found.sum() / egg.sum():.0%} too small" in text
    assert names["track"]["centroid_x"].tolist() == pytest.approx([80, 150, 220], abs=0.5)


def check_tutorial(names, text):
    """The cells are drawn with ratios of 0.6 and 2.5, which blur and background pull toward 1."""
    ratios = names["table"]["mean_GFP_over_ring"]
    assert len(ratios) == 30
    assert (ratios.between(0.5, 0.85) | ratios.between(1.9, 3)).all()
    assert len(np.unique(names["responding"])) - 1 == (ratios > 1.5).sum() > 15
    means = pandas.read_csv("results/summary.csv").groupby("condition")["mean_GFP_over_ring"].mean()
    assert means["control"] < 1.1 < 1.6 < means["treated"]
    assert "treated" in Path("results/report.html").read_text("utf-8")


def check_training(names, text):
    ours, theirs = names["objects"][160:], names["outlines"][160:]
    assert len(np.unique(ours)) == len(np.unique(theirs)) == 13
    assert np.mean((ours > 0) == (theirs > 0)) > 0.95
    assert np.mean((names["inside"][160:] > 0.5) == (theirs > 0)) > 0.95
    assert 75_000 < Path("coins.edges-model").stat().st_size < 125_000
    assert ne.io.read("results/well1.predict.tif").data.max() == 6


def check_new_operator(names, text):
    from napari.components import ViewerModel

    from napari_edges.widgets.docks.families import FindEdges

    form = FindEdges(ViewerModel())
    assert "unsharp" in form.output.choices
    form.close()
    assert ne.io.read("results/stack.unsharp.tif").axes == "TYX"


#: What a page needs around it, and what it claims. Any other gets the reader's files and just runs.
SPECIAL = {
    "README.md": (readers_files, check_readme),
    "adding-an-operator.md": (readers_files, check_new_operator),
    "cells.md": (nothing, check_cells),
    "edges.md": (nothing, check_edges),
    "folders.md": (nothing, check_folders),
    "gauging.md": (nothing, check_gauging),
    "large-images.md": (cluster, check_large_images),
    "objects.md": (readers_files, check_objects),
    "saving.md": (nothing, check_saving),
    "sharpen.md": (nothing, check_sharpen),
    "training.md": (outlined_files, check_training),
    "tutorial.md": (drawn_plate, check_tutorial),
    "widgets.md": (window, check_widgets),
}


def pages_with(wanted):
    pages = [page for page in PAGES if any(map(wanted, blocks_of(page)))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with(lambda block: block.info not in ("math", "text"))
def test_the_samples_run_and_give_what_the_page_says(page, folder, request):
    setting, check = SPECIAL.get(page.name, (readers_files, None))
    with setting(request):
        names = run(page, [block for block in blocks_of(page) if not needs_opencv(block)])
    if check:
        check(names, page.read_text("utf-8"))


@pages_with(needs_opencv)
def test_the_samples_with_opencv_run(page, folder):
    pytest.importorskip("cv2", reason="OpenCV comes only with the bench extra")
    run(page, blocks_of(page))


def test_no_claim_is_left_unchecked_by_renaming_its_page():
    assert set(SPECIAL) <= {page.name for page in PAGES}


def test_the_make_targets_that_pages_name_exist():
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE))
    texts = "".join(page.read_text("utf-8") for page in PAGES)
    assert {"docs", "test"} <= set(re.findall(r"(?m)(?:`|^)make\s([\w-]+)", texts)) <= targets


def menu_paths():
    """As a page spells them, such as `Layers > Segment > Objects`."""
    manifest = yaml.safe_load((ROOT / "napari.yaml").read_text("utf-8"))["contributions"]
    titles = {each["id"]: each["title"].rstrip("…") for each in manifest["commands"]}
    titles |= {each["id"]: each["label"] for each in manifest["submenus"]}

    def below(menu, path):
        yield path
        for entry in manifest["menus"].get(menu, []):
            name = entry.get("command") or entry["submenu"]
            yield from below(name, f"{path} > {titles[name]}")

    yield from below("napari/file/io_utilities", "File > IO Utilities")
    for menu in ("Filter", "Segment", "Measure"):
        yield from below(f"napari/layers/{menu.lower()}", f"Layers > {menu}")
    yield from ("Plugins > napari-edges", "File > Save Selected Layers")
    for each in manifest["widgets"]:
        yield f"Plugins > napari-edges > {each['display_name']}"
    for each in manifest["sample_data"]:
        yield f"File > Open Sample > napari-edges > {each['display_name']}"


def test_the_menu_paths_that_pages_name_exist():
    texts = " ".join(" ".join(page.read_text("utf-8").split()) for page in PAGES)
    named = set(re.findall(r"\*\*((?:File|Layers|Plugins) > .*?)…?\*\*", texts))
    assert "Plugins > napari-edges > Start here" in named
    assert named - set(menu_paths()) == set()


def test_the_readme_links_to_files_that_exist():
    """Sphinx checks the links of the other pages."""
    links = re.findall(r"\]\((?!https:)([^)#]+)", PAGES[0].read_text("utf-8"))
    assert "docs/tutorial.md" in links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_the_site_builds_with_every_public_name_and_flag(tmp_path):
    inventory = pytest.importorskip("sphinx.util.inventory", reason="it needs the docs extra")
    build = [
        sys.executable,
        "-m",
        "sphinx",
        "--fail-on-warning",
        "--quiet",
        ROOT / "docs",
        tmp_path,
    ]
    subprocess.run(build, check=True)
    listed = inventory.InventoryFile.loads((tmp_path / "objects.inv").read_bytes(), uri="").data
    documented = {*listed["py:function"], *listed["py:class"]}
    public = {
        f"{each.__name__}.{name}" for each in (ne, ne.io, ne.metrics) for name in each.__all__
    }
    assert public - documented == {"napari_edges.io", "napari_edges.metrics"}

    context, page = click.Context(main), (tmp_path / "commands.html").read_text("utf-8")
    sections = dict(re.findall(r'<section id="([\w-]+)">\n<h2>(.*?)</section>', page, re.DOTALL))
    shared = sections["shared-flags"] + sections["kernel-flags"]
    for name in main.list_commands(context):
        for flag in main.get_command(context, name).params:
            if isinstance(flag, click.Option):
                assert f">{flag.opts[0]}<" in sections[name] + shared
