"""What scripts call to do what the widgets do."""

from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ..core import checks
from ..core.axes import Overrides
from ..core.errors import InputError
from ..core.layout import Axes, Spacing
from ..core.parameters import plain_signature
from ..kernels import Deriche, as_kernel
from ..kernels.tuning import parameters_of_kernel, retuned
from ..operators import catalog
from ..operators.shorthands import with_sigma_in_kernel
from .graph.provenance import link_of
from .graph.task import DISCARD
from .graph.transaction import Transaction
from .graph.updater import Updater
from .inputs.lookup import unproxied


@plain_signature
def apply(
    viewer: ViewerModel,
    layer: Layer | str | Sequence[Layer | str],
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
        RGB is color, and alpha is no channel. A list of gray layers is taken as the channels of
        one image. A lazy layer gives a lazy one, and a pyramid a pyramid; see `exact`.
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
        The operator's other arguments, such as `kernel` or `sigma`. A `mask` can be a Labels or
        Shapes layer, `seeds` a Points or Labels layer, and an `image` or `background` an Image
        layer. With an `image`, `channel_axis` counts the axes of that.

    Returns
    -------
    layer : Image, Labels, Points or Shapes layer
        The finished result, which lies on its source. ``layer.metadata["napari_edges"]`` tells
        how it was made, with any automatic thresholds under ``"chosen"``. It follows
        changes of its source, and `update` changes its parameters. A result that is no image,
        such as `Contours`, is there too, under ``"result"``.

    Examples
    --------
    >>> import napari_edges as ne
    >>> from skimage.data import coins
    >>> viewer = ViewerModel()
    >>> ne.apply(viewer, viewer.add_image(coins(), name="coins"), "edges", kernel="sobel").name
    'edges: coins'
    """
    overrides = Overrides(axes, spacing, channel_axis)
    declared = catalog.find(operator)
    parameters = with_sigma_in_kernel(declared, parameters)
    return Transaction.applying(viewer, layer, declared, parameters, overrides).finish()[0]


@plain_signature
def update(layer: Layer, *, discard_corrections: bool = False, **parameters: Any) -> Layer:
    """Change the step that made a layer, and recompute it and the layers downstream, in place.

    It returns when all are finished. If any step fails, no layer changes.

    Parameters
    ----------
    layer : Layer
        A result of `apply`, of a widget or of a pipeline.
    discard_corrections : bool
        Drop what was painted, erased or moved by hand in this layer. Otherwise that is kept.
    **parameters
        New arguments for its operator. The kernel's own, such as `sigma`, can be given directly.
        With none, the layer is recomputed, as is needed after writing into its source's array.

    Returns
    -------
    layer : Layer
        The same layer, unless its number of axes changed and napari needed a new one.

    Examples
    --------
    >>> import napari_edges as ne
    >>> from skimage.data import coins
    >>> viewer = ViewerModel()
    >>> outline = ne.apply(viewer, viewer.add_image(coins(), name="coins"), "edges")
    >>> ne.update(outline, sigma=3) is outline
    True
    """
    layer = unproxied(layer)
    link = link_of(layer)
    if (viewer := link.viewer()) is None:
        raise InputError(f"the viewer of the layer {layer.name!r} is gone", "keep it in a variable")
    if (operator := link.step.operator).kernel:
        key = operator.kernel.name
        kernel = as_kernel(parameters.get(key, link.step.parameters[key]) or Deriche())
        if own := (parameters.keys() - operator.parameters).intersection(
            parameters_of_kernel(kernel)
        ):
            parameters[key] = retuned(kernel, **{name: parameters.pop(name) for name in own})
    parameters[DISCARD] = checks.flag(DISCARD, discard_corrections)
    return Updater.of(viewer, Transaction.updating).update_now({layer: parameters})[layer]
