"""What a user would click on coming to a form or on leaving it, which Start here does for them."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Layer

from ....viewer.files.origins import opened_from
from ....viewer.graph.provenance import LINKS, downstream, lineage


class Progress(NamedTuple):
    """How far a job has come."""

    viewer: ViewerModel
    image: Layer
    #: The results of all stages, in their order, and those of this one.
    results: list[Layer]
    own: list[Layer]
    #: Those that make this stage's results.
    operators: tuple[str, ...]
    #: The forms that have been shown, by their classes.
    forms: Mapping[type[Any], Any]


def results_of(viewer: ViewerModel, image: Layer, operators: Collection[str]) -> list[Layer]:
    """The layers that some operators have made from an image, with the newest last."""
    linked = (each for each in viewer.layers if each in LINKS)
    return [x for x in linked if LINKS[x].step.operator.name in operators and image in lineage(x)]


def take_image(form: Any, progress: Progress) -> None:
    form.image.prefer(progress.image)


def preview(form: Any, progress: Progress) -> None:
    if not progress.own:
        form.output.value = progress.operators[0]
    take_image(form, progress)
    form.preview.value = not progress.own


def preview_alike(earlier: type[Any]) -> Callable[[Any, Progress], None]:
    """With the settings that a form shares with an earlier one."""

    def enter(form: Any, progress: Progress) -> None:
        take_image(form, progress)
        settings = progress.forms[earlier].asdict() if earlier in progress.forms else {}
        shared = settings.keys() & form.asdict().keys() - {"output", "preview", "alpha"}
        form.update({name: value for name, value in settings.items() if name in shared})
        preview(form, progress)

    return enter


def apply_preview(form: Any, progress: Progress) -> None:
    """What the user sees is what they get, so an earlier attempt is hidden."""
    if form.preview.value and form.output.value in progress.operators:
        for layer in (*progress.own, *downstream(progress.own, progress.viewer.layers)):
            layer.visible = False
    if form.preview.value or not progress.results:
        form.run()


def offer_objects(form: Any, progress: Progress) -> None:
    take_image(form, progress)
    progress.viewer.layers.selection.active = progress.results[0]


def measure_objects(form: Any, progress: Progress) -> None:
    """Unless the newest objects have their table, with any rings that were added since."""
    objects, table = progress.results[0], next(iter(progress.own), None)
    if table is not None and objects in lineage(table):
        progress.viewer.layers.selection.active = table
        if set(form.compartments.value) <= set(LINKS[table].reads.values()):
            return
    else:
        form.image.prefer(objects)
    form.run()


def keep_shapes(form: Any, progress: Progress) -> None:
    if not progress.own:
        form.keep_all.native.click()


def offer_folder(form: Any, progress: Progress) -> None:
    progress.viewer.layers.selection = set(progress.results)
    if not form.folder.visible:
        form.on_folder.native.click()
    if not form.folder.images.line_edit.value:
        for file in [*filter(None, opened_from(progress.image))][:1]:
            form.folder.images.value = Path(file).parent
