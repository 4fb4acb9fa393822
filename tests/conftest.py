import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# Keeps napari from reading or writing the user's settings.
os.environ["NAPARI_CONFIG"] = ""

# The same examples in every run. For many more, add `--hypothesis-profile=thorough`.
settings.register_profile(
    "quick",
    max_examples=12,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="module")
def _spare_the_collector():
    """napari collects garbage whenever a layer is removed. Spare it all that is loaded by now."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def small_slabs(monkeypatch):
    """Cut small images as the engine cuts large ones."""
    from napari_edges.engine import slabs

    monkeypatch.setattr(slabs, "SLAB_SIZE", 400)


@pytest.fixture
def small_blocks(monkeypatch):
    """Cut small lazy images as large ones are cut."""
    from napari_edges.lazy import tiling

    sides = {1: 50, 2: 16, 3: 8}
    monkeypatch.setattr(tiling, "BLOCK_SIDES", sides)
    monkeypatch.setattr(tiling, "_LONGEST_SIDES", sides)


@pytest.fixture
def notifications():
    """The messages that napari shows from now on."""
    from napari.utils.notifications import notification_manager

    messages = []

    def listen(notification):
        messages.append(notification.message)

    notification_manager.notification_ready.connect(listen)
    yield messages
    notification_manager.notification_ready.disconnect(listen)
