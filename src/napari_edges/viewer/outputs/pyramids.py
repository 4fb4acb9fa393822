"""A step on a lazy layer or a pyramid: levels to look at, and the exact result for later."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.value import Value
from ...kernels.base import SmoothingKernel
from ...lazy.graph import Job
from ...lazy.tiles import ViewedJob, patches
from ..graph.call import Call
from ..inputs.snapshots import ClickedSeeds, Named, Picture, Snapshot
from ..inputs.source import APPROXIMATE, METADATA_KEY, LayerSource
from .result import ImageResult, Result


def lazy_result(call: Call) -> Result:
    """Nothing is read but a sample, unless the step gives no image or needs the one frame whole."""
    operator, layout = call.operator, call.layout
    if not operator.result.is_image:
        return Result.of(call, _exact(call))
    finest, notice = _viewed(call, layout.frame_shape)
    if operator.tiles is None and call.support().whole_axes.issuperset(layout.axes):
        # Such results, like labels, are computed at full resolution and from exact inputs only.
        value = _exact(call)
        if layout.frames == 1:
            return Result.of(call, replace(value, data=np.asarray(value.data)))
        result = Result.of(call, value)
        return _with_levels(result, [], lambda: result.data, "")

    levels = [_at_level(call, level) for level in call.source.pyramid()[1:]]
    coarser = [_shown(each, _viewed(each, layout.frame_shape)[0]) for each in levels]
    inherited = [call.source, *(getattr(each, "pixels", None) for each in call.single_snapshots)]
    notice = notice or next((each.notice for each in inherited if each and each.notice), "")
    sample = _sample(coarser[-1] if coarser else _shown(call, finest))
    result = Result.of(call, call.bound.value(finest), sample=sample)
    return _with_levels(result, coarser, cache(lambda: _shown(call, _exact(call).data)), notice)


def _with_levels(
    result: Result, coarser: list[Any], exact: Callable[[], Any], notice: str
) -> Result:
    assert isinstance(result, ImageResult)
    record = {"exact": exact, "shown": result.data.name, "notice": notice}
    result.arguments["metadata"][METADATA_KEY] |= record
    if notice:
        result.arguments["name"] += APPROXIMATE
    return replace(result, coarser=tuple(coarser))


def _shown(call: Call, data: Any) -> Any:
    return ImageResult.arranged(call, data)[0]


def _sample(data: Any) -> Callable[[], NDArray[Any]]:
    """Of the middle plane."""
    box = [slice(length // 2, length // 2 + 1) for length in data.shape[:-2]]
    box += [slice(0, length) for length in data.shape[-2:]]
    return partial(patches, data, (data.ndim - 2, data.ndim - 1), tuple(box))


def _exact(call: Call) -> Value:
    snapshots = {name: _exact_snapshot(each) for name, each in call.snapshots.items()}
    source, found = call.source.exact(), call.found and call.found.exact()
    call = replace(call, source=source, found=found, snapshots=snapshots)
    return call.bound.run(call.inputs(lazily=True))


def _exact_snapshot(taken: Snapshot) -> Snapshot:
    if isinstance(taken, Named):
        return Named({key: _exact_snapshot(each) for key, each in taken.parts.items()})
    if isinstance(taken, ClickedSeeds) or taken.pixels is None:
        return taken
    return replace(taken, pixels=taken.pixels.exact())


def _viewed(call: Call, full_frame: tuple[int, ...]) -> tuple[Any, str]:
    """The result in tiles, and a notice if that is only an approximation."""
    operator, layout = call.operator, call.bound.layout
    arguments = call.arguments | call.inputs(lazily=True) | operator.layout_arguments(layout)
    job = replace(ViewedJob.of(operator, (), arguments), full_frame=full_frame)
    return operator.tiles(job) if operator.tiles else ((operator.lazily or Job.run)(job), "")


def _at_level(call: Call, level: LayerSource) -> Call:
    """The same step in physical terms, on larger pixels."""
    layout, coarse = call.layout, call.moved_to(level).layout
    shrink = min(layout.spacing) / min(coarse.spacing)
    changes, snapshots = {}, dict(call.snapshots)
    for name, value in call.arguments.items():
        option = call.operator.parameters[name].option
        if isinstance(value, SmoothingKernel) and not value.physical:
            changes[name] = replace(value, sigma=value.sigma * shrink)
        elif option.in_pixels and value:
            changes[name] = np.multiply(value, shrink).tolist()
        elif isinstance(value, Picture):
            match = value.pixels.level_for(level)
            snapshots[name] = replace(value, pixels=match)
            if match.shape[-2:] != level.shape[-2:]:
                del snapshots[name]
                laid = value.on(call.source, layout, lazily=True)
                changes[name] = _nearest(laid, layout.shape, coarse.shape)
        elif option.is_per_pixel and np.ndim(value) > 0:
            has_channels = call.operator.has_channels(name, call.arguments)
            shapes = [
                (each if has_channels else each.combined()).shape for each in (layout, coarse)
            ]
            changes[name] = _nearest(value, *shapes)
    return replace(call.moved_to(level, **changes), snapshots=snapshots)


def _nearest(values: Any, shape: tuple[int, ...], coarse: tuple[int, ...]) -> Any:
    """An array that broadcasts to `shape`, for a coarser level."""
    values = values if hasattr(values, "shape") else np.asarray(values)
    for axis in range(-values.ndim, 0):
        if values.shape[axis] > 1 and coarse[axis] != shape[axis]:
            places = (2 * np.arange(coarse[axis]) + 1) * shape[axis] // (2 * coarse[axis])
            values = values[(slice(None),) * (values.ndim + axis) + (places,)]
    return values
