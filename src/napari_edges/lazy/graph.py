"""A call on lazy arrays, and the graph that maps it over blocks."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task
from numpy.typing import NDArray

from ..core import memory
from ..core.checks import is_lazy
from ..core.layout import LAYOUT_ARGUMENTS, Layout, check_broadcast, result_type, warn_if_color
from ..engine.threads import max_threads
from .tiling import Box, Tiling, Window
from .windows import Argument, Reader, unwrapped, with_reader

if TYPE_CHECKING:
    from ..core.operator import Operator

#: The parameters that go with the image pixel for pixel: with its channels, and all of them.
_WITH_CHANNELS = ("background", "image")
_ARRAYS = (*_WITH_CHANNELS, "mask", "seeds", "low", "high")


def run_lazily(operator: "Operator", arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    job = Job.of(operator, arguments, keywords)
    return operator.lazily(job) if operator.lazily else job.local()


@dataclass(frozen=True, eq=False)
class Job:
    """An operator with its arrays, the image first, and its other parameters."""

    operator: "Operator"
    arrays: Mapping[str, Argument]
    parameters: Mapping[str, Any]
    layout: Layout

    @classmethod
    def of(
        cls, operator: "Operator", arguments: Sequence[Any], keywords: Mapping[str, Any]
    ) -> Self:
        call = inspect.signature(operator.function).bind(*arguments, **keywords)
        call.apply_defaults()
        values = dict(call.arguments)
        first, main = next(iter(values)), operator.main_argument(values)
        image = unwrapped(values.pop(main))
        told = values.pop("axes"), values.pop("spacing", None), values.pop("channel_axis", None)
        layout = Layout.of(image.shape, *told)
        if "channel_axis" in call.arguments:
            warn_if_color(layout.shape, told[0], told[2])
        job = cls(operator, {main: Argument(image, tuple(range(image.ndim)))}, values, layout)
        for name, value in call.arguments.items():
            is_array = is_lazy(value) or (name in (first, *_ARRAYS) and np.ndim(value) > 0)
            are_points = name == "seeds" and np.shape(value) != layout.combined().shape
            if name != main and is_array and not are_points:
                job = job.with_array(name, value)
        return job

    def with_array(self, name: str, array: Any) -> Self:
        """With a parameter that broadcasts to the image, or to it without its channels."""
        array, layout = unwrapped(array, name), self.layout
        dropped = None if name in _WITH_CHANNELS else layout.channel_axis
        axes = [axis for axis in range(len(layout.shape)) if axis != dropped]
        check_broadcast(name, array.shape, tuple(layout.shape[axis] for axis in axes))
        argument = Argument(array, tuple(axes[len(axes) - array.ndim :]))
        parameters = {key: value for key, value in self.parameters.items() if key != name}
        return replace(self, arrays={**self.arrays, name: argument}, parameters=parameters)

    def again(self, after: Any = None, but: Sequence[str] = ()) -> Self:
        """For another pass over the arrays, which need not start until `after` is computed."""
        arrays = {k: each if k in but else each.again(after) for k, each in self.arrays.items()}
        return replace(self, arrays=arrays)

    @property
    def image(self) -> Any:
        return next(iter(self.arrays.values())).array

    @property
    def lacks_thresholds(self) -> bool:
        return all(k not in self.arrays and self.parameters.get(k) is None for k in ("low", "high"))

    @property
    def graphs(self) -> list[Any]:
        return [graph for each in self.arrays.values() for graph in each.graphs]

    @cached_property
    def token(self) -> str:
        tokens = {name: each.token for name, each in self.arrays.items()}
        return str(tokenize(self.operator.name, tokens, dict(self.parameters), repr(self.layout)))

    @cached_property
    def call(self) -> Callable[..., Any]:
        """The operator, for windows of `arrays` in their order."""
        takes = inspect.signature(self.operator.function).parameters
        told = {name: getattr(self.layout, name) for name in LAYOUT_ARGUMENTS}
        keywords = {**self.parameters, **{name: told[name] for name in told if name in takes}}
        return partial(_call, self.operator.function, list(self.arrays), keywords)

    def rehearse(self) -> Any:
        """Run on a few pixels, to refuse bad parameters at once and learn the result's type."""
        lengths = [
            n if a == self.layout.channel_axis else 1 for a, n in enumerate(self.layout.shape)
        ]
        samples = []
        for name, each in self.arrays.items():
            shape = [min(lengths[a], n) for a, n in zip(each.axes, each.array.shape, strict=True)]
            level = {"low": 0.0, "high": np.inf}.get(name)  # Whatever the other is, they agree.
            samples.append(
                np.ones(shape, each.array.dtype) if level is None else np.full(shape, level)
            )
        return self.call(*samples)

    def tiling(self, whole: Sequence[int] = (), *, extra: int = 0, batched: bool = True) -> Tiling:
        """Blocks with the margin that makes their results those of the whole image."""
        image, layout = self.image, self.layout
        reach = [0] * len(layout.axes)
        if not set(whole) >= set(layout.axes):
            tail = 1e-7 if result_type(image.dtype) == np.float32 else 1e-13
            parameters = {
                **self.parameters,
                **{name: each.array for name, each in self.arrays.items()},
            }
            # A hole is filled from as far again as its estimates are read.
            masked = np.ma.isMaskedArray(getattr(image, "_meta", image))
            times = 2 if image.dtype.kind == "f" or masked else 1
            reach = [times * n + extra for n in self.operator.halo(parameters, layout, tail)]
        chunks = (
            getattr(image, "chunksize", None) or getattr(image, "chunks", None) or (1,) * image.ndim
        )
        wrap = self.parameters.get("mode") == "wrap"
        tiling = Tiling.of(layout, chunks, reach, whole=whole, wrap=wrap, batched=batched)
        self._check_memory(tiling)
        return tiling

    def windows(self, window: Window) -> list[Any]:
        """Tasks that give each of `arrays` in a window."""
        return [each.task(window.pieces) for each in self.arrays.values()]

    def local(self, whole: Sequence[int] = (), *, extra: int = 0) -> da.Array:
        """The operator on each block, with `extra` pixels more than its reach around it."""
        sample, tiling = self.rehearse(), self.tiling(whole, extra=extra)
        kept = self.kept_axes
        front = sample.shape[: sample.ndim - len(kept)]
        name = f"{self.operator.name}-{tokenize(self.token, tiling)}"
        graph = {}
        for block in tiling:
            window = tiling.window(block.box)
            key = (name, *[0] * len(front), *(block.place[axis] for axis in kept))
            work = partial(_cropped, self.call, tuple(window.inner[axis] for axis in kept))
            graph[key] = Task(key, work, *self.windows(window))
        result = self.array_of(name, graph, tiling, sample.dtype, self.graphs, front)
        if self.graphs or whole:
            return result
        read = [each.array for each in self.arrays.values()]
        return with_reader(result, self.box_reader(tiling), after=read)

    def box_reader(self, tiling: Tiling) -> Reader:
        """Computes any box of the result, from that box with the tiling's margins."""
        return partial(_computed, self.call, list(self.arrays.values()), tiling, self.kept_axes)

    @property
    def kept_axes(self) -> list[int]:
        """The image's axes that the result has."""
        dropped = self.layout.channel_axis if self.operator.combines_channels else None
        return [axis for axis in range(len(self.layout.shape)) if axis != dropped]

    def array_of(
        self,
        name: str,
        graph: Mapping[Any, Any],
        tiling: Tiling,
        dtype: Any,
        dependencies: Sequence[Any],
        front: tuple[int, ...] = (),
    ) -> da.Array:
        chunks = (
            *((length,) for length in front),
            *(tiling.chunks[axis] for axis in self.kept_axes),
        )
        layers = HighLevelGraph.from_collections(name, graph, dependencies)
        return da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks), dtype))

    def frames(self) -> Iterator[tuple[tuple[int, ...], Any]]:
        """Compute now, one frame in memory at a time. Gives each one's corner and result."""
        layout = self.layout
        self.rehearse()
        reach = [0] * len(layout.axes)
        tiling = Tiling.of(layout, layout.shape, reach, whole=layout.axes, batched=False)
        self._check_memory(tiling)
        for block in tiling:
            pieces = tuple((part,) for part in block.box)
            frames = [each.read(pieces) for each in self.arrays.values()]
            yield tuple(block.box[axis].start for axis in self.kept_axes), self.call(*frames)

    def _check_memory(self, tiling: Tiling) -> None:
        shape, dtype = tiling.window_shape, self.image.dtype
        needed = self.operator.bytes_for(replace(self.layout, shape=shape), dtype)
        what = f"{self.operator.name} must hold a part of shape {shape} at once, which"
        memory.require(needed + math.prod(shape) * dtype.itemsize, what, memory.CROP)


def _call(
    function: Callable[..., Any], names: list[str], keywords: dict[str, Any], *arrays: Any
) -> Any:
    return function(**dict(zip(names, arrays, strict=True)), **keywords)


def _cropped(call: Callable[..., Any], inner: Box, *arrays: Any) -> NDArray[Any]:
    with max_threads(1):  # The scheduler has the threads.
        return np.ascontiguousarray(call(*arrays)[..., *inner])


def _computed(
    call: Callable[..., Any], arrays: list[Argument], tiling: Tiling, kept: list[int], box: Box
) -> NDArray[Any]:
    """Any box of a result."""
    front, own = (
        box[: len(box) - len(kept)],
        dict(zip(kept, box[len(box) - len(kept) :], strict=True)),
    )
    # All channels are read, also to give some of them.
    cut = [
        side < length or margin > 0
        for side, length, margin in zip(tiling.sides, tiling.shape, tiling.margins, strict=True)
    ]
    window = tiling.window(
        tuple(own[a] if a in own and cut[a] else slice(0, n) for a, n in enumerate(tiling.shape))
    )
    inner = tuple(window.inner[axis] if cut[axis] else own[axis] for axis in kept)
    return _cropped(call, (*front, *inner), *(each.read(window.pieces) for each in arrays))
