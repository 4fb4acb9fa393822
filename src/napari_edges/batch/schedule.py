"""Working on several images at once, and writing their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..core import checks, progress
from ..engine.threads import max_threads, thread_count
from .inputs.items import Item, Items
from .stamps import Stamp
from .writer import ResultWriter, Task

#: In samples. A larger image gains as much from all threads, and needs the memory to itself.
_SMALL = 2**23
_MOST_WORKERS = 8
#: In seconds.
_CANCEL_WITHIN = 0.05


class Outcome(NamedTuple):
    item: Item
    #: None if it failed, or was a part of another file's image.
    task: Task | None = None
    error: Exception | None = None


class _Job(NamedTuple):
    item: Item
    #: Of the whole run.
    share: float
    work: Callable[[], Task | None]


def outcomes(
    writer: ResultWriter, items: Items, files: Sequence[Path]
) -> Generator[list[Outcome], None, None]:
    """For each file, what became of its images."""
    workers = min(thread_count(), _MOST_WORKERS)
    jobs = (job for path in files for job in _jobs(writer, items, path, len(files), workers))
    waiting: deque[tuple[_Job, Future[Task | None]]] = deque()
    ahead, own = 1, []
    with (
        ThreadPoolExecutor(workers, "napari-edges-files") as pool,
        progress.delegating() as context,
    ):
        while True:
            for job in islice(jobs, max(ahead + 1 - len(waiting), 0)):
                waiting.append((job, pool.submit(context.copy().run, job.work)))
            if not waiting:
                return
            job, future = waiting.popleft()
            while not wait([future], _CANCEL_WITHIN).done:
                progress.check()
            try:
                if task := future.result():
                    ahead = 1 if task.source else workers + 1 if task.results else ahead
                    with progress.portion(job.share):
                        progress.advance(not task.targets)
                        task = writer.publish(writer.compute(task))
                own.append(Outcome(job.item, task))
            except Exception as error:  # The other images are still to do.
                progress.check()
                own.append(Outcome(job.item, error=error))
            if not waiting or waiting[0][0].item.path != job.item.path:
                yield own
                own = []


def _jobs(
    writer: ResultWriter, items: Items, path: Path, files: int, workers: int
) -> Iterator[_Job]:
    """At least one, so that each file gets its report."""
    try:
        stamp, own = Stamp.of(path), items.of(path) if writer.reads_images else [Item(path)]
        stamp = stamp.digested() if own[1:] else stamp  # Once for all its series.
    except Exception as error:
        yield _Job(Item(path), 0, partial(_raise, error))
        return
    if not own:
        yield _Job(Item(path), 0, lambda: None)
    for item in own:
        share = 1 / files / len(own)
        threads = thread_count() // min(workers, files * len(own))
        yield _Job(item, share, partial(_work, writer, item, stamp, share, threads))


def _work(writer: ResultWriter, item: Item, stamp: Stamp, share: float, threads: int) -> Task:
    """Read an image, and compute it if it is small."""
    progress.check()
    task = writer.prepare(item, stamp)
    data = task.source and task.source.value.data
    if data is None or checks.is_lazy(data) or data.size > _SMALL:
        return task
    with max_threads(threads), progress.portion(share):
        return writer.compute(task)


def _raise(error: Exception) -> None:
    raise error
