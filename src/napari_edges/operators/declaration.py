"""The decorator that makes a function an operator, and the annotations of its inputs."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, cast

from numpy.typing import ArrayLike

from ..core.checks import is_lazy
from ..core.errors import warn
from ..core.foreign import check_own_spacing
from ..core.operator import Operator
from ..core.parameters import Function, InputType, Option, plain_signature
from ..core.value import ResultType
from ..kernels.base import SIGMA_IN_PIXELS, is_physical
from ..results.curves import Contours
from ..results.points import EdgePoints

if TYPE_CHECKING:
    from pandas import DataFrame
else:
    DataFrame = Any  # pandas is slow to import.

LabelImage = Annotated[ArrayLike, Option(takes=InputType.LABELS)]
CurvesInput = Annotated[Contours, Option(takes=InputType.CURVES)]
PointsInput = Annotated[EdgePoints, Option(takes=InputType.POINTS)]
Table = Annotated[DataFrame, Option(takes=InputType.TABLE)]

DECLARED: dict[str, Operator] = {}

_HEADING = "Parameters\n----------\n"
_SHARED = f"""{_HEADING}\
image : array_like
    Real intensities of any dtype, which are never rescaled. NaN, infinite and masked pixels are
    missing. A dask or zarr array is processed block by block.
kernel : Kernel or str
    How derivatives are estimated.
axes : int or sequence of int, optional
    The axes to filter; by default all but `channel_axis`. Any other axis is a stack of
    independent images.
spacing : float or sequence of float, optional
    The pixel size along each of `axes`; 1 by default. Slopes and lengths are in its unit.
channel_axis : int, optional
    The axis that holds colors or bands.
mode : {{"nearest", "reflect", "mirror", "wrap", "constant"}}
    How the image continues past its border. The names are SciPy's; "constant" is 0.
"""


def operator(
    title: str, result: ResultType, *, like: object = None, **notes: Any
) -> Callable[[Function], Function]:
    """Declare a function as an operator. `notes` are the other attributes of `Operator`.

    The function need only handle arrays in memory: on lazy ones it is run block by block. Its
    docstring is completed as by `documented`.
    """

    def register(function: Function) -> Function:
        takes_spacing = "spacing" in inspect.signature(function).parameters

        @wraps(function)
        def eager_or_lazy(*arguments: Any, **keywords: Any) -> Any:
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
        return cast(Function, documented(like)(eager_or_lazy))

    return register


def documented(like: object = None) -> Callable[[Function], Function]:
    """Add to a docstring the parameters that all operators share, or that `like` describes."""

    def complete(function: Function) -> Function:
        text = inspect.getdoc(function) or ""
        known = _entries(like and inspect.getdoc(like)) | _entries(_SHARED) | _entries(text)
        entries = [known[name] for name in inspect.signature(function).parameters if name in known]
        section = _HEADING + "\n".join(entries) + "\n\n"
        # In place of its own section, or else before the first other one.
        place = rf"{_HEADING}.*?(\n\n|\Z)|(?=^\w+\n-+$)|\Z"
        function.__doc__ = re.sub(
            place, lambda _: section, text + "\n\n", count=1, flags=re.S | re.M
        )
        return plain_signature(function)

    return complete


def _entries(docstring: object) -> dict[str, str]:
    section = str(docstring).partition(_HEADING)[2].partition("\n\n")[0].strip()
    return {entry.split()[0]: entry for entry in re.split(r"\n(?=\S)", section) if entry}
