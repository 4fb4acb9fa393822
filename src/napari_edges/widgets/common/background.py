"""Work off the UI thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QObject, QTimer

from ...core.progress import Monitor, watching

T = TypeVar("T")

_POLL_MILLISECONDS = 5


class _Job(NamedTuple):
    future: Future[Any]
    monitor: Monitor
    done: Callable[[Future[Any]], None]


class Background:
    """Runs jobs one after another on a thread, and reports each one on the UI thread.

    The UI polls, so the thread never touches Qt, and the reports stop when `owner` is destroyed.
    napari's workers are not used because they change the process's warning filters as they run.
    """

    #: Emitted whenever `busy` or `fraction` may have changed.
    progressed = Signal()

    def __init__(self, owner: QObject) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="napari-edges-widget")
        self._jobs: deque[_Job] = deque()
        self._timer = QTimer(owner)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._report)
        application: QCoreApplication | None = QCoreApplication.instance()
        if application is not None:  # Python waits for the thread before it exits.
            application.aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def fraction(self) -> float:
        """How much of the current job is done, from 0 to 1."""
        return self._jobs[0].monitor.fraction if self._jobs else 0.0

    def start(self, work: Callable[[], T], done: Callable[[Future[T]], None]) -> None:
        monitor = Monitor()

        def watched() -> T:
            with watching(monitor):
                return work()

        self._jobs.append(_Job(self._thread.submit(watched), monitor, done))
        self._timer.start()
        self.progressed.emit()

    def cancel(self) -> None:
        """Stop all jobs. Each is reported with a canceled future, without waiting for it to end."""
        for job in self._jobs:
            job.monitor.cancel()
            job.future.cancel()

    def _report(self) -> None:
        while self._jobs and (self._jobs[0].future.done() or self._jobs[0].monitor.cancelled):
            future, monitor, done = self._jobs.popleft()
            if monitor.cancelled:
                future = Future()
                future.cancel()
            done(future)
        if not self._jobs:
            self._timer.stop()
        self.progressed.emit()


def single_shot(owner: QObject, milliseconds: int, action: Callable[[], None]) -> QTimer:
    timer = QTimer(owner)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)
    return timer


_STEPS = 100


class ProgressRow(Container[Widget]):
    """Shows a `bar` and `cancel` while some background work goes on, and hides otherwise."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self.bar = ProgressBar(name="bar", min=0, max=0)
        self.cancel = PushButton(name="cancel", text="Cancel")
        super().__init__(
            widgets=[self.bar, self.cancel],
            layout="horizontal",
            labels=False,
            name="progress",
            gui_only=True,
            visible=False,
        )
        self.margins = (0, 0, 0, 0)
        self.cancel.clicked.connect(background.cancel)
        background.progressed.connect(self._show_progress)

    def _show_progress(self) -> None:
        done = round(_STEPS * self._background.fraction)
        # Without a maximum the bar only shows activity, as it must while reading or compiling.
        self.bar.max = _STEPS if done else 0
        self.bar.value = done
        self.visible = self._background.busy
