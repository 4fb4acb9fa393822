"""How an operator describes itself, once, for widgets and every other front end."""

import dataclasses
import inspect
import math
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, wraps
from itertools import chain
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
)

import numpy as np

from ..kernels import as_kernel
from . import memory
from .checks import is_lazy
from .layout import LAYOUT_ARGUMENTS, Layout, result_type

if TYPE_CHECKING:
    from ..lazy.graph import Job

Function = TypeVar("Function", bound=Callable[..., Any])


class Kind(Enum):
    """What an operator's values mean, which decides how they are shown."""

    INTENSITY = "intensity"
    SIGNED = "signed"
    MAGNITUDE = "magnitude"
    ANGLE = "angle"
    EDGES = "edges"
    #: On a scale of their own, unlike intensities.
    VALUES = "values"
    MASK = "mask"
    LABELS = "labels"
    TABLE = "table"
    POINTS = "points"
    CURVES = "curves"
    READING = "reading"

    @property
    def is_image(self) -> bool:
        return self not in (Kind.TABLE, Kind.POINTS, Kind.CURVES, Kind.READING)


class Parameter(NamedTuple):
    """One argument of an operator or a kernel.

    In `annotation`, `Literal` lists choices and a dict in `Annotated` gives the range of a
    control. Neither checks anything: the function does.
    """

    name: str
    annotation: Any
    default: Any
    description: str

    @property
    def kinds(self) -> tuple[Any, ...]:
        """The types that it can have: the members of a union, or else the one."""
        kind = get_args(self.annotation)[0] if self._is_annotated else self.annotation
        return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)

    @property
    def words(self) -> list[str]:
        """The choices that its annotation lists."""
        literals = (kind for kind in self.kinds if get_origin(kind) is Literal)
        return [word for kind in literals for word in get_args(kind)]

    @property
    def other_kinds(self) -> list[Any]:
        """Its `kinds` beside None and its `words`."""
        given = (kind for kind in self.kinds if kind is not NoneType)
        return [kind for kind in given if get_origin(kind) is not Literal]

    @property
    def limits(self) -> dict[str, Any]:
        """The range of its control."""
        return dict(get_args(self.annotation)[1]) if self._is_annotated else {}

    @property
    def _is_annotated(self) -> bool:
        return get_origin(self.annotation) is Annotated


class Outcome(NamedTuple):
    """An operator's result, and the values that it chose for parameters left to it."""

    data: Any
    chosen: Mapping[str, Any]


