"""Shock filters, which turn blurred edges back into steps."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from numpy.typing import ArrayLike

from ..core import checks, progress
from ..core.layout import Axes, Layout, Spacing
from ..core.operator import Kind, operator
from ..engine.shock.steps import Evolution, diffusion_steps
from ..engine.source import Field, Source
from ..kernels import Gaussian
from ..kernels.base import MAX_SIGMA

ShockMethod = Literal["morphological", "rudin", "alvarez-mazorra"]

MAX_ITERATIONS = 100_000
MAX_DIFFUSION = 100.0


def _halo(parameters: Mapping[str, Any], layout: Layout) -> tuple[int, ...]:
    """Each move goes one pixel further, and so far again does each look at the smoothed copy."""
    sigma, method, count = parameters["sigma"], parameters["method"], parameters["iterations"]
    blur = Gaussian(sigma)._halo(layout.spacing) if sigma else (0,) * len(layout.axes)
    if method == "alvarez-mazorra":
        diffusions = diffusion_steps(parameters["step"] * parameters["diffusion"], len(layout.axes))
        return tuple(count * (pixels + 1 + diffusions) for pixels in blur)
    return tuple(pixels + count * (1 + (method == "morphological")) for pixels in blur)


@operator(
    "shock",
    Kind.INTENSITY,
    only_if={"diffusion": ("method", "alvarez-mazorra")},
    slopes=("threshold",),
    copies=1.3,
    own_halo=_halo,
)
def shock(
    image: ArrayLike,
    method: ShockMethod = "morphological",
    *,
    iterations: Annotated[int, {"min": 0, "max": MAX_ITERATIONS}] = 10,
    step: Annotated[float, {"min": 0.01, "max": 0.5, "step": 0.05}] = 0.5,
    sigma: Annotated[float, {"min": 0.0, "max": MAX_SIGMA, "step": 0.1}] = 0,
    threshold: Annotated[float, {"min": 0.0}] = 0,
    diffusion: Annotated[float, {"min": 0.0, "max": MAX_DIFFUSION, "step": 0.1}] = 2,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Field:
    r"""Sharpen edges without ringing: the result never leaves the image's range.

    Parameters
    ----------
    image, axes, spacing, channel_axis
        As for `gradient`. Channels break at the same pixel, so no color fringe appears.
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
    Each method moves the image by :math:`I_t = -s \|\nabla I\|`, where :math:`s` is the sign of
    the second directional derivative. The first two take :math:`s` from the input, once. The
    third takes it anew at each step, and adds `diffusion` times :math:`\Delta I - I_{\xi\xi}`.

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

    evolution = Evolution(Source.of(image, axes, spacing, channel_axis))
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
