"""The decorator that makes a function an operator, and the annotations of its inputs."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, cast

from numpy.typing import ArrayLike

from ..core.axes import ImageMeta, Overrides
from ..core.checks import is_lazy
from ..core.errors import warn
from ..core.foreign import Dimensions, check_own_spacing, has_names
from ..core.layout import Layout
from ..core.operator import Arguments, Operator
from ..core.parameters import Function, InputType, Option, plain_signature
from ..core.value import ResultType
from ..kernels.base import SIGMA_IN_PIXELS, is_physical
from ..results.lines import Lines
from .shorthands import with_shorthands

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # pandas is slow to import.

LabelImage = Annotated[ArrayLike, Option(takes=InputType.LABELS)]
LinesInput = Annotated[Lines, Option(takes=InputType.LINES)]
Table = Annotated[DataFrame, Option(takes=InputType.TABLE)]
OptionalTable = Annotated[DataFrame | None, Option(takes=InputType.TABLE)]
Measurements = Annotated[DataFrame, Option(takes=InputType.MEASUREMENTS)]

DECLARED: dict[str, Operator] = {}

_HEADING = "Parameters\n----------\n"
_SHARED = f"""{_HEADING}\
image : array_like
    Real intensities of any dtype, which are never rescaled. NaN, infinite and masked pixels are
    missing. A dask or zarr array is processed block by block.
kernel : Kernel or str
    How derivatives are estimated.
sigma : float, optional
    The width of the kernel's smoothing, in pixels: ``sigma=2`` is short for
    ``kernel=Deriche(2)``, and with ``kernel="gaussian"`` for ``Gaussian(2)``.
axes : int or sequence of int, optional
    The axes to filter; by default all but `channel_axis`. Any other axis is a stack of
    independent images. Those of an `xarray.DataArray` can be given by name.
spacing : float or sequence of float or "coords", optional
    The pixel size along each of `axes`; 1 by default. Slopes and lengths are in its unit.
    "coords" takes it from a DataArray's coordinates, and makes a resulting image a DataArray.
channel_axis : int, optional
    The axis that holds colors or bands, or its name in a DataArray.
mode : {{"nearest", "reflect", "mirror", "wrap", "constant"}}
    How the image continues past its border. The names are SciPy's; "constant" is 0.
"""


def operator(
    title: str, result: ResultType, *, like: object = None, **notes: Any
) -> Callable[[Function], Function]:
    """Declare a function as an operator. `notes` are the other attributes of `Operator`.

    The function need only handle arrays in memory: on lazy ones it is run block by block. Its
    docstring gets the parameters that all operators share, or that `like` describes.
    """

    def register(function: Function) -> Function:
        takes_spacing = "spacing" in inspect.signature(function).parameters

        @with_shorthands
        @wraps(function)
        def eager_or_lazy(*arguments: Any, **keywords: Any) -> Any:
            if _has_names(keywords):
                return _by_names(declared, eager_or_lazy, arguments, keywords)
            values = (*arguments, *keywords.values())
            if keywords.get("spacing") is None and any(map(is_physical, values)):
                warn(SIGMA_IN_PIXELS)
            if keywords.get("spacing") is None and takes_spacing:
                for value in values:
                    check_own_spacing(value, measures=not result.is_image)
            if not any(map(is_lazy, values)):
                declared.check_memory(arguments, keywords)
                return function(*arguments, **keywords)
            from ..lazy.graph import Job

            job = Job.of(declared, arguments, keywords)
            return declared.lazily(job) if declared.lazily else job.run()

        declared = DECLARED[function.__name__] = Operator(eager_or_lazy, title, result, **notes)
        return cast(Function, _completed(eager_or_lazy, like))

    return register


def documented(like: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a function that gives no image, but takes the arguments of the operator `like`.

    It gets their descriptions, and takes a DataArray's names as that does.
    """

    def complete(function: Function) -> Function:
        @with_shorthands
        @wraps(function)
        def by_names_or_numbers(*arguments: Any, **keywords: Any) -> Any:
            if _has_names(keywords):
                return _by_names(DECLARED[like.__name__], function, arguments, keywords)
            return function(*arguments, **keywords)

        return cast(Function, _completed(by_names_or_numbers, like))

    return complete


def _has_names(keywords: Arguments) -> bool:
    return has_names(keywords.get("axes"), keywords.get("spacing"), keywords.get("channel_axis"))


def _by_names(
    declared: Operator, function: Callable[..., Any], arguments: Sequence[Any], keywords: Arguments
) -> Any:
    """Call it with numbers in place of a DataArray's names and coordinates."""
    call = inspect.signature(function).bind(*arguments, **keywords)
    passed = dict(call.arguments)
    image = passed[declared.described(passed)]
    dimensions = Dimensions.of(image, *map(passed.get, Overrides._fields))
    numbers = {k: v for k, v in dimensions.given._asdict().items() if k in passed}
    result = function(**dimensions.aligned(passed) | numbers)
    if not (dimensions.is_kept and function is declared.function and declared.result.is_image):
        return result
    call.apply_defaults()
    layout = Layout.of(image.shape, *dimensions.given)
    meta = ImageMeta.of_array(image.shape, Overrides(layout.axes, None, layout.channel_axis))
    own = declared.result_meta(dimensions.numbered(meta), layout, call.arguments)
    return dimensions.wrapped(result, own)


def _completed(function: Function, like: object) -> Function:
    """Add to a docstring the parameters that all operators share, or that `like` describes."""
    text = inspect.getdoc(function) or ""
    known = _entries(like and inspect.getdoc(like)) | _entries(_SHARED) | _entries(text)
    entries = [known[name] for name in inspect.signature(function).parameters if name in known]
    section = _HEADING + "\n".join(entries) + "\n\n"
    # In place of its own section, or else before the first other one.
    place = rf"{_HEADING}.*?(\n\n|\Z)|(?=^\w+\n-+$)|\Z"
    function.__doc__ = re.sub(place, lambda _: section, text + "\n\n", count=1, flags=re.S | re.M)
    return plain_signature(function)


def _entries(docstring: object) -> dict[str, str]:
    section = str(docstring).partition(_HEADING)[2].partition("\n\n")[0].strip()
    return {entry.split()[0]: entry for entry in re.split(r"\n(?=\S)", section) if entry}
