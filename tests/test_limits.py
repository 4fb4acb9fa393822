"""The limits that docs/limits.md states, and work that cannot fit in memory."""

import json
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from cases import OF_LABELS, ON_ARRAYS, lopsided_mask
from outlined import model_if_needed
from scipy import ndimage
from skimage import data

import napari_edges as ne
from napari_edges.core import memory
from napari_edges.core.layout import Layout
from napari_edges.operators.catalog import OPERATORS

PAGE = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
IMAGE = data.coins()[:9, :11]
LINE = {"start": (4, 0), "end": (4, 10)}


def loaded(text):
    Path("a.edges.json").write_text(text, "utf-8")
    return ne.Pipeline.load("a.edges.json")


def recipe(count=1, **entry):
    steps = [{"name": str(n), "operator": "edges", **entry} for n in range(count)]
    return json.dumps({"format": 1, "steps": steps})


def nested(levels):
    """The recipe, its list of steps, a step and its parameters are four."""
    return recipe(parameters={"mask": 7}).replace(
        "7", "[" * (levels - 4) + "1" + "]" * (levels - 4)
    )


#: By the first cell of each row of the page: a call that takes a value.
LIMITED = {
    "`radius`": lambda n: ne.edges(IMAGE, ne.RotationAveraged(n)),
    "A kernel's `sigma`": lambda n: ne.edges(IMAGE, ne.Gaussian(n)),
    "`sigma` of `shock`": lambda n: ne.shock(IMAGE, sigma=n),
    "`sigma` of `remove_background`": lambda n: ne.remove_background(IMAGE, sigma=n),
    "`sigma` of `boundaries`": lambda n: ne.boundaries(IMAGE, sigma=n),
    "`iterations`": lambda n: ne.shock(IMAGE[0], iterations=n),
    "`diffusion`": lambda n: ne.shock(IMAGE, "alvarez-mazorra", diffusion=n),
    "A side of `weights`": lambda n: ne.correlate(IMAGE, np.broadcast_to(1, (1, n))),
    "`max_gap` of `contours`": lambda n: ne.contours(IMAGE, max_gap=n),
    "`max_gap` of `lines`": lambda n: ne.lines(IMAGE, max_gap=n),
    "`width` of lines": lambda n: ne.lines(IMAGE, width=n),
    "`max_gap` of `regions`": lambda n: ne.regions(IMAGE > 130, max_gap=n),
    "`distance` of `snap`": lambda n: ne.snap(IMAGE > 130, IMAGE, distance=n),
    "`sigma` of `trace`": lambda n: ne.trace(IMAGE, list(LINE.values()), sigma=n),
    "`search` of `gauge`": lambda n: ne.gauge(IMAGE, "circle", (9, 9, 5), search=n),
    "`diameter`": lambda n: ne.watershed(IMAGE, diameter=n),
    "`sensitivity`": lambda n: ne.watershed(IMAGE, sensitivity=n),
    "A caliper's `width`": lambda n: ne.caliper(IMAGE, **LINE, width=n),
}
RECIPES = {
    "Bytes": lambda n: loaded(recipe().ljust(n)),
    "Steps": lambda n: loaded(recipe(n)),
    "Brackets within brackets": lambda n: loaded(nested(n)),
    "Characters in a name": lambda n: loaded(recipe(name="n" * n)),
    "Numbers in a list": lambda n: loaded(recipe(parameters={"mask": [1] * n})),
}
STATED = {
    row: int(number.replace(",", ""))
    for row, number in re.findall(r"^\| ([^|]+) \| ([\d,]+)\b.*\|.*\|$", PAGE, re.MULTILINE)
}
#: For each pixel: one number, or the ends of a range.
BYTES = {
    name: [int(number) for number in numbers.split(" to ")]
    for names, numbers in re.findall(r"^\| ([^|]+) \| (\d+(?: to \d+)?) \|$", PAGE, re.MULTILINE)
    for name in re.findall(r"`(\w+)`", names)
}


def test_every_stated_limit_is_tried():
    assert STATED.keys() == (LIMITED | RECIPES).keys()
    assert BYTES.keys() - {*ON_ARRAYS, *OF_LABELS} == {"align"}


