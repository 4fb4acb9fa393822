"""What the tools need of the layer that they work on, be it labels or shapes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from skimage.draw import line_nd, polygon2mask

from ....engine.regions import Floats, Mask
from ....lazy.tiling import Box
from .canvas import Canvas, corner_of, shape_of

Numbers = NDArray[Any]
#: Changes a layer as one step of undo. Only the viewer's thread may call it.
Step = Callable[[], None]


class Patch(NamedTuple):
    """The objects in a box of the canvas. The `chosen` ones lie in it whole."""

    box: Box
    numbers: Numbers
    chosen: Mask


class Target(Protocol):
    """The objects on a canvas. It is made on the viewer's thread, and any thread can read it."""

    canvas: Canvas

    def read(self, box: Box) -> Numbers:
        """With 0 for the background."""

    def under(self, stroke: Floats, margin: float) -> Patch:
        """With the objects that a line through some points touches as the chosen ones."""

    def selected(self, margin: float, everything: bool = False) -> list[Patch]:
        """In as many patches as it takes for none to hide another."""

    def number_for(self, wanted: int | None = None, replacing: Patch | None = None) -> int:
        """One that no object has. The `wanted` one will do if only those of a patch have it."""

    def select(self, number: int) -> Step: ...

    def repaint(self, changes: Sequence[tuple[Patch, Numbers]], select: Sequence[int] = ()) -> Step:
        """Give some patches new numbers."""

    def add(self, outline: Floats, closed: bool) -> Step: ...

    def delete(self, point: Floats) -> Step: ...


def filled(outline: Floats, box: Box) -> Mask:
    return np.asarray(polygon2mask(shape_of(box), outline - corner_of(box)))


def stroked(points: Floats, box: Box) -> Mask:
    """The pixels of a box on a line through some points."""
    pixels = np.rint(points).astype(int) - corner_of(box)
    pieces = map(line_nd, pixels[:-1], pixels[1:])
    rows, columns = np.hstack([pixels.T, *(np.array(each) for each in pieces)])
    mask = np.zeros(shape_of(box), bool)
    inside = (rows >= 0) & (rows < mask.shape[0]) & (columns >= 0) & (columns < mask.shape[1])
    mask[rows[inside], columns[inside]] = True
    return mask
