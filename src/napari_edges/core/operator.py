"""How an operator describes itself, once, for every front end."""

import contextvars
import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from . import memory, progress
from .axes import Axis, ImageMeta
from .layout import LAYOUT_ARGUMENTS, Layout, result_type
from .parameters import InputType, Parameter, parameters_of
from .value import ResultType

Arguments = Mapping[str, Any]

_IN_VIEW_ALONE = "The preview is computed from the view alone, and may change on Apply."


class Whole(NamedTuple):
    """Axes along which a result depends on every pixel, however far away.

    Attributes
    ----------
    caveat : str
        Why a cropped preview can differ from the full result. Without one, a crop means nothing,
        and the preview always reads the axes whole.
    is_mild : bool
        Whether a crop is nearly right, so that not even a small image need be read whole.
    """

    axes: Sequence[int]
    caveat: str = ""
    is_mild: bool = False


class Support(NamedTuple):
    """The pixels that a part of a result depends on.

    Attributes
    ----------
    halo : tuple of int
        How many more are needed on each side, along each filtered axis.
    wraps : bool
        Whether the halo continues on the image's opposite side.
    """

    halo: tuple[int, ...]
    wraps: bool
    whole: Sequence[Whole]

    @property
    def whole_axes(self) -> set[int]:
        return {axis for each in self.whole for axis in each.axes}


