"""Labels that were corrected by hand. They take their step's place in every later run.

Each is the array "labels" of a NumPy archive among the records, with a record of its own. The
record of a result has the digests of the corrections that it was made from.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..core import files
from ..core.errors import InputError
from ..pipeline import recipe
from ..pipeline.order import needed_for
from ..pipeline.results import is_correctable
from ..pipeline.step import Step
from .records import FOLDER, Record, Records, Settings
from .stamps import Stamp

ENDING = ".npz"


class Correction(NamedTuple):
    path: Path
    digest: str

    def labels(self) -> NDArray[Any]:
        with np.load(self.path) as archive:
            return np.asarray(archive["labels"])


class Corrections:
    """Those of a folder that hold for some `settings`. Steps go by their words."""

    def __init__(self, out: Path, steps: Mapping[str, Step], settings: Settings) -> None:
        self._folder, self._records = out / FOLDER, Records(out)
        self._steps, self._settings = steps, settings
        self._words = [word for word, step in steps.items() if is_correctable(step)]

    def of(self, stem: str, sources: Sequence[Stamp]) -> dict[str, Correction]:
        """One holds while its image and the steps up to its own are the same."""
        found = {}
        for word in self._words:
            record = self._records.record(path := self._path(stem, word))
            if not (record and record.stamp and all(map(Stamp.describes, record.sources, sources))):
                continue
            name = self._steps[word].name
            then, now = (
                each._replace(recipe=_steps_up_to(each.recipe, name))
                for each in (record.settings, self._settings)
            )
            if then.match(now):
                found[word] = Correction(path, record.stamp.digest or str(record.stamp.size))
        return found

    def behind(self, word: str, found: Mapping[str, Correction]) -> dict[str, str] | None:
        """The digests of those that a step's result is made from, as its record has them."""
        if not found:
            return None
        given = [self._steps[each].name for each in found]
        needed = needed_for(list(self._steps.values()), [self._steps[word].name], given)
        return {k: each.digest for k, each in found.items() if self._steps[k] in needed} or None

    def store(self, stem: str, word: str, labels: NDArray[Any], sources: Sequence[Stamp]) -> None:
        """It needs no lock, so a correction is safe even while a run holds the folder."""
        path = self._path(stem, word)
        staged = path.with_suffix(".partial")
        with files.replacing(staged) as partial, partial.open("wb") as file:
            np.savez_compressed(file, labels=labels)
        self._records.publish(staged, path, Record(tuple(sources), self._settings, __version__))

    def discard(self, stem: str) -> None:
        for word in self._words:
            self._path(stem, word).unlink(missing_ok=True)

    def _path(self, stem: str, word: str) -> Path:
        return self._folder / f"{stem}.{word}{ENDING}"


@lru_cache(maxsize=64)
def _steps_up_to(text: str, name: str) -> str:
    try:
        steps, inputs, _ = recipe.parse(text.encode())
    except InputError:
        return text
    return recipe.text_of(needed_for(steps, [name]), inputs)
