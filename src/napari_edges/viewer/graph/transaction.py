"""Steps on layers: prepared and committed on the viewer's thread, and computed on any.

Applying an operator, replaying a recipe and updating a chain are all one `Work`. Nothing in the
viewer changes until every step has succeeded.
"""

import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Points

from ...core import progress
from ...core.errors import InputError, warn
from ...core.operator import Operator
from ...pipeline.step import SOURCE, Input, Step, blaming, complete
from ...pipeline.units import converted, power_after
from ..files.channels import picked_layer
from ..inputs.lookup import find_layer, find_viewer, unproxied
from ..inputs.snapshots import Snapshot, is_stale, snapshot
from ..inputs.source import LayerSource
from ..outputs.pyramids import is_lazy, lazy_result
from ..outputs.result import ImageResult, Result
from .call import Call, counted_from_the_end, described_source
from .provenance import LINKS, Link, downstream, with_ancestors
from .updater import Follower


@dataclass(eq=False)
class _Task:
    """One step, which makes a new layer or updates `target`."""

    step: Step
    reads: Mapping[str, "Layer | _Task"]
    told: Mapping[str, Any] = field(default_factory=dict)
    target: Layer | None = None
    #: Set by `Work.compute`, like the recorded `step`.
    result: Result = field(init=False)
    ndim: int = field(init=False)
    power: int = field(init=False)


