"""The Pipeline widget: the steps behind the selected layer, to change, save and replay."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.compat import isalive
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

from ....core import files
from ....core.axes import ImageMeta
from ....core.errors import EXPECTED, InputError
from ....pipeline.pipeline import Pipeline
from ....pipeline.recipe import SUFFIX
from ....pipeline.results import main_results
from ....viewer.files.restore import file_behind, lacking_in, meta_of
from ....viewer.graph.provenance import LINKS, with_ancestors
from ....viewer.graph.to_pipeline import step_names, tables_beside
from ....viewer.graph.transaction import Transaction
from ....viewer.graph.updater import Updater
from ...common.background import Background, ProgressRow
from ...common.dialogs import ask_target, write_failure
from ...common.discard import DiscardButton
from ...common.docking import Presence
from ...common.layout import scroll_above, side_by_side
from ...common.notes import note, sentence
from ...common.panel import Panel
from .folder import FolderForm
from .replay import ReplayForm
from .review import ReviewForm
from .step import StepForm
from .tree import StepTree

_NO_STEPS = "Select a result of napari-edges to see the steps behind it, or open a recipe."
_STEPS = "Click a step to change it. The bold ones lead to the selected layers."
_ON_FOLDER = "Run the bold steps, or else the open recipe, on every image in a folder."
_ALL_TABLES = "A recipe, a script or a folder run then has every table of this image."
_UNCALIBRATED = (
    "Lengths are in pixels, since napari opened the image without its file's pixel size. Choose it "
    "in Objects or Find edges, and click Restore: the results will follow."
)
_RECIPES = f"Recipes (*{SUFFIX})"


class PipelineWidget(Panel):
    """Has the tree of `steps`, the controls of the current `step`, and any open `recipe`."""

    _manual_page = "saving.md#change-an-earlier-step"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, labels=False)
        self._updater = Updater.of(self._viewer, Transaction.updating)
        self._selected: list[Layer] = []
        self._folder = Path()
        self.step: StepForm | None = None
        self.recipe: ReplayForm | None = None

        self.hint, self.steps = note("hint"), StepTree()
        self._heading = side_by_side(self.hint)
        self._heading.native.layout().addWidget(self.help, alignment=Qt.AlignmentFlag.AlignTop)
        self.all_tables = _button("", _ALL_TABLES, self._select_tables)
        self.catch_up = _button("Update results", "Recompute what is out of date.", self._catch_up)
        self.save = _button("Save recipe…", "Save the bold steps, to replay them.", self._ask_save)
        self.export = _button("Export script…", "Write the bold steps as Python.", self._ask_export)
        self.open = _button("Open recipe…", "Replay saved steps on a layer.", self._ask_open)
        self.on_folder = _button("Run on a folder…", _ON_FOLDER, self._toggle_folder)
        self.discard, self.folder = DiscardButton(self._viewer), FolderForm()
        self.folder.run.clicked.connect(self._run_on_folder)
        self.review = ReviewForm(self._viewer)
        self.folder.reviewing.connect(self._begin_review)
        self.review.ended.connect(self._end_review)
        self._presence = Presence(self.native, self._name_folder_steps, closed=self.review.abandon)
        self._opening = side_by_side(self.open, self.on_folder)
        self._saving = side_by_side(self.save, self.export)
        self._step_slot, self._recipe_slot = side_by_side(), side_by_side()
        self.updating = ProgressRow(self._updater.background or Background(self.native))
        self.updating.name = "updating"
        footer: list[Widget] = [self.status, self.updating, self.progress, self._saving]
        footer += [self._opening, self._recipe_slot, self.folder]
        self.extend([self.review, self._heading, self.steps, self.all_tables, self.catch_up])
        self.extend([self._step_slot, self.discard, *footer])
        scroll_above(self, footer)
        self.discard.refresh()

        layers = self._viewer.layers
        self._updater.changed.connect(self._refresh)
        self._updater.gave_up.connect(self._give_up)
        layers.selection.events.changed.connect(self._refresh)
        for name in ("inserted", "removed", "renamed"):
            layers.events[name].connect(self._refresh)
        self.steps.picked.connect(self._show_step)
        self._refresh()

    @property
    def busy(self) -> bool:
        return super().busy or self._updater.busy or self.folder.busy or self.review.busy

    def save_recipe(self, path: files.FilePath) -> None:
        """Save the steps behind the selected layer."""
        self._write(path, lambda pipeline: pipeline.save(path))

    def export_script(self, path: files.FilePath) -> None:
        """Write the steps behind the selected layer as Python."""
        self._write(path, lambda pipeline: files.write_text(path, pipeline.to_script()))

    def open_recipe(self, path: files.FilePath, *, replay: bool = False) -> None:
        """Offer a recipe for replay, or `replay` it at once on the selected layer."""
        try:
            pipeline = Pipeline.load(path)
        except OSError as error:
            self._show_error(f"cannot read {Path(path).name}: {error.strerror or error}")
            return
        except EXPECTED as error:
            self._show_error(f"cannot open {error}")
            return
        _empty(self._recipe_slot)
        self.recipe = ReplayForm(self._viewer, pipeline, Path(path).name)
        self.recipe.replay.clicked.connect(self._replay)
        self._recipe_slot.append(self.recipe)
        self._report("")
        self._name_folder_steps()
        if replay:
            self._replay()

    def _refresh(self, _: object = None) -> None:
        if not self._viewer.layers:  # So too when the viewer closes.
            self._background.cancel()
        if not isalive(self.native):
            return
        selected = [each for each in self._viewer.layers if each in self._viewer.layers.selection]
        selected = [each for each in selected if each in LINKS] or selected[:1]
        current = self.steps.layer if selected == self._selected else None
        self._selected = selected
        self.steps.show_around(selected, current, self._viewer, self._updater.outdated)
        tables = tables_beside(selected, self._viewer.layers)
        self.all_tables.text = f"Select all tables ({len(tables)})"
        self.all_tables.visible = len(tables) > 1 and bool(
            set(tables) - set(with_ancestors(selected))
        )
        self.catch_up.visible = bool(self._outdated())
        self._saving.enabled = any(each in LINKS for each in selected)
        self.hint.value = _STEPS if self._saving.enabled else _NO_STEPS
        self._show_step()
        self._name_folder_steps()

    def _show_step(self) -> None:
        layer = self.steps.layer
        if self.step is not None and self.step.layer is layer:
            if not self._updater.busy:
                self.step.catch_up()
            return
        was_open = self.step is not None and self.step.advanced.is_open
        _empty(self._step_slot)
        self.step = StepForm(self._viewer, layer) if layer is not None and layer in LINKS else None
        if self.step is not None:
            self.step.advanced.is_open = was_open
            self.step.edited.connect(self._update)
            self._step_slot.append(self.step)

    def _select_tables(self) -> None:
        layers = self._viewer.layers
        layers.selection.update(tables_beside(self._selected, layers))

    def _outdated(self) -> list[Layer]:
        return [layer for layer in self.steps.rows if layer in self._updater.outdated]

    def _catch_up(self) -> None:
        self._report("")
        self._updater.update_later({layer: {} for layer in self._outdated()})

    def _update(self) -> None:
        assert self.step is not None
        self._report("")
        try:
            parameters = self.step.parameters()
        except EXPECTED as error:
            self._give_up(error)
        else:
            self._updater.update_later({self.step.layer: parameters})

    def _give_up(self, error: Exception | None) -> None:
        if not isalive(self.native):
            return
        # No notification, since a value is often wrong while it is typed.
        self._report(f"{sentence(error or 'canceled')} The layers are unchanged.")
        if error is None and self.step is not None:
            self.step.reset()

    def _replay(self) -> None:
        assert self.recipe is not None
        with self._reporting_errors():
            work = self.recipe.work()
            self._report(f"Replaying {self.recipe.file_name}…")
            image = self.recipe.image.value
            path = file_behind(image)

            def compute() -> tuple[Transaction, ImageMeta | None]:
                return work.compute(), meta_of(path) if path else None

            self._background.start(compute, partial(self._add_results, image))

    def _add_results(
        self, image: Layer, future: Future[tuple[Transaction, ImageMeta | None]]
    ) -> None:
        if future.cancelled():
            self._report("Canceled. No layer was added.")
            return
        try:
            work, file = future.result()
        except EXPECTED as error:
            self._show_error(f"cannot replay {error}")
            return
        count = len(work.commit())
        added = f"Added {count} layer{'s' * (count != 1)}."
        outcome = added if count else "A source was deleted, so no layer was added."
        lacks_size = file is not None and "scale" in lacking_in(image, file)
        self._report(
            " ".join(
                [outcome, *(notice.text for notice in work.notices), *[_UNCALIBRATED] * lacks_size]
            )
        )

    def _toggle_folder(self) -> None:
        self.folder.visible = self.folder.busy or not self.folder.visible
        self._name_folder_steps()

    def _begin_review(self, results: Path) -> None:
        self._show_own_rows(False)
        self.review.open(results)

    def _end_review(self, outcome: str) -> None:
        self._show_own_rows(True)
        self.folder.tell(outcome)
        self._name_folder_steps()

    def _show_own_rows(self, is_shown: bool) -> None:
        for row in (self._heading, self._saving, self._opening, self._recipe_slot, self.folder):
            row.visible = is_shown

    def _selected_pipeline(self) -> Pipeline:
        pipeline = Pipeline.from_layer(self._selected)
        pipeline.results = main_results(pipeline._steps, step_names(self._selected))
        return pipeline

    def _folder_pipeline(self) -> Pipeline:
        if any(each in LINKS for each in self._selected):
            return self._selected_pipeline()
        if self.recipe is None:
            raise InputError("select a result, or open a recipe")
        return self.recipe.pipeline

    def _name_folder_steps(self) -> None:
        if self.folder.visible and not self.folder.busy:
            try:
                self.folder.steps.value = ", ".join(self._folder_pipeline().results)
            except EXPECTED as error:
                self.folder.steps.value = sentence(error)

    def _run_on_folder(self) -> None:
        if self._updater.busy:
            self._report("The layers are still being updated. Run when they are finished.")
            return
        self._report("")
        self._name_folder_steps()
        with self._reporting_errors():
            pipeline = self._folder_pipeline()
            self._report(pipeline._notice)
            self.folder.start(pipeline)

    def _write(self, path: files.FilePath, write: Callable[[Pipeline], None]) -> None:
        try:
            pipeline = self._selected_pipeline()
            lacking, pipeline._notice = pipeline._notice, ""  # Said here, and not in a warning.
            write(pipeline)
        except OSError as error:
            self._show_error(write_failure(path, error))
        except EXPECTED as error:
            self._show_error(error)
        else:
            self._report(f"Wrote {Path(path).name}: {', '.join(pipeline.names)}. {lacking}".strip())

    def _ask_save(self) -> None:
        if path := self._ask_target("Save recipe", _RECIPES, SUFFIX):
            self.save_recipe(path)

    def _ask_export(self) -> None:
        if path := self._ask_target("Export script", "Python (*.py)", ".py"):
            self.export_script(path)

    def _ask_target(self, title: str, kinds: str, suffix: str) -> Path | None:
        if self._updater.busy:
            self._report("The layers are still being updated. Save when they are finished.")
            return None
        try:
            path = ask_target(self.native, title, self._folder / f"pipeline{suffix}", kinds, suffix)
        except InputError as error:
            self._show_error(error)
            return None
        self._folder = path.parent if path else self._folder
        return path

    def _ask_open(self) -> None:
        kinds = f"{_RECIPES};;All files (*)"
        path, _ = QFileDialog.getOpenFileName(self.native, "Open recipe", str(self._folder), kinds)
        if path:
            self._folder = Path(path).parent
            self.open_recipe(path)


def _empty(slot: Container[Widget]) -> None:
    for form in slot:
        form.hide()  # Or Qt, if it has yet to show the form, opens it as a window.
    slot.clear()


def _button(text: str, tooltip: str, action: Callable[[], None]) -> PushButton:
    button = PushButton(text=text, tooltip=tooltip, gui_only=True)
    button.clicked.connect(action)
    return button
