"""What each tool does to the objects. Any thread can work it out, and a step then makes it so."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....core import progress
from ....core.errors import InputError
from ....engine.outlining import gestures
from ....engine.regions import Floats
from ....operators.segmentation.snap import snap
from .canvas import Canvas, corner_of, shape_of
from .target import Numbers, Patch, Step, Target, filled, stroked

#: In pixels: how far from a click an outline is looked for.
ADD_REACH = 160
#: In pixels: half the widest gap that a merge fills.
_GAP = 4
#: How far an object is looked for in the next frame, in its own widths.
_CARRY_REACH = 0.5


class Edit(NamedTuple):
    step: Step
    report: str


def traced(outline: Floats, closed: bool, target: Target) -> Edit:
    return Edit(target.add(outline, closed), "Added an object." if closed else "Added a line.")


def added(click: Floats, target: Target) -> Edit:
    canvas = target.canvas
    box = canvas.around(click, ADD_REACH)
    before, channels, at = target.read(box), canvas.read(*box), click - corner_of(box)
    pixel = tuple(np.clip(np.rint(at), 0, np.subtract(before.shape, 1)).astype(int))
    if before[pixel]:
        return Edit(target.select(before[pixel]), "There is an object already. It is now selected.")
    outline = gestures.outline_around(channels, at, before != 0, canvas.stretch)
    own = np.zeros(before.shape, bool)
    if outline is not None:
        own = filled(outline + corner_of(box), box) & (before == 0)
        own = (_snapped(own, channels, canvas, 2) > 0) & (before == 0)
    parts = ndimage.label(own)[0]
    if not parts.any():
        raise InputError("there is no closed edge around the pointer", "trace it instead")
    own = parts == (parts[pixel] or np.bincount(parts[own]).argmax())
    number = target.number_for()
    patch = Patch(box, before, np.zeros(before.shape, bool))
    step = target.repaint([(patch, np.where(own, number, before))], [number])
    return Edit(step, "Added an object.")


def deleted(click: Floats, target: Target) -> Edit:
    return Edit(target.delete(click), "Deleted an object.")


def merged(stroke: Floats, target: Target) -> Edit:
    patch = box, before, chosen = target.under(stroke, _GAP)
    line = stroked(stroke, box)
    own = gestures.bridged(chosen, before == 0, line, _GAP, target.canvas.stretch)
    if np.unique(before[chosen]).size < 2 and _count(own) >= _count(chosen):
        raise InputError("the stroke touches only one object, or none", "draw it over several")
    if _count(own) > 1:  # What lies far apart is joined along the stroke.
        own |= _links(ndimage.maximum_filter(line, 3) & (before == 0) & ~own, own)
    numbers, sizes = np.unique(before[chosen], return_counts=True)
    number = int(numbers[sizes.argmax()])
    step = target.repaint([(patch, np.where(own, number, before))], [number])
    return Edit(step, f"Merged {max(len(numbers), _count(chosen))} objects.")


def split(stroke: Floats, distance: float, target: Target) -> Edit:
    canvas = target.canvas
    patch = box, before, chosen = target.under(stroke, distance)
    after, channels, count = before.astype(np.int64), canvas.read(*box), 0
    drawn = stroked(stroke, box)
    for number in np.unique(before[chosen]):
        own = chosen & (before == number)
        cut = stroked(_prolonged(stroke, math.sqrt(own.sum()) / 2), box)
        sides = gestures.sides_of(own, cut, channels, distance, canvas.stretch)
        # A neighbor that the stroke only starts or ends in stays whole.
        if sides.max() > 1 and 2 * (drawn & own).sum() > (cut & own).sum():
            count += 1
            for side in range(2, sides.max() + 1):
                after[sides == side] = target.number_for()
    if not count:
        raise InputError("the stroke crosses no object", "draw it from one side to the other")
    return Edit(target.repaint([(patch, after)]), f"Split {_objects(count)}.")


def snapped(distance: float, everything: bool, target: Target) -> Edit:
    changes, numbers = [], []
    patches = selected(target, distance + 6, everything)
    for patch in patches:
        with progress.portion(1 / len(patches)):
            channels = target.canvas.read(*patch.box)
            after = _snapped(patch.numbers, channels, target.canvas, distance)
        own = np.unique(patch.numbers[patch.chosen]).tolist()
        changes.append((patch, np.where(patch.chosen | np.isin(after, own), after, patch.numbers)))
        numbers += own
    step = target.repaint(changes, () if everything else numbers)
    return Edit(step, f"Snapped {_objects(len(numbers))}.")


def carried(source: Canvas, patches: list[Patch], distance: float, target: Target) -> Edit:
    """Some objects of one frame, onto another."""
    canvas, changes, numbers = target.canvas, [], []
    for box, old, chosen in patches:
        reach = _CARRY_REACH * math.sqrt(chosen.sum()) + distance + 6
        wide = canvas.widened(box, reach)
        own = np.zeros(shape_of(wide), bool)
        own[tuple((np.argwhere(chosen) + corner_of(box) - corner_of(wide)).T)] = True
        channels, before = canvas.read(*wide), target.read(wide)
        shift = gestures.shift_between(source.read(*wide), channels, own, canvas.stretch)
        own = _snapped(np.roll(own, shift, (0, 1)), channels, canvas, distance) > 0
        # What stands for the same object there already is replaced.
        found, overlaps = np.unique(before[own & (before != 0)], return_counts=True)
        is_same = [2 * n > np.sum(before == x) for x, n in zip(found, overlaps, strict=True)]
        patch = Patch(wide, before, np.isin(before, found[is_same]))
        numbers.append(target.number_for(int(old[chosen][0]), patch))
        changes.append((patch, np.where(own, numbers[-1], before * ~patch.chosen)))
    return Edit(target.repaint(changes, numbers), f"Carried {_objects(len(numbers))}.")


def selected(target: Target, margin: float, everything: bool = False) -> list[Patch]:
    if patches := target.selected(margin, everything):
        return patches
    if everything:
        raise InputError("there is no object in this plane")
    raise InputError("no object of this plane is selected", "click on one with Add")


def _snapped(numbers: Numbers, channels: Floats, canvas: Canvas, distance: float) -> Numbers:
    return snap(numbers, channels, distance=distance, spacing=canvas.stretch, channel_axis=0)


def _count(mask: Numbers) -> int:
    return int(ndimage.label(mask, np.ones((3, 3)))[1])


def _links(pieces: Numbers, own: Numbers) -> Numbers:
    """Those of some pieces that join two parts of an object."""
    pieces, count = ndimage.label(pieces, np.ones((3, 3)))
    joining = [n for n in range(1, count + 1) if _count(own | (pieces == n)) < _count(own)]
    return np.isin(pieces, joining)


def _prolonged(stroke: Floats, length: float) -> Floats:
    """A rough stroke often stops short of the outline."""
    way = stroke[-1] - stroke[0]
    way = way * length / (np.hypot(*way) or 1)
    return np.vstack([stroke[0] - way, stroke, stroke[-1] + way])


def _objects(count: int) -> str:
    return "an object" if count == 1 else f"{count} objects"
