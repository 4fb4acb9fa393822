"""What the tests of workspaces share."""

import dataclasses
from collections import deque
from collections.abc import Mapping

import numpy as np
import pandas
from napari.components import ViewerModel
from napari.utils.colormaps import Colormap
from numpy.testing import assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal
from reference import distance_from

import napari_edges as ne

NAME = "day.edges-workspace"
CENTERS = [(16, 16), (16, 48), (48, 16)]
#: Three disks with a radius of 8, whose rims are ramps.
DISKS = np.uint8(sum(np.clip(50 * (10 - distance_from(at, (64, 72))), 0, 200) for at in CENTERS))
EMPTY = (48, 50)


#: A link does not keep its viewer alive.
_VIEWERS = deque(maxlen=4)


def opened(path, **options):
    _VIEWERS.append(viewer := ViewerModel())
    ne.open_workspace(viewer, path, **options)
    return viewer


def reopened(viewer, folder):
    """A second viewer, which has been checked to show the same."""
    ne.save_workspace(viewer, folder / NAME)
    again = opened(folder / NAME)
    assert_same_layers(again.layers, viewer.layers)
    return again


def assert_same_layers(layers, expected):
    assert [each.name for each in layers] == [each.name for each in expected]
    for pair in zip(layers, expected, strict=True):
        assert_same(*map(_state, pair), pair[0].name)


def _state(layer):
    data, state, kind = layer.as_layer_data_tuple()
    record = state["metadata"].get("napari_edges", {})
    record = {key: value for key, value in record.items() if key not in ("exact", "shown")}
    metadata = {**state["metadata"], "napari_edges": record, "napari_edges_channel": None}
    # napari fills these in anew for colors that are given one by one.
    state = {k: v for k, v in state.items() if not k.endswith(("_cycle", "_contrast_limits"))}
    state["properties"] = pandas.DataFrame(state.get("properties"))
    return [kind, list(data) if layer.multiscale else data, state | {"metadata": metadata}]


def assert_same(value, expected, where=""):
    if isinstance(expected, pandas.DataFrame):
        assert_frame_equal(value, expected, check_index_type=False, check_column_type=False)
    elif isinstance(expected, Colormap):
        assert_same(value.model_dump(), expected.model_dump(), where)
    elif dataclasses.is_dataclass(expected) and not hasattr(expected, "chunks"):
        assert type(value) is type(expected), where
        for name in (each.name for each in dataclasses.fields(expected)):
            assert_same(getattr(value, name), getattr(expected, name), f"{where}.{name}")
    elif isinstance(expected, Mapping):
        assert value.keys() == expected.keys(), where
        for key in expected:
            assert_same(value[key], expected[key], f"{where}[{key!r}]")
    elif isinstance(expected, list | tuple):
        for pair in zip(value, expected, strict=True):
            assert_same(*pair, where)
    elif getattr(expected, "shape", ()):
        assert (value.dtype, hasattr(value, "chunks")) == (
            expected.dtype,
            hasattr(expected, "chunks"),
        ), where
        assert_array_equal(np.asarray(value), np.asarray(expected), where)
    else:
        assert_equal(value, expected, where)
