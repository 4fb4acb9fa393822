"""Every operator behind one call, in memory or lazily, with an image for a result."""

import inspect
import itertools

import dask.array as da
import numpy as np
from outlined import model_for
from reference import KERNELS, METHODS, assert_close
from scipy import ndimage

import napari_edges as ne
from napari_edges.kernels import as_kernel
from napari_edges.operators.catalog import OPERATORS
from napari_edges.results import types

SHOCKS = ["rudin", "morphological", "alvarez-mazorra"]
#: The kinds whose results say where something is, and have no NaN.
MARKS = [
    types.EDGES,
    types.MASK,
    types.LABELS,
    types.POINTS,
    types.CURVES,
    types.LINES,
    types.READING,
]


def in_chunks(image, chunks=16):
    if hasattr(image, "dims"):
        return image.chunk(chunks)
    return da.from_array(np.asanyarray(image), chunks=chunks, asarray=False)


class Case:
    """An operator with one of its kernels or methods.

    What it needs beside an image is made up, the same under any flip unless it is a parameter.
    Points are drawn into an image, and a table's means are painted onto their labels.
    """

    def __init__(self, operator, lazy=False, **fixed):
        self.operator, self.lazy, self.fixed = operator, lazy, fixed
        self.name, self.kind = operator.name, operator.result
        self.leading = int(operator.components is not None)
        self.takes = inspect.signature(operator.function).parameters

    def __repr__(self):
        return "-".join([self.name, *map(str, self.fixed.values()), *["lazy"] * self.lazy])

    def but(self, **changes):
        return Case(self.operator, **{"lazy": self.lazy, **self.fixed, **changes})

    def __call__(self, image, chunks=16, **options):
        given = in_chunks(image, chunks) if self.lazy else image
        options = self.fixed | options
        if self.kind.is_image:
            result = self._image(given, options)
            result = result.compute(scheduler="synchronous") if self.lazy else result
        else:
            result = self._drawn(given, options)
        if self.kind is types.ANGLE:  # Slopes that cancel to rounding have no direction to compare.
            size = ne.gradient_magnitude(image, **options)
            dropped = options.get("channel_axis")
            axes = [
                a - (dropped is not None and a > dropped) for a in options.get("axes") or (0, 1)
            ]
            result[size < 1e-6 * np.fmax.reduce(size, axis=tuple(axes), keepdims=True)] = 0
        return result

    def _image(self, image, options):
        channels = options.get("channel_axis") is not None
        count = min(len(options.get("axes") or np.shape(image)[channels:]), 3)
        if "direction" in self.takes:
            options.setdefault("direction", (1, 2, -2)[:count])
        if "weights" in self.takes:
            options.setdefault("weights", lopsided_mask(max(count, 1)))
        if "model" in self.takes:
            axis = options.get("channel_axis")
            options.setdefault("model", model_for(np.shape(image)[axis] if channels else 1))
        if self.name == "line_mask":
            return ne.line_mask(ne.lines(image, **options))
        if self.name == "regions":
            return ne.regions(ne.edges(image, **options), image, **options)
        if self.name == "snap":
            layout = {k: v for k, v in options.items() if k != "distance"}
            return ne.snap(ne.watershed(image, **layout), image, **options)
        return self.operator.function(image, **options)

    def _drawn(self, image, options):
        shape, dropped = list(np.shape(image)), options.get("channel_axis")
        axes = options.get("axes") or [a for a in range(len(shape)) if a != dropped]
        if dropped is not None:
            del shape[dropped]
            axes = [axis - (axis > dropped) for axis in axes]
        if self.kind is types.TABLE:
            return _painted(image, shape, axes, options)
        if self.kind is types.READING:
            rows, columns = (shape[axis] - 1 for axis in axes)
            across = (rows / 2, -0.5), (rows / 2, columns + 0.5)
            down = (-0.5, columns / 2), (rows + 0.5, columns / 2)
            points = [ne.caliper(image, *line, **options).positions for line in (across, down)]
        elif self.kind in (types.CURVES, types.LINES):
            points = [curve.points for curve in self.operator.function(image, **options)]
        else:
            points = [self.operator.function(image, **options).positions]
        return _splatted(np.concatenate([np.empty((0, len(shape))), *points]), shape)

    def lines(self, image, low=None, **options):
        """Where a detector puts edges. A point between two pixels marks both."""
        if low is not None and self.name != "edge_strength":
            options["threshold" if self.kind is types.READING else "low"] = low
        result = self(image, **options)
        if self.name == "edge_strength":
            given = in_chunks(image) if self.lazy else image
            levels = (low, 2 * low) if low else ne.thresholds(given, **self.fixed, **options)
            result = ne.hysteresis(in_chunks(result) if self.lazy else result, *levels)
        return np.asarray(result) > (0.5 if self.name == "boundaries" else 0.2)

    def assert_same(self, actual, expected, share):
        if self.kind is types.ANGLE:
            actual, expected, share = np.exp(1j * actual), np.exp(1j * expected), 1000 * share
        if self.kind is types.LABELS:
            actual, expected = _by_place(actual), _by_place(expected)
        if self.kind in (types.EDGES, types.MASK, types.LABELS):
            np.testing.assert_array_equal(actual, expected)
        elif self.kind in MARKS:
            np.testing.assert_allclose(actual, expected, rtol=0, atol=max(100 * share, 1e-6))
        else:
            assert_close(actual, expected, share)


