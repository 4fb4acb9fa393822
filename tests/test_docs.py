import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("page", "edges"),
    [("README.md", "outline"), ("docs/napari.md", "shells"), ("docs/pipelines.md", "outline")],
)
def test_the_python_on_a_page_runs_and_finds_edges(page, edges):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    found = names[edges] if page == "README.md" else names[edges].data
    assert 0.001 < found.mean() < 0.3
