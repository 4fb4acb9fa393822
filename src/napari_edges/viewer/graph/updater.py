"""Updating results when the layers that they were made from change."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cached_property
from typing import Any, ClassVar, Self

from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_warning
from psygnal import Signal

from ...core.errors import EXPECTED
from ..edits.marks import MarkEdits
from ..edits.store import EDITS
from ..inputs.source import METADATA_KEY
from ..internals import main_window, undone_strokes
from .provenance import LINKS, downstream, with_ancestors

#: Makes the work for a viewer, some changed layers, and new parameters for others.
Planner = Callable[[ViewerModel, Iterable[Layer], Mapping[Layer, Mapping[str, Any]]], Any]

_EVENTS = (
    "data",
    "paint",
    "scale",
    "translate",
    "rotate",
    "shear",
    "affine",
    "units",
    "axis_labels",
)
_MEASURED = (
    "These points only show what was measured, and were put back. Correct its input instead."
)


class Updater:
    """One for each viewer. With a window it works in the background, and without one at once."""

    #: Emitted when links, corrections or `is_current` may have changed.
    changed = Signal()
    #: Emitted with the reason when the work for `update_later` fails, or with None if canceled.
    gave_up = Signal(object)

    _of_viewer: ClassVar["weakref.WeakKeyDictionary[ViewerModel, Any]"] = (
        weakref.WeakKeyDictionary()
    )

    def __init__(self, viewer: ViewerModel, plan: Planner) -> None:
        self._viewer, self._plan = weakref.ref(viewer), plan
        self._watched: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._painted: weakref.WeakSet[Layer] = weakref.WeakSet()
        self._undone: weakref.WeakKeyDictionary[Layer, int] = weakref.WeakKeyDictionary()
        self._paused = False
        #: The changes that have not reached their results yet, and the work on them.
        self._stale: set[Layer] = set()
        self._parameters: dict[Layer, Mapping[str, Any]] = {}
        self._work: Any = None
        #: The results that missed a change of a source, by an error, by Cancel, or while deleted.
        self.outdated: weakref.WeakSet[Layer] = weakref.WeakSet()
        viewer.layers.events.removed.connect(self._notice_removal)
        viewer.layers.events.inserted.connect(self._notice_return)

    @classmethod
    def of(cls, viewer: ViewerModel, plan: Planner) -> Self:
        if viewer not in cls._of_viewer:
            cls._of_viewer[viewer] = cls(viewer, plan)
        updater: Self = cls._of_viewer[viewer]
        return updater

    @property
    def busy(self) -> bool:
        return self._work is not None

    @cached_property
    def background(self) -> Any:
        """The window's `Background` for updates, or None without a window."""
        if (window := main_window(self._viewer())) is None:
            return None
        from ...widgets.common.background import Background

        return Background(window)

    def is_current(self, layer: Layer) -> bool:
        return layer not in self.outdated and not (self.busy and layer in self._work.targets)

    def follow(self, result: Layer, *, outdated: bool = False) -> None:
        """Take on a result that has just been linked."""
        reads = set(LINKS[result].reads.values())
        self._mark([result], outdated=outdated or not reads.isdisjoint(self.outdated))
        for layer in {result, *reads}.difference(self._watched):
            self._watched.add(layer)
            for name in set(_EVENTS).intersection(layer.events):
                getattr(layer.events, name).connect(self._notice)
            if "paint" in layer.events:
                layer.events.labels_update.connect(self._notice_paint)
                layer.events.set_data.connect(self._notice_paint)
            elif "features" in layer.events:  # Pasting emits no other.
                layer.events.features.connect(self._notice_paste)

    @contextmanager
    def paused(self, missed: Iterable[Layer]) -> Iterator[None]:
        """While results are written, whose work has `missed` the changes of some sources."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False
        self._stale.update(missed)
        if self._stale or self._parameters:  # The new results must follow too.
            self._restart()

    def update_now(self, parameters: Mapping[Layer, Mapping[str, Any]]) -> dict[Layer, Layer]:
        """Give results new parameters on this thread, and catch up with all other changes.

        Returns each updated layer by what it was, since some have to be replaced.
        """
        viewer = self._viewer()
        assert viewer is not None
        behind: dict[Layer, Mapping[str, Any]]
        behind = {each: {} for each in with_ancestors(parameters) if each in self.outdated}
        wanted = {**behind, **self._parameters}
        wanted |= {layer: {**wanted.get(layer, {}), **own} for layer, own in parameters.items()}
        work = self._plan(viewer, self._stale, wanted).compute()
        self._mark_absent(viewer, wanted)
        self._forget()
        return dict(zip(work.targets, work.commit(), strict=True))

    def update_later(self, parameters: Mapping[Layer, Mapping[str, Any]]) -> None:
        """Give results new parameters in the background, in place of any that they wait for."""
        self._parameters.update(parameters)
        self._restart()

    def _notice(self, event: Any) -> None:
        # Shapes also tell what they are about to do: "adding", then "added".
        if not self._paused and not str(getattr(event, "action", "")).endswith("ing"):
            self._read_marks(event.source)
            self._stale.add(event.source)
            self._restart()
            if event.type == "paint":
                self._painted.add(event.source)

    def _notice_paste(self, event: Any) -> None:
        if not self._paused and self._read_marks(event.source):
            self._notice(event)

    def _read_marks(self, layer: Layer) -> bool:
        """Record what was done by hand to a result's shapes or points, and tell if anything was."""
        old = EDITS.get(layer)
        if not isinstance(old, MarkEdits) or (edits := old.read_from(layer)) is old:
            return False
        EDITS[layer] = edits
        if edits.are_possible:
            edits.measure_in(layer)
        else:
            self._parameters.setdefault(layer, {})
            show_warning(_MEASURED)
        return True

    def _notice_paint(self, event: Any) -> None:
        """A script's paint is announced before it is applied, and undo not at all. Both redraw."""
        layer, undone = event.source, undone_strokes(event.source) or 0
        if layer in self._painted or undone != self._undone.get(layer, 0):
            self._painted.discard(layer)
            self._undone[layer] = undone
            self._notice(event)

    def _notice_removal(self, event: Any) -> None:
        """Stop work that no layer needs any more, as when the viewer closes."""
        if self.busy and set(self._work.targets).isdisjoint(with_ancestors(event.source)):
            self._forget()

    def _notice_return(self, event: Any) -> None:
        if not self._paused and event.value in self.outdated:
            behind = [each for each in with_ancestors([event.value]) if each in self.outdated]
            self.update_later({each: self._parameters.get(each, {}) for each in behind})

    def _mark(self, layers: Iterable[Layer], *, outdated: bool = True) -> None:
        for layer in layers:
            (self.outdated.add if outdated else self.outdated.discard)(layer)
            layer.metadata.get(METADATA_KEY, {})["out_of_date"] = outdated

    def _mark_absent(self, viewer: ViewerModel, updated: Iterable[Layer]) -> None:
        """A deleted result is not updated, and a script can add it again."""
        own = [layer for layer, link in LINKS.items() if link.viewer() is viewer]
        needed = with_ancestors([*viewer.layers, *updated])
        self._mark(set(downstream([*self._stale, *updated], own)).difference(needed))

    def _restart(self) -> None:
        self._stop()
        if (viewer := self._viewer()) is None:
            return
        needed = with_ancestors(viewer.layers)
        self._parameters = {k: v for k, v in self._parameters.items() if k in needed}
        self._mark_absent(viewer, self._parameters)
        with self._giving_up():
            self._work = self._plan(viewer, self._stale, self._parameters)
        if (work := self._work) is None:
            return
        if not work.targets:  # So too once the viewer is closed.
            self._forget()
        elif self.background is None:
            self._finish(work, work.compute)
        else:
            self.background.start(work.compute, lambda done: self._finish(work, done.result))
        self.changed.emit()

    def _finish(self, work: Any, outcome: Callable[[], object]) -> None:
        if work is not self._work:
            return
        self._work = None
        is_computed = False
        with self._giving_up():
            outcome()
            is_computed = True
        if is_computed and work.is_overtaken:
            self._restart()
        elif is_computed:
            self._forget()
            work.commit()

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        """However a block fails, the results that it was for are marked."""
        try:
            yield
        except CancelledError:
            self._give_up(None)
        except Exception as error:
            self._give_up(error)
            if not isinstance(error, EXPECTED):
                raise

    def _give_up(self, error: Exception | None) -> None:
        viewer, was_asked = self._viewer(), bool(self._parameters)
        missed = downstream(self._stale, [] if viewer is None else viewer.layers)
        self._mark(missed)
        self._forget()
        if missed and error:
            show_warning(f"The results were not updated: {error}")
        self.changed.emit()
        if was_asked:
            self.gave_up.emit(error)

    def _forget(self) -> None:
        self._stop()
        self._stale, self._parameters = set(), {}

    def _stop(self) -> None:
        if self._work is not None and self.background is not None:
            self.background.cancel()
        self._work = None
