"""Work off the UI thread."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from numba.core import event
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QObject, QTimer

from ...core.progress import Monitor, watching

T = TypeVar("T")

_POLL_MILLISECONDS = 5
#: The compiler is Python code, so every poll takes the GIL from it.
_COMPILER_POLL_MILLISECONDS = 100
#: A pause between two loops that is shorter than this is part of the same wait.
_COMPILER_PAUSE_SECONDS = 0.2


class _Compiler(event.Listener):
    """Knows whether numba is compiling. It does so on one thread at a time, and others wait."""

    def __init__(self) -> None:
        self._depth, self._quiet_from = 0, 0.0

    @property
    def is_active(self) -> bool:
        return self._depth > 0 or time.monotonic() < self._quiet_from

    def on_start(self, _: event.Event) -> None:
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._quiet_from = time.monotonic() + _COMPILER_PAUSE_SECONDS
        self._depth = max(self._depth - 1, 0)  # It may have begun before this module was loaded.


_COMPILER = _Compiler()
event.register("numba:compile", _COMPILER)


class _Job(NamedTuple):
    future: Future[Any]
    monitor: Monitor
    done: Callable[[Future[Any]], None]


class Background:
    """Runs jobs one after another on a thread, and reports each one on the UI thread.

    The UI polls, so the thread never touches Qt, and the reports stop when `owner` is destroyed.
    napari's workers are not used because they change the process's warning filters as they run.
    """

    #: Emitted whenever `busy`, `compiling` or `fraction` may have changed.
    progressed = Signal()

    def __init__(self, owner: QObject) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="napari-edges-widget")
        self._jobs: deque[_Job] = deque()
        self._timer = QTimer(owner)
        self._timer.timeout.connect(self._report)
        application: QCoreApplication | None = QCoreApplication.instance()
        if application is not None:  # Python waits for the thread before it exits.
            application.aboutToQuit.connect(self.cancel)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def compiling(self) -> bool:
        """Whether the work is likely to be waiting for the compiler."""
        return self.busy and _COMPILER.is_active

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
        self._timer.start(_POLL_MILLISECONDS)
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
        self._timer.setInterval(
            _COMPILER_POLL_MILLISECONDS if self.compiling else _POLL_MILLISECONDS
        )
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
        compiling = self._background.compiling
        # Without a maximum the bar shows activity. Drawing that would slow the compiler down.
        self.bar.max = _STEPS if done or compiling else 0
        self.bar.value = done
        self.bar.native.setFormat("Compiling for the first use…" if compiling else "%p%")
        self.visible = self._background.busy
