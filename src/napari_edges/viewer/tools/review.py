"""The layers that show one image of a results folder, and the corrections that are made in them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer
from numpy.typing import NDArray

from ...batch.outlines import Outline
from ...batch.review import Scene
from ...core.checks import is_lazy
from ...core.units import PIXEL
from ...io.calibration import plane_of
from ...io.image import ImageFile, letters_of
from ...io.table import stem_of
from ...results import types
from ...results.dimensions import is_drawn
from ..files.load import Opened, layers_of
from ..inputs.view import fit_view
from ..inputs.watch import Watch
from ..outputs.marks import MARKS, Marks
from ..outputs.styles import labels_look

#: What a layer has for an axis that the image's layers lack.
_UNPLACED = {"axis_labels": "channel", "scale": 1.0, "translate": 0.0, "units": PIXEL}
#: A larger image is shrunk to fit, and its outlines must be wider to show.
_SIDE_PER_CONTOUR = 700
#: What the user has set for one image stays so for the next.
_KEPT = ("visible", "opacity", "gamma", "contour", "brush_size", "preserve_labels")

#: For outlines under review, the layer of the image or the channel that they were found in.
FOUND_IN: "WeakKeyDictionary[Layer, Layer]" = WeakKeyDictionary()


class _Paintable(NamedTuple):
    layer: Labels
    outline: Outline
    #: Its pixels when they were last loaded or taken as a correction.
    before: NDArray[Any]


def pictures_of(scene: Scene) -> list[Opened]:
    """The image's layers. Any thread can make them."""
    if scene.image is None:
        return []
    file = scene.entry.file
    return layers_of(_with_channels_first(scene.image), stem_of(file), file).layers


class ReviewLayers:
    """The user's own layers are hidden meanwhile, since they would shine through.

    `edited` is called after each stroke, and `deleted` when the user has deleted one of these.
    """

    def __init__(
        self, viewer: ViewerModel, edited: Callable[[], None], deleted: Callable[[], None]
    ) -> None:
        self._viewer, self._deleted = viewer, deleted
        #: By their steps' words and their numbers among that step's; the image's have no word.
        self._layers: dict[tuple[str, int], Layer] = {}
        self._paintable: dict[str, _Paintable] = {}
        self._watch = Watch(edited, ("data", "paint"))
        self._hidden = [layer for layer in viewer.layers if layer.visible]
        self._selected, camera = list(viewer.layers.selection), viewer.scene.camera
        self._view = camera.center, camera.zoom
        for layer in self._hidden:
            layer.visible = False
        viewer.layers.events.removed.connect(self._on_removal)

    @property
    def is_shown(self) -> bool:
        return any(layer in self._viewer.layers for layer in self._layers.values())

    @property
    def can_be_painted(self) -> bool:
        return bool(self._paintable)

    def show(self, scene: Scene, pictures: list[Opened]) -> None:
        old, others = self._remove(), self._viewer.layers
        if others and all(str(unit) == PIXEL for layer in others for unit in layer.units):
            pictures = list(map(_in_pixels, pictures))
        layers = {("", n): each.layer() for n, each in enumerate(pictures)}
        for word, outline in _worth_showing(scene):
            own = _layers_for(outline, pictures[0].arguments, list(layers.values()))
            layers |= {(word, n): layer for n, layer in enumerate(own)}
            FOUND_IN[own[0]] = layers.get(("", scene.channels.get(word) or 0), layers["", 0])
            if isinstance(own[0], Labels) and own[0].editable:
                self._paintable[word] = _Paintable(own[0], outline, np.array(own[0].data))
        has_labels = any(x.step.result_type is types.LABELS for x in scene.outlines.values())
        for key, layer in layers.items():
            if key[0] and has_labels and scene.outlines[key[0]].step.result_type.binary:
                layer.visible = False  # It only led to the labels.
            for name in _KEPT:
                if hasattr(layer, name) and hasattr(old.get(key), name):
                    setattr(layer, name, getattr(old[key], name))
            self._viewer.add_layer(layer)
        self._layers = layers
        self._watch.follow([each.layer for each in self._paintable.values()])
        if layers:
            painted = (each.layer for each in self._paintable.values() if each.layer.visible)
            self._viewer.layers.selection.active = next(painted, self._viewer.layers[-1])
            fit_view(self._viewer, layers.values())

    def take_corrections(self) -> dict[str, NDArray[Any]]:
        """The labels that have changed since the last call, as their steps would return them."""
        corrections = {}
        for word, (layer, outline, before) in self._paintable.items():
            if layer.data.shape != before.shape or np.array_equal(layer.data, before):
                continue
            self._paintable[word] = _Paintable(layer, outline, now := np.array(layer.data))
            shape, order = outline.step.meta.shape, _order_of(outline)
            data = now.reshape([shape[n] for n in order]).transpose(np.argsort(order))
            corrections[word] = data != 0 if outline.step.result_type.binary else data
        return corrections

    def follow(self, scene: Scene) -> None:
        """Show what was computed from the corrections. What has been painted since stays."""
        for word, outline in _worth_showing(scene):
            if word in self._paintable:
                layer, _, before = self._paintable[word]
                data = _arranged(outline)
                is_binary = outline.step.result_type.binary
                is_same = np.array_equal(data, before != 0 if is_binary else before)
                if not is_same and np.array_equal(layer.data, before):
                    layer.data = data
                    self._paintable[word] = _Paintable(layer, outline, np.array(layer.data))
            elif not outline.step.result_type.is_image:
                for n, marks in enumerate(_marks_of(outline)):
                    if isinstance(shown := self._layers.get((word, n)), marks.layer_type):
                        marks.put_in(shown)

    def close(self) -> None:
        """Leave the viewer as it was found."""
        layers, camera = self._viewer.layers, self._viewer.scene.camera
        layers.events.removed.disconnect(self._on_removal)
        self._remove()
        for layer in self._hidden:
            layer.visible = True
        layers.selection = [layer for layer in self._selected if layer in layers]
        camera.center, camera.zoom = self._view

    def _remove(self) -> dict[tuple[str, int], Layer]:
        old, self._layers, self._paintable = self._layers, {}, {}
        self._watch.follow([])
        for layer in reversed(old.values()):
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
        return old

    def _on_removal(self, event: Any) -> None:
        if event.value in self._layers.values():
            self._deleted()


