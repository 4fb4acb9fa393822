"""The images that a run finds in each of its files."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.errors import Notice, located
from ...io.reader import number_of, series_in
from ..names import series_tails
from ..summary import listed


class Item(NamedTuple):
    """One image of a run."""

    path: Path
    #: Its number and name among the series of its file; the name only if there are several.
    number: int = 0
    series: str | None = None
    #: What its results' names add to the file's stem.
    tail: str = ""
    notices: tuple[Notice, ...] = ()
    #: The other files that hold its pixels.
    parts: tuple[Path, ...] = ()


class Items:
    """Lists a file's images, or only the one `series`. What spans files goes with the first."""

    def __init__(self, files: Sequence[Path], series: int | str | None) -> None:
        self._files, self._series = {file.resolve() for file in files}, series
        #: For each further file of a series, the first.
        self.firsts: dict[Path, Path] = {}

    def of(self, path: Path) -> list[Item]:
        real = path.resolve()
        if real in self.firsts:  # Opening it would open all the others again.
            return []
        found = series_in(path)
        numbers = [n for n, each in enumerate(found) if not each.is_labels] or [0]
        labels = [each.name for n, each in enumerate(found) if n not in numbers]
        notices = (Notice(f"Passed over as labels: {listed(labels, 'array')}.", "series"),)
        is_named, tails, items = len(numbers) > 1, series_tails(found), []
        if self._series is not None:
            with located(f"cannot read {path.name}"):
                numbers, labels = [number_of(found, self._series)], []
        for n in numbers:
            first, *rest = [file for file in found[n].files if file in self._files] or [real]
            self.firsts |= dict.fromkeys(rest, first)
            if first == real:
                name = found[n].name if is_named or n else None
                parts = tuple(file for file in found[n].files if file != real)
                items.append(Item(path, n, name, tails[n], notices * bool(labels), parts))
        return items
