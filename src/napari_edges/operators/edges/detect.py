"""Thin edge maps, and the three steps that make them."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.checks import real_array
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import DECLARED, Kind, Operator, Outcome, operator, pixel_by_pixel
from ...engine.borders import Mode
from ...engine.edges.candidates import Detector, Method
from ...engine.edges.hysteresis import Tracer
from ...engine.edges.thresholds import automatic_high
from ...engine.source import Field, Source
from ...kernels import Deriche, KernelLike

if TYPE_CHECKING:
    from ...lazy.graph import Job

Scope = Literal["image", "stack"]
Threshold = Annotated[float | None, {"min": 0.0}]
Thresholds = tuple[float, float] | tuple[NDArray[np.float64], NDArray[np.float64]]


def traced(
    detector: Detector, low: Any, high: Any, threshold_scope: Scope
) -> tuple[NDArray[np.bool_], dict[str, Any]]:
    """The edges of each frame, and the thresholds if they had to be chosen."""
    checks.choice("threshold_scope", threshold_scope, get_args(Scope))
    if low is not None or high is not None:
        return detector.trace(Tracer.of(detector.layout, low, high)), {}
    magnitude = detector.signed_magnitude()
    low, high = _automatic(detector, magnitude, threshold_scope)
    return Tracer.of(detector.layout, low, high).trace(magnitude), {"low": low, "high": high}


def _lazy_edges(job: "Job") -> Any:
    from .lazy_hysteresis import lazy_edges

    return lazy_edges(job)


def lazy_thresholds(job: "Job") -> Thresholds:
    """Compute now the automatic thresholds of a job on lazy arrays."""
    from .lazy_thresholds import automatic_high

    job.rehearse()
    high = automatic_high(job).compute()
    if job.parameters["threshold_scope"] == "stack" or not job.layout.stack_axes:
        high = float(high.flat[0])
    return high / 2, high


def _edges_and_thresholds(
    image: ArrayLike,
    kernel: KernelLike,
    method: Method,
    mask: ArrayLike | None,
    axes: Axes,
    spacing: Spacing,
    channel_axis: int | None,
    mode: Mode,
    **thresholds: Any,
) -> Outcome:
    source = Source.of(image, axes, spacing, channel_axis)
    detector = Detector.of(source, kernel, method, mode, mask)
    found, chosen = traced(detector, **thresholds)
    return Outcome(detector.layout.from_frames(found), chosen)


@operator(
    "edges",
    Kind.EDGES,
    combines_channels=True,
    slopes=("low", "high"),
    ring=2,
    copies=0.3,
    lazily=_lazy_edges,
    outcome=_edges_and_thresholds,
)
def edges(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: Method = "maxima",
    low: Threshold = None,
    high: Threshold = None,
    mask: ArrayLike | None = None,
    threshold_scope: Scope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> NDArray[np.bool_]:
    """Find edges, as lines one pixel thick (surfaces, in 3-D).

    This is ``hysteresis(edge_strength(…), *thresholds(…))`` in one pass.

    Parameters
    ----------
    image, kernel, axes, spacing, channel_axis, mode
        As for `gradient`.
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

    Examples
    --------
    >>> edges([[0, 0, 0, 9, 9, 9]] * 2).astype(int)
    array([[0, 0, 0, 1, 0, 0],
           [0, 0, 0, 1, 0, 0]])
    """
    return np.asarray(_edges_and_thresholds(**locals()).data)


@operator("edge strength", Kind.MAGNITUDE, combines_channels=True, ring=2)
def edge_strength(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: Method = "maxima",
    mask: ArrayLike | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Field:
    """Compute the gradient magnitude on all candidate edges, before any threshold.

    Parameters
    ----------
    image, kernel, axes, spacing, channel_axis, mode
        As for `gradient`.
    method : {"maxima", "zero-crossings", "laplacian"}
        Where an edge is, as for `edges`.
    mask : array_like, optional
        The region in which to look, as for `edges`.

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


def thresholds(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: Method = "maxima",
    mask: ArrayLike | None = None,
    threshold_scope: Scope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> Thresholds:
    """Choose the thresholds that `edges` uses when it is given none.

    They rise with the image's noise and contrast and ignore its offset, blank areas and a few
    hot pixels.

    Parameters
    ----------
    image, kernel, axes, spacing, channel_axis, mode
        As for `gradient`.
    method, mask, threshold_scope
        As for `edges`.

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

        return lazy_thresholds(Job.of(DECLARED["edges"], (), arguments))
    return candidates(**arguments)[1]


def candidates(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    method: Method = "maxima",
    mask: ArrayLike | None = None,
    threshold_scope: Scope = "image",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    mode: Mode = "nearest",
) -> tuple[Field, Thresholds]:
    """`edge_strength` and `thresholds`, in one pass."""
    checks.choice("threshold_scope", threshold_scope, get_args(Scope))
    source = Source.of(image, axes, spacing, channel_axis)
    detector = Detector.of(source, kernel, method, mode, mask)
    magnitude = detector.signed_magnitude()
    automatic = _automatic(detector, magnitude, threshold_scope)
    return detector.layout.from_frames(np.maximum(magnitude, 0, out=magnitude)), automatic


def hysteresis(
    strength: ArrayLike, low: ArrayLike, high: ArrayLike, *, axes: Axes = None
) -> NDArray[np.bool_]:
    """Keep the pixels above `low` that connect to one above `high`.

    Parameters
    ----------
    strength : array_like
        Any real image. Missing pixels are never kept.
    low, high : float or array_like
        The thresholds. Arrays broadcast to the shape of `strength`.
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
    if checks.is_lazy(strength):
        from ...lazy.graph import Job
        from .lazy_hysteresis import lazy_hysteresis

        declared = Operator(hysteresis, "hysteresis", Kind.EDGES, own_halo=pixel_by_pixel)
        job = Job.of(declared, (strength, low, high), {"axes": axes})
        job.rehearse()
        kept: NDArray[np.bool_] = lazy_hysteresis(job, _known_strength)
        return kept
    values = _known_strength(0, strength)
    layout = Layout.of(values.shape, axes)
    return layout.from_frames(Tracer.of(layout, low, high).trace(layout.to_frames(values)[:, 0]))


def _known_strength(weakest: float, strength: ArrayLike, *thresholds: Any) -> NDArray[Any]:
    """With 0 for what is masked or infinite."""
    values, masked = real_array(strength, "strength")
    if masked is not None:
        values = np.where(masked, 0, values)
    if values.dtype.kind == "f" and np.fmax.reduce(values, axis=None, initial=0) == np.inf:
        values = np.where(np.isinf(values), 0, values)
    return values


def _automatic(detector: Detector, magnitude: Field, scope: Scope) -> Thresholds:
    layout = detector.layout
    pooled = scope == "stack" or not layout.stack_axes
    high = automatic_high(detector, magnitude, pooled=pooled)
    if pooled:
        return float(high[0]) / 2, float(high[0])
    high = high.reshape([1 if axis in layout.axes else n for axis, n in enumerate(layout.shape)])
    return high / 2, high
