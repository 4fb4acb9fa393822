import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# Keeps napari from reading or writing the user's settings.
os.environ["NAPARI_CONFIG"] = ""
# Each process of tests has one core, on which the idle threads of BLAS would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Viewers and compilers make objects by the million, and the collector would go over them again
# after every 700.
gc.set_threshold(100_000)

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


def pytest_collection_modifyitems(items):
    """Two workers that start on ordinary tests would compile the same loops side by side."""
    items.sort(key=lambda item: not item.get_closest_marker("compiles_apart"))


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
def brief_training(monkeypatch):
    """All of training, on a fifth of the views, samples and steps."""
    from napari_edges.engine.learning import training, views

    monkeypatch.setattr(views, "_MOST_VIEWS", views._MOST_VIEWS // 5)
    monkeypatch.setattr(training, "_SAMPLES", training._SAMPLES // 5)
    monkeypatch.setattr(training, "_STEPS", [each // 5 for each in training._STEPS])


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
