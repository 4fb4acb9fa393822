"""A step on a lazy layer or a pyramid: levels to look at, and the exact result for later."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.layout import LAYOUT_ARGUMENTS, Layout
from ...core.operator import Kind, Outcome
from ...kernels.base import SmoothingKernel
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, patches, tile_sides, tiled
from ...lazy.tiling import BLOCK_SIDES, Box
from ...operators.edges.detect import thresholds
from ..graph.call import Call
from ..inputs.regions import Region
from ..inputs.snapshots import ClickedSeeds, PaintedSeeds, Picture, map_on
from ..inputs.source import APPROXIMATE, METADATA_KEY, LayerSource
from .result import ImageResult, Result

#: In pixels: how far beyond a tile a weak edge is followed to a strong one.
_TRACING_MARGIN = 64


def is_lazy(source: LayerSource, call: Call) -> bool:
    return source.is_lazy or (call.found is not None and call.found.is_lazy)


def lazy_result(source: LayerSource, call: Call) -> Result:
    """Nothing is read but a sample, unless the step gives no image or needs the one frame whole."""
    if not call.operator.kind.is_image:
        return Result.of(source, call, Outcome(_exact(source, call), {}))
    job = _job(source, call)
    is_small = math.prod(call.layout.frame_shape) <= BLOCK_SIDES[2] ** 2
    finest, notice = _viewed(job, is_small)
    if job.uncut.issuperset(call.layout.axes) and call.operator.kind is not Kind.EDGES:
        # Objects have no coarser likeness, and are not to be found in approximate outlines.
        found = _exact(source, call)
        if call.layout.frames == 1:
            return Result.of(source, call, Outcome(np.asarray(found), {}))
        result = Result.of(source, call, Outcome(found, {}))
        return _with_levels(result, [], lambda: result.data, "")

    coarser = []
    for level in source.pyramid()[1:]:
        own = _at_level(source, call, level)
        coarser.append(_shown(level, own, _viewed(_job(level, own), is_small)[0]))
    inherited = [source, *(getattr(each, "pixels", None) for each in call.parameters.values())]
    notice = notice or next((each.notice for each in inherited if each and each.notice), "")
    sample = _sample(coarser[-1] if coarser else _shown(source, call, finest))
    result = Result.of(source, call, Outcome(finest, {}), sample=sample)
    exact = cache(lambda: _shown(source, call, _exact(source, call)))
    return _with_levels(result, coarser, exact, notice)


def _with_levels(
    result: Result, coarser: list[Any], exact: Callable[[], Any], notice: str
) -> Result:
    assert isinstance(result, ImageResult)
    record = {"exact": exact, "shown": result.data.name, "notice": notice}
    result.arguments["metadata"][METADATA_KEY] |= record
    if notice:
        result.arguments["name"] = APPROXIMATE + result.arguments["name"]
    return replace(result, coarser=tuple(coarser))


def _shown(source: LayerSource, call: Call, data: Any) -> Any:
    return ImageResult.arranged(source, call, data)[0]


def _sample(data: Any) -> Callable[[], NDArray[Any]]:
    """Of the middle plane."""
    box = [slice(length // 2, length // 2 + 1) for length in data.shape[:-2]]
    box += [slice(0, length) for length in data.shape[-2:]]
    return partial(patches, data, (data.ndim - 2, data.ndim - 1), tuple(box))


def _exact(source: LayerSource, call: Call) -> Any:
    parameters = {
        name: replace(value, pixels=value.pixels.exact())
        if isinstance(value, Picture | PaintedSeeds | Region) and value.pixels
        else value
        for name, value in call.parameters.items()
    }
    call = replace(call, parameters=parameters, found=call.found and call.found.exact())
    first, arguments = _arguments(source.exact(), call)
    return call.operator.function(first, **arguments)


def _job(source: LayerSource, call: Call) -> ViewedJob:
    first, arguments = _arguments(source, call)
    return ViewedJob.of(call.operator, [first], arguments)


def _arguments(source: LayerSource, call: Call) -> tuple[Any, dict[str, Any]]:
    """Like `Call.run_on`'s, but lazy."""
    layout = call.layout
    arguments = {name: getattr(layout, name) for name in LAYOUT_ARGUMENTS} | call.parameters
    for name, value in call.parameters.items():
        if isinstance(value, Picture):
            arguments[name] = value.on(source, layout, lazily=True)
        elif isinstance(value, Region | PaintedSeeds):
            shape, dtype = layout.combined().shape, bool if isinstance(value, Region) else np.int64
            if isinstance(value, PaintedSeeds) and value.pixels.binary:
                dtype = bool
            lay = partial(_laid, value, source, layout)
            arguments[name] = tiled(lay, shape, dtype, tile_sides(layout.combined()))
        elif isinstance(value, ClickedSeeds):
            arguments[name] = np.broadcast_to(value.on(source, layout), layout.combined().shape)
    if call.found is None:
        return source.lazy_pixels(), arguments
    return map_on(call.found, source, layout, lazily=True), arguments


