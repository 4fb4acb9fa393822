"""What people type into recipes."""

import re
from pathlib import Path

import pytest

import napari_edges as ne


def load(folder, text):
    (folder / "a.edges.json").write_text(text, encoding="utf-8")
    return ne.Pipeline.load(folder / "a.edges.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "the file is empty"),
        ('// mine\n{"format": 1}', "JSON has no comments"),
        ('{"format": 1,\n}', "[Rr]emove the comma|trailing comma"),
        ("{“format”: 1}", "straight double quotes"),
        (
            '{"format": 1, "steps": [{"operator": "edges", "parameters": '
            '{"kernel": {"type": "deriche", "sigma": null}}}]}',
            "sigma cannot be null",
        ),
    ],
)
def test_a_slip_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, text)


def test_a_null_name_is_the_operators(tmp_path):
    text = '{"format": 1, "steps": [{"name": null, "operator": "edges"}]}'
    assert load(tmp_path, text).names == ("edges",)


def test_the_recipe_in_the_manual_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "pipelines.md").read_text("utf-8")
    (text,) = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    assert load(tmp_path, text).names == ("sharp", "outline")
