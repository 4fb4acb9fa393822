"""Running a pipeline on a folder, as the command does."""

import itertools
from collections.abc import Collection
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, ComboBox, Container, FileEdit, LineEdit, PushButton, Widget
from psygnal import Signal
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QPlainTextEdit

from ....batch.index import Index
from ....batch.inputs.paths import list_files, suffixes_for
from ....batch.names import steps_by_word
from ....batch.runner import Report, run_batch
from ....batch.summary import Remark
from ....batch.totals import report_of
from ....core.errors import EXPECTED, InputError, cause_of
from ....core.files import expanded
from ....pipeline.pipeline import Pipeline
from ...common.advanced import Advanced
from ...common.background import Background, ProgressRow
from ...common.layout import align_labels, allow_narrow, side_by_side
from ...common.notes import note, sentence

_FORMATS = [("automatic", "auto"), ("TIFF", "tif"), ("PNG", "png"), ("OME-Zarr", "zarr")]
_EXPORTS = [("nothing more", ""), ("ImageJ ROIs", "rois"), ("GeoJSON", "geojson"), ("SVG", "svg")]
_OUTCOMES = "done", "skipped", "failed"
_DETAILS_HEIGHT = 72


class FolderForm(Container[Widget]):
    """The folders of `images` and `results`, a `run` button, and the `status` of the run."""

    #: With the folder of results that the user wants to go through.
    reviewing = Signal(Path)

    def __init__(self) -> None:
        super().__init__(name="folder", gui_only=True, visible=False)
        self.margins = (0, 0, 0, 0)
        self._background = Background(self.native)
        #: These are filled by the run's thread, and only read here.
        self._files: list[Path] = []
        self._reports: list[Report] = []
        self._remarks: list[Remark] = []
        self.steps, self.status = note("steps"), note("status")
        self.steps.label = "writes"
        self.steps.tooltip = "To have another step written too, select its layer as well."
        self.images = _folder("images", "The folder of images to run the steps on.")
        self.results = _folder("results", "The folder for the results. It is made if need be.")
        self.recursive = CheckBox(
            name="recursive",
            text="subfolders are conditions",
            tooltip="Take the images in subfolders too. Each one's path is the column condition.",
        )
        self.pattern = LineEdit(
            name="pattern",
            label="names",
            tooltip="Optional. Each part in braces becomes a column, filled from the file's name.",
        )
        self.pattern.native.setPlaceholderText("e.g. {well}_{dose}")
        self.format = ComboBox(
            name="format", choices=_FORMATS, tooltip="Automatic is TIFF, or OME-Zarr if very large."
        )
        allow_narrow(self.format)
        self.export = ComboBox(
            name="export", choices=_EXPORTS, tooltip="A further file for each set of outlines."
        )
        allow_narrow(self.export)
        self.overwrite = CheckBox(
            name="overwrite",
            text="replace other results",
            tooltip="Replace results of other steps or versions. Images are never replaced.",
        )
        self.report = CheckBox(
            name="report",
            text="report",
            value=True,
            tooltip="Write a web page with each image's outlines, plots and the methods.",
        )
        self.run = PushButton(name="run", text="Run", gui_only=True)
        self.review = PushButton(
            name="review",
            text="Review",
            tooltip="Step through the images of this or an earlier folder of results.",
        )
        self.open_report = PushButton(
            name="open_report", text="Open report", tooltip="It is written first, if need be."
        )
        self.advanced = Advanced()
        lesser = [self.pattern, self.format, self.export, self.report, self.overwrite]
        self._buttons = side_by_side(self.run, self.review, self.open_report)
        self.progress = ProgressRow(self._background)
        self.extend([self.steps, self.images, self.recursive, self.results])
        self.extend([*lesser, self.advanced, self._buttons])
        self.extend([self.progress, self.status])
        align_labels(self, unlabeled=[self.advanced, self._buttons, self.progress, self.status])
        self.advanced.fold(lesser)
        self.details = QPlainTextEdit()
        self.details.setReadOnly(True)
        self.details.setFixedHeight(_DETAILS_HEIGHT)
        self.native.layout().addWidget(self.details)
        self.tell("")
        self.images.changed.connect(self._suggest_results)
        self.review.clicked.connect(self._ask_review)
        self.open_report.clicked.connect(self._ask_report)
        self._suggested, self._root = "", Path()
        self._background.progressed.connect(self._show_count)

    @property
    def busy(self) -> bool:
        return self._background.busy

    def start(self, pipeline: Pipeline) -> None:
        """Run on the chosen folders, in the background."""
        if not (self.images.line_edit.value.strip() and self.results.line_edit.value.strip()):
            self.tell("Choose a folder of images, and one for the results.")
            return
        if pipeline.inputs:
            self.tell(
                f"These steps also read {pipeline.inputs[0]!r}, which goes with one image only. "
                "Click the step that reads it, and choose no layer there."
            )
            return
        self._avoid_other_results(pipeline)
        images, results = (expanded(each.line_edit.value) for each in (self.images, self.results))
        options = {"overwrite": self.overwrite.value, "format": self.format.value}
        options["export"] = [self.export.value] if self.export.value else []
        options["report"] = self.report.value
        options["pattern"], recursive = self.pattern.value.strip(), self.recursive.value
        self._root = images
        # New lists, since a canceled run may still add to its own.
        self._files, self._reports, self._remarks = [], [], []
        files, reports, remarks = self._files, self._reports, self._remarks

        def work() -> bool:
            if not images.is_dir():
                raise InputError(f"there is no folder {images}")
            search = partial(list_files, [images], suffixes_for(pipeline._steps), out=results)
            listing = search(recursive=recursive)
            if not (listing.images or recursive):
                listing = search(recursive=True)
            files.extend(listing.files)
            if not listing.images:
                remarks.extend(listing.remarks(results))
                raise InputError(f"there are no images in {images}")
            for report in run_batch(pipeline, listing, results, remark=remarks.append, **options):
                reports.append(report)  # One by one, for the count on the form.
            return listing.root is not None

        self._buttons.enabled = False
        self.tell("Looking for images…")
        self._background.start(work, self._finish)

    def _results_folder(self) -> Path | None:
        """It is asked for if the form names none."""
        if not self.results.line_edit.value.strip():
            self.results.choose_btn.native.click()
        text = self.results.line_edit.value.strip()
        return expanded(text) if text else None

    def _ask_review(self) -> None:
        if folder := self._results_folder():
            self.reviewing.emit(folder)

    def _ask_report(self) -> None:
        if folder := self._results_folder():
            self._files, self._buttons.enabled = [], False
            self._background.start(partial(report_of, folder), self._show_report)

    def _show_report(self, future: Future[Path]) -> None:
        self._buttons.enabled = True
        try:
            if future.cancelled():
                return
            if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(future.result().resolve()))):
                self.tell(f"No browser could be started. The report is {future.result()}.")
        except EXPECTED as error:
            self.tell(sentence(cause_of(error)))

    def _name_of(self, file: Path) -> str:
        return file.relative_to(self._root).as_posix()

    def _suggest_results(self) -> None:
        if self.results.line_edit.value == self._suggested:
            self._suggested = str(Path(self.images.line_edit.value) / "results")
            self.results.line_edit.value = self._suggested

    def _avoid_other_results(self, pipeline: Pipeline) -> None:
        """A suggested folder that other steps have written keeps its summary and its report."""
        if self.results.line_edit.value != self._suggested:
            return
        words = steps_by_word(pipeline._steps).keys()
        for number in itertools.count(1):
            folder = Path(self._suggested).with_name("results" + f"-{number}" * (number > 1))
            with suppress(*EXPECTED):  # The run will say what is wrong with it.
                if (index := Index.read(expanded(folder))) and not words & set(index.results):
                    continue
            self._suggested = self.results.line_edit.value = str(folder)
            return

    def _show_count(self) -> None:
        if self.busy and (count := len(self._reports)) < len(self._files):
            name = self._name_of(self._files[count])
            self.status.value = f"File {count + 1} of {len(self._files)}: {name}"
        elif self.busy and self._files:
            self.status.value = "Summing up…"

    def _finish(self, future: Future[bool]) -> None:
        self._buttons.enabled = True
        reports = list(self._reports)
        statuses = [report.status for report in reports]
        counts = [f"{statuses.count(each)} {each}" for each in _OUTCOMES if each in statuses]
        lines = [f"Files: {', '.join(counts)}."] if counts else []
        try:
            if future.cancelled():
                lines.append("Canceled. Run again to do what is left.")
            elif future.result():  # It may have found images only in subfolders.
                self.recursive.value = True
        except EXPECTED as error:
            lines.append(sentence(cause_of(error)))
        reports.sort(key=lambda report: report.status != "failed")
        details = [
            f"{self._name_of(r.path)}: {self._hinted(r.message, r.parameters)}"
            for r in reports
            if r.message
        ]
        # After the failures, and before what may be a line for each file.
        place = statuses.count("failed")
        for text, parameter, is_warning in list(self._remarks):
            if is_warning or parameter == self.overwrite.name:
                lines.append("Warning: " * is_warning + self._hinted(text, [parameter]))
            else:
                details.insert(place, self._hinted(text, [parameter]))
        self.tell(" ".join(lines), "\n".join(details))

    def _hinted(self, text: str, parameters: Collection[str | None]) -> str:
        boxes = [box.text for box in (self.overwrite, self.recursive) if box.name in parameters]
        self.advanced.is_open |= self.overwrite.text in boxes
        return f'{text.rstrip(".")}. See "{boxes[0]}".' if boxes else text

    def tell(self, status: str, details: str = "") -> None:
        self.status.value, self.status.visible = status, bool(status)
        self.details.setPlainText(details)
        self.details.setVisible(bool(details))


def _folder(name: str, tooltip: str) -> FileEdit:
    choice = FileEdit(name=name, mode=FileDialogMode.EXISTING_DIRECTORY, tooltip=tooltip)
    choice.choose_btn.text = "Choose…"
    choice.line_edit.value = ""
    choice.line_edit.min_width = 0
    return choice