def _laid(
    layer: Region | PaintedSeeds, source: LayerSource, layout: Layout, box: Box
) -> NDArray[Any]:
    """A layer on a box of the source without its channels."""
    window = list(box)
    if layout.channel_axis is not None:
        window.insert(layout.channel_axis, slice(None))
    blank = replace(source, data=np.broadcast_to(False, source.shape))
    part = blank.cropped(window[: len(source.shape)])
    return np.broadcast_to(layer.on(part, layout), [each.stop - each.start for each in box])


def _at_level(source: LayerSource, call: Call, level: LayerSource) -> Call:
    """The same step in physical terms, on larger pixels."""
    layout, parameters = call.layout, dict(call.parameters)
    shape = level.shape + layout.shape[len(level.shape) :]
    spacing = tuple(
        size * layout.shape[axis] / shape[axis]
        for axis, size in zip(layout.axes, layout.spacing, strict=True)
    )
    coarse = replace(layout, shape=shape, spacing=spacing)
    shrink = min(layout.spacing) / min(spacing)
    for name, value in parameters.items():
        if isinstance(value, SmoothingKernel) and not value.physical:
            parameters[name] = replace(value, sigma=value.sigma * shrink)
        elif name == "sigma" and value:
            parameters[name] = value * shrink
        elif isinstance(value, Picture):
            match = value.pixels.level_for(level)
            if match.shape[-2:] == level.shape[-2:]:
                parameters[name] = replace(value, pixels=match)
            else:
                laid = value.on(source, layout, lazily=True)
                parameters[name] = _nearest(laid, layout.shape, shape)
        elif name in ("mask", "background", "low", "high") and np.ndim(value) > 0:
            pair = [each if name == "background" else each.combined() for each in (layout, coarse)]
            parameters[name] = _nearest(value, pair[0].shape, pair[1].shape)
    return replace(call, parameters=parameters, layout=coarse)


def _nearest(values: Any, shape: tuple[int, ...], coarse: tuple[int, ...]) -> Any:
    """An array that broadcasts to `shape`, for a coarser level."""
    values = values if hasattr(values, "shape") else np.asarray(values)
    for axis in range(-values.ndim, 0):
        if values.shape[axis] > 1 and coarse[axis] != shape[axis]:
            places = (2 * np.arange(coarse[axis]) + 1) * shape[axis] // (2 * coarse[axis])
            values = values[(slice(None),) * (values.ndim + axis) + (places,)]
    return values


def _viewed(job: ViewedJob, is_small: bool) -> tuple[Any, str]:
    """The result in tiles, and a notice if that is not the exact one. Small frames stay whole."""
    operator, layout, given = job.operator, job.layout, job.parameters
    if operator.kind is not Kind.EDGES:
        return operator.lazily(job) if operator.lazily else job.local(), ""
    automatic = all(name in given and given[name] is None for name in ("low", "high"))
    pooled = given["threshold_scope"] == "stack" and layout.frames > 1
    shortcuts = [] if is_small else [f"edges are traced within {_TRACING_MARGIN} pixels of a tile"]
    if automatic and (pooled or not is_small):
        shortcuts.insert(0, "thresholds come from a sample")
        shape = [1 if a in layout.axes else layout.shape[a] for a in job.kept_axes]
        high = partial(_sampled_high, job, pooled, {})
        job = job.with_array("high", tiled(high, shape, float, [1] * len(shape)))
    data = job.local(layout.axes) if is_small else job.local(extra=_TRACING_MARGIN)
    notice = f"The view is approximate: {', and '.join(shortcuts)}. So is what File > Save writes."
    return data, notice if shortcuts else ""


def _sampled_high(job: Job, pooled: bool, known: dict[Any, float], box: Box) -> NDArray[Any]:
    """The high thresholds of the frames in a box. Each is chosen when it is first looked at."""
    layout = job.layout
    stack = [layout.shape[axis] for axis in layout.stack_axes]
    high = np.empty([part.stop - part.start for part in box])
    for offset in np.ndindex(high.shape):
        place = dict(zip(job.kept_axes, np.add(offset, [p.start for p in box]), strict=True))
        frames = [tuple(int(place[axis]) for axis in layout.stack_axes)]
        if pooled:
            spread = np.unique(np.linspace(0, layout.frames - 1, 4).astype(int))
            frames = list(zip(*np.unravel_index(spread, stack), strict=True))
        if (key := tuple(frames)) not in known:
            known[key] = _high_of(job, frames)
        high[offset] = known[key]
    return high


def _high_of(job: Job, frames: list[tuple[int, ...]]) -> float:
    layout, samples = job.layout, []
    for frame in frames:
        box = [slice(0, length) for length in layout.shape]
        for axis, index in zip(layout.stack_axes, frame, strict=True):
            box[axis] = slice(index, index + 1)
        samples.append(patches(job.image, layout.axes, tuple(box)))
    _, high = thresholds(
        (np.ma if np.ma.isMaskedArray(samples[0]) else np).concatenate(samples),
        job.parameters["kernel"],
        method=job.parameters["method"],
        threshold_scope="stack",
        axes=[axis + 1 for axis in layout.axes],
        spacing=layout.spacing,
        channel_axis=None if layout.channel_axis is None else layout.channel_axis + 1,
    )
    return float(high)
