"""Steps on layers: prepared and committed on the viewer's thread, and computed on any.

Applying an operator, replaying a recipe and updating a chain are all one `Transaction`. Nothing in
the viewer changes until every step has succeeded.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Points
from napari.utils.notifications import show_info

from ...core import progress
from ...core.axes import NO_OVERRIDES, Overrides
from ...core.errors import InputError, Notice, collecting_notices, warn
from ...core.operator import Operator
from ...core.parameters import InputType
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE, Step, in_step
from ..files.channels import picked_layer
from ..inputs.lookup import find_layer, find_viewer, unproxied
from ..inputs.snapshots import Snapshot, gathered, snapshot
from ..inputs.source import LayerSource
from ..inputs.stamps import Stamp
from .call import Call, counted_from_the_end
from .names import joined, layer_name, origin_of, title_of
from .provenance import LINKS, check_layer, downstream, with_ancestors
from .task import Task
from .updater import Updater


class Transaction:
    """Tasks in order, with snapshots of the layers that they read."""

    def __init__(self, viewer: ViewerModel, tasks: Sequence[Task], *, named: bool = True) -> None:
        self._viewer, self._tasks, self._named = viewer, tasks, named
        self._sources: dict[Layer | Task, LayerSource] = {}
        self._snapshots: dict[tuple[Task, str, str], Snapshot] = {}
        for task in tasks:
            for name, wanted in task.step.takes:
                if isinstance(read := task.reads[name], Layer):
                    check_layer(read, wanted)
                    if name in task.step.inputs:
                        self._sources[read] = LayerSource.of(read)
            for key, each in task.step.references.items():
                parameter = task.step.operator.parameters[key]
                for name in (n for n in each.names if isinstance(task.reads[n], Layer)):
                    self._snapshots[task, key, name] = snapshot(parameter, task.reads[name])
        layers = {x for task in tasks for x in (task.target, *task.reads.values())}
        self._stamps = {layer: Stamp.of(layer) for layer in layers if isinstance(layer, Layer)}
        self._shown = [layer for layer in self._sources if layer in viewer.layers]
        self._names = _names(tasks, [layer.name for layer in viewer.layers])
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
        work = cls(viewer, [Task(step, reads, overrides).changed(parameters)], named=False)
        work._call(work._tasks[0])  # Errors in the arguments are raised at once.
        return work

    @classmethod
    def chaining(
        cls, viewer: ViewerModel, layers: Sequence[Layer], steps: Sequence[Step], given: Overrides
    ) -> Self:
        """Ordered steps, whose source is some layers as channels."""
        known: dict[str, Layer | Task] = {f"input {n}": each for n, each in enumerate(layers)}
        channels, tasks = tuple(known), []
        for step in steps:
            reads_source = step.inputs == (SOURCE,)
            own = replace(step, inputs=channels) if reads_source else step
            reads = {name: known[name] for name in own.needs}
            tasks.append(Task(own, reads, given if reads_source else NO_OVERRIDES))
            known[step.name] = tasks[-1]
        return cls(viewer, tasks)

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
        known: dict[str, Layer | Task] = {**layers}
        with_channels = {name for name, each in layers.items() if each.ndim == source.ndim}
        picked = {}
        for step in steps:
            if (channel := picked_layer(step, source, viewer.layers)) is not None:
                known[step.name] = picked[step.name] = channel
                continue
            has_channels = with_channels.issuperset(step.described)
            own = overrides if has_channels else gray
            known[step.name] = Task(step, {name: known[name] for name in step.needs}, own)
            if has_channels and not step.operator.combines_channels:
                with_channels.add(step.name)
        work = cls(viewer, [task for task in known.values() if isinstance(task, Task)])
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
        tasks: dict[Layer, Task] = {}
        for layer in with_ancestors([*viewer.layers, *parameters]):
            if layer in stale:
                task = Task.updating(layer, parameters.get(layer))
                task.reads = {name: tasks.get(read, read) for name, read in task.reads.items()}
                tasks[layer] = task
        work = cls(viewer, list(tasks.values()), named=len(tasks) > 1 or not parameters)
        for layer in tasks.keys() - parameters.keys():
            tasks[layer].offer_to_move(work._stamps)
        return work

    @property
    def targets(self) -> list[Layer | None]:
        """For each layer that `commit` returns, the one that it updates."""
        return [task.target for task in self._tasks]

    @property
    def is_overtaken(self) -> bool:
        """Whether a layer to update has changed meanwhile, so that `commit` would undo that."""
        return not all(self._stamps[x].holds_for(x) for x in self.targets if x is not None)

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
                with progress.portion(1 / len(self._tasks)), collecting_notices(self.notices):
                    task.compute(call)
            self._sources[task] = task.result.as_source()
            self.notices += [each for each in call.notices if each not in self.notices]
        return self

    def commit(self) -> list[Layer]:
        """Add or update the layers. None is added if a source has left the viewer meanwhile."""
        viewer = self._viewer
        is_new = any(task.target is None for task in self._tasks)
        if is_new and not all(layer in viewer.layers for layer in self._shown):
            return []
        updater = Updater.of(viewer, Transaction.updating)
        made: dict[Layer | Task, Layer] = {}
        stamps, notices = dict(self._stamps), []
        missed = [x for x in stamps if x not in self.targets and not stamps[x].holds_for(x)]
        read_later = {read for task in self._tasks for read in task.reads.values()}
        with updater.paused(missed):
            for task in self._tasks:
                layer, label, notice = task.commit(viewer)
                reads = {name: made.get(read, read) for name, read in task.reads.items()}
                task.link(layer, label, reads, stamps, viewer)
                updater.follow(layer)
                made[task] = layer
                notices.append(notice)
                if task in read_later:
                    stamps[layer] = Stamp.of(layer)
        if any(notices):
            show_info(" ".join(dict.fromkeys(filter(None, notices))))
        updater.changed.emit()
        return list(made.values())

    def _call(self, task: Task) -> Call:
        step, snapshots = task.step, {}
        first = LayerSource.joined([self._sources[task.reads[name]] for name in step.inputs])
        for key, each in step.references.items():
            parameter = step.operator.parameters[key]
            parts = {
                heading: self._snapshots.get((task, key, name))
                or snapshot(parameter, self._sources[task.reads[name]])
                for heading, name in each.by_key.items()
            }
            snapshots[key] = gathered(parameter, parts)
        if task.target is not None:  # The numbers stay as typed, also if the layer has a new unit.
            step = replace(step, unit=None)
        return replace(Call.of(step, first, task.overrides, snapshots), name=self._names[task])


def _names(tasks: Sequence[Task], taken: list[str]) -> dict[Task, str]:
    origins: dict[Layer | Task, str] = {}
    names: dict[Task, str] = {}
    for task in tasks:
        reads, target = [task.reads[name] for name in task.step.inputs], task.target
        origin = joined([origins[x] if isinstance(x, Task) else origin_of([x]) for x in reads])
        before = "" if target is None else LINKS[target].label
        names[task] = layer_name(title_of(task.step), origin, [*taken, *names.values()], before)
        origins[task] = origin if target is None or target.name == before else target.name
    return names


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
