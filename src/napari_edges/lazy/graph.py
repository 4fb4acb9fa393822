"""A call on lazy arrays, and the graph that maps it over blocks."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from numpy.typing import NDArray

from ..core import memory
from ..core.axes import Overrides
from ..core.layout import LAYOUT_ARGUMENTS, Layout, check_broadcast, result_type, warn_if_color
from ..core.operator import Arguments, Operator, Support
from ..core.parameters import InputType
from ..engine.threads import max_threads
from ..kernels.lookup import as_kernel
from .computing import computed
from .tiling import Box, Tiling, Window
from .windows import Argument, Reader, unwrapped, with_reader


@dataclass(frozen=True, eq=False)
class Job:
    """An operator with its arrays, the image first, and its other parameters."""

    operator: Operator
    arrays: Mapping[str, Argument]
    parameters: Mapping[str, Any]
    layout: Layout
    #: Whether the layout's was given.
    has_spacing: bool = True

    @classmethod
    def of(cls, operator: Operator, arguments: Sequence[Any], keywords: Arguments) -> Self:
        call = inspect.signature(inspect.unwrap(operator.function)).bind(*arguments, **keywords)
        call.apply_defaults()
        values = dict(call.arguments)
        main = operator.described(values)
        image = unwrapped(values.pop(main))
        given = Overrides(*(values.pop(name, None) for name in LAYOUT_ARGUMENTS))
        layout = Layout.of(image.shape, *given)
        if "channel_axis" in call.arguments:
            warn_if_color(layout.shape, given.axes, given.channel_axis)
        if (kernel := operator.kernel) and kernel.is_set(values):
            values[kernel.name] = as_kernel(values[kernel.name], operator.order)
        arrays = {main: Argument(image, tuple(range(image.ndim)))}
        job = cls(operator, arrays, values, layout, given.spacing is not None)
        for name, value in values.items():
            option = operator.declared[name].option
            if option.takes is InputType.SEEDS and np.shape(value) != layout.combined().shape:
                continue  # They are coordinates.
            if option.is_per_pixel and np.ndim(value) > 0:
                job = job.with_array(name, value)
        return job

    def run(self) -> Any:
        """An image is computed later, block by block. Any other result is computed now."""
        self.dry_run()  # Wrong parameters have no support.
        whole, result = self.support().whole_axes, self.operator.result
        if result.is_image:
            return self.blockwise(sorted(whole))
        layout = self.layout
        by_frame = result.join is not None and whole.isdisjoint(layout.stack_axes)
        tiling = self.tiling(layout.axes if by_frame else range(len(layout.shape)), batched=False)
        windows = [tiling.window(block.box) for block in tiling]
        corners = [tuple(block.box[axis].start for axis in self.kept_axes) for block in tiling]
        frames = list(zip(corners, self.results(windows, [self.call] * len(windows)), strict=True))
        return result.join(frames, layout.combined()) if result.join and by_frame else frames[0][1]

    def results(self, windows: Sequence[Window], calls: Sequence[Callable[..., Any]]) -> list[Any]:
        """Each call's result for `arrays` in its window, computed now."""
        work = list(zip(windows, calls, strict=True))
        if not self.graphs or len(windows) == 1:
            arrays = self.arrays.values()
            return [call(*(each.read(window.pieces) for each in arrays)) for window, call in work]
        # In one graph, so that a chunk that many windows depend on is computed once.
        name = f"{self.operator.name}-{self.token}"
        graph: dict[Any, Any] = {
            (name, n): Task((name, n), partial(_alone, call), *self.windows(window))
            for n, (window, call) in enumerate(work)
        }
        graph[name] = Task(name, list, List(*map(TaskRef, graph)))
        layers = HighLevelGraph.from_collections(name, graph, self.graphs)
        return list(computed(Delayed(name, layers)))

    def with_array(self, name: str, array: Any) -> Self:
        """With a parameter that broadcasts to the image, or to it without its channels."""
        array, layout = unwrapped(array, name), self.layout
        dropped = None if self.operator.has_channels(name, self.arguments) else layout.channel_axis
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
    def arguments(self) -> dict[str, Any]:
        return {**self.parameters, **{name: each.array for name, each in self.arrays.items()}}

    @property
    def keywords(self) -> dict[str, Any]:
        """All that the function takes beside `arrays`."""
        return {**self.parameters, **self.operator.layout_arguments(self.layout)}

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
        return partial(_call, self.operator.function, list(self.arrays), self.keywords)

    def dry_run(self) -> Any:
        """Raise any error in the parameters now, and give a sample of the result."""
        return self._sample

    @cached_property
    def _sample(self) -> Any:
        dtypes = {name: each.array.dtype for name, each in self.arrays.items()}
        return self.operator.dry_run(self.parameters, self.layout, dtypes, side=3)

    def support(self) -> Support:
        dtype = self.image.dtype
        tail = 1e-7 if result_type(dtype) == np.float32 else 1e-13
        return self.operator.support(self.arguments, self.layout, dtype, tail)

    def tiling(
        self,
        whole: Sequence[int] = (),
        *,
        extra: int = 0,
        halo: Sequence[int] = (),
        batched: bool = True,
    ) -> Tiling:
        """Blocks that are not cut along `whole` axes, with the halo and `extra` pixels around.

        A `halo` along each filtered axis replaces that of the operator.
        """
        image, layout, support = self.image, self.layout, self.support()
        # A hole is filled from as far again as its estimates are read.
        masked = np.ma.isMaskedArray(getattr(image, "_meta", image))
        times = 2 if image.dtype.kind == "f" or masked else 1
        pairs = zip(layout.axes, support.halo, strict=True)
        halo = halo or [0 if axis in whole else times * n + extra for axis, n in pairs]
        chunks = (
            getattr(image, "chunksize", None) or getattr(image, "chunks", None) or (1,) * image.ndim
        )
        tiling = Tiling.of(layout, chunks, halo, whole=whole, wrap=support.wraps, batched=batched)
        self._check_memory(tiling)
        return tiling

    def windows(self, window: Window) -> list[Any]:
        """Tasks that give each of `arrays` in a window."""
        return [each.task(window.pieces) for each in self.arrays.values()]

    def blockwise(self, whole: Sequence[int] = (), *, extra: int = 0) -> da.Array:
        """The operator on each block of a `tiling`."""
        sample, tiling = self.dry_run(), self.tiling(whole, extra=extra)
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
        """Computes any box of the result, from that box with the tiling's halo."""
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

    def _check_memory(self, tiling: Tiling) -> None:
        shape, dtype = tiling.window_shape, self.image.dtype
        needed = self.operator.bytes_for(replace(self.layout, shape=shape), dtype)
        what = f"{self.operator.name} must hold a part of shape {shape} at once, which"
        memory.require(needed + math.prod(shape) * dtype.itemsize, what, memory.CROP)


def _call(
    function: Callable[..., Any], names: list[str], keywords: dict[str, Any], *arrays: Any
) -> Any:
    return function(**dict(zip(names, arrays, strict=True)), **keywords)


def _alone(call: Callable[..., Any], *arrays: Any) -> Any:
    with max_threads(1):  # The scheduler has the threads.
        return call(*arrays)


def _cropped(call: Callable[..., Any], inner: Box, *arrays: Any) -> NDArray[Any]:
    return np.ascontiguousarray(_alone(call, *arrays)[..., *inner])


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
        side < length or halo > 0
        for side, length, halo in zip(tiling.sides, tiling.shape, tiling.halos, strict=True)
    ]
    window = tiling.window(
        tuple(own[a] if a in own and cut[a] else slice(0, n) for a, n in enumerate(tiling.shape))
    )
    inner = tuple(window.inner[axis] if cut[axis] else own[axis] for axis in kept)
    return _cropped(call, (*front, *inner), *(each.read(window.pieces) for each in arrays))
