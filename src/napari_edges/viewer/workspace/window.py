"""What belongs to no layer: the sliders, the camera, and the model in the Train widget."""

import weakref
from functools import reduce
from typing import Any

from napari.components import ViewerModel

from ...results.model import Model
from ..tools.examples import sheets_in

#: By their names in the format: the way to each from the viewer, and its attributes in order.
_PARTS = {
    "grid": ("canvas.grid", ("enabled", "shape", "stride", "spacing")),
    "scale_bar": ("canvas.overlays.scale_bar", ("visible", "position")),
    "axes": ("scene.overlays.axes", ("visible",)),
    "camera": ("scene.camera", ("orientation", "angles", "perspective", "center", "zoom")),
}
_SLIDERS = ("point", "margin_left", "margin_right")
_PLUGIN, _TRAIN = "napari-edges", "Train"
#: Of viewers with no window to show it in, so that saving again does not lose it.
_MODELS: "weakref.WeakKeyDictionary[ViewerModel, Model]" = weakref.WeakKeyDictionary()


def described_view(viewer: ViewerModel) -> dict[str, Any]:
    view = {name: getattr(viewer.dims, name) for name in ("ndisplay", "order", *_SLIDERS)}
    for part, (way, names) in _PARTS.items():
        view[part] = {name: getattr(_part(viewer, way), name) for name in names}
    return view


def show_view(viewer: ViewerModel, view: dict[str, Any]) -> None:
    """Layers that were there before may add axes in front."""
    dims = viewer.dims
    if (added := dims.ndim - len(view["point"])) < 0:  # A layer was left out.
        return
    dims.order = (*range(added), *(axis + added for axis in view["order"]))
    dims.ndisplay = view["ndisplay"]
    for name in _SLIDERS:
        setattr(dims, name, (*getattr(dims, name)[:added], *view[name]))
    for part, (way, names) in _PARTS.items():
        for name in names:
            setattr(_part(viewer, way), name, view[part][name])


def trained_model(viewer: ViewerModel) -> Model | None:
    """Until it is applied or saved, it is nowhere else."""
    docks = viewer.window.dock_widgets if hasattr(viewer, "window") else {}
    train = docks.get(f"{_TRAIN} ({_PLUGIN})")
    model: Model | None = None if train is None else train.model.value
    return model or _MODELS.get(viewer)


def show_model(viewer: ViewerModel, model: Model) -> bool:
    """Put it in Train, unless that has another, which would be lost."""
    if (own := trained_model(viewer)) is not None:
        return own._hash == model._hash
    if hasattr(viewer, "window"):
        _, train = viewer.window.add_plugin_dock_widget(_PLUGIN, _TRAIN)
        _choose_examples(train, viewer)
        train.model.value = model
    else:
        _MODELS[viewer] = model
    return True


def _choose_examples(train: Any, viewer: ViewerModel) -> None:
    """Those that were drawn last, which Train leaves visible."""
    for boxes, sheet in reversed(sheets_in(viewer)):
        image, *channels = sheet.images
        if boxes.visible and image in train.image.choices:
            train.image.value = image
            train.channels.value = [each for each in channels if each in viewer.layers]
            return


def _part(viewer: ViewerModel, way: str) -> Any:
    return reduce(getattr, way.split("."), viewer)
