"""A folder of numbered planes, or of DICOM slices, as one stack."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from . import table
from .calibration import even_step
from .image import ImageFile, Series
from .provenance import embedded_recipe
from .reader import module_for, read, series_in
from .stored import Reader, Stored, by_plane, loaded

_NUMBER = re.compile(r"(\d+)")
#: The word before a number in a file's name tells what that counts.
_LETTERS = {
    **dict.fromkeys(["z", "slice", "section", "plane"], "Z"),
    **dict.fromkeys(["t", "time", "frame", "tp"], "T"),
    **dict.fromkeys(["c", "ch", "channel", "w"], "C"),
}


def stacks_in(folder: Path, limit: int) -> list[Series]:
    """Files whose names differ only in their numbers form a stack. The largest comes first."""
    files = [f for f in sorted(folder.iterdir()) if not f.name.startswith(".")]
    files = [file for file in files if file.is_file() and table.is_image_file(file)]
    slices = [f for f in files if table.format_named(f) in (table.DICOM, None)]
    found: list[Series] = module_for(table.DICOM).series_among(slices, limit) if slices else []
    groups = defaultdict(list)
    for file in sorted(set(files) - set(slices)):
        groups["#".join(_NUMBER.split(table.stem_of(file))[::2]) + table.suffix_of(file)].append(
            file
        )
    stacks = {name: own for name, own in groups.items() if own[1:] or len(files) == 1}
    images = {name: own for name, own in stacks.items() if embedded_recipe(own[0]) is None}
    for name, own in sorted((images or stacks).items(), key=lambda item: -len(item[1])):
        found.append(Series(name, partial(read_stack, own, limit)))
    if not found:
        raise InputError("it is a folder with no numbered planes, and no zarr store")
    return found


def read_stack(files: Sequence[Path], limit: int) -> ImageFile:
    first = read(files[0], max_pixels=limit)
    if not files[1:] or {f.resolve() for f in files} <= set(series_in(files[0])[0].files):
        return first  # The files of an OME-TIFF series know their order.
    ordered, letters, lengths = _grid(files)
    letters = "".join("Q" if letter in first.axes else letter for letter in letters)
    shape, dtype = first.data.shape, first.data.dtype
    stored = Stored(
        (*lengths, *shape), dtype, partial(_planes, ordered, lengths, shape, dtype, limit)
    )
    data = loaded(stored, letters + first.axes, limit, (*[1] * len(lengths), *shape))
    return replace(first, data=data, axes=letters + first.axes, levels=())


def _grid(files: Sequence[Path]) -> tuple[list[Path], str, tuple[int, ...]]:
    """The files in order, and the letter and length of each axis that their numbers count."""
    words = _NUMBER.split(table.stem_of(files[0]))[::2]
    numbers = {f.resolve(): tuple(map(int, _NUMBER.findall(table.stem_of(f)))) for f in files}
    ordered = sorted(numbers, key=numbers.__getitem__)
    values = [sorted(set(column)) for column in zip(*numbers.values(), strict=False)]
    letters, lengths = "", list[int]()
    for word, own in zip(words, values, strict=False):
        if own[1:]:
            letter = _LETTERS.get((re.findall(r"[a-z]+", word.lower()) or [""])[-1], "Q")
            letters, lengths = (
                letters + ("Q" if letter in letters else letter),
                [*lengths, len(own)],
            )
            if letter in "ZT" and not even_step(own, 0):
                gap = own[int(np.diff(own).argmax())]
                raise InputError(f"planes are missing after number {gap}", "add or renumber them")
    if np.prod(lengths, dtype=float) == len(files):
        return ordered, letters, tuple(lengths)
    if "Q" in letters:  # Such as the time of day beside a count.
        return ordered, "Q", (len(files),)
    missing = next(place for place in product(*values) if place not in set(numbers.values()))
    raise InputError(f"it lacks the plane with the numbers {missing}")


@contextmanager
def _planes(
    files: Sequence[Path], lengths: tuple[int, ...], shape: tuple[int, ...], dtype: Any, limit: int
) -> Iterator[Reader]:
    def plane_at(place: tuple[int, ...]) -> Any:
        file = files[int(np.ravel_multi_index(place, lengths))]
        data = read(file, max_pixels=limit).data
        if data.shape != shape or not np.can_cast(data.dtype, dtype):
            raise InputError(
                f"{file.name} holds {data.dtype} of shape {data.shape}, and {files[0].name} "
                f"{dtype} of shape {shape}",
                "the planes of a stack must be alike",
            )
        return data.compute() if hasattr(data, "compute") else data

    yield by_plane(plane_at, len(lengths))
