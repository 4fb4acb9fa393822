"""What an annotation and a docstring say about one argument."""

import dataclasses
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

from numpy.typing import ArrayLike

from .value import ResultType

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Input:
    """Stands for a parameter's value that is another step's result, or a source, by name.

    There are `others` and `keys` only where its option `takes_several`.
    """

    name: str
    others: tuple[str, ...] = ()
    #: What headings call each, if not by its name.
    keys: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: Sequence[str], keys: Sequence[str] = ()) -> "Input":
        return cls(names[0], tuple(names[1:]), () if tuple(keys) == tuple(names) else tuple(keys))

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.others

    @property
    def by_key(self) -> dict[str, str]:
        return dict(zip(self.keys or self.names, self.names, strict=True))


class InputType(Enum):
    """What an operator takes from another step, a layer or a file."""

    #: Its values count, and it has the channels of the image.
    IMAGE = "an image"
    #: The next three have no channels.
    MASK = "a mask"
    SEEDS = "seeds"
    LABELS = "labels"
    LINES = "lines"
    TABLE = "a table"
    #: These two stand for several.
    OUTLINES = "curves, lines or points"
    MEASUREMENTS = "a result with a table"

    @property
    def is_array(self) -> bool:
        return self in (InputType.IMAGE, InputType.MASK, InputType.SEEDS, InputType.LABELS)

    @property
    def is_in_files(self) -> bool:
        """Whether a file can be read as one. Otherwise only a step makes it."""
        return self.is_array or self in (InputType.TABLE, InputType.MEASUREMENTS)

    def accepts(self, result: ResultType) -> bool:
        if self is InputType.OUTLINES:
            return result.name in ("curves", "lines", "points")
        if self.is_array or self is InputType.MEASUREMENTS:
            return result.is_image == self.is_array
        return result.name == self.name.lower()


@dataclass(frozen=True, repr=False)
class Option:
    """The notes in a parameter's `Annotated`. They check nothing: the function does."""

    # What it is.
    #: For an input. A plain `ArrayLike` is an image.
    takes: InputType | None = None
    #: False for an image that need not lie on the first. A step can hold a mapping in its place.
    is_placed: bool = True
    #: For an input that can be several results: as the channels of one image, or as a mapping.
    takes_several: Literal["channels", "named"] | None = None
    #: The words of which it lists any.
    choices: tuple[str, ...] = ()
    is_kernel: bool = False
    is_model: bool = False
    #: For a threshold on this derivative of the image, or with 0 on its values. That gives the
    #: threshold's power of length, by which a recipe converts it to another unit.
    derivative: int | None = None
    #: For a number whose power of length depends on the other parameters.
    power: Callable[[Mapping[str, Any]], int] | None = None
    #: For such a value that is no number. It is given the ratio of the units and the count of axes.
    rescale: Callable[[Any, float, int], Any] | None = None
    #: For a number that can also be an array with a value for each pixel: one that is always valid.
    per_pixel: float | None = None
    #: A size in pixels, which shrinks on the coarser levels of a pyramid.
    in_pixels: bool = False
    #: A length in pixels that can be set by drawing a line on the image.
    is_drawn: bool = False
    #: A flag that is set by itself for an image in sRGB.
    means_srgb: bool = False
    #: For a list that is set by itself to the channels' names, if this holds for the parameters.
    names_channels: Callable[[Mapping[str, Any]], bool] | None = None
    #: The number of the one channel that the result is.
    picks_channel: bool = False

    # When it matters. Otherwise its control is hidden, and its default applies.
    only_if: Callable[[Mapping[str, Any]], bool] | None = None
    needs_stack: bool = False

    # Its control.
    #: Whether it is one of the two or three that a form shows. The rest are under "Advanced".
    is_main: bool = False
    min: float | None = None
    max: float | None = None
    step: float | None = None
    #: Where its slider ends, for a number that people tune by feel.
    slider: int | None = None
    label: str = ""
    #: Its attribute on a form, where magicgui has taken the parameter's name.
    attribute: str = ""
    #: What an empty box, or the choice of no layer, stands for.
    empty: str = ""
    #: In place of the docstring's description, where that speaks of arrays.
    tooltip: str = ""
    #: The values that Compare offers to try, if it can sweep this parameter.
    sweep: str | None = None

    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in vars(self).items() if v != getattr(Option, k))
        return f"Option({', '.join(given)})"

    @property
    def is_per_pixel(self) -> bool:
        """Whether an array that is given for it lies on the image."""
        return self.takes.is_array and self.is_placed if self.takes else self.per_pixel is not None

    @property
    def limits(self) -> dict[str, Any]:
        return {k: v for k in ("min", "max", "step") if (v := getattr(self, k)) is not None}


