"""Steps on layers: prepared and committed on the viewer's thread, and computed on any.

Applying an operator, replaying a recipe and updating a chain are all one `Transaction`. Nothing in
the viewer changes until every step has succeeded.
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
from ...core.axes import NO_OVERRIDES, Overrides
from ...core.errors import InputError, Notice, warn
from ...core.operator import Operator
from ...core.parameters import Input, InputType
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE, Step, complete, in_step
from ..files.channels import picked_layer
from ..inputs.lookup import find_layer, find_viewer, unproxied
from ..inputs.snapshots import Snapshot, is_stale, snapshot
from ..inputs.source import LayerSource
from ..outputs.pyramids import lazy_result
from ..outputs.result import Result
from .call import Call, counted_from_the_end
from .provenance import LINKS, Link, check_layer, downstream, with_ancestors
from .updater import Updater


@dataclass(eq=False)
class _Task:
    """One step, which makes a new layer or updates `target`."""

    step: Step
    reads: Mapping[str, "Layer | _Task"]
    overrides: Overrides
    target: Layer | None = None
    #: Set by `Transaction.compute`, like the recorded `step`.
    result: Result = field(init=False)
    ndim: int = field(init=False)
    is_solid: bool = field(init=False)


class Transaction:
    """Tasks in order, with snapshots of the layers that they read."""

    def __init__(self, viewer: ViewerModel, tasks: Sequence[_Task], *, named: bool = True) -> None:
        self._viewer, self._tasks, self._named = viewer, tasks, named
        self._sources: dict[Layer | _Task, LayerSource] = {}
        self._snapshots: dict[tuple[_Task, str], Snapshot] = {}
        for task in tasks:
            for name, wanted in task.step.takes:
                if isinstance(read := task.reads[name], Layer):
                    check_layer(read, wanted)
                    if name in task.step.inputs:
                        self._sources[read] = LayerSource.of(read)
            for key, name in task.step.references.items():
                if isinstance(read := task.reads[name], Layer):
                    self._snapshots[task, key] = snapshot(task.step.operator.parameters[key], read)
        self._shown = [layer for layer in self._sources if layer in viewer.layers]
        #: What the user should know of how the layers were taken.
        self.notices: list[Notice] = []
        #: By the names of a replay's steps that only pick a channel, the layers that show it.
        self.picked: dict[str, Layer] = {}

    @classmethod
    def applying(
        cls,
        viewer: ViewerModel,
        layers: Any,
        operator: Operator,
        parameters: Mapping[str, Any],
        overrides: Overrides,
    ) -> Self:
        """One operator on a layer, or on a list of them as channels."""
        viewer = find_viewer(viewer)
        listed = layers if isinstance(layers, list | tuple) else [layers]
        reads = {f"input {index}": find_layer(viewer, each) for index, each in enumerate(listed)}
        step = Step(operator.name, operator, inputs=tuple(reads))
        work = cls(viewer, [_changed(_Task(step, reads, overrides), parameters)], named=False)
        work._call(work._tasks[0])  # Errors in the arguments are raised at once.
        return work

    @classmethod
    def replaying(
        cls,
        viewer: ViewerModel,
        layer: Any,
        steps: Sequence[Step],
        inputs: Mapping[str, Any],
        overrides: Overrides,
    ) -> Self:
        """Ordered steps on a layer. An input is a layer, its name or an array."""
        viewer = find_viewer(viewer)
        source = find_layer(viewer, layer)
        like = LayerSource.of(source)
        chosen = like.meta(overrides).layout()
        if overrides.axes is not None or overrides.spacing is not None:
            overrides = counted_from_the_end(overrides, chosen.combined() if like.rgb else chosen)
        gray = overrides._replace(channel_axis=None)
        if like.rgb:
            overrides = gray
        elif (axis := overrides.channel_axis) is not None:
            overrides = overrides._replace(channel_axis=axis % source.ndim - source.ndim)
        takes, layers = source_types(steps), {SOURCE: source}
        layers |= {
            k: _as_layer(viewer, k, given, source, takes.get(k)) for k, given in inputs.items()
        }
        known: dict[str, Layer | _Task] = {**layers}
        with_channels = {name for name, each in layers.items() if each.ndim == source.ndim}
        picked = {}
        for step in steps:
            if (channel := picked_layer(step, source, viewer.layers)) is not None:
                known[step.name] = picked[step.name] = channel
                continue
            has_channels = with_channels.issuperset(step.described)
            own = overrides if has_channels else gray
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
                task = _Task(
                    link.step, link.reads, link.overrides if same_axes else NO_OVERRIDES, layer
                )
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
            hint = " To filter it as a volume, name all three axes in axes."
            warn(notice.text + hint * (notice.parameter == "axes"))
        made = [self._sources[task] for task in self._tasks]
        for text in dict.fromkeys(each.notice for each in made if each.notice):
            warn(f"{text} ne.save and ne.exact give the exact result.")
        return self.commit()

    def compute(self) -> Self:
        for task in self._tasks:
            with in_step(task.step.name) if self._named else nullcontext():
                call = self._call(task)
                with progress.portion(1 / len(self._tasks)):
                    task.result = lazy_result(call) if call.is_lazy else Result.of(call, call.run())
            task.step, self._sources[task] = call.bound.step, task.result.as_source()
            task.is_solid = call.is_solid
            self.notices += [each for each in call.bound.notices if each not in self.notices]
        return self

    def commit(self) -> list[Layer]:
        """Add or update the layers. None is added if a source has left the viewer meanwhile."""
        viewer = self._viewer
        is_new = any(task.target is None for task in self._tasks)
        if is_new and not all(layer in viewer.layers for layer in self._shown):
            return []
        updater = Updater.of(viewer, Transaction.updating)
        made: dict[Layer | _Task, Layer] = {}
        with updater.paused(missed=self._replaced_sources()):
            for task in self._tasks:
                layer, label = self._show(task)
                made[task] = layer
                reads = {name: made.get(read, read) for name, read in task.reads.items()}
                LINKS[layer] = Link(
                    task.step,
                    reads,
                    task.overrides,
                    task.ndim,
                    task.is_solid,
                    label,
                    weakref.ref(viewer),
                )
                updater.follow(layer)
        updater.changed.emit()
        return list(made.values())

    def _replaced_sources(self) -> list[Layer]:
        """The layers that were given other data while the work went on."""
        stale = [
            x for x, taken in self._sources.items() if isinstance(x, Layer) and taken.is_stale(x)
        ]
        for (task, key), taken in self._snapshots.items():
            if is_stale(taken, layer := task.reads[task.step.references[key]]):
                stale.append(layer)
        return stale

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

    def _call(self, task: _Task) -> Call:
        step, snapshots = task.step, {}
        first = LayerSource.joined([self._sources[task.reads[name]] for name in step.inputs])
        task.ndim = len(first.shape) - (len(step.inputs) > 1)
        for key, name in step.references.items():
            if isinstance(read := task.reads[name], Layer):
                snapshots[key] = self._snapshots[task, key]
            else:
                snapshots[key] = snapshot(step.operator.parameters[key], self._sources[read])
        if task.target is not None:  # The numbers stay as typed, also if the layer has a new unit.
            step = replace(step, unit=None)
        return Call.of(step, first, task.overrides, snapshots)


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
    return _Task(step, {name: reads[name] for name in step.needs}, task.overrides, task.target)


def _as_layer(
    viewer: ViewerModel, name: str, given: Any, source: Layer, takes: InputType | None
) -> Layer:
    """An array becomes a layer on the source, which is not shown."""
    if isinstance(unproxied(given), Layer | str):
        return find_layer(viewer, given)
    if takes is not None and not takes.is_array:
        raise InputError(f"the input {name!r} must be a layer that holds {takes.value}")
    data, like = np.asarray(given), LayerSource.of(source)
    if (
        takes is InputType.SEEDS
        and data.ndim == 2
        and data.shape != like.shape
        and data.shape[1] <= source.ndim
    ):
        geometry = like.geometry.with_front([], dropped=source.ndim - data.shape[1])
        return Points(data, name=name, ndim=data.shape[1], **geometry.arguments())
    rgb = data.shape in ((*like.shape, 3), (*like.shape, 4))
    if not 2 <= data.ndim - rgb <= source.ndim:
        raise InputError(
            f"the input {name!r} has shape {data.shape}, unlike the image {like.shape}"
        )
    geometry = like.geometry.with_front([], dropped=source.ndim - (data.ndim - rgb))
    return Image(data, name=name, rgb=rgb, **geometry.arguments())
