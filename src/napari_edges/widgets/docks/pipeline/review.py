"""Stepping through the images of a results folder."""

import os
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from magicgui.widgets import CheckBox, ComboBox, Container, PushButton, Widget
from napari.components import ViewerModel
from napari.utils.notifications import show_warning
from pandas import DataFrame
from psygnal import Signal
from qtpy.QtCore import QCoreApplication

from ....batch.columns import count_of, verdict_columns
from ....batch.overview import CORRECTED, LEFT_OUT, Entry
from ....batch.review import Review, Scene
from ....core.errors import EXPECTED, cause_of
from ....viewer.files.load import Opened
from ....viewer.tools.review import ReviewLayers, pictures_of
from ...common.background import Background, ProgressRow, single_shot
from ...common.layout import allow_narrow, side_by_side
from ...common.notes import note, sentence

T = TypeVar("T")

#: After the last stroke.
_SAVE_AFTER_MILLISECONDS = 1500
_HINT = (
    "To correct the labels, paint them, or use Outline, which in Start here is Correct. It is "
    "saved as you go."
)


class _Loaded(NamedTuple):
    place: int
    scene: Scene
    pictures: list[Opened]
    #: Why the results lag behind the corrections, if they do.
    trouble: str


class ReviewForm(Container[Widget]):
    """A choice of `image`, `previous` and `next`, its `facts`, `left_out`, `discard` and `done`."""

    #: With what there is to say of how it ended.
    ended = Signal(str)

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(name="review", gui_only=True, visible=False, labels=False)
        self.margins = (0, 0, 0, 0)
        self._viewer, self._background = viewer, Background(self.native)
        self._review: Review | None = None
        self._layers: ReviewLayers | None = None
        #: That of the image in view. The choice is ahead of it while another is loaded.
        self._place, self._names = 0, list[str]()
        self._saving = single_shot(self.native, _SAVE_AFTER_MILLISECONDS, self._save)

        self.image = ComboBox(name="image", choices=self._choices, tooltip="Go to any image.")
        allow_narrow(self.image)
        self.previous, self.next = PushButton(text="Previous"), PushButton(text="Next")
        self.facts, self.status = note("facts"), note("status")
        self.left_out = CheckBox(
            text="leave it out", tooltip="Of the combined tables and the report. Its files stay."
        )
        self.discard = PushButton(text="Discard corrections", tooltip="Those of this image.")
        self.done = PushButton(text="Done", tooltip="Go back to your own layers.")
        self.progress = ProgressRow(self._background)
        self.extend([self.image, side_by_side(self.previous, self.next), self.facts])
        self.extend([self.left_out, self.discard, self.status, self.done, self.progress])
        self.image.changed.connect(self._go)
        self.previous.clicked.connect(lambda: self._step(-1))
        self.next.clicked.connect(lambda: self._step(1))
        self.left_out.changed.connect(self._leave_out)
        self.discard.clicked.connect(self._discard)
        self.done.clicked.connect(self._end)
        if (application := QCoreApplication.instance()) is not None:
            application.aboutToQuit.connect(self._save_at_once)
        # Not a lambda: Qt would still call one that the garbage collector has emptied, and abort.
        self.native.destroyed.connect(self._save_at_once)

    @property
    def busy(self) -> bool:
        return self._background.busy or self._saving.isActive()

    @property
    def is_open(self) -> bool:
        return self._review is not None

    def open(self, folder: Path) -> None:
        """Begin with the first image of a results folder."""
        self._report("Reading the results…")
        self._enable(False)
        self.facts.value, self.discard.visible, self.visible = "", False, True
        self._background.start(partial(Review, folder), self._begin)

    def abandon(self) -> None:
        """End at once, as the widget is closed."""
        self._background.cancel()
        self._save_at_once()
        self._leave("")

    def _choices(self, _: object) -> list[tuple[str, int]]:
        return [(name, place) for place, name in enumerate(self._names)]

    def _begin(self, future: Future[Review]) -> None:
        try:
            self._review = None if future.cancelled() else future.result()
        except EXPECTED as error:
            self._leave(sentence(cause_of(error)))
            return
        if self._review is None:
            self._leave("")
            return
        self._layers = ReviewLayers(self._viewer, self._saving.start, self._on_deletion)
        self._offer(_names_of(self._review.entries))
        self._place = 0
        self._enable(True)
        self._go()

    def _offer(self, names: list[str]) -> None:
        self._names = names
        with self.image.changed.blocked():
            self.image.reset_choices()

    def _step(self, way: int) -> None:
        if 0 <= self.image.value + way < len(self._names):
            self.image.value += way

    def _go(self) -> None:
        self._work(self.image.value, Review.save, self._show)

    def _save(self) -> None:
        self._take_corrections()
        if self._review is not None and self._review.has_unsaved:
            self._work(self._place, Review.save, self._follow)

    def _discard(self) -> None:
        self._work(self._place, partial(Review.discard_corrections, place=self._place), self._show)

    def _leave_out(self, is_left_out: bool) -> None:
        change = partial(Review.leave_out, place=self._place, is_left_out=is_left_out)
        self._work(self._place, change, self._follow)

    def _work(
        self, place: int, change: Callable[[Review], str], show: Callable[[_Loaded], None]
    ) -> None:
        """Change the folder, and then read an image from it."""
        if (review := self._review) is None:
            return
        self._take_corrections()

        def work() -> _Loaded:
            trouble, scene = change(review), review.scene(place)
            return _Loaded(place, scene, pictures_of(scene), trouble)

        self._background.start(work, partial(self._arrive, review, show))

    def _arrive(self, review: Review, show: Callable[[T], None], future: Future[T]) -> None:
        if review is not self._review:
            return
        try:
            if not future.cancelled():
                show(future.result())
                return
            trouble = "Canceled."
        except EXPECTED as error:
            trouble = sentence(cause_of(error))
        with self.image.changed.blocked():
            self.image.value = self._place
        self._enable(True)
        self._describe(trouble)

    def _show(self, loaded: _Loaded) -> None:
        assert self._layers is not None
        if loaded.place != self.image.value:  # The user has gone further.
            return
        if self._take_corrections():  # They were made while it was loaded.
            self._saving.start()
        self._place = loaded.place
        self._layers.show(loaded.scene, loaded.pictures)
        self._describe(loaded.trouble or loaded.scene.notice)

    def _follow(self, loaded: _Loaded) -> None:
        assert self._layers is not None
        # Later work may have later corrections, which these results would paint over.
        if loaded.place == self._place and not self._background.busy:
            self._layers.follow(loaded.scene)
            self._describe(loaded.trouble or loaded.scene.notice)

    def _take_corrections(self) -> bool:
        if self._review is None or self._layers is None:
            return False
        corrections = self._layers.take_corrections()
        for word, labels in corrections.items():
            self._review.correct(self._place, word, labels)
        return bool(corrections)

    def _on_deletion(self) -> None:
        """All layers are deleted when the viewer is closed."""
        if self._layers is not None and not self._layers.is_shown:
            self._save_at_once()

    def _save_at_once(self) -> None:
        """The window or the program is going away, so this touches no control."""
        if self._review is not None and self._layers is not None:
            self._take_corrections()
            try:
                trouble = self._review.finish()
            except EXPECTED as error:
                trouble = f"The review was not saved: {cause_of(error)}"
            if trouble:
                show_warning(sentence(trouble))

    def _end(self) -> None:
        if (review := self._review) is not None:
            self._take_corrections()
            self._enable(False)
            self._background.start(review.finish, partial(self._arrive, review, self._finish))

    def _finish(self, trouble: str) -> None:
        assert self._review is not None
        if self._take_corrections():
            self._end()
        else:
            self._leave(sentence(trouble) if trouble else _tally(self._review.entries))

    def _leave(self, outcome: str) -> None:
        layers, self._review, self._layers = self._layers, None, None
        self._saving.stop()
        self._offer([])
        self.visible = False
        if layers is not None:
            layers.close()
        self.ended.emit(outcome)

    def _enable(self, is_enabled: bool) -> None:
        for each in (self.image, self.previous, self.next, self.left_out, self.discard, self.done):
            each.enabled = is_enabled

    def _describe(self, trouble: str) -> None:
        assert self._review is not None
        assert self._layers is not None
        entry, count = self._review.entries[self._place], len(self._names)
        self.facts.value = "\n".join(_facts(entry, f"Image {self._place + 1:,} of {count:,}"))
        self.previous.enabled, self.next.enabled = self._place > 0, self._place + 1 < count
        with self.left_out.changed.blocked():
            self.left_out.value = entry.status == LEFT_OUT
        self.left_out.enabled = entry.record is not None
        self.discard.visible = self._review.is_corrected(self._place)
        is_told = trouble in entry.message
        self._report(_HINT * self._layers.can_be_painted if is_told else sentence(trouble))

    def _report(self, status: str) -> None:
        self.status.value, self.status.visible = status, bool(status)
        self.native.updateGeometry()  # Or it keeps the height of the earlier texts.


