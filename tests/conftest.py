import os

import pytest

# Keeps napari from reading or writing the user's settings.
os.environ["NAPARI_CONFIG"] = ""


@pytest.fixture
def small_slabs(monkeypatch):
    """Cut small images as the engine cuts large ones."""
    from napari_edges.engine import geometry

    monkeypatch.setattr(geometry, "SLAB_SIZE", 400)