@dataclass(frozen=True)
class Operator:
    """A public function, and what its signature and docstring cannot say.

    Attributes
    ----------
    function : callable
        Takes the image first.
    title : str
        What people call the result, in lower case unless it is a name.
    kind : Kind
        What the result's values mean.
    combines_channels : bool
        Whether the result loses the channel axis.
    needs_channels : bool
        Whether it takes an axis that is labeled as channels together, without being told to.
    channels_of : str, optional
        The parameter whose axes the layout describes if it is given, in place of the first's.
    order : int
        The derivative that its kernel must have; 0 is smoothing.
    components : callable, optional
        For a result stacked along a new first axis: given the number of filtered axes, the
        axes that each component is a derivative along.
    dimensions : tuple of int
        How many filtered axes it can take.
    only_if : mapping
        For a parameter that does not always matter, ``(another parameter, its value)``.
    slopes : tuple of str
        The parameters that are gradient magnitudes, and so depend on the unit of length.
    ring : int
        How many pixels further than its kernel it looks.
    copies : float
        How many floating-point copies of the image it holds at once, beside its result.
    frame_bytes : int
        What it takes for each pixel of the one frame that it is working on.
    own_kind : callable, optional
        The kind for given parameters, where they decide it.
    own_halo : callable, optional
        In place of `reach`, if it has no kernel.
    lazily : callable, optional
        Takes a `blocks.job.Job`, if a lazy image needs more than blocks with a margin of `reach`.
    outcome : callable, optional
        Takes all the arguments of `function` and returns an `Outcome`.
    """

    function: Callable[..., Any]
    title: str
    kind: Kind
    combines_channels: bool = False
    needs_channels: bool = False
    channels_of: str | None = None
    order: int = 1
    components: Callable[[int], list[tuple[int, ...]]] | None = None
    dimensions: tuple[int, ...] = (1, 2, 3)
    only_if: Mapping[str, tuple[str, Any]] = field(default_factory=dict)
    slopes: tuple[str, ...] = ()
    ring: int = 0
    copies: float = 0
    frame_bytes: int = 0
    own_kind: Callable[[Mapping[str, Any]], Kind] | None = None
    own_halo: Callable[[Mapping[str, Any], Layout], tuple[int, ...]] | None = None
    lazily: Callable[["Job"], Any] | None = None
    outcome: Callable[..., Outcome] | None = None

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The arguments that a user sets: all but the image and its layout."""
        _, *rest = parameters_of(self.function).values()
        return {each.name: each for each in rest if each.name not in LAYOUT_ARGUMENTS}

    def kind_for(self, parameters: Mapping[str, Any]) -> Kind:
        return self.own_kind(self._completed(parameters)) if self.own_kind else self.kind

    def halo(
        self, parameters: Mapping[str, Any], layout: Layout, tail: float = 1e-5
    ) -> tuple[int, ...]:
        """Along each filtered axis, the margin that a crop needs to give the whole's result.

        A recursive kernel has the share `tail` of its weight beyond it. Hysteresis and automatic
        thresholds go further than any margin.
        """
        values = self._completed(parameters)
        if self.own_halo is not None:
            return self.own_halo(values, layout)
        return tuple(n + self.ring for n in as_kernel(values["kernel"])._halo(layout.spacing, tail))

    def check_layout(self, layout: Layout) -> None:
        layout.require_axes(self.dimensions, f"the {self.title}")

    def bytes_for(self, layout: Layout, dtype: np.dtype[Any]) -> float:
        """About how much memory a call takes, beside its image."""
        frame = math.prod(layout.frame_shape)
        fields = len(self.components(len(layout.axes))) if self.components else 1
        fields *= 1 if self.combines_channels else layout.channels
        fields *= self.kind not in (Kind.TABLE, Kind.READING)
        floats = (fields + self.copies * layout.channels) * layout.frames * frame
        return floats * result_type(dtype).itemsize + self.frame_bytes * frame

    def check_memory(self, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> None:
        """Refuse a call on arrays in memory that there is no room for."""
        given = dict(zip(self._names, arguments, strict=False)) | dict(keywords)
        image: Any = given.get(self.main_argument(given))
        # A small image always fits, and one that is no array yet is left to the function.
        if not isinstance(getattr(image, "dtype", None), np.dtype) or np.size(image) < 2**18:
            return
        layout = Layout.of(np.shape(image), given.get("axes"), None, given.get("channel_axis"))
        cure = memory.CROP if self.frame_bytes and layout.frames == 1 else memory.GO_LAZY
        needed = self.bytes_for(layout, image.dtype)
        memory.require(needed, f"{self.name} on an image of shape {layout.shape}", cure)

    def main_argument(self, given: Mapping[str, Any]) -> str:
        """The name of the array whose axes the layout describes."""
        if self.channels_of and given.get(self.channels_of) is not None:
            return self.channels_of
        return self._names[0]

    def run(self, image: Any, layout: Layout, /, **parameters: Any) -> Outcome:
        """Call the function on an image whose layout is known."""
        parameters.update({name: getattr(layout, name) for name in LAYOUT_ARGUMENTS})
        if self.outcome is None or is_lazy(image):
            return Outcome(self.function(image, **parameters), {})
        call = inspect.signature(self.function).bind(image, **parameters)
        call.apply_defaults()
        self.check_memory((), call.arguments)
        return self.outcome(**call.arguments)

    @cached_property
    def _names(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)

    def _completed(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return {name: each.default for name, each in self.parameters.items()} | dict(parameters)


DECLARED: dict[str, Operator] = {}


def operator(title: str, kind: Kind, **notes: Any) -> Callable[[Function], Function]:
    """Declare a function as an operator; `notes` are the other attributes of `Operator`.

    The function need only handle arrays in memory: on lazy ones it is run block by block.
    """

    def register(function: Function) -> Function:
        @wraps(function)
        def eager_or_lazy(*arguments: Any, **keywords: Any) -> Any:
            if not any(map(is_lazy, chain(arguments, keywords.values()))):
                declared.check_memory(arguments, keywords)
                return function(*arguments, **keywords)
            from ..lazy.graph import run_lazily

            return run_lazily(declared, arguments, keywords)

        declared = DECLARED[function.__name__] = Operator(eager_or_lazy, title, kind, **notes)
        return cast(Function, eager_or_lazy)

    return register


def pixel_by_pixel(parameters: Mapping[str, Any], layout: Layout) -> tuple[int, ...]:
    """The `own_halo` of an operator that looks at no neighbor."""
    return (0,) * len(layout.axes)


def parameters_of(described: Any) -> dict[str, Parameter]:
    """The parameters of a function, or the fields of a kernel class, with their descriptions."""
    import docstring_parser

    docstring = docstring_parser.parse(inspect.getdoc(described) or "")
    texts = {each.arg_name: " ".join((each.description or "").split()) for each in docstring.params}
    hints = typing.get_type_hints(described, include_extras=True)
    if dataclasses.is_dataclass(described):
        defaults = {each.name: each.default for each in dataclasses.fields(described)}
    else:
        signature = inspect.signature(described)
        defaults = {name: each.default for name, each in signature.parameters.items()}
    return {
        name: Parameter(name, hints[name], default, texts.get(name) or _SHARED.get(name, ""))
        for name, default in defaults.items()
    }


_SHARED = {
    "kernel": "How derivatives are estimated.",
    "mode": "How the image continues past its border.",
}