@pytest.mark.parametrize("row", LIMITED | RECIPES)
def test_the_limit_is_taken_and_one_more_is_refused(row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call, limit = (LIMITED | RECIPES)[row], STATED[row]
    call(limit)
    with pytest.raises(ValueError, match=r"at most|1 to|can have"):
        call(limit + 1)


CAPPED = """
import resource, sys
sys.path[:0] = {folders!r}
import numpy as np, psutil, pytest
import napari_edges as ne
from test_limits import LIMITED, RECIPES, STATED
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

for call in LIMITED.values():
    for value in (10**9, 10**18):
        pytest.raises(ValueError, call, value).match("at most|1 to")
for row, call in RECIPES.items():
    pytest.raises(ValueError, call, min(100 * STATED[row], 2**25)).match("at most|1 to|can have")
pytest.raises(ValueError, ne.Pipeline.load, "/dev/zero").match("at most 4 MiB")
large = np.broadcast_to(np.uint8(1), (20_000, 20_000))
pytest.raises(MemoryError, ne.gradient, large).match("3.0 GiB.* room for (0.9|1.0).*lazy array")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on addresses")
def test_refusals_need_no_memory_and_mind_a_cap(tmp_path):
    script = CAPPED.format(folders=[str(Path(__file__).parent)])
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def arguments_for(operator, shape, image=data.coins()):  # noqa: B008
    """A call's first argument, and the others that it cannot do without."""
    required = {"direction": (1, 1), "weights": lopsided_mask(2), "start": (0, 0)}
    required |= {"low": 40, "high": 60} if operator.name == "hysteresis" else {}
    required["end"] = np.subtract(shape[-2:], 1)
    others = {name: required[name] for name in required.keys() & operator.parameters}
    others |= model_if_needed(operator)
    if operator.needs_channels:
        return np.broadcast_to(image[..., None], (*shape, 3)), others | {"channel_axis": -1}
    return np.broadcast_to(image, shape), others


@pytest.mark.parametrize("operator", ON_ARRAYS.values(), ids=ON_ARRAYS)
def test_a_plane_that_cannot_fit_is_refused_with_a_way_out(operator):
    image, others = arguments_for(operator, (2**26, 2**26), np.ones((1, 1), np.uint8))
    with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GiB.*(lazy array|crop|shorter)"):
        operator.function(image, **others)


def test_the_lazy_way_that_is_offered_works():
    image = np.broadcast_to(np.arange(2**17, dtype=np.uint8), (2, 2**18, 2**17))
    for call in (lambda: ne.gradient(image), lambda: ne.Pipeline().add("s", "smooth").run(image)):
        with pytest.raises(MemoryError, match="lazy"):
            call()
    lazy = da.broadcast_to(da.from_array(image[0, 0]), image.shape, (1, 2048, 2**17))
    lazy = ne.gradient(lazy.rechunk({2: 2048}), "sobel", axes=(1, 2))
    assert (lazy[1, 1, :3, 1:200].compute() == 1).all()


@pytest.mark.parametrize("name", [name for name in (*ON_ARRAYS, *OF_LABELS) if name != "caliper"])
def test_the_estimate_and_the_page_are_near_what_is_taken(name):
    operator = OPERATORS[name]
    coins = np.tile(data.coins(), (2, 1) if name == "snap" else (4, 3))  # It has no fixed costs.
    image, others = arguments_for(operator, coins.shape, coins)
    image = ne.edges(image) if name == "regions" else image.copy()
    arrays = [np.int32(image > 120), image] if name == "snap" else [image]
    if name in OF_LABELS:
        arrays = [ndimage.label(image > 120)[0]]
        others = {"table": ne.measure(*arrays), "where": "area > 9"} if name == "select" else {}
    with ne.max_threads(1):
        operator.function(*(each[:64, :64] for each in arrays), **others)  # Compiles it.
        tracemalloc.start()
        operator.function(*arrays, **others)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    layout = Layout.of(image.shape, channel_axis=others.get("channel_axis"))
    assert 0.5 < operator.bytes_for(layout, image.dtype) / peak < 2
    if name in BYTES:
        assert BYTES[name][0] / 1.5 < peak / image.size < BYTES[name][-1] * 1.5


def test_aligning_takes_what_the_page_says_and_refuses_a_plane_that_cannot_fit():
    part, image = data.coins()[:150, :150], np.tile(data.coins(), (3, 2))
    ne.align(part, part)  # Compiles it.
    tracemalloc.start()
    ne.align(image, part)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 / 1.5 < peak / image.size / BYTES["align"][0] < 1.5
    huge = np.broadcast_to(np.uint8(1), (2**26, 2**26))
    for arguments in [(huge, part), (part, huge)]:
        with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GiB.*crop"):
            ne.align(*arguments)


def test_a_container_has_less_room_than_its_host(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / "memory.max").write_text("max\n")
    assert memory.room() > 2**28
    (tmp_path / "memory.max").write_text(f"{2**28}\n")
    assert memory.room() < 2**28