#: For a main control that needs no other note.
MAIN = Option(is_main=True)


class Parameter(NamedTuple):
    """One argument of an operator or a kernel. `kinds` are the types that it can have."""

    name: str
    kinds: tuple[Any, ...]
    default: Any
    description: str
    option: Option = Option()

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any, description: str) -> "Parameter":
        kinds, options = _flattened(annotation)
        option = options[-1] if options else Option()
        if option.takes is None and set(kinds) - {NoneType} == set(_flattened(ArrayLike)[0]):
            option = dataclasses.replace(option, takes=InputType.IMAGE)
        return cls(name, tuple(kinds), default, description, option)

    @property
    def is_required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def is_advanced(self) -> bool:
        return not (self.option.is_main or self.is_required)

    def is_set(self, arguments: Mapping[str, Any]) -> bool:
        """False if it is left to the operator, which only one with the default None can be."""
        return arguments[self.name] is not None or self.default is not None

    @property
    def label(self) -> str:
        return self.option.label or self.name.replace("_", " ")

    @property
    def words(self) -> list[str]:
        """The choices that its annotation lists."""
        literals = (kind for kind in self.kinds if get_origin(kind) is Literal)
        return [word for kind in literals for word in get_args(kind)]

    @property
    def lists_words(self) -> bool:
        return Sequence[str] in self.kinds

    @property
    def is_range(self) -> bool:
        """Whether it is one number, or the least and the greatest."""
        return tuple[float, float] in self.kinds

    @property
    def kind(self) -> Any:
        """Its first type beside None and its `words`, or None if it has no other."""
        given = (kind for kind in self.kinds if kind is not NoneType)
        return next((kind for kind in given if get_origin(kind) is not Literal), None)


def _flattened(annotation: Any) -> tuple[list[Any], list[Option]]:
    """The members of a union, and the options at any depth of it."""
    origin, members = get_origin(annotation), get_args(annotation)
    if origin not in (Annotated, Union, UnionType):
        return [annotation], []
    parts = [([], [each]) if isinstance(each, Option) else _flattened(each) for each in members]
    return [k for kinds, _ in parts for k in kinds], [o for _, options in parts for o in options]


def parameters_of(described: Any) -> dict[str, Parameter]:
    """The parameters of a function, or the fields of a kernel class, with their descriptions."""
    import docstring_parser

    docstring = docstring_parser.parse(inspect.getdoc(described) or "")
    texts = {each.arg_name: " ".join((each.description or "").split()) for each in docstring.params}
    hints = typing.get_type_hints(described, include_extras=True)
    if dataclasses.is_dataclass(described):
        defaults = {each.name: each.default for each in dataclasses.fields(described)}
    else:
        own = inspect.signature(inspect.unwrap(described)).parameters  # Without its shorthands.
        defaults = {k: each.default for k, each in own.items()}
    return {k: Parameter.of(k, hints[k], v, texts.get(k, "")) for k, v in defaults.items()}


def plain_signature(function: Function) -> Function:
    """Keep a function's or a class's annotations out of `help`, where one can fill three lines."""
    called = vars(function).get("__init__", function)
    signature, empty = inspect.signature(called), inspect.Parameter.empty
    plain = [each.replace(annotation=empty) for each in signature.parameters.values()]
    vars(called)["__signature__"] = inspect.Signature(plain)
    return function
