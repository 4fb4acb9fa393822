"""Recipes as people type them, and as editors save them."""

import json

import numpy as np
import pytest
from skimage.data import coins

import napari_edges as ne

RECIPE = """{
  "format": 1,
  "steps": [
    {"name": "netteté", "operator": "shock", "parameters": {"iterations": 10, "step": 0.25}},
    {"operator": "edges", "input": "netteté",
     "parameters": {"kernel": {"type": "deriche", "sigma": 2}, "low": null}}
  ]
}
"""
IMAGE = coins()[:90, :120]


def load(folder, content):
    (folder / "a.edges.json").write_bytes(content.encode() if isinstance(content, str) else content)
    return ne.Pipeline.load(folder / "a.edges.json")


def edited(old, new):
    assert old in RECIPE
    return RECIPE.replace(old, new, 1)


SAME = {
    **{name: RECIPE.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "two byte-order marks": "\ufeff\ufeff" + RECIPE,
    "Windows line ends": RECIPE.replace("\n", "\r\n"),
    "old Mac line ends": RECIPE.replace("\n", "\r"),
    "tabs": RECIPE.replace("  ", "\t"),
    "blank lines around": f"\n\n {RECIPE}\n\n",
    "one line, escaped and sorted": json.dumps(json.loads(RECIPE), sort_keys=True),
    "a whole number as a float": edited("10", "10.0"),
    "the format as a float": edited('"format": 1', '"format": 1.0'),
    "exponents": edited('10, "step": 0.25', '1e1, "step": 2.5E-1'),
    "a null name": edited('{"operator"', '{"name": null, "operator"'),
    "an input in a list": edited('"input": "netteté"', '"input": ["netteté"]'),
    "no further inputs": edited('"steps"', '"inputs": [], "steps"'),
    "alpha for sigma": edited('"sigma": 2', '"alpha": 0.75'),
}


@pytest.mark.parametrize("form", SAME)
def test_another_spelling_gives_the_same_result(tmp_path, form):
    expected = ne.edges(ne.shock(IMAGE, iterations=10, step=0.25), ne.Deriche(2))
    results = load(tmp_path, SAME[form]).run(IMAGE)
    assert list(results) == ["netteté", "edges"]
    np.testing.assert_array_equal(results["edges"], expected)


@pytest.mark.parametrize(
    ("old", "new", "line", "cure"),
    [
        ("{\n", "// mine\n{\n", 1, "no comments"),
        ('"format": 1,', '"format": 1, # the first', 2, "no comments"),
        ("{\n", "```json\n{\n", 1, "Remove the lines with ```"),
        ("0.25}", "0.25,}", 4, "Remove the comma"),
        ("null}}", "null}},", "[67]", "Remove the comma"),
        ("0.25}},", "0.25}}", 5, "a quote or a bracket is missing"),
        ('"shock"', "'shock'", 4, "straight double quotes"),
        ('"shock"', "“shock”", 4, "straight double quotes"),
        ('"shock"', "shock", 4, "need double quotes"),
        ('"steps"', "steps", 3, "need double quotes"),
        ("null", "None", 6, "in lower case"),
        ("0.25", "0,25", 4, "decimal point, not a comma"),
        ("0.25", ".25", 4, "Write numbers like 0.5"),
        ("0.25", "1/4", 4, "no unit or formula"),
        ('"sigma": 2', '"sigma": 2px', 6, "no unit or formula"),
        ('"sigma": 2', '"sigma" = 2', 6, "Write a colon"),
        ('"sigma": 2', '"sigma":\xa02', 6, r"invisible character \(no-break space\)"),
        ('"input": "netteté",', '"input": "netteté,', 5, "closing quote is missing"),
        ('"input": "netteté"', '"input": "C:\\data"', 5, "backslash twice"),
        ("]\n}\n", "]", 7, "close every bracket"),
        ("]\n}\n", "]\n}}", 8, "text after the last bracket"),
    ],
)
def test_a_slip_is_named_with_its_line_and_its_cure(tmp_path, old, new, line, cure):
    with pytest.raises(ValueError, match=f"^a.edges.json: .*{cure}.* at line {line},"):
        load(tmp_path, edited(old, new))


REFUSED = {
    "the file is empty": " \n",
    "line 4 is not UTF-8": RECIPE.encode("cp1252"),
    "saved as rich text": r"{\rtf1\ansi " + RECIPE,
    "is this an image in its place": b"II*\0" + bytes(range(256)),
    "'step' stands twice .* in line 4 and in line 4": edited('"step"', '"step": 0.5, "step"'),
    "write 10 with no quotes": edited("10", '"10"'),
    "write 2 with no quotes": edited('"sigma": 2', '"sigma": "2"'),
    "write null with no quotes": edited("null", '"None"'),
    '"format" must be a number from 1 to 4, with no quotes': edited('"format": 1', '"format": "1"'),
    "iterations must be a whole number": edited("10", "10.5"),
    "iterations must be a whole number, got True": edited("10", "true"),
    "low must be a finite number": edited("null", "NaN"),
    "sigma cannot be null": edited('"sigma": 2', '"sigma": null'),
    "mask is an array, not False": edited('"low": null', '"mask": false'),
    "Did you mean 'shock'": edited('"shock"', '"Shock "'),
    'low belongs inside "parameters"': edited('"input"', '"low": 3, "input"'),
    'stands beside "operator"': edited('"low": null', '"take": "planes"'),
    r'a recipe has the form \{"format"': json.dumps(json.loads(RECIPE)["steps"]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_could_be_misread_is_refused(tmp_path, cause):
    with pytest.raises(ValueError, match=f"^a.edges.json: .*{cause}"):
        load(tmp_path, REFUSED[cause])
