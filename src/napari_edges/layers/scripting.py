"""What scripts call to do what the widgets do."""

import inspect
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from .. import catalog, checks
from ..layout import Axes, Spacing
from .result import Result
from .source import LayerSource
from .step import Step


def apply(
    viewer: ViewerModel,
    layer: Layer | str,
    operator: str,
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    **parameters: Any,
) -> Layer:
    """Run an operator on a layer, and add the result to the viewer.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
        The latter needs no display.
    layer : Image or Labels layer, or its name
        RGB is color, and alpha is no channel. A pyramid is read at full resolution.
    operator : str
        The name of a function, such as "edges", "gradient_magnitude" or "shock".
    axes : int or sequence of int, optional
        The layer's axes to filter; the color axis of an RGB layer does not count. By default
        they are the last two spatial axes, and one labeled z. Voxels more than 6 times as deep
        as wide are then taken plane by plane, with a warning.
    spacing : float or sequence of float, optional
        The pixel size along each of `axes`; by default the layer's scale.
    channel_axis : int, optional
        An axis of a gray layer whose images form one multispectral image.
    **parameters
        The operator's other arguments, such as `kernel`.

    Returns
    -------
    layer : Image or Labels layer
        The finished result, which lies on its source. ``layer.metadata["napari_edges"]`` tells
        how it was made, with any automatic thresholds under ``"chosen"``.

    Examples
    --------
    >>> import napari_edges as ne
    >>> from skimage.data import coins
    >>> viewer = ViewerModel()
    >>> ne.apply(viewer, viewer.add_image(coins(), name="coins"), "edges", kernel="sobel").name
    'coins edges (Sobel)'
    """
    viewer = unproxied(viewer)
    if not isinstance(viewer, ViewerModel):
        raise TypeError(f"viewer must be a napari Viewer or ViewerModel, got {viewer!r}")
    if isinstance(layer, str):
        layer = viewer.layers[checks.choice("layer", layer, (each.name for each in viewer.layers))]
    source = LayerSource.of(unproxied(layer))
    layout, notice = source.choose_layout(axes, spacing, channel_axis)
    step = Step.of(catalog.find(operator), parameters, layout)
    if notice:
        checks.warn(f"{notice} To filter it as a volume, name all three axes in axes.")
    return Result.compute(source, step).add_to(viewer)


def unproxied(value: Any) -> Any:
    """The object behind the proxy that napari hands to plugins, on which ``is`` fails."""
    return inspect.unwrap(value)
