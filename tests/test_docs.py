import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run_python_of(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    return names


@pytest.mark.parametrize(
    ("page", "edges"),
    [("README.md", "outline"), ("docs/napari.md", "shells"), ("docs/pipelines.md", "outline")],
)
def test_the_python_on_a_page_runs_and_finds_edges(page, edges):
    names = run_python_of(page)
    found = names[edges] if page == "README.md" else names[edges].data
    assert 0.001 < found.mean() < 0.3


def test_the_page_on_large_images_saves_the_exact_edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="The view is approximate"):
        names = run_python_of("docs/large-images.md")
    assert names["corner"].shape == (100, 100)
    assert names["shown"].multiscale
    saved = names["ne"].io.read("edges.zarr").data
    assert 0.001 < (saved > 0).mean() < 0.3
    assert ((saved > 0) == names["ne"].edges(names["scan"].compute())).all()


def test_the_cell_measures_what_its_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_python_of("docs/measuring.md")
    text, cell = (ROOT / "docs/measuring.md").read_text("utf-8"), names["cell"]
    assert len(names["cells"]) == 1
    assert f"{cell['length']:.1f} µm long and encloses {cell['area']:.1f} µm²" in text
    assert f"{names['diameter']:.2f} µm does" in text
    assert f"{names['across']:.2f} µm across" in text
    assert {path.name for path in tmp_path.iterdir()} == {"cell.csv", "cell.geojson"}


def test_the_three_recipes_find_the_objects_of_their_page(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = run_python_of("docs/objects.md")
    assert len(names["whole"]) == names["corrected"].max() == 24
    assert names["corrected"][54, 45] == 1
    found, egg = names["textured"]["objects"] == 1, names["egg"]
    assert len(names["textured"]["table"]) == 1
    assert (found & egg).sum() / (found | egg).sum() >= 0.85
    shortfall = f"{1 - found.sum() / egg.sum():.0%} too small"
    assert shortfall in (ROOT / "docs/objects.md").read_text("utf-8")
    assert names["track"]["centroid_x"].tolist() == pytest.approx([80, 150, 220], abs=0.5)
