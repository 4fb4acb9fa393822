"""From a layer to one that shows it in another way."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from napari.components import ViewerModel
from napari.layers import Labels, Layer, Surface

from ...core import checks
from ...core.errors import InputError
from ...core.parameters import Option, plain_signature
from ...kernels import Deriche
from ...results import types
from ..graph.names import layer_name, origin_of
from ..graph.provenance import LINKS
from ..inputs.lookup import find_layer, find_viewer
from ..inputs.source import LayerSource
from ..inputs.view import axes_in_view, current_plane, visible_window
from .looks import LOOKS, Subject

_MAX_LEVELS, _MAX_ARROWS = 50, 200

if TYPE_CHECKING:
    LookName = str
else:
    LookName = Literal[tuple(LOOKS)]


@plain_signature
def show_as(
    viewer: ViewerModel,
    layer: Layer | str,
    look: LookName,
    *,
    sigma: Annotated[float, Option(min=0.1, step=0.5, slider=20, is_main=True)] = 1.5,
    height: Annotated[
        float,
        Option(min=0.05, step=0.05, attribute="relief_height", label="relief height", is_main=True),
    ] = 0.2,
    levels: Annotated[int, Option(min=1, max=_MAX_LEVELS, is_main=True)] = 6,
    arrows: Annotated[int, Option(min=1, max=_MAX_ARROWS, is_main=True)] = 40,
    in_view: Annotated[bool, Option(label="only the part in view")] = False,
) -> Layer:
    """Add a layer that shows an image in another way, and lies on it.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
        It turns to 3-D for a relief, and to 2-D for the other looks.
    layer : Image or Labels layer, or its name
        Gray or RGB, with any number of axes.
    look : {"relief", "level-curves", "gradient-arrows", "direction-hue", "dark-on-white"}
        How to show the image. Of a stack, relief, curves and arrows take the plane on screen.
    sigma : float
        How much to smooth first, in pixels, with Deriche's kernel.
    height : float
        The height of the relief, as a share of the image's longer side.
    levels : int
        How many evenly spaced levels get curves.
    arrows : int
        The most arrows along the image's longer side.
    in_view : bool
        Take only the part on screen, which shows more detail of a large image.

    Returns
    -------
    layer : Surface, Vectors or Image layer
        A picture of the image as it is now. It is no pipeline step.

    Examples
    --------
    >>> import napari_edges as ne
    >>> from skimage.data import coins
    >>> viewer = ViewerModel()
    >>> ne.show_as(viewer, viewer.add_image(coins(), name="coins"), "level-curves").name
    'level curves: coins'
    """
    numbers = {"sigma": sigma, "height": height, "levels": levels, "arrows": arrows}
    return Showing(viewer, layer, look, in_view=in_view, **numbers).compute().commit()


class Showing:
    """`show_as` in the stages of a `Transaction`: only `compute` may run on another thread."""

    def __init__(
        self, viewer: ViewerModel, layer: Layer | str, look: str, *, in_view: bool, **numbers: Any
    ) -> None:
        self._viewer = viewer = find_viewer(viewer)
        self.layer = find_layer(viewer, layer)
        self._look = LOOKS[checks.choice("look", look, LOOKS)]
        source = LayerSource.of(self.layer)
        self._title = look.replace("-", " ")
        axes, depth = axes_in_view(viewer, source)
        plane = current_plane(viewer, source)
        if checks.flag("in_view", in_view):
            if (seen := visible_window(viewer, source)) is None:
                raise InputError(f"no part of {source.name!r} is in view", "move to it first")
            source = source.cropped([(seen if a in axes else plane)[a] for a in range(len(seen))])
        elif not self._look.all_planes:
            source = source.cropped(plane)
        self._subject = Subject(
            source,
            axes,
            depth,
            _is_response(self.layer),
            sigma=Deriche(numbers["sigma"]).sigma,
            height=checks.number("height", numbers["height"], 0, above=True),
            levels=checks.integer("levels", numbers["levels"], 1, _MAX_LEVELS),
            arrows=checks.integer("arrows", numbers["arrows"], 1, _MAX_ARROWS),
        )

    def compute(self) -> Self:
        self._drawing = self._look.draw(self._subject)
        return self

    def commit(self) -> Layer:
        kind, data, geometry, style = self._drawing
        taken = [each.name for each in self._viewer.layers]
        name = layer_name(self._title, origin_of([self.layer]), taken)
        layer = kind(data, name=name, **geometry.arguments(), **style)
        self._viewer.add_layer(layer)
        if kind is Surface:
            self._look_from_above()
        elif self._viewer.dims.ndisplay == 3:
            self._return_to_plane()
        return layer

    def _look_from_above(self) -> None:
        if self._subject.depth is not None:
            self.layer.visible = False  # In 3-D a stack is a block around its relief.
        self._viewer.dims.ndisplay = 3
        self._viewer.scene.camera.set_view_direction((-1, -1, -0.3), up_direction=(1, 0, 0))
        self._viewer.fit_to_view()

    def _return_to_plane(self) -> None:
        dims, point = self._viewer.dims, self._viewer.dims.point
        dims.ndisplay = 2
        dims.point = point  # napari has moved the slider to the camera, halfway up a relief.
        self.layer.visible = True


def _is_response(layer: Layer) -> bool:
    if layer not in LINKS:
        return isinstance(layer, Labels)
    step = LINKS[layer].step
    return step.operator.result_type(step.parameters) in (
        types.EDGES,
        types.MAGNITUDE,
        types.SIGNED,
    )
