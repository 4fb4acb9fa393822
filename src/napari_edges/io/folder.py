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
from ..core.georeference import Georeference
from . import table
from .calibration import even_step
from .image import ImageFile, Series
from .missing import may_be_masked
from .provenance import embedded_recipe
from .reader import module_for, read, series_in
from .stored import Reader, Stored, by_plane, loaded

_SPELLINGS = {".tiff": ".tif", ".jpeg": ".jpg"}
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
        groups[_pattern(file)].append(file)
    stacks = {name: own for name, own in groups.items() if own[1:] or len(files) == 1}
    images = {name: own for name, own in stacks.items() if embedded_recipe(own[0]) is None}
    for name, own in sorted((images or stacks).items(), key=lambda item: -len(item[1])):
        found.append(Series(name, partial(read_stack, own, limit)))
    if not found:
        raise InputError("it is a folder with no numbered planes, and no zarr store")
    return found


def _pattern(file: Path) -> str:
    suffix = table.suffix_of(file)
    return "#".join(_NUMBER.split(table.stem_of(file))[::2]) + _SPELLINGS.get(suffix, suffix)


def read_stack(files: Sequence[Path], limit: int) -> ImageFile:
    if files[1:] and all(table.format_named(file) in (table.DICOM, None) for file in files):
        found: list[Series] = module_for(table.DICOM).series_among(files, limit)
        if len(found) != 1:
            raise InputError(f"these DICOM files hold {len(found)} series", "open their folder")
        return found[0].read()
    first = read(files[0], max_pixels=limit)
    if not files[1:] or {f.resolve() for f in files} <= set(series_in(files[0])[0].files):
        return first  # The files of an OME-TIFF series know their order.
    ordered, letters, lengths = _grid(files)
    letters = "".join("Q" if letter in first.axes else letter for letter in letters)
    shape, dtype = first.data.shape, first.data.dtype
    place = first._acquisition.georeference
    reader = partial(_planes, ordered, lengths, shape, dtype, place, limit)
    # Of maps, any may lack pixels, though the first does not.
    stored = Stored(
        (*lengths, *shape), dtype, reader, masks=bool(place) or may_be_masked(first.data)
    )
    data = loaded(stored, letters + first.axes, limit, (*[1] * len(lengths), *shape))
    return replace(first, data=data, axes=letters + first.axes, levels=())


def _grid(files: Sequence[Path]) -> tuple[list[Path], str, tuple[int, ...]]:
    """The files in order, and the letter and length of each axis that their numbers count."""
    if len(set(map(_pattern, files))) > 1:  # Picked by hand.
        return [file.resolve() for file in files], "Q", (len(files),)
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
    # Such as the time of day beside a count.
    if "Q" in letters and (set(letters) == {"Q"} or len(files) in lengths):
        return ordered, "Q", (len(files),)
    present = set(numbers.values())
    if len(present) < len(files):
        raise InputError("some of its planes have the same numbers", "rename or remove them")
    missing = next(place for place in product(*values) if place not in present)
    raise InputError(f"it lacks the plane with the numbers {missing}")


@contextmanager
def _planes(
    files: Sequence[Path],
    lengths: tuple[int, ...],
    shape: tuple[int, ...],
    dtype: Any,
    place: Georeference | None,
    limit: int,
) -> Iterator[Reader]:
    def plane_at(index: tuple[int, ...]) -> Any:
        file = files[int(np.ravel_multi_index(index, lengths))]
        image = read(file, max_pixels=limit)
        data, own = image.data, image._acquisition.georeference
        if (own and own.transform) != (place and place.transform):
            cause = f"{file.name} and {files[0].name} cover different ground"
            raise InputError(cause, "take them as separate images")
        if data.shape != shape or not np.can_cast(data.dtype, dtype):
            raise InputError(
                f"{file.name} holds {data.dtype} of shape {data.shape}, and {files[0].name} "
                f"{dtype} of shape {shape}",
                "the planes of a stack must be alike",
            )
        return data.compute() if hasattr(data, "compute") else data

    yield by_plane(plane_at, len(lengths))
