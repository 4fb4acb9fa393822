"""The tools that take the mouse: from clicks, strokes and keys to edits."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ....engine.outlining.evidence import Follow
from ....engine.regions import Floats
from . import edits
from .canvas import Canvas, zoom_of
from .controls import keys_bound, mouse_taken
from .sketch import Sketch
from .target import Target
from .tracing import Tracing

#: In the screen's pixels. A press that moves farther is a drag, and no click.
_STILL = 4


class Tool(NamedTuple):
    name: str
    key: str
    hint: str
    #: Whether a drag draws a stroke. Otherwise it pans.
    draws: bool = False


TRACE = Tool(
    "Trace",
    "Shift-T",
    "Click along an edge, then on the first point.\n"
    "Shift: straight. Backspace: one point back. Enter: done. Escape: give up.",
)
ADD = Tool(
    "Add", "Shift-A", "Click inside an object to outline it, or on an outlined one to select it."
)
DELETE = Tool("Delete", "Shift-D", "Click on an object to delete it.")
MERGE = Tool("Merge", "Shift-M", "Drag over the objects that are one.\nSpace: pan.", True)
SPLIT = Tool("Split", "Shift-S", "Drag roughly along the boundary.\nSpace: pan.", True)
TOOLS = TRACE, ADD, DELETE, MERGE, SPLIT


class Desk(NamedTuple):
    """What a tool needs of its widget."""

    canvas: Callable[[], Canvas]
    #: What a trace follows, and how far a border may move.
    settings: Callable[[], tuple[Follow, float]]
    submit: Callable[[Canvas, Callable[[Target], edits.Edit]], None]
    #: Calls an action now, and reports what the user can put right.
    guarded: Callable[[Callable[[], None]], None]
    #: Calls `Grip.redraw` once the moves of the mouse that are waiting have been heard.
    redraw_soon: Callable[[], None]
    put_down: Callable[[], None]


class Grip:
    """A tool in use on a layer, until `release`."""

    def __init__(self, viewer: ViewerModel, layer: Layer, tool: Tool, desk: Desk) -> None:
        self._viewer, self.layer, self.tool, self._desk = viewer, layer, tool, desk
        self.sketch = Sketch(viewer)
        self.tracing: Tracing | None = None
        #: Where the pointer is in the world, and whether Shift is held.
        self._pointer: Any = None
        self._is_straight = False
        canvas, self._undo = desk.canvas(), ExitStack()
        if tool is TRACE or tool.draws:
            self.sketch.place_on(canvas)
        keys: dict[str, Callable[[], Any]] = {
            "Escape": self._give_up,
            "Backspace": self._take_back,
            "Enter": partial(desk.guarded, self._end),
            "Shift": self._go_straight,
            **({"Space": self._pan} if tool.draws else {}),
        }
        self._undo.enter_context(keys_bound(layer, keys))
        self._undo.enter_context(mouse_taken(viewer, layer, self._press, self._move, self._double))
        layer.mouse_pan, layer.cursor, layer.help = (
            not tool.draws,
            "cross",
            tool.hint.split("\n")[0],
        )

    def release(self) -> None:
        """Its `sketch` is left to be removed once napari's list of layers is at rest."""
        self._undo.close()
        self.drop_trace()
        if self.layer.mode == "pan_zoom":
            self.layer.mouse_pan, self.layer.cursor, self.layer.help = True, "standard", ""

    def drop_trace(self) -> None:
        self.tracing = None
        self.sketch.clear()

    def leave_plane(self) -> None:
        """A trace is given up when another plane comes into view."""
        if self.tracing is not None and self._viewer.dims.point != self.tracing.canvas.world_point:
            self.drop_trace()

    def redraw(self, is_ready: bool) -> None:
        """Until the wire's loops are ready, the way to the pointer is straight."""
        if (tracing := self.tracing) is None:
            return
        canvas, tracing.follow = tracing.canvas, self._desk.settings()[0]
        point, zoom = canvas.point_at(self._viewer, self._pointer), self._zoom(canvas)
        point = tracing.points[0] if tracing.closes_at(point, zoom) else point
        path = tracing.path_to(point, self._is_straight or not is_ready)
        self.sketch.show(canvas, zoom, path, tracing.points)

    def _zoom(self, canvas: Canvas) -> float:
        return zoom_of(self._viewer, canvas.grid, canvas.axes)

    def _note(self, event: Any) -> None:
        self._pointer, self._is_straight = tuple(event.position), "Shift" in event.modifiers

    def _move(self, _: Layer, event: Any) -> None:
        if self.tracing is not None and not event.is_dragging:
            self._note(event)
            self._desk.redraw_soon()

    def _press(self, _: Layer, event: Any) -> Iterator[None]:
        if event.button != 1 or "Alt" in event.modifiers:  # Alt drags napari's box to zoom to.
            return
        self._note(event)
        start, travel, positions = tuple(event.pos), 0.0, [self._pointer]
        draws = self.tool.draws and not self.layer.mouse_pan
        canvas = self._desk.canvas() if draws else None
        yield
        while event.type == "mouse_move":
            travel = max(travel, math.dist(start, event.pos))
            if canvas is not None:
                positions.append(tuple(event.position))
                self.sketch.show(canvas, canvas.zoom, self._points(canvas, positions))
            yield
        if canvas is not None:
            self.sketch.clear()
            self._stroke(canvas, self._points(canvas, [*positions, tuple(event.position)]))
        elif travel < _STILL and not self.tool.draws:
            self._desk.guarded(self._click)

    def _double(self, _: Layer, event: Any) -> None:
        self._note(event)
        self._desk.guarded(self._end)

    def _points(self, canvas: Canvas, positions: list[Any]) -> Floats:
        return np.array([canvas.point_at(self._viewer, each) for each in positions])

    def _stroke(self, canvas: Canvas, stroke: Floats) -> None:
        if self.tool is MERGE:
            self._desk.submit(canvas, partial(edits.merged, stroke))
        else:
            self._desk.submit(canvas, partial(edits.split, stroke, self._desk.settings()[1]))

    def _click(self) -> None:
        canvas = self.tracing.canvas if self.tracing else self._desk.canvas()
        point = canvas.point_at(self._viewer, self._pointer)
        if self.tool is not TRACE:
            if np.array_equal(point, canvas.clipped(point)):
                edit = edits.added if self.tool is ADD else edits.deleted
                self._desk.submit(canvas, partial(edit, point))
        elif self.tracing is None:
            self.sketch.place_on(canvas)
            self.tracing = Tracing(canvas, self._desk.settings()[0], point)
        elif self.tracing.closes_at(point, self._zoom(canvas)):
            self._end(closed=True)
        else:
            self.tracing.fix(point, self._is_straight)
        self._desk.redraw_soon()

    def _end(self, closed: bool = False) -> None:
        """An edge is closed in any case. A line stays open."""
        if (tracing := self.tracing) is not None and len(tracing.points) > 1:
            closed = closed or tracing.follow == "edge"
            outline = tracing.outline(closed, self._is_straight)
            self.drop_trace()
            self._desk.submit(tracing.canvas, partial(edits.traced, outline, closed))

    def _take_back(self) -> None:
        if self.tracing is not None and len(self.tracing.points) > 1:
            self.tracing.take_back()
            self._desk.redraw_soon()
        else:
            self.drop_trace()

    def _give_up(self) -> None:
        if self.tracing is None:
            self._desk.put_down()
        self.drop_trace()

    def _go_straight(self) -> Iterator[None]:
        for self._is_straight in (True, False):
            self._desk.redraw_soon()
            yield

    def _pan(self) -> Iterator[None]:
        self.layer.mouse_pan = True
        yield
        self.layer.mouse_pan = False
