"""An outline while it is traced."""

import math
from typing import get_args

import numpy as np

from ....core.layout import result_type
from ....engine.outlining.evidence import Follow
from ....engine.outlining.wire import Piece, Wire, joined, straight
from ....engine.regions import Floats
from .canvas import Canvas

#: In pixels. A longer piece is straight, since finding it would hold up the pointer.
LONGEST = 800
#: In the screen's pixels: how near a click must be to the first point, to close the outline.
_CLOSING = 8


class Tracing:
    """The `points` that were clicked, and the pieces between them."""

    def __init__(self, canvas: Canvas, follow: Follow, first: Floats) -> None:
        self.canvas, self.points = canvas, [canvas.clipped(first)]
        self.follow = follow
        self._pieces: list[Piece] = []

    def closes_at(self, point: Floats, zoom: float) -> bool:
        return len(self.points) > 1 and math.dist(point, self.points[0]) * zoom < _CLOSING

    def path_to(self, point: Floats, is_straight: bool) -> Floats:
        """What is fixed, and the way on to the pointer."""
        return joined([*self._pieces, self._piece_to(point, is_straight)], False)[0]

    def fix(self, point: Floats, is_straight: bool) -> None:
        if math.dist(point := self.canvas.clipped(point), self.points[-1]) > 0.5:
            self._pieces.append(self._piece_to(point, is_straight))
            self.points.append(point)

    def take_back(self) -> None:
        del self.points[-1:], self._pieces[-1:]

    def outline(self, closed: bool, is_straight: bool) -> Floats:
        closing = [self._piece_to(self.points[0], is_straight)] if closed else []
        return joined(self._pieces + closing, closed)[0]

    def _piece_to(self, point: Floats, is_straight: bool) -> Piece:
        canvas, start, end = self.canvas, self.points[-1], self.canvas.clipped(point)
        kind = self._pieces[-1].kind if self._pieces else None
        kind = kind if kind and kind.follow == self.follow else None
        if is_straight or math.dist(start, end) > LONGEST:
            return straight(start, end, kind)
        return Wire(canvas.read, canvas.shape, canvas.stretch, self.follow).piece(start, end, kind)


def warm_up(canvas: Canvas) -> None:
    """Let numba compile or load the wire's loops, before the pointer waits for them."""
    step = np.tri(32, dtype=result_type(np.dtype(canvas.image.data.dtype)))[None]
    for follow in get_args(Follow):
        wire = Wire(lambda *box: step[:, *box], (32, 32), canvas.stretch, follow)
        wire.piece(np.array([8.0, 8.0]), np.array([24.0, 24.0]), None)
