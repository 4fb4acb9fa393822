"""What each object's pixels add up to, in a block and then in the whole frame."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..regions import Floats
from .pixels import Integers, Pixels, counted, starts_of

#: What takes further time, and so is tallied only if it is asked for.
Need = Literal["perimeters", "spreads", "rows", "contacts", "slopes", "squares", "ranks"]


@dataclass(frozen=True, eq=False)
class Tally:
    """Of the objects in a block or a frame. The last axis of each array counts them.

    Attributes
    ----------
    sums : dict
        What adds up: "sizes", "border" pixels, "places" along each axis, and "perimeters". For
        each channel its "values", how many are "known", its "slopes", and the "outlines" that
        those were summed over. About the means: "spreads" of places, and "squares" of values.
    ranks : ndarray or None
        Each channel's least value, its median and its greatest.
    rows, contacts : ndarray or None
        As `Pixels` gives them.
    """

    labels: Integers
    sums: dict[str, Floats] = field(default_factory=dict)
    ranks: Floats | None = None
    rows: Integers | None = None
    contacts: Integers | None = None


def tally_of(
    pixels: Pixels,
    channels: Floats,
    spacing: tuple[float, ...],
    corner: Sequence[int],
    needs: Collection[Need],
) -> Tally:
    """`corner` is where the pixels' window starts in the frame."""
    sizes, values = pixels.sizes.astype(float), pixels.values(channels)
    is_known, places = ~np.isnan(values), pixels.total(np.array(pixels.places))
    sums = {
        "sizes": sizes,
        "border": pixels.on_border(),
        "places": places + np.outer(corner, sizes),
    }
    sums |= {"values": pixels.total(np.where(is_known, values, 0)), "known": pixels.total(is_known)}
    if "perimeters" in needs:
        sums["perimeters"] = pixels.perimeters(spacing)
    if "spreads" in needs:
        offsets = pixels.places - pixels.spread(places / sizes)
        sums["spreads"] = np.array([pixels.total(offsets * each) for each in offsets])
    if "squares" in needs:
        errors = values - pixels.spread(_means(sums, "values", "known"))
        sums["squares"] = pixels.total(np.where(is_known, errors, 0) ** 2)
    if "slopes" in needs:
        sums["slopes"], sums["outlines"] = pixels.slopes(channels, spacing)
    return Tally(
        pixels.labels,
        sums,
        ranks_of(values, pixels.starts) if "ranks" in needs else None,
        pixels.rows(corner) if "rows" in needs else None,
        pixels.contacts() if "contacts" in needs else None,
    )


def ranks_of(values: Floats, starts: NDArray[np.intp]) -> Floats:
    """`Tally.ranks`, from each channel's values in a run for each object. It sorts the runs."""
    known = np.add.reduceat(~np.isnan(values), starts, axis=-1, dtype=np.intp)
    for run in np.split(values, starts[1:], axis=-1):
        run.sort()  # What is missing comes last.
    last = np.maximum(known - 1, 0)
    low, below, above, high = (
        np.take_along_axis(values, starts + at, axis=-1).astype(float)
        for at in (0 * last, last // 2, known // 2, last)
    )
    return np.array([low, below / 2 + above / 2, high])


def added(blocks: Sequence[Tally]) -> Tally:
    """An object that lies in several blocks has NaN for its median, which does not add up."""
    every, first = np.concatenate([each.labels for each in blocks]), blocks[0]
    order = np.argsort(every, kind="stable")
    starts = starts_of([every[order]])
    counts = np.diff(starts, append=every.size)

    def joined(name: str) -> Any:
        return np.concatenate([getattr(each, name) for each in blocks], axis=-1)

    def total(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts, axis=-1))

    def offsets(values: str, count: str) -> Floats:
        """Of each block's mean from the whole object's."""
        whole = np.repeat(_means(sums, values, count), counts, axis=-1)
        return np.asarray(_means(parts, values, count) - whole)

    parts = {k: np.concatenate([b.sums[k] for b in blocks], -1)[..., order] for k in first.sums}
    sums = {name: total(each) for name, each in parts.items()}
    if "spreads" in sums:
        shifts = offsets("places", "sizes")
        sums["spreads"] += total(shifts * shifts[:, None] * parts["sizes"])
    if "squares" in sums:
        sums["squares"] += total(offsets("values", "known") ** 2 * parts["known"])
    ranks = None
    if first.ranks is not None:
        low, median, high = joined("ranks")[..., order]
        low, high = np.fmin.reduceat(low, starts, -1), np.fmax.reduceat(high, starts, -1)
        ranks = np.array([low, np.where(counts > 1, np.nan, median[:, starts]), high])
    rows = None if first.rows is None else _joined_rows(joined("rows"))
    contacts = None if first.contacts is None else counted(joined("contacts"))[:2]
    return Tally(every[order[starts]], sums, ranks, rows, contacts)


def _means(sums: dict[str, Floats], values: str, count: str) -> Floats:
    return sums[values] / np.maximum(sums[count], 1)


def _joined_rows(rows: Integers) -> Integers:
    *keys, firsts, lasts = rows[:, np.lexsort(rows[-3::-1])]
    starts = starts_of(keys)
    ends = np.minimum.reduceat(firsts, starts), np.maximum.reduceat(lasts, starts)
    return np.array([*(key[starts] for key in keys), *ends])