def lopsided_mask(ndim):
    """Of sum 1."""
    weights = np.arange(3.0**ndim).reshape((3,) * ndim)
    weights = (weights - weights.mean()) / 8
    weights.flat[0] += 1
    return weights


def _splatted(points, shape):
    """Each point shared out between its pixels, so that a small move is a small change."""
    image, corner = np.zeros(shape), np.floor(points).astype(int)
    for step in itertools.product((0, 1), repeat=len(shape)):
        shares = np.prod(1 - np.abs(points - corner - step), axis=1)
        np.add.at(image, tuple(np.clip(corner + step, 0, np.subtract(shape, 1)).T), shares)
    return image


def _painted(image, shape, axes, options):
    grids = np.indices(shape)
    rings = 1 + sum(abs(2 * grids[axis] - shape[axis] + 1) for axis in axes) // 8
    table = ne.measure(rings, image, **options)
    stack = [axis for axis in range(len(shape)) if axis not in axes]
    frames = np.ravel_multi_index(grids[stack], np.take(shape, stack)) if stack else 0
    means = np.full((table["frame"].max() + 1, rings.max() + 1), np.nan)
    means[table["frame"], table["label"]] = table.filter(like="mean").to_numpy().mean(axis=1)
    return means[frames, rings]


def _by_place(labels):
    """Each object named by its first pixel, whatever number it had."""
    places = np.arange(1, labels.size + 1).reshape(labels.shape)
    firsts = ndimage.minimum(places, labels, np.arange(labels.max() + 1))
    return np.where(labels > 0, np.take(firsts, labels), 0)


def variants(operator):
    """The operator with each kernel and method. The first has the defaults."""
    if operator.name == "shock":
        yield from (Case(operator, method=name, iterations=3) for name in SHOCKS)
        yield Case(operator, method="rudin", iterations=3, sigma=1.2)
    elif "kernel" not in operator.parameters:
        yield Case(operator)
    else:
        if operator.kernel.default is None:
            yield Case(operator)
        for kernel in KERNELS:
            orders = as_kernel(kernel)._orders
            if operator.order in orders:
                yield Case(operator, kernel=kernel)
            if "method" in operator.parameters and 2 in orders:
                yield from (Case(operator, kernel=kernel, method=name) for name in METHODS[1:])
    if "norm" in operator.parameters:
        yield from (Case(operator, norm=norm) for norm in ["l1", "max"])


def with_each_method(operator):
    """The variants that have the default kernel."""
    return [c for c in variants(operator) if c.fixed.get("kernel", ne.Deriche()) == ne.Deriche()]


#: The operators that take no array, each with the one whose result it takes.
FOLLOWS = {"line_summary": "lines", "line_mask": "lines"}
#: They need a part to measure. `test_gauging.py` and `test_measuring_properties.py` have their
#: hard inputs, and `test_inspection.py` their front ends.
OF_PARTS = "fit", "gauge", "align", "between", "check"
GENERAL = {name: each for name, each in OPERATORS.items() if name not in OF_PARTS}
#: They take labels and no image. `test_measure.py` has their hard inputs.
OF_LABELS = "ring", "select"
ON_ARRAYS = {name: each for name, each in GENERAL.items() if name not in (*FOLLOWS, *OF_LABELS)}
#: `hysteresis` takes strengths, with no channels or pixel size. `Case.lines` reaches it.
ON_IMAGES = [each for each in ON_ARRAYS.values() if each.name != "hysteresis"]
#: They pass over steps and blobs, so an image must have a line for them to give anything.
OF_LINES = "line_strength", "lines", *FOLLOWS
#: All that take an image of one channel.
GRAY = [each for each in ON_IMAGES if each.name != "srgb_to_lab"]
