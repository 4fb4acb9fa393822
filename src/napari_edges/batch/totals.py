"""The files that speak of a whole run: the summary, with a row for each image, and the report."""

import filecmp
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..core.files import write_csv
from ..results.dimensions import VERDICT
from .columns import count_of, measured_columns, verdict_columns
from .conditions import Group, as_text, group_columns
from .index import Index
from .overview import CORRECTED, LEFT_OUT, Entry, Overview, overview_of
from .records import SUMMARY_KIND, Record, Records, Settings
from .report.page import write_report
from .summary import Remark, listed

if TYPE_CHECKING:
    from pandas import DataFrame

SUMMARY, REPORT = "summary.csv", "report.html"


class OwnFile:
    """A file that is kept up to date. If a user's own has its name, it gets a number."""

    def __init__(self, out: Path, name: str) -> None:
        self._usual, self._records = out / name, Records(out)

    @property
    def path(self) -> Path:
        """Where it is, or else where it would be."""
        numbered = (self._usual.with_stem(f"{self._usual.stem}-{n}") for n in count(2))
        if ours := self._ours():
            return ours[0]
        return next(each for each in chain([self._usual], numbered) if not os.path.lexists(each))

    @property
    def exists(self) -> bool:
        return bool(self._ours())

    def withdraw(self) -> None:
        for path in self._ours():
            with suppress(OSError):  # It is open in a spreadsheet, which `publish` will say.
                path.unlink()

    def publish(self, staged: Path, settings: Settings) -> Iterator[Remark]:
        if not os.path.lexists(self._usual):  # The name has become free.
            self.withdraw()
        path = self.path
        if not (path.exists() and filecmp.cmp(staged, path, shallow=False)):
            self._records.publish(
                staged, path, Record((), settings, __version__, kind=SUMMARY_KIND)
            )
        if path != self._usual:
            text = f"{self._usual.name} was edited or is not ours, so the new one is {path.name}."
            yield Remark(text, is_warning=True)

    def _ours(self) -> list[Path]:
        usual = self._usual
        paths = [usual, *usual.parent.glob(f"{usual.stem}-[0-9]*{usual.suffix}")]
        records = map(self._records.record, paths)
        return [p for p, r in zip(paths, records, strict=True) if r and r.kind == SUMMARY_KIND]


def withdraw_totals(out: Path) -> None:
    """Before a result changes, so that not even a kill leaves old numbers behind."""
    for name in (SUMMARY, REPORT):
        OwnFile(out, name).withdraw()


def write_summary(out: Path, overview: Overview, index: Index, stage: Path) -> Iterator[Remark]:
    """A run that gives only images has none, unless they have conditions or are left out."""
    entries, file = overview.entries, OwnFile(out, SUMMARY)
    if not (entries and (_table_words(overview, index) or index.groups or index.left_out)):
        file.withdraw()
        return
    write_csv(stage / SUMMARY, _summary(entries, _table_words(overview, index)))
    yield from file.publish(stage / SUMMARY, index.settings)
    for status, text in [(CORRECTED, "Corrected by hand"), (LEFT_OUT, "Left out of the tables")]:
        if names := [entry.stem for entry in entries if entry.status == status]:
            yield Remark(f"{text}: {listed(names, 'image')}.")


def publish_report(out: Path, overview: Overview, index: Index, stage: Path) -> list[Remark]:
    write_report(stage / REPORT, overview)
    return list(OwnFile(out, REPORT).publish(stage / REPORT, index.settings))


def report_of(out: Path) -> Path:
    """It is written first if the folder has none that is up to date."""
    if not (file := OwnFile(out, REPORT)).exists:
        Index.required(out)  # Or the lock would make a folder.
        with Records(out).writing() as stage:
            publish_report(out, overview_of(out), Index.required(out), stage)
    return file.path


def _table_words(overview: Overview, index: Index) -> list[str]:
    written = {*index.results, *(word for entry in overview.entries for word in entry.tables)}
    steps = overview.steps.items()
    return [word for word, step in steps if word in written and not step.operator.result.is_image]


def _summary(entries: Sequence[Entry], words: Sequence[str]) -> "DataFrame":
    import pandas

    files = {"file": [as_text(str(each.file), os.curdir + os.sep) for each in entries]}
    if any(each.series for each in entries):
        files["series"] = [as_text(each.series or "") for each in entries]
    rest: dict[str, list[Any]] = {
        "status": [each.status for each in entries],
        "message": [as_text(each.message) for each in entries],
        "unit": [each.unit if each.tables or not words else None for each in entries],
    }
    for word in words:
        prefix = f"{word}." * (len(words) > 1)
        rest |= {as_text(prefix + k): cells for k, cells in _numbers(entries, word).items()}
    groups = group_columns([Group(each.condition, each.parts) for each in entries], rest)
    return pandas.DataFrame(files | groups | rest, dtype=object)


def _numbers(entries: Sequence[Entry], word: str) -> dict[str, list[Any]]:
    """One step's columns. An image without its table has empty cells."""
    rows: list[dict[str, Any]] = []
    for entry in entries:
        row: dict[str, Any] = {}
        rows.append(row)
        if (table := entry.tables.get(word)) is None:
            continue
        if entry.units[word] != entry.unit:
            row["unit"] = entry.units[word]
        row["count"] = count_of(table)
        for name in verdict_columns(table):
            row[f"{name.removesuffix(VERDICT)}_failed"] = int((table[name] == "fail").sum())
        for name in measured_columns(table):
            is_mean = name.split("_")[0] == "mean" and name[len("mean_") :] not in table
            row[name if is_mean else f"mean_{name}"] = table[name].mean()
    names = dict.fromkeys(["count", *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}
