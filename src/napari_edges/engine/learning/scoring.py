"""An honest score: that of a second fit, on the outlines that were kept from it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import progress
from ..regions import Labels, Mask
from ..threads import for_each
from .decoding import Learned
from .examples import Example, around
from .training import learn

#: With fewer objects, or pixels of a plain foreground, a quarter of them tells too little.
_LEAST_OBJECTS, _LEAST_PIXELS = 16, 2000
#: Further examples are not scored once so many pixels are.
_ENOUGH = 2**22


class Score(NamedTuple):
    f1: float
    #: How many objects were left out, or pixels of a plain foreground.
    left_out: int


def learn_and_score(examples: Sequence[Example], is_plain: bool) -> tuple[Learned, Score | None]:
    """The fit to all examples, and the score of another that runs beside it."""
    bands, fits = _bands(examples, is_plain), {}
    lessons = [examples, list(_without(bands, examples, is_plain))]
    if not (bands and any(each.labels.any() for each in lessons[1])):
        return learn(examples, is_plain), None

    def fit(index: int) -> None:
        fits[index] = learn(lessons[index], is_plain)

    with progress.portion(0.5):
        for_each(fit, range(2))
    with progress.portion(0):
        return fits[0], _score(fits[1], examples, bands)


def _rows_of(example: Example, is_plain: bool) -> NDArray[np.intp]:
    """The middle row of each object, or the row of each pixel of a plain foreground, in order."""
    if is_plain:
        return np.nonzero(example.labels)[0]
    rows = _middle_rows(example.labels)
    return np.sort(rows[rows >= 0])


def _middle_rows(labels: Labels) -> NDArray[np.intp]:
    """For each label from 0, and -1 for those that have no pixel."""
    rows, columns = np.nonzero(labels)
    sizes, sums = (np.bincount(labels[rows, columns], each, 1) for each in (None, rows))
    return np.where(sizes > 0, sums // np.maximum(sizes, 1), -1).astype(np.intp)


def _bands(examples: Sequence[Example], is_plain: bool) -> dict[int, Mask]:
    """For some examples, the rows that hold the middle quarter of all that is outlined.

    Scattered objects would each have neighbors in the fit, and flatter it.
    """
    rows, bands = [_rows_of(each, is_plain) for each in examples], {}
    total, before = sum(map(len, rows)), 0
    if total < (_LEAST_PIXELS if is_plain else _LEAST_OBJECTS):
        return {}
    for index, own in enumerate(rows):
        first, stop = 3 * total // 8 - before, 5 * total // 8 - before
        if len(own) and first < len(own) and stop > 0:
            top = own[first] if first > 0 else 0
            bottom = own[stop - 1] + 1 if stop < len(own) else None
            bands[index] = np.zeros(examples[index].known.shape, bool)
            bands[index][top:bottom] = True
        before += len(own)
    return bands


def _without(
    bands: dict[int, Mask], examples: Sequence[Example], is_plain: bool
) -> Iterator[Example]:
    for index, example in enumerate(examples):
        if index in bands:
            example = example.within(~_left_out(example, bands[index], is_plain))
        if example.known.any():
            yield example


def _left_out(example: Example, band: Mask, is_plain: bool) -> Mask:
    """With all of each object that is centered in it."""
    return band if is_plain else band | _centered_in(band, example.labels)[example.labels]


def _centered_in(band: Mask, labels: Labels) -> Mask:
    """For each label from 0."""
    rows = _middle_rows(labels)
    return np.asarray(band[rows, 0] & (rows >= 0))


def _score(learned: Learned, examples: Sequence[Example], bands: dict[int, Mask]) -> Score | None:
    counts, pixels, is_plain = np.zeros(3, int), 0, learned.least_size is None
    for index, band in bands.items():
        example = examples[index]
        margin = math.ceil(4 * learned.cascade.sigmas[0] * example.grid.zoom)
        box = around(_left_out(example, band, is_plain) & example.known, margin)
        part, band = example.cropped(box), band[box]
        found = learned.objects(part.channels, part.grid, 1.0)
        if is_plain:
            ours, theirs = (band & part.known & (each > 0) for each in (found, part.labels))
            counts += (ours & theirs).sum(), ours.sum(), theirs.sum()
        else:
            counts += _matches(found, part, band)
        if (pixels := pixels + band.size) > _ENOUGH:
            break
    matched, ours, theirs = counts.tolist()
    return Score(2 * matched / (ours + theirs), theirs) if theirs else None


def _matches(found: Labels, part: Example, band: Mask) -> tuple[int, int, int]:
    """How many objects in a band overlap one of the other kind by more than half of their union.

    Then how many were found there, and how many outlined.
    """
    is_mostly_known = 2 * np.bincount(found.ravel(), part.known.ravel()) > np.bincount(
        found.ravel()
    )
    found, count = found * part.known, int(part.labels.max()) + 1
    pairs, shared = np.unique(found.astype(np.intp) * count + part.labels, return_counts=True)
    ours, theirs = np.divmod(pairs, count)
    unions = np.bincount(ours, shared)[ours] + np.bincount(theirs, shared)[theirs] - shared
    is_match = (2 * shared > unions) & (ours > 0) & (theirs > 0)
    wanted, extra = _centered_in(band, part.labels), _centered_in(band, found)
    extra &= is_mostly_known[: extra.size]
    extra[ours[is_match]] = False  # A match counts where its outline lies.
    matched = int(wanted[theirs[is_match]].sum())
    return matched, matched + int(extra.sum()), int(wanted.sum())
