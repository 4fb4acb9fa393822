"""The combined tables of a step, which are made from all its tables in the folder."""

import filecmp
import os
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from .. import __version__
from ..core.files import write_csv
from ..core.units import PIXEL
from .conditions import as_text, group_columns
from .image_tables import UNKNOWN, ImageTable, in_one_unit
from .index import Index
from .names import stem_and_word
from .overview import CORRECTED, DONE
from .records import Record, Records, Settings
from .summary import Remark, counted, listed


class CombinedTables:
    """``all-<word>.csv``, and a numbered one for each later run with other settings."""

    def __init__(self, out: Path, word: str, settings: Settings, overwrite: bool) -> None:
        self._out, self._word, self._settings = out, word, settings
        self._records, self._overwrite, self._is_withdrawn = Records(out), overwrite, False
        names = os.listdir(out)  # noqa: PTH208
        # "all-cells-2.csv" is not ours if a step is called "cells-2".
        self._other_words = {stem_and_word(name)[1] for name in names} - {word}
        # Version 0.1.0 recorded no numbers, so its tables go by their settings.
        self._earlier = list(
            takewhile(bool, (self._records.last(self._path(n).name) for n in count(1)))
        )
        records = [record for _, record in self._tables() if record]
        taken = set(map(self._number_of, records))
        alike = [self._number_of(each) for each in records if each.settings.match(settings)]
        #: That of the table which this run's rows go to.
        self.number = 1 if overwrite else min(alike or set(range(1, len(taken) + 2)) - taken)

    def withdraw(self) -> None:
        """Before a table changes, so that not even a kill leaves old rows behind."""
        if not self._is_withdrawn:
            self._is_withdrawn = True
            for path in self._ours():
                with suppress(OSError):  # It is open in a spreadsheet, which `rebuild` will say.
                    path.unlink()

    def rebuild(
        self, stems: Sequence[str], words: Container[str], index: Index, stage: Path
    ) -> list[Remark]:
        """`stems` are those of the files that the run has finished, and `words` all its steps'."""
        groups, unreadable = defaultdict(list), []
        order = {f"{stem}.{self._word}.csv": n for n, stem in enumerate(stems)}
        for path, record in self._once_each(order):
            if index.is_left_out(stem_and_word(path.name)[0], record):
                continue
            try:
                table = ImageTable.read(path, record, self._word, as_text=True)
                groups[self._number_of(record)].append(table)
            except (ValueError, OSError):
                unreadable.append(path.name)
        remarks: list[Remark] = []
        stale = set(self._ours())
        targets = self._targets(words, remarks if groups else [])
        for number in range(1, max(groups, default=0) + 1):
            target = next(targets)
            if not (parts := groups.get(number)):
                continue
            if all(part.path.name in order for part in parts):
                parts.sort(key=lambda part: order[part.path.name])
            else:
                parts.sort(key=lambda part: (Path(part.file), part.series))
            parts = _converted(parts, target.name, remarks)
            self._write(parts, index, stage / target.name, target)
            stale.discard(target)
            remarks += _on_units(parts, target.name)
            if number == self.number:
                remarks += self._on_origins(parts, target.name, order)
        for path in stale:
            path.unlink()
        if unreadable:
            text = f"Left out of the combined table as unreadable: {listed(unreadable, 'table')}."
            remarks.append(Remark(text, is_warning=True))
        return remarks

    def _tables(self) -> Iterator[tuple[Path, Record | None]]:
        for path in sorted(self._out.iterdir()):
            if path.name.endswith(f".{self._word}.csv"):
                record = self._records.last(path.name)
                if record or not path.name.startswith((".", "~$")):  # Finder's and Excel's own.
                    yield path, record

    def _once_each(self, preferred: Container[str]) -> list[tuple[Path, Record | None]]:
        """Version 0.1.0 could write an image's table under two stems."""
        tables = sorted(self._tables(), key=lambda table: table[0].name in preferred)
        unique = {
            (*(s[:3] for s in r.sources), r.series_number, self._number_of(r)) if r else path: (
                path,
                r,
            )
            for path, r in tables
        }
        return list(unique.values())

    def _number_of(self, record: Record | None) -> int:
        if record is None:
            return 1
        earlier = enumerate(self._earlier, 1)
        alike = (n for n, each in earlier if each and each.settings.match(record.settings))
        return record.table or next(alike, 1)

    def _path(self, number: int) -> Path:
        # With one dot only, these are no image's own table.
        return self._out / f"all-{self._word}{f'-{number}' * (number > 1)}.csv"

    def _ours(self) -> list[Path]:
        """Those that hold nothing but what we wrote."""
        start = f"all-{self._word}"
        paths = (path for path in self._out.iterdir() if path.name.startswith(start))
        return [
            path
            for path in paths
            if (tail := path.stem.removeprefix(start)[1:] or "1").isdecimal()
            and path == self._path(int(tail))
            and path.stem.removeprefix("all-") not in self._other_words
            and self._records.record(path)
        ]

    def _targets(self, words: Container[str], remarks: list[Remark]) -> Iterator[Path]:
        for number in count(1):
            path, word = self._path(number), f"{self._word}-{number}"
            if number > 1 and (word in words or word in self._other_words):
                continue
            is_free = not os.path.lexists(path) or self._records.record(path)
            if is_free or (self._overwrite and number == 1):
                yield path
            else:
                text = f"{path.name} was edited or is not ours, so it is not kept up to date."
                remarks.append(Remark(text, "overwrite" if number == 1 else None, is_warning=True))

    def _write(self, parts: Sequence[ImageTable], index: Index, staged: Path, target: Path) -> None:
        import pandas

        columns = _leading_columns(parts, index)
        keys, tables = list(zip(*columns.values(), strict=True)), [part.rows for part in parts]
        write_csv(staged, pandas.concat(tables, keys=keys, names=list(columns)).droplevel(-1))
        if self._records.record(target) and filecmp.cmp(staged, target, shallow=False):
            return
        records = [part.record for part in parts if part.record]
        sources = tuple(dict.fromkeys(source for record in records for source in record.sources))
        settings = records[0].settings if records else self._settings
        unit, *others = {part.unit for part in parts}
        own = UNKNOWN if others else None if unit == PIXEL else unit
        self._records.publish(staged, target, Record(sources, settings, __version__, own))

    def _on_origins(
        self, parts: Sequence[ImageTable], name: str, finished: Container[str]
    ) -> Iterator[Remark]:
        if name != self._path(1).name and any(part.path.name in finished for part in parts):
            yield Remark(f"The rows of this run are in {name}.", is_warning=True)
        edited, different, earlier = [], [], []
        for part in parts:
            if not (part.record and part.record.describes(part.path)):
                edited.append(part.path.name)
            elif not part.record.settings.match(self._settings):
                different.append(part.file)
            elif part.path.name not in finished:
                earlier.append(part.file)
        if edited:
            text = f"{name} includes what was edited or came from elsewhere:"
            yield Remark(f"{text} {listed(edited, 'table')}.", is_warning=True)
        if different:
            text = f"{name} has rows that were made with other parameters, of {listed(different)}."
            yield Remark(text, "overwrite", is_warning=True)
        if earlier:
            yield Remark(f"{name} also has the earlier rows of {listed(earlier)}.")


