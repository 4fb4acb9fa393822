"""Lazy work is done once, and leaves dask as it was."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import dask.array as da
import numpy as np
import pandas
import pytest
import shapes
from dask.callbacks import Callback

import napari_edges as ne
from napari_edges.core import progress
from napari_edges.io.formats.ome_zarr_writer import write_zarr

MOVIE = np.stack([shapes.disk(7, (15, 12 + step), (30, 30)) for step in range(6)])
PLANES = {"axes": (1, 2)}


def watched(array, on_read):
    def read(block):
        on_read()
        return block

    return da.from_array(array, (1, -1, -1), name=False).map_blocks(read, meta=array[:0, :0, :0])


@pytest.mark.parametrize(
    "table",
    [
        lambda labels: ne.measure(labels, **PLANES),
        lambda labels: ne.measure(labels.rechunk({0: 1}), MOVIE, **PLANES),
        lambda labels: ne.contours(ne.smooth(labels, **PLANES), high=0.05, **PLANES).table(),
    ],
    ids=["measure", "rechunked", "contours"],
)
def test_joined_planes_are_computed_once_for_a_table(table):
    reads = []
    joined = ne.watershed(watched(MOVIE, lambda: reads.append(1)), join_planes=True, **PLANES)
    found = table(joined)
    assert len(reads) == len(MOVIE)
    expected = table(da.from_array(ne.watershed(MOVIE, join_planes=True, **PLANES)))
    pandas.testing.assert_frame_equal(found, expected)
    assert len(found) == len(MOVIE)


def test_many_seeds_make_no_larger_graph():
    seeds = [(step, 15, 12 + step) for step in range(6)]
    one, all_ = (ne.watershed(da.from_array(MOVIE), seeds=s, **PLANES) for s in (seeds[:1], seeds))
    assert len(one.dask) == len(all_.dask)
    np.testing.assert_array_equal(all_, ne.watershed(MOVIE, seeds=seeds, **PLANES))


def saving(folder, image):
    write_zarr(folder / "a.zarr", image, "TYX", {}, (), {})


each_job = pytest.mark.parametrize(
    "job", [saving, lambda _, image: ne.measure(image > 0, **PLANES)], ids=["save", "measure"]
)


@each_job
def test_a_callback_that_ends_during_the_work_stays_removed(job, tmp_path):
    started, removed, before = threading.Event(), threading.Event(), set(Callback.active)
    image = watched(MOVIE, lambda: (started.set(), removed.wait(60)))
    with ThreadPoolExecutor(1) as worker:
        with Callback():  # As napari enters its cache to draw a plane.
            work = worker.submit(job, tmp_path, image)
            assert started.wait(60)
        removed.set()
        work.result()
    assert Callback.active == before


@each_job
def test_the_callers_own_callbacks_run_and_the_work_can_be_cancelled(job, tmp_path):
    monitor = progress.Monitor()
    cancelling = Callback(posttask=lambda *_: monitor.cancel())
    with cancelling, progress.watching(monitor), pytest.raises(CancelledError):
        job(tmp_path, watched(np.tile(MOVIE, (20, 1, 1)), list))
