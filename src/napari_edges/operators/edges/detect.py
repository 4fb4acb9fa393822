"""Thin edge maps, and the three steps that make them."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.checks import real_array
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import Arguments, DoubleThreshold, Whole, no_halo, report_chosen
from ...core.parameters import InputType, Option
from ...engine.borders import Mode
from ...engine.edges.candidates import Detector
from ...engine.edges.hysteresis import Hysteresis
from ...engine.edges.scan import Method
from ...engine.edges.survey import Survey
from ...engine.source import Field, Source
from ...kernels import Deriche, KernelLike
from ...results import types
from ..declaration import DECLARED, documented, operator

if TYPE_CHECKING:
    from ...lazy.graph import Job

Scope = Literal["image", "stack"]
_THRESHOLD = Option(min=0, derivative=1, sweep="", is_main=True)
_LOW = replace(_THRESHOLD, label="low threshold", per_pixel=0)
_HIGH = replace(_THRESHOLD, label="high threshold", per_pixel=np.inf)
_REGION = Option(
    takes=InputType.MASK,
    label="region",
    empty="the whole image",
    tooltip="Look for edges only where this Labels layer is painted, or inside these shapes.",
)


def is_automatic(arguments: Arguments) -> bool:
    return arguments["low"] is None and arguments["high"] is None


Low = Annotated[float | None, _LOW]
High = Annotated[float | None, _HIGH]
Region = Annotated[ArrayLike | None, _REGION]
EdgeMethod = Method
ThresholdScope = Annotated[
    Scope, Option(label="threshold per", needs_stack=True, only_if=is_automatic)
]
Thresholds = tuple[float, float] | tuple[NDArray[np.float64], NDArray[np.float64]]


def traced(detector: Detector, low: Any, high: Any, threshold_scope: Scope) -> NDArray[np.bool_]:
    """The edges of each frame, after hysteresis."""
    checks.choice("threshold_scope", threshold_scope, get_args(Scope))
    if low is not None or high is not None:
        return detector.trace(Hysteresis.of(detector.layout, low, high))
    survey = _survey(detector, threshold_scope, guessing=True)
    low, high = _automatic(survey)
    report_chosen(low=low, high=high)
    return survey.trace(Hysteresis(detector.layout, np.asarray(low), np.asarray(high)))


def whole_for_hysteresis(parameters: Arguments, layout: Layout, dtype: object) -> list[Whole]:
    whole = [Whole(layout.axes, "Weak edges that connect outside the view are missed.", True)]
    if not is_automatic(parameters):
        return whole
    pooled = layout.stack_axes if parameters["threshold_scope"] == "stack" else ()
    caveat = "Automatic thresholds come from the view, and may change on Apply."
    return [Whole((*layout.axes, *pooled), caveat, is_mild=True), *whole]


def _on_first_use(module: str, name: str) -> Callable[["Job"], Any]:
    """A function of a neighboring module, which would load dask if it were imported now."""
    return lambda job: getattr(importlib.import_module(f"{__package__}.{module}"), name)(job)


def candidates(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: EdgeMethod = "maxima",
    mask: Region = None,
    threshold_scope: ThresholdScope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> tuple[Field, Thresholds]:
    """`edge_strength` and `thresholds`, in one pass."""
    source = Source.of(image, axes, spacing, channel_axis)
    survey = _survey(Detector.of(source, kernel, method, mode, mask), threshold_scope)
    return survey.detector.layout.from_frames(survey.strength()), _automatic(survey)


@operator(
    "hysteresis",
    types.EDGES,
    halo=no_halo,
    copies=0.3,
    whole=whole_for_hysteresis,
    lazily=_on_first_use("lazy_hysteresis", "lazy_hysteresis"),
    tiles=_on_first_use("lazy_tiles", "approximate"),
)
def hysteresis(
    strength: ArrayLike,
    low: Annotated[float | NDArray[Any], replace(_LOW, derivative=0)],
    high: Annotated[float | NDArray[Any], replace(_HIGH, derivative=0)],
    *,
    axes: Axes = None,
) -> NDArray[np.bool_]:
    """Keep the pixels above `low` that connect to one above `high`.

    Parameters
    ----------
    strength : array_like
        Any real image, such as that of `edge_strength` or `boundaries`. Missing pixels are never
        kept.
    low : float or array_like
        Pixels up to this are dropped. An array broadcasts to the shape of `strength`.
    high : float or array_like
        A line is kept only if some pixel of it is above this.
    axes : int or sequence of int, optional
        The one to three axes along which pixels connect, diagonals included; by default all.

    Returns
    -------
    kept : ndarray of bool
        Of the shape of `strength`.

    Examples
    --------
    >>> hysteresis([3, 3, 9, 0, 3], low=2, high=6)
    array([ True,  True,  True, False, False])
    """
    values = known_strength(strength)
    layout = Layout.of(values.shape, axes)
    return layout.from_frames(
        Hysteresis.of(layout, low, high).trace(layout.to_frames(values)[:, 0])
    )


@operator(
    "edges",
    types.EDGES,
    combines_channels=True,
    order=1,
    ring=2,
    copies=0.5,
    whole=whole_for_hysteresis,
    lazily=_on_first_use("lazy_hysteresis", "lazy_edges"),
    tiles=_on_first_use("lazy_tiles", "approximate"),
    thresholds=DoubleThreshold("low", "high", candidates, hysteresis),
)
def edges(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: EdgeMethod = "maxima",
    low: Low = None,
    high: High = None,
    mask: Region = None,
    threshold_scope: ThresholdScope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> NDArray[np.bool_]:
    r"""Find edges, as lines one pixel thick (surfaces, in 3-D).

    This is ``hysteresis(edge_strength(…), *thresholds(…))`` in one pass.

    Parameters
    ----------
    method : {"maxima", "zero-crossings", "laplacian"}
        Where an edge is: "maxima" of the gradient magnitude across it (Canny), "zero-crossings"
        of the second directional derivative, or sign changes of the "laplacian" (Marr and
        Hildreth).
    low : float, optional
        Edges weaker than this are dropped. It is a gradient magnitude, by default half of `high`.
    high : float, optional
        An edge is kept only if some part of it is stronger than this. By default it is twice
        `low`; with neither given, both are chosen from the image.
    mask : array_like, optional
        The region in which to look, where it is not 0. It broadcasts to the result's shape and
        does not change the filtering.
    threshold_scope : {"image", "stack"}
        Choose automatic thresholds for each "image" of a stack, or once for the whole "stack",
        so that a movie's outlines do not flicker.

    Returns
    -------
    edges : ndarray of bool
        Of the image's shape, without the channel axis. A step that lies exactly between two
        pixels is marked on its brighter side.

    Notes
    -----
    With "maxima", non-maximum suppression keeps a pixel :math:`x` if the gradient magnitude
    :math:`m` peaks there along the edge's unit normal :math:`u`: :math:`m(x) > m(x \pm u)`.
    "zero-crossings" keeps the pixels where `second_directional_derivative` goes from positive to
    negative along :math:`u`, and "laplacian" those where :math:`\Delta I` changes sign. Hysteresis
    then keeps the candidates with :math:`m` above `low` that connect to one above `high`.

    References
    ----------
    * W. Alshatti and P. Lambert, "Un opérateur optimal pour la détection de contours dans des
      images couleur", LAMII, Université de Savoie, section 2 ("zero-crossings").

    Examples
    --------
    >>> edges([[0, 0, 0, 9, 9, 9]] * 2).astype(int)
    array([[0, 0, 0, 1, 0, 0],
           [0, 0, 0, 1, 0, 0]])
    """
    source = Source.of(image, axes, spacing, channel_axis)
    detector = Detector.of(source, kernel, method, mode, mask)
    return detector.layout.from_frames(traced(detector, low, high, threshold_scope))


@operator("edge strength", types.MAGNITUDE, like=edges, order=1, combines_channels=True, ring=2)
def edge_strength(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: EdgeMethod = "maxima",
    mask: Region = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute the gradient magnitude on all candidate edges, before any threshold.

    Returns
    -------
    strength : ndarray
        Of the image's shape, without the channel axis; 0 off the candidates.

    Examples
    --------
    >>> edge_strength([0, 0, 0, 9, 9, 9], "sobel")
    array([0. , 0. , 0. , 4.5, 0. , 0. ])
    """
    detector = Detector.of(
        Source.of(image, axes, spacing, channel_axis), kernel, method, mode, mask
    )
    return detector.layout.from_frames(detector.strength())