def _leading_columns(parts: Sequence[ImageTable], index: Index) -> dict[str, list[str]]:
    """With a cell for each image. Only the file and the unit are always there."""
    columns = {"file": [as_text(part.file, os.curdir + os.sep) for part in parts]}
    if any(part.series[1] for part in parts):
        columns["series"] = [as_text(part.series[1]) for part in parts]
    own = {name for part in parts for name in part.rows.columns}
    columns |= group_columns([index.group_of(part.record) for part in parts], own)
    if any(corrected := [part.record and part.record.corrections for part in parts]):
        columns["status"] = [CORRECTED if each else DONE for each in corrected]
    return columns | {"unit": [part.unit for part in parts]}


def _converted(parts: Sequence[ImageTable], name: str, remarks: list[Remark]) -> list[ImageTable]:
    converted = in_one_unit(parts)
    if changed := [new for old, new in zip(parts, converted, strict=True) if new is not old]:
        files = listed([part.file for part in changed])
        remarks.append(
            Remark(f"In {name}, lengths are converted to {changed[0].unit} for {files}.")
        )
    return converted


def _on_units(parts: Sequence[ImageTable], name: str) -> Iterator[Remark]:
    by_unit, powers = defaultdict(list), defaultdict(set)
    for part in (part for part in parts if len(part.rows)):
        by_unit[part.unit].append(part)
        for column in part.rows.columns if part.powers else ():
            powers[column].add(part.powers.get(column, 0))
    if len(by_unit) > 1:
        words = {PIXEL: "pixels", UNKNOWN: "an unknown unit"}
        shares = [
            f"{counted(sum(len(part.rows) for part in own), 'row')} in {words.get(unit, unit)} "
            f"from {listed([part.file for part in own])}"
            for unit, own in by_unit.items()
        ]
        text = f"{name} mixes units: {'; '.join(shares)}. Its column 'unit' tells them apart."
        yield Remark(text, "spacing" if PIXEL in by_unit else None, is_warning=True)
    if mixed := [repr(column) for column, own in powers.items() if len(own) > 1]:
        text = f"{name} mixes powers of length, as of 2-D and 3-D objects, in {', '.join(mixed)}."
        yield Remark(text, is_warning=True)
