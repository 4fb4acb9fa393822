"""One thread pool for all operators. How work is split never depends on the thread count."""

import contextvars
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from ..core import checks, progress
from ..core.errors import InputError

Task = TypeVar("Task")

_VARIABLE = "NAPARI_EDGES_THREADS"
_cap: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)
_pool: ThreadPoolExecutor


def _start_pool() -> None:
    global _pool  # Its threads start when they are first needed.
    _pool = ThreadPoolExecutor(max(os.cpu_count() or 1, 8), thread_name_prefix="napari-edges")


_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)


@contextmanager
def max_threads(count: int) -> Iterator[None]:
    """Cap the threads that operators use within a ``with`` block, in the calling thread.

    Without it the cap is the environment variable ``NAPARI_EDGES_THREADS``, and without that
    the number of CPUs that the process may use. Results are the same for any number.

    Parameters
    ----------
    count : int
        At least 1.

    Examples
    --------
    >>> import napari_edges as ne
    >>> with ne.max_threads(1):
    ...     ne.gradient_magnitude([0, 2, 4], "sobel")
    array([1., 2., 1.])
    """
    token = _cap.set(checks.integer("count", count, 1, subject="the number of threads"))
    try:
        yield
    finally:
        _cap.reset(token)


def thread_count() -> int:
    if cap := _cap.get():
        return cap
    if text := os.environ.get(_VARIABLE, "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"{_VARIABLE} must be a whole number of at least 1, got {text!r}")
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
    """Do `work` on every task, on several threads. Calls from within `work` use one."""
    helpers = min(thread_count(), len(tasks)) - 1 if len(tasks) > 1 else 0
    if helpers < 1:
        for task in tasks:
            progress.check()
            work(task)
        return

    waiting = iter(tasks)
    stop = threading.Event()

    def drain() -> None:
        with max_threads(1):
            try:
                for task in waiting:
                    if stop.is_set():
                        break
                    progress.check()
                    work(task)
            except BaseException:
                stop.set()
                raise

    futures: list[Future[None]] = []
    with suppress(RuntimeError):  # The interpreter is shutting down, and starts no thread.
        futures.extend(_pool.submit(contextvars.copy_context().run, drain) for _ in range(helpers))
    try:
        drain()  # The caller works too, so it never waits for a pool that other calls keep busy.
    finally:
        errors = [future.exception() for future in futures if not future.cancel()]
    for error in errors:
        if error is not None:
            raise error
