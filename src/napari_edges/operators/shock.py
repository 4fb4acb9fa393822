"""Shock filters, which turn blurred edges back into steps."""

from dataclasses import replace
from typing import Annotated, Literal, get_args

from numpy.typing import ArrayLike

from ..core import checks, progress
from ..core.layout import Axes, Layout, Spacing
from ..core.operator import Arguments
from ..core.parameters import MAIN, Option
from ..engine.shock.steps import ShockFilter, diffusion_steps
from ..engine.source import Field, Source
from ..kernels import Gaussian
from ..kernels.base import MAX_SIGMA, SIGMA
from ..results import types
from .declaration import operator

ShockMethod = Literal["morphological", "rudin", "alvarez-mazorra"]

MAX_ITERATIONS = 100_000
MAX_DIFFUSION = 100.0

_DIFFUSION = Option(
    min=0, max=MAX_DIFFUSION, step=0.1, only_if=lambda given: given["method"] == "alvarez-mazorra"
)


def _halo(parameters: Arguments, layout: Layout) -> tuple[int, ...]:
    """Each move goes one pixel further, and so far again does each look at the smoothed copy."""
    sigma, method, count = parameters["sigma"], parameters["method"], parameters["iterations"]
    blur = Gaussian(sigma)._halo(layout.spacing) if sigma else (0,) * len(layout.axes)
    if method == "alvarez-mazorra":
        diffusions = diffusion_steps(parameters["step"] * parameters["diffusion"], len(layout.axes))
        return tuple(count * (pixels + 1 + diffusions) for pixels in blur)
    return tuple(pixels + count * (1 + (method == "morphological")) for pixels in blur)


@operator(
    "shock",
    types.INTENSITY,
    copies=1.3,
    halo=_halo,
)
def shock(
    image: ArrayLike,
    method: Annotated[ShockMethod, MAIN] = "morphological",
    *,
    iterations: Annotated[int, Option(min=0, max=MAX_ITERATIONS, slider=100, is_main=True)] = 10,
    step: Annotated[float, Option(min=0.01, max=0.5, step=0.05)] = 0.5,
    sigma: Annotated[float, replace(SIGMA, min=0)] = 0,
    threshold: Annotated[float, Option(min=0, derivative=1)] = 0,
    diffusion: Annotated[float, _DIFFUSION] = 2,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    r"""Sharpen edges without ringing: the result never leaves the image's range.

    Channels break at the same pixel, so no color fringe appears.

    Parameters
    ----------
    method : {"morphological", "rudin", "alvarez-mazorra"}
        "rudin" sharpens fastest, "morphological" amplifies noise less, and "alvarez-mazorra"
        also smooths along edges.
    iterations : int
        How many steps to take. More give sharper edges and flatter areas between them.
    step : float
        The size of each step, at most 0.5.
    sigma : float
        Smoothing, in pixels of the finest axis, of the copy that decides where the edges are.
        0 is none; use 1 or more on a noisy image.
    threshold : float
        Where that copy's gradient magnitude is under this, nothing is sharpened.
    diffusion : float
        How strongly "alvarez-mazorra" smooths along edges, relative to its sharpening.

    Returns
    -------
    sharpened : ndarray
        Of the image's shape and in its units.

    Notes
    -----
    Each method evolves the image by :math:`I_t = -s \|\nabla I\|`, where :math:`s` is the sign of
    the second directional derivative :math:`I_{\xi\xi}`. "rudin" and "morphological" compute
    :math:`s` once, from the input; "morphological" precedes each step with one of the opposite
    sign, which turns erosion and dilation into closing and opening. "alvarez-mazorra" recomputes
    :math:`s` at each step, and adds `diffusion` times :math:`\Delta I - I_{\xi\xi}`.

    References
    ----------
    * B. Tremblais, B. Augereau and M. Léard, "Shock Filters and Mathematical Morphology",
      IRCOM-SIC, Université de Poitiers, equations 1, 5 and 8.

    Examples
    --------
    >>> shock([0, 0, 1, 3, 7, 9, 10, 10], "rudin", iterations=40).round()
    array([ 0.,  0.,  0.,  0., 10., 10., 10., 10.])
    """
    checks.choice("method", method, get_args(ShockMethod))
    iterations = checks.integer("iterations", iterations, 0, MAX_ITERATIONS)
    step = checks.number("step", step, 0, 0.5, above=True)
    sigma = checks.number("sigma", sigma, 0, MAX_SIGMA)
    threshold = checks.number("threshold", threshold, 0)
    diffusion = checks.number("diffusion", diffusion, 0, MAX_DIFFUSION)

    evolution = ShockFilter(Source.of(image, axes, spacing, channel_axis))
    coupled = method == "alvarez-mazorra"
    for iteration in range(iterations):
        if iteration == 0 or coupled:
            with progress.portion(0):
                evolution.locate_edges(sigma, threshold, keep_normals=coupled)
        if method == "morphological":
            evolution.soften(step)
        evolution.sharpen(step)
        if coupled:
            evolution.diffuse_along_edges(step * diffusion)
        progress.advance(1 / iterations)
    return evolution.result()
