"""Each image's picture with its outlines. It is kept among the records, and made only once."""

import base64
import hashlib
import io
import itertools
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from ... import __version__
from ...core import checks, files
from ...core.errors import InputError
from ...core.parameters import InputType
from ...core.value import ResultType, Value
from ...figures.thumbnail import Color, has_outlines, thumbnail
from ...io.reader import read
from ...pipeline.order import needed_for
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE, Step
from ...results import types
from ...results.dimensions import is_drawn
from ..corrections import Correction, Corrections
from ..inputs.sources import FileOverrides, Source, run_on
from ..overview import Entry
from ..records import FOLDER, Records, Settings
from ..stamps import Stamp
from ..tables import read_table

#: They show on gray, and on blue and green channels.
_COLORS = ((255, 214, 0), (255, 40, 220), (0, 230, 255), (255, 128, 0), (160, 255, 120))


class Overlay(NamedTuple):
    #: WebP in base 64, at full and at half size.
    large: str
    small: str
    note: str
    pixel_size: str
    #: The color of each step that is drawn, as CSS spells it.
    legend: Mapping[str, str]


class Overlays:
    """Those of a results folder. `steps` are all of its recipe, by word."""

    def __init__(self, out: Path, steps: Mapping[str, Step], settings: Settings) -> None:
        self._out, self._steps, self._settings = out, steps, settings
        self._corrections = Corrections(out, steps, settings)

    def of(self, entry: Entry) -> Overlay:
        """For an image that has results. Those that are no files are computed again."""
        assert entry.record is not None
        stamps, shown = entry.record.sources, self._shown(entry.results)
        corrections = self._corrections.of(entry.stem, stamps)
        key = self._key(stamps, shown, corrections)
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads(self._path(entry.stem).read_bytes())
            if kept.pop("key") == key:
                return Overlay(**kept)
        for stamp in (*stamps, *self._settings.inputs.values()):
            if not (Path(stamp.path).exists() and stamp.describes(Stamp.of(Path(stamp.path)))):
                raise InputError(f"{Path(stamp.path).name} has moved or changed since the run")
        return self._made(entry.stem, key, *self._values(entry, shown, corrections))

    def keep(
        self,
        stem: str,
        stamps: Sequence[Stamp],
        words: Collection[str],
        corrections: Mapping[str, Correction],
        values: Mapping[str, Value],
    ) -> None:
        """For a run that has the image and its results in memory, and writes `words`."""
        shown = self._shown(words)
        names = [self._steps[word].name for word in shown]
        if all(name in values and not checks.is_lazy(values[name].data) for name in names):
            own = {word: values[name] for word, name in zip(shown, names, strict=True)}
            with suppress(Exception):  # The report tries again, and says what went wrong.
                self._made(stem, self._key(stamps, shown, corrections), values[SOURCE], own)

    def _shown(self, written: Collection[str]) -> list[str]:
        """The steps that may have outlines, but for those that only lead to other outlines."""
        names = [self._steps[word].name for word in written]
        needed = needed_for(list(self._steps.values()), names, ())
        outlined = [step for step in needed if _is_outlined(step)]
        tables = [step for step in needed if _type_of(step) is types.TABLE]
        refined = {name for step in outlined for name in step.needs}
        refined -= {name for step in tables if not _feeds(step, outlined) for name in step.needs}
        return [
            word
            for word, step in self._steps.items()
            if (step in outlined and step.name not in refined)
            or (step in tables and word in written)
        ]

    def _values(
        self, entry: Entry, shown: Sequence[str], corrections: Mapping[str, Correction]
    ) -> tuple[Value, dict[str, Value]]:
        steps, overrides = self._steps, FileOverrides(**self._settings.options)
        takes = source_types(list(steps.values()))
        sources = {SOURCE: Source.read(entry.file, InputType.IMAGE, overrides, entry.series_number)}
        for name, stamp in self._settings.inputs.items():
            kind = takes.get(name, InputType.IMAGE)
            sources[name] = Source.read(Path(stamp.path), kind, FileOverrides())
        # A table of objects has nothing to draw, and need not be measured again.
        shown = [
            word
            for word in shown
            if _is_outlined(steps[word]) or is_drawn(read_table(entry.results[word]).columns)
        ]
        given = {steps[word].name: each.labels() for word, each in corrections.items()}
        written = {
            word: Source.of(read(path)).value
            for word, path in entry.results.items()
            if word in shown and path.suffix != ".csv" and Records(self._out).record(path)
        }
        wanted = [steps[word].name for word in shown if word not in written]
        results, _ = run_on(list(steps.values()), sources, wanted, given)
        values = {
            word: Value(each.data, _type_of(steps[word]), each.meta)
            if (each := written.get(word))
            else results[steps[word].name]
            for word in shown
        }
        return sources[SOURCE].value, values

    def _made(self, stem: str, key: str, image: Value, values: Mapping[str, Value]) -> Overlay:
        # Parts and lines are often bright, or on a bright ground, where yellow is lost.
        skipped = 0 if any(value.type.is_image for value in values.values()) else 1
        colors, outlined = itertools.cycle(_COLORS[skipped:]), list[tuple[Value, Color]]()
        legend: dict[str, Color] = {}
        for word, value in values.items():
            if has_outlines(value):
                name = "fitted shapes" if value.type is types.TABLE else self._steps[word].name
                legend[name] = legend.get(name) or next(colors)
                outlined.append((value, legend[name]))
        picture, note, pixel_size = thumbnail(image, outlined[::-1])  # The first on top.
        large = picture.image()
        spelled = {name: f"#{bytes(color).hex()}" for name, color in legend.items()}
        overlay = Overlay(
            _encoded(large, 80), _encoded(large.reduce(2), 65), note, pixel_size, spelled
        )
        with suppress(OSError):  # It is only made again.
            self._path(stem).parent.mkdir(exist_ok=True)
            files.write_text(self._path(stem), json.dumps({"key": key, **overlay._asdict()}))
        return overlay

    def _key(
        self, stamps: Sequence[Stamp], shown: Sequence[str], corrections: Mapping[str, Correction]
    ) -> str:
        settings = self._settings
        states = [each.digest or each.state for each in (*stamps, *settings.inputs.values())]
        edits = [self._corrections.behind(word, corrections) for word in shown]
        parts = [__version__, settings.recipe, settings.options, states, shown, edits]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    def _path(self, stem: str) -> Path:
        return self._out / FOLDER / "overlays" / f"{stem}.json"


def _type_of(step: Step) -> ResultType:
    return step.operator.result_type(step.parameters)


def _is_outlined(step: Step) -> bool:
    kind = _type_of(step)
    return kind is types.LABELS or kind.binary or not (kind.is_image or kind is types.TABLE)


def _feeds(table: Step, steps: Sequence[Step]) -> bool:
    """Whether a table serves to make other outlines, as by selecting among those it measures."""
    return any(table.name in step.needs for step in steps)


def _encoded(image: Image.Image, quality: int) -> str:
    content = io.BytesIO()
    image.save(content, "WEBP", quality=quality, method=2)
    return base64.b64encode(content.getvalue()).decode()
