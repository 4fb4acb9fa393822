"""Whatever happens to the cache on disk, a loop gives its own result."""

import itertools
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

from napari_edges.engine import cache
from napari_edges.engine.jit import compiled

SIGNED, UNSIGNED = np.int16([-100]), np.uint16([65436])  # The same bits.


def first(array):
    return array[0] / 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return Path(compiled(first).stats.cache_path)


def hits(loop=None):
    """Check a loop that is new, as in a later process; return how many types it loaded."""
    loop = loop or compiled(first)
    assert (loop(SIGNED), loop(UNSIGNED)) == (-100, 65436)
    return sum(loop.stats.cache_hits.values())


def test_a_later_process_compiles_nothing():
    assert [hits(), hits()] == [0, 2]


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:20],
        lambda own, other: own[:-1],
        lambda own, other: own[:999] + bytes([own[999] ^ 1]) + own[1000:],
        lambda own, other: other,
    ],
    ids=["empty", "stub", "truncated", "one bit", "swapped"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(damage, folder):
    hits()
    entries = {path: path.read_bytes() for path in folder.iterdir()}
    for own, other in itertools.permutations(entries):
        own.write_bytes(damage(entries[own], entries[other]))
    assert [hits(), hits()] == [0, 2]


@pytest.mark.parametrize("arrays", [(SIGNED, UNSIGNED), (UNSIGNED, SIGNED), (SIGNED, SIGNED)])
def test_another_writer_comes_between_a_write_and_its_rename(arrays, monkeypatch):
    replace = Path.replace

    def overtaken(path, target):
        monkeypatch.setattr(Path, "replace", replace)
        compiled(first)(arrays[1])
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", overtaken)
    compiled(first)(arrays[0])
    assert hits() == len({array.dtype for array in arrays})


def fail(*_, **__):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("operation", ["write_bytes", "read_bytes", "replace", "mkdir"])
def test_a_failing_disk_is_a_miss(operation, folder, monkeypatch):
    monkeypatch.setattr(Path, operation, fail)
    assert [hits(), hits()] == [0, 0]
    assert not list(folder.glob(".*"))


def test_no_folder_is_writable(monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", fail)  # numba tries each folder with it.
    assert [hits(), hits()] == [0, 0]


def test_the_folder_turns_into_a_file(folder):
    loop = compiled(first)
    shutil.rmtree(folder)
    folder.touch()
    assert hits(loop) == 0


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (cache, "_SOURCE_HASH", "another"),
        (cache, "_VERSIONS", ("another",)),
        (numba.config, "BOUNDSCHECK", 0),
        (numba.core.codegen.JITCPUCodegen, "magic_tuple", lambda _: ("another CPU",)),
    ],
    ids=["source", "numba", "setting", "CPU"],
)
def test_code_for_another_setup_is_not_loaded_even_if_writing_fails(
    owner, name, value, monkeypatch
):
    hits()
    monkeypatch.setattr(owner, name, value)
    monkeypatch.setattr(Path, "write_bytes", fail)
    assert [hits(), hits()] == [0, 0]
