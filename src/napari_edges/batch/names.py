"""What results are called: ``<stem>.<word>.<ending>``, after their image and their step."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..io.image import Series
from ..io.table import stem_of
from ..pipeline.step import Step
from .records import Record
from .stamps import Stamp

_LONGEST_WORD = 50


def stem_and_word(name: str) -> tuple[str, str]:
    """
    >>> stem_and_word("a.png.edges.ome.zarr")
    ('a.png', 'edges')
    """
    stem, _, word = re.sub(r"\.(ome\.zarr|[^.]*)$", "", name).rpartition(".")
    return stem, word


def result_stems(files: Sequence[Path], earlier: Mapping[str, Record]) -> dict[Path, str]:
    """A file keeps the stem of its `earlier` results, whichever files it is run with."""
    by_name = defaultdict[str, dict[str, list[str]]](dict)
    stamps = {}
    for name, record in earlier.items():
        for source in () if record.series_number else record.sources[:1]:
            by_name[Path(source.path).name].setdefault(source.path, []).append(name)
            stamps[source.path] = source
    # Those that have left their place may be among the files, under their old names.
    moved = defaultdict(list)
    for path, stamp in stamps.items():
        if not Path(path).exists():
            moved[Path(path).name, stamp.size].append(stamp)

    def results_of(file: Path) -> list[str]:
        real = Path(os.path.realpath(file))
        known = by_name[real.name]
        if str(real) in known or not (known and moved):
            return known.get(str(real), [])
        with suppress(OSError):
            now = Stamp.of(file)
            candidates = moved[real.name, now.size]
            now = now.digested() if any(old.digest for old in candidates) else now
            return [name for old in candidates if old.describes(now) for name in known[old.path]]
        return []

    usual = dict(zip(files, _usual_stems(files), strict=True))
    kept: dict[str, Path] = {}
    for file in files:
        stems = [stem_and_word(name)[0] for name in results_of(file)]
        if stems := [stem for stem in stems if stem not in kept]:
            kept[usual[file] if usual[file] in stems else stems[0]] = file
    keeping = set(kept.values())
    rest = [file for file in files if file not in keeping]
    distinct = _distinct([*kept, *(usual[file] for file in rest)])
    chosen = dict(zip([*kept.values(), *rest], distinct, strict=True))
    return {file: chosen[file] for file in files}


def _usual_stems(files: Sequence[Path]) -> list[str]:
    """Each file's stem; where those are alike its name, and then its folders too."""
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100  (links keep their names)
    stems = list(map(stem_of, paths))
    for depth in range(max((len(path.parts) for path in paths), default=0) - 1):
        counts = Counter(map(folded, stems))
        if len(counts) == len(stems):
            break
        stems = [
            "_".join(path.parts[1:][-depth - 1 :]) if counts[folded(stem)] > 1 else stem
            for stem, path in zip(stems, paths, strict=True)
        ]
    return _distinct(stems)


def steps_by_word(steps: Sequence[Step]) -> dict[str, Step]:
    return dict(zip(_distinct(_word(step.name) for step in steps), steps, strict=True))


def series_tails(found: Sequence[Series]) -> list[str]:
    """What each adds to its file's stem. The first adds nothing."""
    names = (f"series-{s.name}" if s.name.isdecimal() else s.name for s in found[1:])
    return ["", *(f".{word}" for word in _distinct(map(_word, names)))]


def _word(name: str) -> str:
    """As a part of a file's name that every system takes.

    It has no dot, so that no stem and step can spell another pair's name.
    """
    return re.sub(r'[\x00-\x1f<>:"/\\|?*.]', "_", name[:_LONGEST_WORD])


def _distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that a file system could take for an earlier one."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while folded(candidate) in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[folded(candidate)] = candidate
    return list(taken.values())


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
