"""Which files a run takes, and what their results are called."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from ..core.files import FilePath, is_zarr_store
from ..core.parameters import InputType
from ..io.reader import SUFFIXES
from ..pipeline.sources import source_types
from ..pipeline.step import SOURCE, Step

_LONGEST_WORD = 50


def find_images(
    paths: Iterable[FilePath] | FilePath, suffixes: Container[str] = SUFFIXES
) -> list[Path]:
    """The images that files, folders and patterns name, each once. Subfolders need ``**``.

    A file that is named outright is kept even if it is missing, so that the run reports it.
    """
    found: dict[str, Path] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        if path.is_dir() and not is_zarr_store(path):
            images = sorted(each for each in path.iterdir() if _is_wanted(each, suffixes))
        elif not path.exists() and glob.has_magic(str(path)):
            images = _matches(path, suffixes)
        else:
            images = [] if _is_clutter(path) else [path]
        for image in images:
            found.setdefault(os.path.realpath(image), image)
    return list(found.values())


def suffixes_for(steps: Sequence[Step]) -> Container[str]:
    """The endings of the files that some steps can start from."""
    return (".csv",) if source_types(steps).get(SOURCE) is InputType.TABLE else SUFFIXES


def result_stems(files: Sequence[Path]) -> list[str]:
    """Each file's stem; where those are alike its name, and then its folders too."""
    paths = [Path(os.path.abspath(file)) for file in files]  # noqa: PTH100  (links keep their names)
    stems = [path.stem for path in paths]
    for depth in range(max((len(path.parts) for path in paths), default=0) - 1):
        counts = Counter(map(folded, stems))
        if len(counts) == len(stems):
            break
        stems = [
            "_".join(path.parts[1:][-depth - 1 :]) if counts[folded(stem)] > 1 else stem
            for stem, path in zip(stems, paths, strict=True)
        ]
    return _distinct(stems)


def result_words(names: Iterable[str]) -> list[str]:
    """Steps' names as parts of file names that every system takes.

    They have no dot, so that no stem and step can spell another pair's name.
    """
    return _distinct(re.sub(r'[\x00-\x1f<>:"/\\|?*.]', "_", name[:_LONGEST_WORD]) for name in names)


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


def _matches(pattern: Path, suffixes: Container[str]) -> list[Path]:
    # A folder that exists is meant as it is spelled, also if it is called "plate [1]".
    root = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    images = (root / name for name in names if _is_wanted(root / name, suffixes))
    return sorted(image for image in images if not _is_in_store(image, pattern))


def _is_in_store(match: Path, pattern: Path) -> bool:
    """Whether a wildcard has led into a store, whose levels are no images of their own."""
    return any(map(is_zarr_store, set(match.parents).difference(pattern.parents)))


def _is_clutter(path: Path) -> bool:
    return path.name.startswith("._") or path.name.lower() in (".ds_store", "thumbs.db")


def _is_wanted(path: Path, suffixes: Container[str]) -> bool:
    if path.name.startswith("."):
        return False
    return (
        ".zarr" in suffixes and is_zarr_store(path)
        if path.is_dir()
        else path.suffix.lower() in suffixes
    )
