"""The ridge filter."""

from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import InputError
from ...core.layout import Axes, Layout, Spacing, listed
from ...core.operator import Arguments, Whole
from ...core.parameters import MAIN, Option
from ...engine.borders import Mode
from ...engine.lines.ridges import Polarity, flank_steps, is_dark, ridges_of, sigmas_for, vote
from ...engine.source import Field, Source
from ...kernels import Gaussian
from ...results import types
from ..declaration import operator

if TYPE_CHECKING:
    from ...lazy.graph import Job
    from ...lazy.tiles import ViewedJob

MAX_WIDTH = 200.0

Width = Annotated[
    float | tuple[float, float],
    Option(min=1, max=MAX_WIDTH, step=1, label="width (px)", in_pixels=True, is_main=True),
]


def scales_of(width: Any) -> list[float]:
    """The sigmas for one width or a range of them."""
    given = [checks.number("width", each, 0, MAX_WIDTH, above=True) for each in listed(width)]
    if len(given) not in (1, 2) or given[0] > given[-1]:
        cause = f"width must be one number, or the least and the greatest, got {width}"
        raise InputError(cause, parameter="width")
    return sigmas_for((given[0], given[-1]))


def checked_polarity(polarity: object) -> Polarity:
    return cast(Polarity, checks.choice("polarity", polarity, get_args(Polarity)))


def ridge_halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    sigma = scales_of(parameters["width"])[-1]
    pairs = zip(
        Gaussian(sigma)._halo(layout.spacing), flank_steps(sigma, layout.stretch), strict=True
    )
    return tuple(map(sum, pairs))


def whole_for_polarity(parameters: Arguments, layout: Layout, dtype: object) -> list[Whole]:
    caveat = "Bright or dark is chosen from the view, and may change on Apply."
    return [Whole(layout.axes, caveat, is_mild=True)] * (parameters["polarity"] == "auto")


def _lazily(job: "Job") -> Any:
    from .lazy_polarity import voted

    return voted(job) if job.parameters["polarity"] == "auto" else job.run()


def _in_tiles(job: "ViewedJob") -> tuple[Any, str]:
    from .lazy_polarity import sampled

    return sampled(job) if job.parameters["polarity"] == "auto" else (job.run(), "")


@operator(
    "line strength",
    types.MAGNITUDE,
    combines_channels=True,
    dimensions=(2, 3),
    copies=2,
    halo=ridge_halo,
    whole=whole_for_polarity,
    lazily=_lazily,
    tiles=_in_tiles,
)
def line_strength(
    image: ArrayLike,
    *,
    width: Width = (2, 8),
    polarity: Annotated[Polarity, MAIN] = "auto",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    r"""Bring out lines (tubes, in 3-D), and pass over steps and blobs.

    Parameters
    ----------
    width : float or (float, float)
        The width of the lines, or the least and the greatest, in pixels of the finest axis.
    polarity : {"auto", "bright", "dark"}
        Lines are brighter or darker than their surroundings. "auto" takes for each frame the kind
        that stands out more.

    Returns
    -------
    strength : ndarray
        Of the image's shape, without the channel axis. In the middle of a line it is about the
        line's contrast, whatever its width, in the channel where that is greatest.

    Notes
    -----
    At scales :math:`\sigma` of half the width, an octave apart or less, let :math:`\lambda_1` be
    the Gaussian Hessian's curvature across the line, :math:`\lambda_2` that along it, and :math:`g`
    the slope along it. The strength is proportional to the greatest

    .. math:: \sigma^2 \min(\lambda_1 - |\lambda_2| - g^2 / (\sigma^2 \lambda_1),\; 2 L)

    where :math:`L` is a Laplacian that counts only the gentler of two opposite flanks. The first
    term is 0 on a Gaussian blob, and the second on a step.

    Examples
    --------
    >>> bar = np.pad(np.full((30, 4), 10), ((0, 0), (13, 13)))
    >>> line_strength(bar)[15, 11:19].round()
    array([ 2.,  4.,  6., 10., 10.,  6.,  4.,  2.])
    """
    sigmas, polarity = scales_of(width), checked_polarity(polarity)
    source = Source.of(image, axes, spacing, channel_axis)
    source.layout.require_axes([2, 3], "the line strength")
    strength, *dark = (each.strength for each in ridges_of(source, sigmas, polarity, mode))
    if dark:
        for each in (strength, *dark):
            source.restore(each, slice(None), slice(None), scaled=False)
        within = tuple(range(1, strength.ndim))
        np.copyto(strength, dark[0], where=is_dark(vote(strength, within), vote(dark[0], within)))
    source.restore(strength, slice(None), slice(None))
    return source.layout.combined().from_frames(strength)
