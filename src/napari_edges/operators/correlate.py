"""Correlation with a mask of one's own, or a named one."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import real_array
from ..core.errors import InputError
from ..core.layout import Axes, Layout, Spacing
from ..core.operator import Arguments
from ..core.parameters import MAIN
from ..core.value import ResultType
from ..engine.borders import Mode
from ..engine.filters.correlation import Weights, correlation
from ..engine.source import Field, Source
from ..kernels.presets import PRESETS
from ..results import types
from .declaration import operator

MAX_WIDTH = 255

if TYPE_CHECKING:
    MaskName = str
else:
    MaskName = Literal[tuple(PRESETS)]


def resolved(weights: Any, divisor: Any = None, offset: Any = None) -> tuple[Weights, float, float]:
    """Checked weights, divisor and offset; those left out are the named mask's, or 1 and 0."""
    own = 1.0, 0.0
    if isinstance(weights, str):
        preset = PRESETS[checks.choice("weights", weights, PRESETS, subject="weights, if a name,")]
        weights, own = preset.weights, (preset.divisor, preset.offset)
    mask = real_array(weights, "weights")[0]
    if not mask.ndim or not mask.size or max(mask.shape) > MAX_WIDTH:
        raise InputError(
            f"weights must be 1 to {MAX_WIDTH} wide along each axis, got {mask.shape}",
            parameter="weights",
        )
    if not np.isfinite(mask).all():
        raise InputError(
            "weights must be finite numbers", "replace NaN and infinity", parameter="weights"
        )
    divisor = own[0] if divisor is None else checks.number("divisor", divisor)
    if divisor == 0:
        raise InputError(
            "divisor cannot be 0", "for weights that sum to 0, use 1", parameter="divisor"
        )
    return (
        mask.astype(float),
        divisor,
        own[1] if offset is None else checks.number("offset", offset),
    )


def _result_type(parameters: Arguments) -> ResultType:
    mask, _, offset = resolved(parameters["weights"], offset=parameters["offset"])
    cancels = abs(math.fsum(mask.flat)) <= 1e-9 * np.abs(mask).sum()
    return types.SIGNED if cancels and not offset else types.INTENSITY


def _halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    return tuple(width // 2 for width in _fitted(resolved(parameters["weights"])[0], layout).shape)


def _fitted(mask: Weights, layout: Layout) -> Weights:
    if mask.ndim != len(layout.axes):
        raise InputError(
            f"the weights have {mask.ndim} axes, but {len(layout.axes)} are filtered",
            "choose as many with axes (take a stack plane by plane), or name the channel_axis",
            parameter="axes",
        )
    return mask


@operator("filtered", types.INTENSITY, result_for=_result_type, check=_halo, halo=_halo)
def correlate(
    image: ArrayLike,
    weights: MaskName | ArrayLike,
    *,
    divisor: Annotated[float | None, MAIN] = None,
    offset: Annotated[float | None, MAIN] = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Replace each pixel by a weighted sum of its neighbors, in each channel.

    Parameters
    ----------
    weights : array_like or str
        A mask with one axis for each filtered axis, or the name of a 2-D one. It is not flipped,
        and its center is at ``shape // 2``, as in `scipy.ndimage.correlate`.
    divisor : float, optional
        Divides the sum. By default it is 1, or that of the named mask.
    offset : float, optional
        Is added last. By default it is 0, or 128 for "emboss".
    spacing : float or sequence of float, optional
        Has no effect: a mask counts pixels.

    Returns
    -------
    filtered : ndarray
        Of the image's shape. Values are neither rounded nor clipped.

    Notes
    -----
    The named masks are "box", "binomial", "laplacian-4", "laplacian-8", "laplacian-product",
    "emboss" and "paint", and "sharpen", "forward", "central", "sobel", "prewitt" and "mdif"
    followed by "-x" or "-y". A separable mask is run one axis at a time.

    Examples
    --------
    >>> mask = [[0, -1, 0], [-1, 4, -1], [0, -1, 0]]
    >>> float(correlate([[1, 2, 3], [4, 5, 6], [1, 7, 2]], mask)[1, 1])
    1.0
    """
    mask, divisor, offset = resolved(weights, divisor, offset)
    source = Source.of(image, axes, spacing, channel_axis)
    return correlation(source, _fitted(mask, source.layout), mode, divisor, offset)
