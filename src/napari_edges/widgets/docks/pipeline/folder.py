"""Running a pipeline on a folder, as the command does."""

from collections.abc import Collection
from concurrent.futures import Future
from pathlib import Path

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, ComboBox, Container, FileEdit, PushButton, Widget
from qtpy.QtWidgets import QPlainTextEdit

from ....batch.inputs.paths import list_files, suffixes_for
from ....batch.runner import Report, run_batch
from ....batch.summary import Remark
from ....core.errors import EXPECTED, InputError, cause_of
from ....core.files import expanded
from ....pipeline.pipeline import Pipeline
from ...common.background import Background, ProgressRow
from ...common.layout import align_labels, allow_narrow
from ...common.notes import note, sentence

_FORMATS = [("automatic", "auto"), ("TIFF", "tif"), ("PNG", "png"), ("OME-Zarr", "zarr")]
_EXPORTS = [("nothing more", ""), ("ImageJ ROIs", "rois"), ("GeoJSON", "geojson"), ("SVG", "svg")]
_OUTCOMES = "done", "skipped", "failed"
_DETAILS_HEIGHT = 72


class FolderForm(Container[Widget]):
    """The folders of `images` and `results`, a `run` button, and the `status` of the run."""

    def __init__(self) -> None:
        super().__init__(name="folder", gui_only=True, visible=False)
        self.margins = (0, 0, 0, 0)
        self._background = Background(self.native)
        #: These are filled by the run's thread, and only read here.
        self._files: list[Path] = []
        self._reports: list[Report] = []
        self._remarks: list[Remark] = []
        self.steps, self.status = note("steps"), note("status")
        self.images = _folder("images", "The folder of images to run the steps on.")
        self.results = _folder("results", "The folder for the results. It is made if need be.")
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
        self.run = PushButton(name="run", text="Run", gui_only=True)
        self.progress = ProgressRow(self._background)
        self.extend([self.steps, self.images, self.results, self.format, self.export])
        self.extend([self.overwrite, self.run, self.progress, self.status])
        align_labels(self, unlabeled=[self.progress, self.status])
        self.details = QPlainTextEdit()
        self.details.setReadOnly(True)
        self.details.setFixedHeight(_DETAILS_HEIGHT)
        self.native.layout().addWidget(self.details)
        self._report("")
        self.images.changed.connect(self._suggest_results)
        self._suggested = ""
        self._background.progressed.connect(self._show_count)

    @property
    def busy(self) -> bool:
        return self._background.busy

    def start(self, pipeline: Pipeline) -> None:
        """Run on the chosen folders, in the background."""
        if not (self.images.line_edit.value.strip() and self.results.line_edit.value.strip()):
            self._report("Choose a folder of images, and one for the results.")
            return
        if pipeline.inputs:
            self._report(
                f"These steps also read {pipeline.inputs[0]!r}, which goes with one image only. "
                "Click the step that reads it, and choose no layer there."
            )
            return
        images, results = (expanded(each.line_edit.value) for each in (self.images, self.results))
        options = {"overwrite": self.overwrite.value, "format": self.format.value}
        options["export"] = [self.export.value] if self.export.value else []
        # New lists, since a canceled run may still add to its own.
        self._files, self._reports, self._remarks = [], [], []
        files, reports, remarks = self._files, self._reports, self._remarks

        def work() -> None:
            if not images.is_dir():
                raise InputError(f"there is no folder {images}")
            listing = list_files([images], suffixes_for(pipeline._steps))
            files.extend(listing.files)
            if not listing.images:
                remarks.extend(listing.remarks(results))
                raise InputError(f"there are no images in {images}")
            for report in run_batch(pipeline, listing, results, remark=remarks.append, **options):
                reports.append(report)  # One by one, for the count on the form.

        self.run.enabled = False
        self._report("Looking for images…")
        self._background.start(work, self._finish)

    def _suggest_results(self) -> None:
        if self.results.line_edit.value == self._suggested:
            self._suggested = str(Path(self.images.line_edit.value) / "results")
            self.results.line_edit.value = self._suggested

    def _show_count(self) -> None:
        if self.busy and (count := len(self._reports)) < len(self._files):
            self.status.value = f"File {count + 1} of {len(self._files)}: {self._files[count].name}"

    def _finish(self, future: Future[None]) -> None:
        self.run.enabled = True
        reports = list(self._reports)
        statuses = [report.status for report in reports]
        counts = [f"{statuses.count(each)} {each}" for each in _OUTCOMES if each in statuses]
        lines = [f"Files: {', '.join(counts)}."] if counts else []
        try:
            if future.cancelled():
                lines.append("Canceled. Run again to do what is left.")
            else:
                future.result()
        except EXPECTED as error:
            lines.append(sentence(cause_of(error)))
        reports.sort(key=lambda report: report.status != "failed")
        details = [
            f"{r.path.name}: {self._hinted(r.message, r.parameters)}" for r in reports if r.message
        ]
        # After the failures, and before what may be a line for each file.
        place = statuses.count("failed")
        for text, parameter, is_warning in list(self._remarks):
            if is_warning or parameter == self.overwrite.name:
                lines.append("Warning: " * is_warning + self._hinted(text, [parameter]))
            else:
                details.insert(place, text)
        self._report(" ".join(lines), "\n".join(details))

    def _hinted(self, text: str, parameters: Collection[str | None]) -> str:
        if self.overwrite.name not in parameters:
            return text
        return f'{text.rstrip(".")}. See "{self.overwrite.text}".'

    def _report(self, status: str, details: str = "") -> None:
        self.status.value, self.status.visible = status, bool(status)
        self.details.setPlainText(details)
        self.details.setVisible(bool(details))


def _folder(name: str, tooltip: str) -> FileEdit:
    choice = FileEdit(name=name, mode=FileDialogMode.EXISTING_DIRECTORY, tooltip=tooltip)
    choice.choose_btn.text = "Choose…"
    choice.line_edit.value = ""
    choice.line_edit.min_width = 0
    return choice
