import multiprocessing
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from reference import noise

import napari_edges as ne
from napari_edges.engine.threads import for_each


def threads_used():
    seen = set()
    for_each(lambda _: (seen.add(threading.get_ident()), time.sleep(0.01)), range(30))
    return len(seen)


def test_the_variable_and_the_context_cap_the_threads(monkeypatch):
    monkeypatch.setenv("NAPARI_EDGES_THREADS", "3")
    assert threads_used() == 3
    with ne.max_threads(1):
        assert threads_used() == 1
    assert threads_used() == 3


def test_a_bad_cap_is_named(monkeypatch):
    monkeypatch.setenv("NAPARI_EDGES_THREADS", "many")
    with pytest.raises(ValueError, match=r"NAPARI_EDGES_THREADS must be.*'many'"):
        ne.smooth([1, 2])


def test_an_error_in_any_thread_reaches_the_caller():
    def fail_elsewhere(_):
        time.sleep(0.01)
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("helper")

    with ne.max_threads(2), pytest.raises(KeyError, match="helper"):
        for_each(fail_elsewhere, range(100))


def smooth_on_two_threads():
    with ne.max_threads(2):
        return ne.smooth(noise(900, 900)), threads_used()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_pool_survives_a_fork():
    expected, _ = smooth_on_two_threads()

    def child():
        result, threads = smooth_on_two_threads()
        sys.exit(0 if np.array_equal(result, expected) and threads == 2 else 1)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0


def test_the_library_loads_neither_napari_nor_qt():
    code = (
        "import sys, napari_edges as ne; assert 'numba' not in sys.modules;"
        "ne.edges([0, 0, 1, 1]); assert not {'napari', 'qtpy', 'magicgui'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