def _worth_showing(scene: Scene) -> Iterator[tuple[str, Outline]]:
    """Of tables, only those of shapes are drawn, and a checked one in place of its own input."""
    tables = [x for x in scene.outlines.values() if x.step.result_type is types.TABLE]
    for word, outline in scene.outlines.items():
        if outline.step.result_type is types.TABLE:
            name, columns = outline.step.step.name, set(outline.data.columns)
            readers = (each for each in tables if name in each.step.step.inputs)
            if not is_drawn(columns) or any(columns <= set(x.data.columns) for x in readers):
                continue
        yield word, outline


def _layers_for(outline: Outline, image: dict[str, Any], beside: list[Layer]) -> list[Layer]:
    """They lie on the layer whose arguments are `image`."""
    ndim, result = len(_shown_axes(outline)), outline.step.result_type
    place = {k: [*[v] * ndim, *image[k]][-ndim:] for k, v in _UNPLACED.items() if k in image}
    name = outline.step.step.name
    if not result.is_image:
        return [
            marks.layer(ndim, name=f"{name}: {marks.title}" if marks.title else name, **place)
            for marks in _marks_of(outline)
        ]
    look = labels_look(result, beside) | {"opacity": 1.0}
    layer = Labels(_arranged(outline), name=name, **look, **place)
    if result is not types.EDGES:
        layer.contour = math.ceil(max(layer.data.shape[-2:]) / _SIDE_PER_CONTOUR)
    layer.editable = not is_lazy(outline.data)
    return [layer]


def _marks_of(outline: Outline) -> list[Marks]:
    found = MARKS[outline.step.result_type](outline.data, outline.step.layout.combined(), 1)
    return [marks.with_axes(_shown_axes(outline)) for marks in found]


def _arranged(outline: Outline) -> Any:
    """A copy, with the axes of the image's layers."""
    shape = [outline.step.meta.shape[n] for n in _shown_axes(outline)]
    return outline.data.transpose(_order_of(outline)).reshape(shape).copy()


def _order_of(outline: Outline) -> list[int]:
    """napari lines layers up by their last axes, so channels, which some lack, come first."""
    letters = letters_of(outline.step.meta)
    return sorted(range(len(letters)), key=lambda n: letters[n] not in "CS")


def _shown_axes(outline: Outline) -> list[int]:
    """The image's layers have no slider with only one position."""
    meta = outline.step.meta
    letters = letters_of(meta)
    return [n for n in _order_of(outline) if meta.shape[n] > 1 or letters[n] in plane_of(letters)]


def _in_pixels(picture: Opened) -> Opened:
    """napari would warn of mixed units at every image."""
    own = {k: v for k, v in picture.arguments.items() if k not in ("units", "translate")}
    if "scale" in own:
        own["scale"] = [size / own["scale"][-1] for size in own["scale"]]
    return picture._replace(arguments=own)


def _with_channels_first(image: ImageFile) -> ImageFile:
    if "C" not in image.axes:
        return image
    data = np.moveaxis(image.data, image.axes.index("C"), 0)
    return replace(image, data=data, axes="C" + image.axes.replace("C", ""), levels=())
