"""Running a dask graph now, in a way that can be cancelled."""

import threading
from typing import Any

from dask.callbacks import Callback

from ..core import progress


def callbacks() -> list[Any]:
    """For dask's keyword of that name. With it, dask leaves its registered callbacks alone.

    Otherwise it takes them away and later puts them back, even those that another thread has
    removed since, as napari does with its cache. They are taken to be the main thread's.
    """
    is_main = threading.current_thread() is threading.main_thread()
    cancel = None, None, lambda *_: progress.check(), None, None
    return [cancel, *(Callback.active if is_main else ())]


def computed(collection: Any) -> Any:
    return collection.compute(callbacks=callbacks())
