"""Following and cancelling the work of another thread."""

import contextvars
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray


class Monitor:
    """Shared by the thread that works, in `watching`, and the one that waits."""

    def __init__(self, parent: "Monitor | None" = None) -> None:
        self.fraction, self._parent = 0.0, parent
        #: An array, so that a long compiled loop can look at it too.
        self.stop = np.zeros(1, bool)
        self._lock = threading.Lock()

    @property
    def cancelled(self) -> bool:
        return bool(self.stop[0])

    def cancel(self) -> None:
        self.stop[0] = True

    def _add(self, share: float) -> None:
        with self._lock:
            self.fraction = min(self.fraction + share, 1.0)
        if self._parent:
            self._parent._add(share)


_monitor = contextvars.ContextVar("monitor", default=Monitor())  # noqa: B039  (nobody cancels it)
_weight = contextvars.ContextVar("weight", default=0.0)


@contextmanager
def watching(monitor: Monitor) -> Iterator[None]:
    """Let the operators in a ``with`` block report to `monitor`, and raise `CancelledError`."""
    tokens = _monitor.set(monitor), _weight.set(1.0)
    try:
        yield
    finally:
        _monitor.reset(tokens[0])
        _weight.reset(tokens[1])


@contextmanager
def shown(title: str) -> Iterator[None]:
    """Draw a bar for a ``with`` block's work, if there is a terminal and no other watcher."""
    from tqdm import tqdm

    class Drawn(Monitor):
        def _add(self, share: float) -> None:
            with self._lock:
                bar.update(min(share, 1 - bar.n))

    if _weight.get():
        yield
        return
    form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    bar = tqdm(desc=title, total=1, disable=None, leave=False, bar_format=form)
    with bar, watching(Drawn()):
        yield


@contextmanager
def delegating() -> Iterator[contextvars.Context]:
    """A context for other threads to copy. Their work counts here, and is cancelled on leaving."""
    monitor, context = Monitor(_monitor.get()), contextvars.copy_context()
    context.run(_monitor.set, monitor)
    try:
        yield context
    finally:
        monitor.cancel()


@contextmanager
def portion(share: float) -> Iterator[None]:
    """Count all that a ``with`` block reports as `share` of the current work."""
    token = _weight.set(_weight.get() * share)
    try:
        yield
    finally:
        _weight.reset(token)


def advance(share: float) -> None:
    if weight := _weight.get():
        _monitor.get()._add(weight * share)


def stop_flag() -> NDArray[np.bool_]:
    return _monitor.get().stop


def check() -> None:
    if _monitor.get().cancelled:
        raise CancelledError
