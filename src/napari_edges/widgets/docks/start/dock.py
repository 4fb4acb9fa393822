"""The dock: a choice of job, and then one stage of it at a time."""

from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakSet

from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QSignalBlocker, QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QGridLayout, QSizePolicy, QTabBar, QToolButton, QVBoxLayout

from ....core import checks
from ....viewer.graph.provenance import LINKS, lineage
from ...common.background import single_shot
from ...common.docking import Presence
from ...common.layout import side_by_side
from ...common.notes import note
from ...common.panel import Panel
from ..pipeline.dock import PipelineWidget
from .image import ImageChoice
from .jobs import JOBS, Job, Stage
from .moves import Progress, apply_preview, results_of

PICTURES = Path(__file__).parent / "pictures"
PICTURE_SIZE = 140, 105
#: How often a form is asked whether its work has ended.
_POLL_MILLISECONDS = 30


class StartHere(Panel):
    """Has a button for each of the `jobs`, the tabs of its `stages`, and the `form` in view."""

    _manual_page = "tutorial.md"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer, labels=False)
        self.job: Job | None = None
        self._forms: dict[type[Any], Any] = {}
        #: The stage in view, the one that the user wants, and whether the first is being finished.
        self._at, self._wanted, self._is_finishing = 0, 0, False
        #: Those of the form in view, when they were last seen.
        self._settings: dict[str, Any] = {}
        self._earlier = WeakSet[Layer]()
        self._waiting = single_shot(self.native, _POLL_MILLISECONDS, self._go_on)
        self._lay_out()
        self._presence = Presence(self.native, closed=self._end)
        self._show()

    @property
    def busy(self) -> bool:
        return self._waiting.isActive() or any(each.busy for each in self._forms.values())

    @property
    def form(self) -> Any:
        return None if self.job is None else self._forms[self.job.stages[self._at].form]

    def choose(self, name: str) -> None:
        """Begin a job, by its name in `jobs`."""
        checks.choice("job", name, self.jobs)
        self.job = job = next(each for each in JOBS if each.name == name)
        with QSignalBlocker(self.stages):
            while self.stages.count():
                self.stages.removeTab(0)
            for stage in job.stages:
                self.stages.addTab(stage.title)
        self._close_forms(but=ImageChoice)
        self._set_results_aside()
        self._enter(0)
        self.form.begin(job.sample)

    def go_to(self, stage: int) -> None:
        """Going on applies what is previewed, and what later stages need. `busy` tells when."""
        self._wanted = stage
        self._report("")
        self._go_on()

    def _lay_out(self) -> None:
        self.margins = (4, 2, 4, 2)
        # Or napari adds a stretch below it, which takes half of the dock.
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self._choice, self.jobs = _jobs_page(self.help)
        for name, button in self.jobs.items():
            button.clicked.connect(partial(self._choose_clicked, name))
        self.stages = QTabBar()
        self.stages.setDrawBase(False)
        self.stages.setUsesScrollButtons(False)
        self.stages.setElideMode(Qt.TextElideMode.ElideNone)
        self.stages.currentChanged.connect(self.go_to)
        self.hint, self._pages = note("hint"), QVBoxLayout()
        self.back = PushButton(name="back", text="Other jobs", gui_only=True)
        self.next = PushButton(name="next", gui_only=True)
        self.back.clicked.connect(self._leave_job)
        self.next.clicked.connect(lambda: self.go_to(self._at + 1))
        self._buttons = side_by_side(self.back, self.next)
        self.extend([self._choice, self.hint, self.status, self._buttons])
        rows = self.native.layout()
        rows.insertWidget(1, self.stages)
        rows.insertLayout(3, self._pages, stretch=1)
        rows.setStretch(0, 1)

    def _set_results_aside(self) -> None:
        """A job makes its own. The last job's are hidden, but for images to go on with."""
        results = [layer for layer in self._viewer.layers if layer in LINKS]
        for layer in results if self._forms else ():
            if layer not in self._earlier and not isinstance(layer, Image):
                layer.visible = False
        self._earlier.update(results)

    def _choose_clicked(self, name: str, _: object = None) -> None:
        self.choose(name)

    def _leave_job(self) -> None:
        self._waiting.stop()
        self.job, self._is_finishing, self._settings = None, False, {}
        self._report("")
        self._show()

    def _go_on(self) -> None:
        """One stage at a time, since each may have to finish its work."""
        if self.job is None or self._wanted == self._at:
            return
        stages, stage = self.job.stages, self.job.stages[self._at]
        if stage.is_needed:
            self._take_image_of(self.form)
        if self._is_reviewing:  # The other stages are of the user's own layers, which it hides.
            self._enter(self._wanted if stages[self._wanted].corrects else len(stages) - 1)
        elif self._wanted < self._at:
            self._enter(self._wanted)
        elif (progress := self._progress(stage)) is None:
            self._stay("Open an image first.")
        elif stage.finish and not self._is_finishing:
            self._is_finishing = True
            stage.finish(self.form, progress)
            self._waiting.start()
        elif self.form.busy and self._at:
            self._waiting.start()
        elif stage.is_needed and not progress.own:
            self._stay("There is no result to go on with yet.")
        else:
            later = range(self._at + 1, self._wanted)
            wanted = self._wanted
            self._enter(next((n for n in later if stages[n].is_needed or stages[n].makes), wanted))
            self.go_to(wanted)

    def _take_image_of(self, form: Any) -> None:
        """Another one may have been chosen there, or labels that were made from another."""
        choice = self._forms[ImageChoice].image
        origins = [] if form.image.value is None else lineage(form.image.value)[::-1]
        choice.prefer(next((each for each in origins if each in choice.choices), None))

    @property
    def _is_reviewing(self) -> bool:
        return PipelineWidget in self._forms and self._forms[PipelineWidget].review.is_open

    def _stay(self, reason: str) -> None:
        self._wanted, self._is_finishing = self._at, False
        self._report(reason)
        self._show()

    def _enter(self, number: int) -> None:
        assert self.job is not None
        stage, self._at, self._wanted = self.job.stages[number], number, number
        self._is_finishing = False
        if stage.form not in self._forms:
            self._forms[stage.form] = stage.form(self._viewer)
            self._pages.addWidget(self.form.native)
            self.form.update(stage.values)
            self.form.changed.connect(self._preview_changes)
        elif not self.form.busy and stage.enter:
            self.form.status.visible = False  # It may be about another image.
        self._settings = {}
        self._show()
        if stage.enter and not self._is_reviewing and (progress := self._progress(stage)):
            stage.enter(self.form, progress)
        if stage.finish is apply_preview:
            self._settings = _settings_of(self.form)

    def _preview_changes(self) -> None:
        """Or going on after a change would keep the earlier result."""
        if self._settings and not self._is_finishing:
            before, self._settings = self._settings, _settings_of(self.form)
            if self._settings != before:
                self.form.preview.value = True

    def _progress(self, stage: Stage) -> Progress | None:
        assert self.job is not None
        if (image := self._forms[ImageChoice].chosen) is None:
            return None
        made = {}
        for each in self.job.stages:
            found = results_of(self._viewer, image, each.makes)
            layers = [layer for layer in found if layer not in self._earlier]
            made[each] = layers if each.makes_many else layers[-1:]
        results = [layer for layers in made.values() for layer in layers]
        return Progress(self._viewer, image, results, made[stage], stage.makes, self._forms)

    def _show(self) -> None:
        for form in sorted(self._forms.values(), key=lambda each: each is self.form):
            form.native.setVisible(form is self.form)
        self._choice.visible = self.job is None
        self.hint.visible = self._buttons.visible = self.job is not None
        self.stages.setVisible(self.job is not None)
        if self.job is not None:
            stage, *later = self.job.stages[self._at :]
            later = later[-1:] if self._is_reviewing else later
            self.hint.value, self.next.enabled = stage.hint, bool(later)
            self.next.text = f"Next: {later[0].title}" if later else "Next"
            with QSignalBlocker(self.stages):
                self.stages.setCurrentIndex(self._at)

    def _end(self) -> None:
        self._leave_job()
        self._close_forms()

    def _close_forms(self, but: type[Any] | None = None) -> None:
        """As napari closes a widget: by taking away its parent."""
        for kind in self._forms.keys() - {but}:
            self._forms.pop(kind).native.setParent(None)


def _settings_of(form: Any) -> dict[str, Any]:
    return {name: value for name, value in form.asdict().items() if name != "preview"}


def _jobs_page(help: QToolButton) -> tuple[Container[Widget], dict[str, QToolButton]]:
    question, grid, buttons = note("question"), QGridLayout(), {}
    question.value = "What do you want to do?"
    for number, job in enumerate(JOBS):
        buttons[job.name] = button = QToolButton()
        button.setText(job.title + "\n" * ("\n" not in job.title))
        button.setToolTip(job.purpose)
        button.setIcon(QIcon(str(PICTURES / f"{job.name}.jpg")))
        button.setIconSize(QSize(*PICTURE_SIZE))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        button.setCursor(Qt.CursorShape.PointingHandCursor)
        grid.addWidget(button, *divmod(number, 2))
    page = Container[Widget](widgets=[question], labels=False, name="choice", gui_only=True)
    page.margins = (0, 0, 0, 0)
    page.native.layout().addLayout(grid)
    page.native.layout().addWidget(help, alignment=Qt.AlignmentFlag.AlignRight)
    page.native.layout().addStretch()
    return page, buttons
