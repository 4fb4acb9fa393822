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
from ...pipeline.order import needed_for
from ...pipeline.step import SOURCE, Step
from ...results import types
from ..corrections import Correction, Corrections
from ..inputs.sources import Source
from ..outlines import outlines_of
from ..overview import Entry, Overview
from ..records import FOLDER, Settings
from ..stamps import Stamp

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

    def of(self, entry: Entry, overview: Overview) -> Overlay:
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
        source = Source.read(entry.file, InputType.IMAGE, overview.overrides, entry.series_number)
        found = outlines_of(entry, overview, source, corrections)
        values = {word: each.step.value(each.data) for word, each in found.items() if word in shown}
        return self._made(entry.stem, key, source.value, values)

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