@documented(like=edges)
def thresholds(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: EdgeMethod = "maxima",
    mask: Region = None,
    threshold_scope: ThresholdScope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Thresholds:
    """Choose the thresholds that `edges` uses when it is given none.

    They rise with the image's noise and contrast and ignore its offset, blank areas and a few
    hot pixels.

    Returns
    -------
    low, high : float or ndarray
        In the units of `gradient_magnitude`. For each image of a stack, they are arrays that
        broadcast over the result of `edge_strength`.

    Examples
    --------
    >>> movie = np.random.default_rng(0).normal(size=(5, 64, 64))
    >>> low, high = thresholds(movie, axes=(1, 2))
    >>> high.shape
    (5, 1, 1)
    """
    arguments = dict(locals())
    if checks.is_lazy(image) or checks.is_lazy(mask):
        from ...lazy.graph import Job
        from .lazy_thresholds import lazy_thresholds

        return lazy_thresholds(Job.of(DECLARED["edges"], (), arguments))
    detector = Detector.of(
        Source.of(image, axes, spacing, channel_axis), kernel, method, mode, mask
    )
    return _automatic(_survey(detector, threshold_scope, guessing=True))


def known_strength(strength: ArrayLike) -> NDArray[Any]:
    """With 0 for what is masked or infinite."""
    values, masked = real_array(strength, "strength")
    if masked is not None:
        values = np.where(masked, 0, values)
    if values.dtype.kind == "f" and np.fmax.reduce(values, axis=None, initial=0) == np.inf:
        values = np.where(np.isinf(values), 0, values)
    return values


def _survey(detector: Detector, scope: Scope, *, guessing: bool = False) -> Survey:
    checks.choice("threshold_scope", scope, get_args(Scope))
    pooled = scope == "stack" or not detector.layout.stack_axes
    return Survey.of(detector, pooled=pooled, guessing=guessing)


def _automatic(survey: Survey) -> Thresholds:
    layout, high = survey.detector.layout, survey.high()
    if survey.pooled:
        return float(high[0]) / 2, float(high[0])
    high = high.reshape([1 if axis in layout.axes else n for axis, n in enumerate(layout.shape)])
    return high / 2, high