class DoubleThreshold(NamedTuple):
    """Gives an operator a histogram on which its two thresholds can be dragged.

    Attributes
    ----------
    low, high : str
        The parameters' names. One that is left out is half or twice the other.
    candidates : callable
        Takes some of the operator's arguments, and returns the strengths and the automatic pair.
    finish : callable, optional
        Gives the result from the strengths, both thresholds and `axes`, for a quick preview.
    """

    low: str
    high: str
    candidates: Callable[..., Any]
    finish: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Operator:
    """A public function, and what its signature and docstring cannot say.

    Attributes
    ----------
    title : str
        What people call the result, in lower case unless it is a name.
    result : ResultType
        What the result means.
    result_for : callable, optional
        Gives the type for some parameters, where they decide it.
    label : str
        Its name in a list of outputs, if the title alone would be unclear there.
    combines_channels : bool
        Whether the result loses the channel axis.
    needs_channels : bool
        Whether it combines an axis that is labeled as channels, unless asked not to.
    order : int
        The derivative that it takes, and that its kernel must have.
    unitless : callable, optional
        Tells for some parameters whether the result is free of the input's unit, as a ratio is.
    components : callable, optional
        For a result stacked along a new first axis: given the number of filtered axes, the
        axes that each component is a derivative along.
    dimensions : tuple of int
        How many filtered axes it can take.
    check : callable, optional
        Raises an error for parameters that do not fit a layout, before any step is computed.
    ring : int
        How many pixels further than its kernel it looks.
    halo : callable, optional
        Gives the halo of an operator with no kernel. One with neither gets whole frames.
    whole : callable, optional
        Lists a `Whole` for each thing that no halo is wide enough for.
    copies : float
        How many floating-point copies of the image it holds at once, beside its result.
    frame_bytes : int
        What it takes for each pixel of the one frame that it is working on.
    lazily : callable, optional
        Takes a `lazy.graph.Job`, to do better than blocks that each hold their whole support.
    tiles : callable, optional
        Takes a `lazy.tiles.ViewedJob`, and returns an approximation to look at and a notice.
    thresholds : DoubleThreshold, optional
    """

    function: Callable[..., Any]
    title: str
    result: ResultType
    result_for: Callable[[Arguments], ResultType] | None = None
    label: str = ""
    combines_channels: bool = False
    needs_channels: bool = False
    order: int = 0
    unitless: Callable[[Arguments], bool] | None = None
    components: Callable[[int], list[tuple[int, ...]]] | None = None
    dimensions: tuple[int, ...] = (1, 2, 3)
    check: Callable[[Arguments, Layout], object] | None = None
    ring: int = 0
    halo: Callable[[Arguments, Layout], tuple[int, ...]] | None = None
    whole: Callable[[Arguments, Layout, np.dtype[Any]], Sequence[Whole]] | None = None
    copies: float = 0
    frame_bytes: int = 0
    lazily: Callable[[Any], Any] | None = None
    tiles: Callable[[Any], tuple[Any, str]] | None = None
    thresholds: DoubleThreshold | None = None

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        """All its arguments but those of the layout."""
        return {k: v for k, v in parameters_of(self.function).items() if k not in LAYOUT_ARGUMENTS}

    @property
    def first(self) -> Parameter:
        """The input that a step reads."""
        return next(iter(self.declared.values()))

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The arguments that a user sets: all but the `first` and its layout."""
        return dict(list(self.declared.items())[1:])

    @cached_property
    def inputs(self) -> dict[str, InputType]:
        """What the `first` argument takes, and each further one that can be a step's result."""
        return {k: v.option.takes for k, v in self.declared.items() if v.option.takes}

    @cached_property
    def kernel(self) -> Parameter | None:
        return next((each for each in self.parameters.values() if each.option.is_kernel), None)

    @cached_property
    def model(self) -> str | None:
        """The name of the parameter that takes a trained one."""
        return next((k for k, each in self.parameters.items() if each.option.is_model), None)

    @cached_property
    def channel_parameter(self) -> str | None:
        return next((k for k, each in self.parameters.items() if each.option.picks_channel), None)

    def described(self, given: Arguments) -> str:
        """The input that the layout describes: the first image that is given, or else the first."""
        first = self.first.name
        images = (name for name, takes in self.inputs.items() if takes is InputType.IMAGE)
        return next((n for n in images if n == first or given.get(n) is not None), first)

    def picked_channel(self, parameters: Arguments) -> Any:
        """The number of the one channel that the result is, or None."""
        return self.channel_parameter and parameters[self.channel_parameter]

    def channel_names_parameter(self, parameters: Arguments) -> str | None:
        """The name of one that is left to be set to the image's channel names."""
        open_ = (each for key, each in self.parameters.items() if parameters[key] is None)
        rules = ((each.name, each.option.names_channels) for each in open_)
        return next((name for name, applies in rules if applies and applies(parameters)), None)

    def result_type(self, parameters: Arguments) -> ResultType:
        return self.result_for(parameters) if self.result_for else self.result

    def result_power(self, input_power: int, parameters: Arguments) -> int:
        """The power of length in the result's values."""
        has_unit = self.result.has_unit and not (self.unitless and self.unitless(parameters))
        return input_power - self.order if has_unit else 0

    def result_meta(self, meta: ImageMeta, layout: Layout, parameters: Arguments) -> ImageMeta:
        """The result's axes, channels and unit, given those of the `described` input."""
        result, channel_axis = self.result_type(parameters), layout.channel_axis
        picked = self.picked_channel(parameters)
        names = tuple(name for n, name in enumerate(meta.channel_names) if n == picked)
        if not result.is_image:  # Its coordinates and lengths are tied to how it was found.
            meta = meta.using(layout.axes, channel_axis)
        if channel_axis is not None and self.combines_channels:
            meta = replace(meta.without_axis(channel_axis), channel_names=names)
        elif channel_axis is not None:
            meta = meta.with_channels_at(channel_axis)
        if self.components:
            meta = meta.with_axis(Axis.named("component", len(self.components(len(layout.axes)))))
        power = self.result_power(meta.length_power, parameters)
        return replace(meta, srgb=meta.srgb and result.like_source, length_power=power)

    def support(
        self, parameters: Arguments, layout: Layout, dtype: np.dtype[Any], tail: float = 1e-5
    ) -> Support:
        """What dask, pyramids and the preview must read. `parameters` has a value for each.

        A recursive kernel has the share `tail` of its weight beyond the halo.
        """
        whole = list(self.whole(parameters, layout, dtype)) if self.whole else []
        if self.halo:
            halo = self.halo(parameters, layout)
        elif self.kernel:
            kernel = parameters[self.kernel.name]
            halo = tuple(n + self.ring for n in kernel._halo(layout.spacing, tail))
        else:
            halo, whole = no_halo(parameters, layout), whole or [Whole(layout.axes, _IN_VIEW_ALONE)]
        others = [name for name, takes in self.inputs.items() if not takes.is_array]
        if any(name == self.first.name or parameters[name] is not None for name in others):
            whole = [Whole(range(len(layout.shape)))]  # Curves and tables cannot be cropped.
        return Support(halo, parameters.get("mode") == "wrap", whole)

    def layout_arguments(self, layout: Layout) -> dict[str, Any]:
        """Those of `axes`, `spacing` and `channel_axis` that the function takes."""
        return {name: getattr(layout, name) for name in LAYOUT_ARGUMENTS if name in self._names}

    def call(self, layout: Layout, arguments: Arguments) -> Any:
        return self.function(**arguments, **self.layout_arguments(layout))

    def dry_run(
        self, parameters: Arguments, layout: Layout, dtypes: Mapping[str, Any], side: int
    ) -> Any:
        """Call it on small made-up arrays, one for each name in `dtypes`.

        That raises errors early, shows the result's type, and has numba load its loops.
        """
        shape = [
            n if a == layout.channel_axis else min(n, side) for a, n in enumerate(layout.shape)
        ]
        small, arguments = replace(layout, shape=tuple(shape)), dict(parameters)
        for name, dtype in dtypes.items():
            option = self.declared[name].option
            own = small if self.has_channels(name, dtypes) else small.combined()
            noise = np.random.default_rng(0).integers(1, 100, own.shape).astype(dtype)
            arguments[name] = noise if option.per_pixel is None else option.per_pixel
        with progress.portion(0):
            return self.call(small, arguments)

    def has_channels(self, name: str, given: Arguments) -> bool:
        """Whether an array argument has the channel axis that the layout describes."""
        return self.inputs.get(name) is InputType.IMAGE or name == self.described(given)

    def bytes_for(self, layout: Layout, dtype: np.dtype[Any]) -> float:
        """About how much memory a call takes, beside its image."""
        frame = math.prod(layout.frame_shape)
        fields = len(self.components(len(layout.axes))) if self.components else 1
        fields *= 1 if self.combines_channels else layout.channels
        size = result_type(dtype).itemsize
        result = fields * self.result.is_image * (1 if self.result.binary else size)
        working = self.copies * layout.channels * size
        return ((result + working) * layout.frames + self.frame_bytes) * frame

    def check_memory(self, arguments: Sequence[Any], keywords: Arguments) -> None:
        """Raise a `MemoryError` for a call on arrays in memory that there is no room for."""
        given = dict(zip(self._names, arguments, strict=False)) | dict(keywords)
        # What is no array yet is left to the function, and a small one always fits.
        arrays = {k: v for k, v in given.items() if isinstance(getattr(v, "dtype", 0), np.dtype)}
        if large := [v for k, v in arrays.items() if v.size >= 2**18 and k in self.inputs]:
            image = max(large, key=lambda each: (each.size, each.ndim))  # It has the channels.
            layout = Layout.of(image.shape, given.get("axes"), None, given.get("channel_axis"))
            hint = memory.CROP if self.frame_bytes and layout.frames == 1 else memory.GO_LAZY
            what = f"{self.name} on an image of shape {layout.shape}"
            memory.require(self.bytes_for(layout, image.dtype), what, hint)

    @cached_property
    def _names(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)


def no_halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    """The `halo` of an operator that looks at no neighbor."""
    return (0,) * len(layout.axes)


_chosen = contextvars.ContextVar[dict[str, Any]]("chosen")


def report_chosen(**values: Any) -> None:
    """For an operator to say what it chose for parameters that were left at None."""
    _chosen.get({}).update(values)


@contextmanager
def collecting_chosen() -> Iterator[dict[str, Any]]:
    token = _chosen.set({})
    try:
        yield _chosen.get()
    finally:
        _chosen.reset(token)
