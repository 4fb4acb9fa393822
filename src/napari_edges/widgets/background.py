"""Work off the UI thread."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from qtpy.QtCore import QObject, QTimer

T = TypeVar("T")

_POLL_MILLISECONDS = 10


class Background:
    """Runs jobs one after another on a thread, and reports each one on the UI thread.

    The UI polls, so the thread never touches Qt, and the reports stop when `owner` is destroyed.
    napari's workers are not used because they change the process's warning filters as they run.
    """

    def __init__(self, owner: QObject) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="napari-edges-widget")
        self._jobs: deque[tuple[Future[Any], Callable[[Future[Any]], None]]] = deque()
        self._timer = QTimer(owner)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._report)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def start(self, work: Callable[[], T], done: Callable[[Future[T]], None]) -> None:
        self._jobs.append((self._thread.submit(work), done))
        self._timer.start()

    def _report(self) -> None:
        while self._jobs and self._jobs[0][0].done():
            future, done = self._jobs.popleft()
            done(future)
        if not self._jobs:
            self._timer.stop()
