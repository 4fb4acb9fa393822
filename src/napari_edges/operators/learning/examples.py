"""From outlined frames, wherever they come from, to a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.units import PIXEL, unit_ratio
from ...engine.learning.examples import Box, Example, around
from ...engine.learning.levels import Levels
from ...engine.learning.scoring import learn_and_score
from ...engine.regions import Mask
from ...results.model import Model, channels_text, grid_of
from ...results.model_format import Contents

#: So many pixels around the outlines are read too, for the filters to see.
MARGIN = 128


@dataclass(frozen=True, eq=False)
class Outlined:
    """A frame with outlines in some part of it.

    Attributes
    ----------
    name : str
        What a message calls it.
    read : callable
        Gives all channels in a box of the frame, or on a lattice.
    box : tuple of slice
        Where `labels` and `known` lie.
    unit : str or None
        That of `spacing`, as in `Axis`.
    """

    name: str
    read: Callable[[Box], NDArray[Any]]
    shape: tuple[int, ...]
    box: Box
    labels: NDArray[Any]
    known: Mask
    spacing: tuple[float, ...]
    unit: str | None = PIXEL
    channel_names: tuple[str, ...] = ()

    def trimmed(self) -> "Outlined":
        """To what is known and its margin."""
        part = around(self.known, MARGIN)
        pairs = zip(self.box, part, strict=True)
        box = tuple(slice(a.start + b.start, a.start + b.stop) for a, b in pairs)
        return replace(self, box=box, labels=self.labels[part], known=self.known[part])


def model_from(frames: Sequence[Outlined], is_plain: bool | None = None) -> Model:
    """Unless told, the outlines are a plain foreground if they all have one number."""
    frames = [each.trimmed() for each in frames if each.known.any()]
    if not frames:
        raise InputError(
            "the masks leave nothing to learn from", "mark where the outlines are complete", "masks"
        )
    unit, spacings = _common_unit(frames)
    pixel = None if unit == PIXEL else float(np.median([min(each) for each in spacings]))
    numbers = np.unique(np.concatenate([np.unique(each.labels[each.known]) for each in frames]))
    if is_plain is None:
        is_plain = np.count_nonzero(numbers) == 1
    examples = [_example(*each, pixel, is_plain) for each in zip(frames, spacings, strict=True)]
    names = _common_channels(frames, examples)
    examples = [each for each in examples if each.known.any()]
    _check_lesson(examples)
    learned, score = learn_and_score(examples, is_plain)
    return Model._of(Contents(learned, names, pixel, None if pixel is None else unit, score))


def _common_unit(frames: Sequence[Outlined]) -> tuple[str | None, list[tuple[float, ...]]]:
    """And each frame's spacing in it. If one has no pixel size, all count as equal."""
    units = [each.unit for each in frames]
    if PIXEL in units:
        return PIXEL, [each.spacing for each in frames]
    unit = next(filter(None, units), None)
    ratios = [unit_ratio(own, unit) if own and unit and own != unit else 1 for own in units]
    return unit, [
        tuple(size * r for size in f.spacing) for f, r in zip(frames, ratios, strict=True)
    ]


def _common_channels(frames: Sequence[Outlined], examples: Sequence[Example]) -> tuple[str, ...]:
    first = next((n for n, each in enumerate(frames) if each.channel_names), 0)
    count, names = len(examples[first].channels), frames[first].channel_names
    for frame, example in zip(frames, examples, strict=True):
        if len(example.channels) != count or frame.channel_names not in ((), names):
            raise InputError(
                f"{frames[first].name} has {channels_text(count, names)}, and {frame.name} has "
                f"{channels_text(len(example.channels), frame.channel_names)}",
                "a model is for one kind of image",
                "images",
            )
    return names


def _example(
    frame: Outlined, spacing: tuple[float, ...], pixel: float | None, is_plain: bool
) -> Example:
    levels = Levels.of(frame.read, frame.shape)
    channels, holes = levels.applied(frame.read(frame.box))
    known = frame.known if holes is None else frame.known & ~holes
    own = np.where(known, frame.labels != 0 if is_plain else frame.labels, 0)
    labels = np.searchsorted(np.union1d(own, own.dtype.type(0)), own).astype(np.int32)
    if levels.is_blank and labels.any():
        raise InputError(f"{frame.name} is blank, but has outlines", "are they its own?", "images")
    return Example(channels, labels, known, grid_of(spacing, pixel))


def _check_lesson(examples: Sequence[Example]) -> None:
    if not any(each.labels.any() for each in examples):
        raise InputError(
            "nothing is outlined", "label some objects where the examples are complete", "labels"
        )
    if not any(each.outlines().any() for each in examples):
        raise InputError(
            "the examples show neither a background beside an object nor a border between two",
            "leave the background 0, or give objects that touch different numbers",
            "labels",
        )
