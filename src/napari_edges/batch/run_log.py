"""Keeping a folder's index up to date during a run."""

import os
import traceback
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..core.errors import EXPECTED, cause_of
from .conditions import Group
from .index import Index, Unfinished, recorded_in
from .schedule import Outcome
from .summary import Remark
from .totals import SUMMARY, OwnFile
from .writer import ResultWriter


class RunLog:
    """A run with other parameters that gets no image done leaves the folder as it was."""

    def __init__(self, writer: ResultWriter, groups: Mapping[Path, Group]) -> None:
        self._writer, out = writer, writer.out
        self._old = Index.read(out) or Index(writer.settings, [])
        self._new = self._old.before_run(writer.settings, writer.words, groups)
        self._counts, self._had_summary = False, OwnFile(out, SUMMARY).exists
        is_unused = not any(path.exists() for path, _ in recorded_in(out))
        if is_unused or self._old.settings.match(writer.settings):
            self._take_over()

    def note(self, path: Path, outcomes: Sequence[Outcome]) -> None:
        real, numbers = os.path.realpath(path), {each.item.number for each in outcomes}
        earlier = self._new.unfinished.pop(real, [])
        failures = [each for each in earlier if each.error and each.number not in numbers]
        for item, task, error in outcomes:
            if error:
                is_bug = not isinstance(error, EXPECTED)
                cause = traceback.format_exception_only(error)[-1] if is_bug else cause_of(error)
                failures.append(Unfinished(str(path), item.number, item.series, cause.strip()))
            elif task and task.targets:
                self._new.notices[task.stem] = " ".join(notice.text for notice in task.notices)
        if failures:
            self._new.unfinished[real] = failures
        if not self._counts and any(each.task for each in outcomes):
            self._take_over()

    def remarks(self) -> Iterator[Remark]:
        others = [word for word in self._old.results if word not in self._writer.steps]
        if self._counts and others and self._had_summary:
            yield Remark(
                f"This folder also has the results of {', '.join(others)}. They stay, but a "
                "summary or a report is now of this run's steps.",
                is_warning=True,
            )

    def finish(self) -> Index:
        if not self._counts:
            return self._old
        self._new.write(self._writer.out)
        return self._new

    def _take_over(self) -> None:
        self._counts = True
        self._writer.keep_models()
        self._new.write(self._writer.out)
