"""Finding the images that a workspace refers to, wherever they are now."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import memory
from ...core.checks import is_lazy
from ...core.errors import InputError
from .references import Files, Reference, picked


class MissingImageError(InputError):
    """An image is not at its `path`. With `is_changed`, other pixels of its shape are."""

    path: Path
    is_changed: bool


class Choices(NamedTuple):
    """What the user has said of images that are not as they were. Each is known by its old path."""

    look_in: Sequence[Path]
    accepts_changed: Callable[[Path], bool]
    skips: Callable[[Path], bool]


class Search:
    """Looks where an image was, in the workspace's `folder`, and where the user says."""

    def __init__(self, folder: Path, choices: Choices) -> None:
        self._folder, self._choices, self._files = folder, choices, Files()
        #: Where each file was found, by where it had been.
        self.found: dict[Path, Path] = {}
        #: The arrays for which other pixels were accepted.
        self.changed: set[Reference] = set()

    def pixels_of(self, wanted: Reference) -> Any:
        """None if they are missing, and the user does without them."""
        places, changed = self._places(wanted.path), None
        for place in places:
            if (data := self._array_at(place, wanted)) is None:
                continue
            if (digest := self._files.digest(place, data, wanted.is_sampled)) == wanted.sha256:
                self.found[wanted.path] = place
                return _as_lazy(data, wanted.is_lazy)
            if digest and place.name == wanted.path.name:
                changed = changed or (place, data)
        if changed and self._choices.accepts_changed(wanted.path):
            self.found[wanted.path] = changed[0]
            self.changed.add(wanted)
            return _as_lazy(changed[1], wanted.is_lazy)
        if self._choices.skips(wanted.path):
            return None
        raise self._missing(wanted.path, places, changed and changed[0])

    def _array_at(self, path: Path, wanted: Reference) -> Any:
        with suppress(IndexError):
            arrays = self._files.arrays(path, wanted.reader, wanted.series)
            data = picked(arrays[wanted.number], wanted.channel)
            if (data.shape, data.dtype.name) == (wanted.shape, wanted.dtype):
                return data
        return None

    def _places(self, path: Path) -> list[Path]:
        tails = [Path(*path.parts[-count:]) for count in range(1, len(path.parts))]
        places = [path, self._folder / path.name]
        for given in self._choices.look_in:
            places += [given / tail for tail in tails]
            places += [given] * (given.suffix.lower() == path.suffix.lower())
        return [place for place in dict.fromkeys(places) if place.exists()]

    def _missing(self, path: Path, places: list[Path], changed: Path | None) -> MissingImageError:
        hint = "pass look_in, with the file or the folder where it is now, or skip_missing=True"
        namesake = changed or next((each for each in places if each.name == path.name), None)
        if changed:
            cause = f"the image {changed} has changed since the workspace was saved"
            hint = "pass look_in with the original, or accept_changed=True to take it as it is"
        elif namesake in self._files.errors:
            cause = f"the image {namesake} is unreadable: {self._files.errors[namesake]}"
        elif namesake:
            cause = f"the image {namesake} has another shape or type than when it was saved"
        else:
            cause = f"the image {path.name} is no longer in {path.parent}"
            cause += ", and no file that was given has its pixels" * bool(places)
        error = MissingImageError(cause, hint, "look_in")
        error.path, error.is_changed = path, bool(changed)
        return error


def _as_lazy(data: Any, wanted: bool) -> Any:
    """As it was, since that decides whether results are computed at once."""
    import dask.array as da

    if wanted:
        return data if is_lazy(data) else da.from_array(data, name=False)
    # It may have been mapped, or have been opened on a larger computer. Joining blocks copies them.
    fits = not is_lazy(data) or 2 * data.nbytes < memory.room()
    return np.asanyarray(data) if fits else data
