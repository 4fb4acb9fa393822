"""Going through a results folder: correcting an image's labels, or leaving it out."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..core.errors import EXPECTED, InputError, cause_of
from ..core.parameters import InputType
from ..io.image import ImageFile
from ..pipeline.pipeline import Pipeline
from ..pipeline.recipe import parse
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE, Step
from .corrections import Correction, Corrections
from .index import Index
from .inputs.items import Items
from .inputs.sources import Source, read_image
from .outlines import Outline, outlines_of
from .outputs import EXPORTS, FORMATS, Output
from .overview import LAGGING, Entry, overview_of
from .records import Records
from .stamps import Stamp
from .totals import REPORT, OwnFile, report_of, withdraw_totals, write_summary
from .writer import ResultWriter

_ENDINGS = (".csv", *dict.fromkeys(sum(FORMATS.values(), ())), *EXPORTS.values())


class Scene(NamedTuple):
    """What there is to see of an entry."""

    entry: Entry
    image: ImageFile | None
    outlines: Mapping[str, Outline]
    #: Why anything is missing.
    notice: str = ""
    #: By its word, the number of the channel that each outline was found in, if it was in one.
    channels: Mapping[str, int | None] = {}


class Review:
    """Images go by their places among the `entries`. Any thread may call any method."""

    def __init__(self, out: Path) -> None:
        self.out, self.overview = out, overview_of(out)
        if not self.overview.entries:
            raise InputError(f"{out} holds no results of any image")
        takes = source_types(list(self.overview.steps.values()))
        if not takes.get(SOURCE, InputType.IMAGE).is_array:
            raise InputError(f"the results in {out} were made from tables, so there is no image")
        self._settings, self._records = Index.required(out).settings, Records(out)
        self._corrections = Corrections(out, self.overview.steps, self._settings)
        self.entries = list(self.overview.entries)
        self._had_report, self._lock = OwnFile(out, REPORT).exists, threading.RLock()
        #: The corrections that are not on disk yet, and the images whose results lag behind theirs.
        self._unsaved: dict[tuple[int, str], NDArray[Any]] = {}
        self._lagging = {n for n, entry in enumerate(self.entries) if LAGGING in entry.message}

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved)

    def scene(self, place: int) -> Scene:
        entry, image = self.entries[place], None
        try:
            image = read_image(entry.file, self.overview.overrides, entry.series_number)
            outlines = outlines_of(entry, self.overview, Source.of(image), self._found(entry))
        except EXPECTED as error:
            return Scene(entry, image, {}, cause_of(error))
        steps, names = {x.name: x for x in self.overview.steps.values()}, image._meta.channel_names
        channels = {
            word: _channel_behind(x.step.step, steps, names) for word, x in outlines.items()
        }
        return Scene(entry, image, outlines, channels=channels)

    def is_corrected(self, place: int) -> bool:
        return bool(self._found(self.entries[place]))

    def correct(self, place: int, word: str, labels: NDArray[Any]) -> None:
        """Note a step's labels for the next `save`. It returns at once."""
        self._unsaved[place, word] = labels

    def save(self) -> str:
        """Store the corrections and bring all results up to date, or say why they lag behind.

        It is an error only if a correction could not be stored.
        """
        with self._lock:
            for (place, word), labels in list(self._unsaved.items()):
                entry = self.entries[place]
                assert entry.record is not None
                withdraw_totals(self.out)
                self._corrections.store(entry.stem, word, labels, entry.record.sources)
                self._lagging.add(place)
                if self._unsaved.get((place, word)) is labels:
                    del self._unsaved[place, word]
            return self._catch_up() if self._lagging else ""

    def discard_corrections(self, place: int) -> str:
        with self._lock:
            self._unsaved = {key: each for key, each in self._unsaved.items() if key[0] != place}
            withdraw_totals(self.out)
            self._corrections.discard(self.entries[place].stem)
            self._lagging.add(place)
            return self.save()

    def leave_out(self, place: int, is_left_out: bool) -> str:
        """Its own results stay, so that it can be taken back."""
        entry = self.entries[place]
        if entry.record is None:
            raise InputError("the image has no results to leave out")
        with self._lock, self._writing() as (index, _):
            index.left_out.pop(entry.stem, None)
            if is_left_out:
                index.left_out[entry.stem] = entry.record.sources[0].digest
            withdraw_totals(self.out)
            index.write(self.out)
        return self.save()

    def finish(self) -> str:
        """Save, and write the report anew if there was one. That takes too long for each change."""
        with self._lock:
            trouble = self.save()
            try:
                if self._had_report:
                    report_of(self.out)
            except EXPECTED as error:
                return trouble or f"The report was not written: {cause_of(error)}"
            return trouble

    def _found(self, entry: Entry) -> dict[str, Correction]:
        return self._corrections.of(entry.stem, entry.record.sources) if entry.record else {}

    def _catch_up(self) -> str:
        troubles = []
        try:
            with self._writing() as (_, writer):
                for place in sorted(self._lagging):
                    try:
                        self._follow(self.entries[place], writer)
                    except EXPECTED as error:
                        troubles.append(cause_of(error))
                    self._lagging.remove(place)
        except EXPECTED as error:
            troubles.append(cause_of(error))
        return next((f"The results do not follow the corrections yet: {x}" for x in troubles), "")

    def _follow(self, entry: Entry, writer: ResultWriter) -> None:
        """Redo those of an image's files that its corrections change."""
        writer.outputs = [
            Output(word, (ending,))
            for word in self.overview.steps
            for ending in _ENDINGS
            if (path := self.out / f"{entry.stem}.{word}{ending}").exists()
            and (record := self._records.last(path.name))
            and record.settings.match(self._settings)
        ]
        (item,) = Items([entry.file], entry.series_number).of(entry.file)
        writer.publish(writer.compute(writer.prepare(item, Stamp.of(entry.file))))

    @contextmanager
    def _writing(self) -> Iterator[tuple[Index, ResultWriter]]:
        """Hold the folder, and afterward write its combined tables and its summary."""
        overview = self.overview
        pipeline = Pipeline._of(
            list(overview.steps.values()), parse(overview.recipe.encode()).inputs
        )
        with self._records.writing() as stage:
            index = Index.required(self.out)
            if not index.settings.match(self._settings):
                raise InputError("the folder has been run with other parameters", "review it anew")
            writer = ResultWriter(
                pipeline, self.out, False, [], overview.overrides, overview.inputs
            )
            writer.begin([each.file for each in self.entries], stage)
            try:
                yield index, writer
            finally:
                list(writer.finish(index))
                overview = overview_of(self.out)
                now = {_key(entry): entry for entry in overview.entries}
                self.entries = [now.get(_key(entry), entry) for entry in self.entries]
                list(write_summary(self.out, overview, index, stage))


def _channel_behind(step: Step, steps: Mapping[str, Step], names: Sequence[str]) -> int | None:
    while step.inputs[0] in steps:
        step = steps[step.inputs[0]]
    number: int | None = step.channel_among(names)
    return number


def _key(entry: Entry) -> tuple[str, int]:
    return os.path.realpath(entry.file), entry.series_number
