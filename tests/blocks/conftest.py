import pytest

from napari_edges.blocks import tiling


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """Cut small images as large ones are cut."""
    sides = {1: 50, 2: 16, 3: 8}
    monkeypatch.setattr(tiling, "BLOCK_SIDES", sides)
    monkeypatch.setattr(tiling, "_LONGEST_SIDES", sides)
