"""What the tests of layers and of widgets share."""

import dask.array as da
import numpy as np
from cases import OF_LINES
from numpy.testing import assert_allclose, assert_array_equal

AFFINE = np.array([[1, 0, 0, 5], [0, 0.9, 0.2, -7], [0, -0.3, 1.1, 2], [0, 0, 0, 1]])
#: A movie, placed in every way at once. It is sheared, so its lengths are in pixels.
PLACE = {
    "scale": (3, -0.5, 0.5),
    "translate": (10, 20, -30),
    "rotate": 25,
    "shear": (0, 0, 0.4),
    "affine": AFFINE,
    "units": ("s", "µm", "µm"),
    "axis_labels": ("t", "y", "x"),
}

_ROWS, _COLUMNS = np.mgrid[:28, :36]
#: Off the center, so that a flip shows.
_DISK = np.uint8(200 * np.clip(7.2 - np.hypot(_ROWS - 11.3, _COLUMNS - 14.6), 0, 1))
_STROKE = np.uint8(200 * np.clip(2.1 - abs(_ROWS - 4.3 - _COLUMNS / 7), 0, 1))


def samples_for(name):
    """A plane with what an operator finds; a movie whose middle is blank; that in color."""
    plane = _STROKE if name in OF_LINES else _DISK
    movie = np.stack([plane, 0 * plane, np.roll(plane, 5, axis=1)])
    return plane, movie, np.stack([movie, movie // 2, movie // 5], axis=-1)


DISK, MOVIE, COLOR_MOVIE = samples_for("edges")


def stored(array, lazy):
    """A stack of gray or color planes, perhaps in chunks that cut through what they show."""
    return da.from_array(array, (1, 16, 20, -1)[: array.ndim]) if lazy else array


def opaque(colors):
    return np.concatenate([colors, np.full_like(colors[..., :1], 255)], axis=-1)


def assert_lies_on(result, source):
    shared = min(result.ndim, source.ndim)
    if hasattr(result, "level_shapes"):
        assert_array_equal(result.level_shapes[0][-shared:], source.level_shapes[0][-shared:])
    assert result.units[-shared:] == source.units[-shared:]
    assert result.axis_labels[-shared:] == source.axis_labels[-shared:]
    for point in np.random.default_rng(1).uniform(0, 9, size=(5, 6)):
        assert_allclose(
            result.data_to_world(point[-result.ndim :])[-shared:],
            source.data_to_world(point[-source.ndim :])[-shared:],
        )


def content(layer):
    """Its pixels without any alpha, or the coordinates of its marks."""
    if isinstance(layer.data, list):
        return np.vstack(layer.data or [np.empty((0, layer.ndim))])
    return np.asarray(layer.data[..., :3] if getattr(layer, "rgb", False) else layer.data)
