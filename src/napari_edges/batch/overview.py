"""Each image of a results folder and what became of it, for summary, report and review."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..core.units import PIXEL
from ..pipeline import recipe
from ..pipeline.step import Step
from .columns import count_of
from .conditions import NO_GROUP
from .corrections import Corrections
from .image_tables import ImageTable, in_one_unit, spelled
from .index import Index, Unfinished, recorded_in
from .inputs.sources import FileOverrides
from .names import stem_and_word, steps_by_word
from .outputs import is_export
from .records import FOLDER, Record

if TYPE_CHECKING:
    from pandas import DataFrame

DONE, EMPTY, FAILED, NOT_RUN = "done", "empty", "failed", "not run"
CORRECTED, LEFT_OUT = "corrected", "left out"
LAGGING = "Its results do not follow the corrections by hand yet."

_Found = dict[str, tuple[Path, Record]]


class Entry(NamedTuple):
    """One image. Steps go by their words."""

    file: Path
    series: str | None
    series_number: int
    #: Empty if it has none.
    condition: str
    parts: Mapping[str, str]
    status: str
    message: str
    #: That of its first table or result: "pixel", "unknown" or a length. None without results.
    unit: str | None
    #: The files that were written for it.
    results: Mapping[str, Path]
    #: Only if it is done, empty or corrected. Lengths are converted to the unit of most images.
    tables: "Mapping[str, DataFrame]"
    #: That of each table. They differ only where a step has a pixel size of its own.
    units: Mapping[str, str] = {}
    #: How the names of its results begin.
    stem: str = ""
    #: That of one of its results.
    record: Record | None = None


class Overview(NamedTuple):
    entries: Sequence[Entry]
    #: All steps of the latest run, by word.
    steps: Mapping[str, Step]
    recipe: str
    overrides: FileOverrides
    inputs: Mapping[str, Path]


def overview_of(out: Path) -> Overview:
    """Results that were made with other parameters than the latest run's count as not run."""
    index = Index.required(out)
    settings = index.settings
    steps = recipe.parse(settings.recipe.encode()).steps
    by_word = steps_by_word([step.with_model_read(out / FOLDER) for step in steps])
    entries = _Reader(out, index, by_word).entries()
    inputs = {name: Path(stamp.path) for name, stamp in settings.inputs.items()}
    return Overview(entries, by_word, settings.recipe, FileOverrides(**settings.options), inputs)


class _Reader:
    def __init__(self, out: Path, index: Index, steps: Mapping[str, Step]) -> None:
        self._out, self._index, self._steps = out, index, steps
        self._corrections = Corrections(out, steps, index.settings)
        self._wanted = {word for word in index.results if word in steps}

    def entries(self) -> list[Entry]:
        found = defaultdict[tuple[str, int], _Found](dict)
        for path, record in recorded_in(self._out):
            if (word := stem_and_word(path.name)[1]) in self._steps and not is_export(path):
                own = found[record.sources[0].path, record.series_number or 0]
                if word not in own or self._is_current(path, record):
                    own[word] = path, record
        unfinished = {
            (path, each.number): each
            for path, own in self._index.unfinished.items()
            for each in own
            if Path(path).exists()
        }
        kept = [key for key, own in found.items() if not _is_deleted(own)]
        entries = [
            self._entry(path, number, found[path, number], unfinished.get((path, number)))
            for path, number in sorted({*kept, *unfinished}, key=lambda k: (Path(k[0]), k[1]))
        ]
        return self._with_tables(entries, found)

    def _is_current(self, path: Path, record: Record) -> bool:
        return path.exists() and record.settings.match(self._index.settings)

    def _entry(self, path: str, number: int, found: _Found, due: Unfinished | None) -> Entry:
        current = {w: found[w] for w in self._steps if w in found and self._is_current(*found[w])}
        result, record = next(iter((current or found).values()), (Path(), None))
        stem, group = stem_and_word(result.name)[0], self._index.groups.get(path, NO_GROUP)
        if record and self._index.is_left_out(stem, record):
            status, message = LEFT_OUT, ""
        elif due and due.error:
            status, message, current = FAILED, due.error, {}
        elif not (record and current and self._wanted <= current.keys()):
            is_other = any(
                each.exists() for word, (each, _) in found.items() if word not in current
            )
            status, message = NOT_RUN, "Its results were made with other parameters." * is_other
        else:
            status, message = self._outcome(stem, record, current)
        return Entry(
            Path(spelled(path, due.file if due else record and record.file)),
            (due and due.series) or (record and record.series) or None,
            number,
            group.condition,
            group.parts,
            status,
            " ".join(filter(None, [group.notice, message])),
            (record.unit or PIXEL) if record and current else None,
            {word: result for word, (result, _) in current.items()},
            {},
            stem=stem,
            record=record,
        )

    def _outcome(self, stem: str, record: Record, current: _Found) -> tuple[str, str]:
        corrections = self._corrections.of(stem, record.sources)
        for word, (_, own) in current.items():
            if own.corrections != self._corrections.behind(word, corrections):
                return NOT_RUN, LAGGING
        notices = [f"Corrected by hand: {', '.join(corrections)}."] * bool(corrections)
        for path, own in current.values():
            if path.suffix == ".csv" and not own.describes(path):
                notices.append(f"{path.name} was edited.")
        notices.append(self._index.notices.get(stem, ""))
        return CORRECTED if corrections else DONE, " ".join(notices).strip()

    def _with_tables(
        self, entries: list[Entry], found: Mapping[tuple[str, int], _Found]
    ) -> list[Entry]:
        by_word = defaultdict[str, dict[int, ImageTable]](dict)
        for n, entry in enumerate(entries):
            own = found[os.path.realpath(entry.file), entry.series_number]
            words = [word for word, path in entry.results.items() if path.suffix == ".csv"]
            try:
                is_counted = entry.status in (DONE, CORRECTED)
                tables = {w: ImageTable.read(*own[w], w) for w in words if is_counted}
            except (ValueError, OSError) as error:
                entries[n], tables = entry._replace(status=FAILED, message=str(error)), {}
            for word, table in tables.items():
                by_word[word][n] = table
        for word, own_tables in by_word.items():
            by_word[word] = dict(zip(own_tables, in_one_unit([*own_tables.values()]), strict=True))
        for n, entry in enumerate(entries):
            if tables := {w: by_word[w][n] for w in entry.results if n in by_word.get(w, ())}:
                rows = {word: table.rows for word, table in tables.items()}
                units = {word: table.unit for word, table in tables.items()}
                is_empty = entry.status == DONE and not any(map(count_of, rows.values()))
                entries[n] = entry._replace(
                    status=EMPTY if is_empty else entry.status,
                    unit=next(iter(units.values())),
                    tables=rows,
                    units=units,
                )
        return entries


def _is_deleted(found: _Found) -> bool:
    """Whether the user has removed an image's tables, or else all its results."""
    paths = [path for path, _ in found.values()]
    return not any(map(Path.exists, [path for path in paths if path.suffix == ".csv"] or paths))
