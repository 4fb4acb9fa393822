"""Updating results when the layers that they were made from change."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, ClassVar, Self

from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_warning
from psygnal import Signal

from ..engine import progress

#: Makes the work for a viewer, some changed layers, and new parameters for others.
Planner = Callable[[ViewerModel, Iterable[Layer], Mapping[Layer, Mapping[str, Any]]], Any]

_EVENTS = ("data", "paint", "scale", "translate", "rotate", "shear", "affine", "units")


class Follower:
    """One for each viewer. With a window it works in the background, and without one at once."""

    #: Emitted when links have changed, and when work starts or ends.
    changed = Signal()

    _of_viewer: ClassVar["weakref.WeakKeyDictionary[ViewerModel, Any]"] = (
        weakref.WeakKeyDictionary()
    )

    def __init__(self, viewer: ViewerModel, plan: Planner) -> None:
        self._viewer, self._plan = weakref.ref(viewer), plan
        self._watched: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._stale: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._painted: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._paused = False
        self._background: Any = None
        #: That of the work in the background, if there is any.
        self.monitor: progress.Monitor | None = None

    @classmethod
    def of(cls, viewer: ViewerModel, plan: Planner) -> Self:
        if viewer not in cls._of_viewer:
            cls._of_viewer[viewer] = cls(viewer, plan)
        follower: Self = cls._of_viewer[viewer]
        return follower

    def watch(self, layers: Iterable[Layer]) -> None:
        for layer in set(layers).difference(self._watched):
            self._watched.add(layer)
            for name in set(_EVENTS).intersection(layer.events):
                getattr(layer.events, name).connect(self._notice)
            if "paint" in layer.events:
                layer.events.labels_update.connect(self._notice_paint)
                layer.events.set_data.connect(self._notice_paint)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """While results are written. Work that has read the old ones must start again."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False
        if self.monitor is not None:
            self._restart()

    def update_now(self, parameters: Mapping[Layer, Mapping[str, Any]]) -> dict[Layer, Layer]:
        """Give results new parameters on this thread, and catch up with all other changes.

        Returns each updated layer by what it was, since some have to be replaced.
        """
        viewer = self._viewer()
        assert viewer is not None
        work = self._plan(viewer, list(self._stale), parameters).compute()
        self.cancel()
        return dict(zip(work.targets, work.commit(), strict=True))

    def cancel(self) -> None:
        """Give up on the changes that have not reached their results yet."""
        if self.monitor is not None:
            self.monitor.cancel()
        self.monitor = None
        self._stale.clear()

    def _notice(self, event: Any) -> None:
        # Shapes also tell what they are about to do: "adding", then "added".
        if not self._paused and not str(getattr(event, "action", "")).endswith("ing"):
            self._stale.add(event.source)
            self._restart()
            if event.type == "paint":
                self._painted.add(event.source)

    def _notice_paint(self, event: Any) -> None:
        """A script's paint is announced before it is applied, and redrawn after."""
        if event.source in self._painted:
            self._painted.remove(event.source)
            self._notice(event)

    def _restart(self) -> None:
        if self.monitor is not None:
            self.monitor.cancel()
        if (viewer := self._viewer()) is None:
            return
        self.monitor = monitor = progress.Monitor()
        work = self._plan(viewer, list(self._stale), {})

        def compute() -> Any:
            with progress.watching(monitor):
                return work.compute()

        if self._background is None and hasattr(viewer, "window"):
            from ..widgets.background import Background

            self._background = Background(viewer.window._qt_window)
        if self._background is None:
            self._finish(monitor, compute)
        else:
            self._background.start(compute, lambda done: self._finish(monitor, done.result))
            self.changed.emit()

    def _finish(self, monitor: progress.Monitor, outcome: Callable[[], Any]) -> None:
        if monitor is not self.monitor:
            return
        try:
            work = outcome()
        except CancelledError:
            work = None
        except (ValueError, TypeError, MemoryError) as refusal:
            work = None
            show_warning(f"The results were not updated: {refusal}")
        finally:
            self.cancel()
        if work is None:
            self.changed.emit()
        else:
            work.commit()