def _names_of(entries: list[Entry]) -> list[str]:
    """From the folder that holds all, and each once, since a drop-down merges equal ones."""
    paths = [os.path.abspath(entry.file) for entry in entries]  # noqa: PTH100
    with suppress(ValueError):  # They are on several drives.
        root = os.path.commonpath([Path(path).parent for path in paths])
        paths = [Path(path).relative_to(root).as_posix() for path in paths]
    return [
        f"{n}. {path}" + f", {entry.series}" * bool(entry.series)
        for n, (path, entry) in enumerate(zip(paths, entries, strict=True), 1)
    ]


def _facts(entry: Entry, title: str) -> list[str]:
    named = {"condition": entry.condition, **entry.parts}
    counts = [
        f"{count_of(table):,}"
        + f" in {word}" * (len(entry.tables) > 1)
        + "".join(f" ({n:,} failed)" for n in [_failed(table)] if n)
        for word, table in entry.tables.items()
    ]
    lines = [f"{title}: {entry.status}"]
    lines.append(", ".join(f"{name}: {value}" for name, value in named.items() if value))
    lines.append(f"count: {', '.join(counts)}" * bool(counts))
    return [line for line in (*lines, entry.message and sentence(entry.message)) if line]


def _failed(table: DataFrame) -> int:
    return int((table[verdict_columns(table)] == "fail").any(axis=1).sum())


def _tally(entries: list[Entry]) -> str:
    statuses = [entry.status for entry in entries]
    counts = [f"{statuses.count(each):,} {each}" for each in (CORRECTED, LEFT_OUT)]
    return f"Images: {', '.join(counts)}."