class Work:
    """Tasks in order, with snapshots of the layers that they read."""

    def __init__(self, viewer: ViewerModel, tasks: Sequence[_Task], *, named: bool = True) -> None:
        self._viewer, self._tasks, self._named = viewer, tasks, named
        self._sources: dict[Layer | _Task, LayerSource] = {}
        self._snapshots: dict[tuple[str, Layer], Snapshot] = {}
        for task in tasks:
            for name, read in task.reads.items():
                if isinstance(read, Layer) and read in LINKS:
                    LINKS[read].step.check_readable(read.name)
                if isinstance(read, Layer) and name in task.step.inputs:
                    self._sources[read] = LayerSource.of(read)
            for name, value in task.step.parameters.items():
                if isinstance(value, Input) and isinstance(read := task.reads[value.name], Layer):
                    self._snapshots[name, read] = snapshot(name, read)
        self._shown = [layer for layer in self._sources if layer in viewer.layers]
        #: What the user should know of how the layers were taken.
        self.notices: list[str] = []
        #: By the names of a replay's steps that only pick a channel, the layers that show it.
        self.picked: dict[str, Layer] = {}

    @classmethod
    def applying(
        cls,
        viewer: ViewerModel,
        layers: Any,
        operator: Operator,
        parameters: Mapping[str, Any],
        **told: Any,
    ) -> Self:
        """One operator on a layer, or on a list of them as channels."""
        viewer = find_viewer(viewer)
        listed = layers if isinstance(layers, list | tuple) else [layers]
        reads = {f"input {index}": find_layer(viewer, each) for index, each in enumerate(listed)}
        step = Step(operator.name, operator, inputs=tuple(reads))
        work = cls(viewer, [_changed(_Task(step, reads, told), parameters)], named=False)
        work._call(work._tasks[0])  # To refuse at once.
        return work

    @classmethod
    def replaying(
        cls,
        viewer: ViewerModel,
        layer: Any,
        steps: Sequence[Step],
        inputs: Mapping[str, Any],
        **told: Any,
    ) -> Self:
        """Ordered steps on a layer. An input is a layer, its name or an array."""
        viewer = find_viewer(viewer)
        source = find_layer(viewer, layer)
        like = LayerSource.of(source)
        chosen = like.choose_layout(**told)[0]
        if told.get("axes") is not None or told.get("spacing") is not None:
            told = counted_from_the_end(told, chosen.combined() if like.rgb else chosen)
        if like.rgb:
            told["channel_axis"] = None
        elif told.get("channel_axis") is not None:
            told["channel_axis"] = told["channel_axis"] % source.ndim - source.ndim
        layers = {SOURCE: source}
        seeds = [each for step in steps if isinstance(each := step.parameters.get("seeds"), Input)]
        for name, given in inputs.items():
            layers[name] = _as_layer(viewer, name, given, source, Input(name) in seeds)
        known: dict[str, Layer | _Task] = {**layers}
        with_channels = {name for name, each in layers.items() if each.ndim == source.ndim}
        picked = {}
        for step in steps:
            if (channel := picked_layer(step, source, viewer.layers)) is not None:
                known[step.name] = picked[step.name] = channel
                continue
            has_channels = with_channels.issuperset(step.described)
            own = told if has_channels else told | {"channel_axis": None}
            known[step.name] = _Task(step, {name: known[name] for name in step.needs}, own)
            if has_channels and not step.operator.combines_channels:
                with_channels.add(step.name)
        work = cls(viewer, [task for task in known.values() if isinstance(task, _Task)])
        work.picked = picked
        return work

    @classmethod
    def updating(
        cls,
        viewer: ViewerModel,
        changed: Iterable[Layer],
        parameters: Mapping[Layer, Mapping[str, Any]],
    ) -> Self:
        """All that depends on changed layers, and on results that get new `parameters`."""
        stale = {*parameters, *downstream([*changed, *parameters], viewer.layers)}
        tasks: dict[Layer, _Task] = {}
        for layer in with_ancestors([*viewer.layers, *parameters]):
            if layer in stale:
                link = LINKS[layer]
                same_axes = link.first.ndim == link.ndim
                task = _Task(link.step, link.reads, link.told if same_axes else {}, layer)
                task = _changed(task, parameters[layer]) if layer in parameters else task
                task.reads = {name: tasks.get(read, read) for name, read in task.reads.items()}
                tasks[layer] = task
        return cls(viewer, list(tasks.values()), named=len(tasks) > 1 or not parameters)

    @property
    def targets(self) -> list[Layer | None]:
        """For each layer that `commit` returns, the one that it updates."""
        return [task.target for task in self._tasks]

    def finish(self) -> list[Layer]:
        """Compute and commit on this thread."""
        self.compute()
        for notice in self.notices:
            warn(f"{notice} To filter it as a volume, name all three axes in axes.")
        made = [self._sources[task] for task in self._tasks if task in self._sources]
        for notice in dict.fromkeys(each.notice for each in made if each.notice):
            warn(f"{notice} ne.save and ne.exact give the exact result.")
        return self.commit()

    def compute(self) -> Self:
        for task in self._tasks:
            with blaming(task.step.name) if self._named else nullcontext():
                source, call = self._call(task)
                with progress.portion(1 / len(self._tasks)):
                    compute = lazy_result if is_lazy(source, call) else Result.compute
                    task.result = compute(source, call)
            if isinstance(task.result, ImageResult):
                self._sources[task] = task.result.as_source()
        return self

    def commit(self) -> list[Layer]:
        """Add or update the layers. None is added if a source has left the viewer meanwhile."""
        viewer = self._viewer
        is_new = any(task.target is None for task in self._tasks)
        if is_new and not all(layer in viewer.layers for layer in self._shown):
            return []
        follower = Follower.of(viewer, Work.updating)
        made: dict[Layer | _Task, Layer] = {}
        with follower.paused(missed=self._replaced_sources()):
            for task in self._tasks:
                layer, label = self._show(task)
                made[task] = layer
                reads = {name: made.get(read, read) for name, read in task.reads.items()}
                LINKS[layer] = Link(
                    task.step, reads, task.told, task.ndim, label, task.power, weakref.ref(viewer)
                )
                follower.follow(layer)
        follower.changed.emit()
        return list(made.values())

    def _replaced_sources(self) -> list[Layer]:
        """The layers that were given other data while the work went on."""
        return [
            layer
            for layer, source in self._sources.items()
            if isinstance(layer, Layer) and not layer.multiscale and layer.data is not source.data
        ] + [layer for (_, layer), taken in self._snapshots.items() if is_stale(taken, layer)]

    def _show(self, task: _Task) -> tuple[Layer, str]:
        """The task's layer, and the last name that the user did not give it."""
        if task.target is None:
            layer = task.result.add_to(self._viewer)
            return layer, layer.name
        label = LINKS[task.target].label
        layer = task.result.show_in(task.target, self._viewer)
        if layer.name == label:
            layer.name = task.result.arguments["name"]
            label = layer.name  # napari may have made it unique.
        return layer, label

    def _call(self, task: _Task) -> tuple[LayerSource, Call]:
        """Settle how a task takes its input, and record that in its step."""
        step, first = task.step, task.reads[task.step.inputs[0]]
        source = LayerSource.joined([self._sources[task.reads[name]] for name in step.inputs])
        arguments = {
            name: self._snapshot(name, task.reads[value.name])
            for name, value in step.parameters.items()
            if isinstance(value, Input)
        }
        task.ndim = len(source.shape) - (len(step.inputs) > 1)
        source, found, told = described_source(step.operator, source, arguments, task.told)
        grid = source.grid(**told)
        layout = step.layout_on(grid)
        step = step.told_color(grid, layout)
        if step.take is None and grid.notice and grid.notice not in self.notices:
            self.notices.append(grid.notice)
        power = first.power if isinstance(first, _Task) else getattr(LINKS.get(first), "power", 0)
        # An update keeps the numbers that the user typed, also when the layer is calibrated anew.
        parameters = (
            dict(step.parameters) if task.target else converted(step, layout, grid.unit, power)
        )
        call = replace(Call.of(step.operator, parameters | arguments, layout), found=found)
        own = source.own_grid() or grid
        task.step = replace(step, parameters=parameters).recorded(
            replace(own, unit=grid.unit), layout
        )
        task.power = power_after(step.operator, power)
        return source, call

    def _snapshot(self, parameter: str, read: Layer | _Task) -> Snapshot:
        if isinstance(read, Layer):
            return self._snapshots[parameter, read]
        return snapshot(parameter, self._sources[read])


def _changed(task: _Task, changes: Mapping[str, Any]) -> _Task:
    """A task with other parameters, any of which may be a layer."""
    parameters, reads = dict(task.step.parameters), dict(task.reads)
    for name, value in changes.items():
        parameters[name] = value = unproxied(value)
        if isinstance(value, Layer):
            if task.target is not None and task.target in with_ancestors([value]):
                raise InputError(f"{name} cannot be {value.name!r}, which depends on this step")
            parameters[name], reads[f"parameter {name}"] = Input(f"parameter {name}"), value
    step = replace(task.step, parameters=complete(task.step.operator, parameters))
    return _Task(step, {name: reads[name] for name in step.needs}, task.told, task.target)


def _as_layer(viewer: ViewerModel, name: str, given: Any, source: Layer, is_seeds: bool) -> Layer:
    """An array becomes a layer on the source, which is not shown."""
    if isinstance(unproxied(given), Layer | str):
        return find_layer(viewer, given)
    data, like = np.asarray(given), LayerSource.of(source)
    if is_seeds and data.ndim == 2 and data.shape != like.shape and data.shape[1] <= source.ndim:
        geometry = like.geometry.with_front([], dropped=source.ndim - data.shape[1])
        return Points(data, name=name, ndim=data.shape[1], **geometry.arguments())
    rgb = data.shape in ((*like.shape, 3), (*like.shape, 4))
    if not 2 <= data.ndim - rgb <= source.ndim:
        raise InputError(
            f"the input {name!r} has shape {data.shape}, unlike the image {like.shape}"
        )
    geometry = like.geometry.with_front([], dropped=source.ndim - (data.ndim - rgb))
    return Image(data, name=name, rgb=rgb, **geometry.arguments())
