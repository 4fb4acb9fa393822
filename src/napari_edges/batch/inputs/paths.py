"""Which files some paths, folders and patterns name, and what else is there."""

import glob
import os
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...core import progress
from ...core.files import FilePath, expanded, is_zarr_store
from ...core.parameters import InputType
from ...io import table
from ...io.table import SUFFIXES
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE, Step
from ..index import recorded_in
from ..records import FOLDER, Records
from ..summary import Remark, listed


@dataclass
class Listing:
    """All that some files, folders and patterns hold, each once.

    Attributes
    ----------
    files : list of Path
        The images, `foreign` ones too. One that is named outright is here even if it is missing,
        so that the run reports it.
    found : dict
        For each folder and pattern, those of `files` that it holds.
    named : set of Path
        Those of `files` that were named outright.
    foreign : dict
        For each image that was found and cannot be read here, why not.
    others, folders : list of Path
        What was found and is no image, and the subfolders that were not searched.
    root : Path or None
        If subfolders were searched, the folder that holds all, from which conditions are counted.
    """

    files: list[Path] = field(default_factory=list)
    found: dict[FilePath, list[Path]] = field(default_factory=dict)
    named: set[Path] = field(default_factory=set)
    foreign: dict[Path, str] = field(default_factory=dict)
    others: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    root: Path | None = None

    @property
    def images(self) -> list[Path]:
        return [file for file in self.files if file not in self.foreign]

    def remarks(self, out: FilePath | None = None) -> Iterator[Remark]:
        """On all that is not read. `out` is a run's folder of results, if this is for one."""
        if folders := [each.name for each in self.folders if _is_searchable(each, out)]:
            text = f"Not searched: {listed(folders, 'subfolder')}."
            yield Remark(text, "recursive" if out else "paths")
        ours = {file for file in self.others if Records(file.parent).last(file.name)}
        for noun, files in [("earlier table", ours), ("other file", set(self.others) - ours)]:
            if files:
                yield Remark(f"Passed over: {listed(sorted(file.name for file in files), noun)}.")
        if self.foreign:
            names = listed([file.name for file in self.foreign], "image")
            reasons = " ".join(f"{each}." for each in sorted(set(self.foreign.values())))
            yield Remark(f"Not read: {names}. {reasons}", is_warning=True)


def list_files(
    paths: Iterable[FilePath] | FilePath,
    suffixes: Container[str] = SUFFIXES,
    stack: bool = False,
    *,
    recursive: bool = False,
    out: FilePath | None = None,
) -> Listing:
    """With `recursive`, subfolders are searched, but no hidden one, nor `out` or other results.

    With `stack`, each folder is one image, or with both, each that has no subfolders.
    """
    listing, spellings = Listing(), dict[str, Path]()
    rest: dict[str, Path] = {}
    roots = []

    def add(file: Path) -> Path:
        return spellings.setdefault(os.path.realpath(file), file)

    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = expanded(given)
        is_stack = stack and not (recursive and path.is_dir() and _subfolders(path, out))
        if path.is_dir() and not (is_stack or is_zarr_store(path)):
            entries = sorted(path.iterdir())
            roots.append(path)
        elif not path.exists() and glob.has_magic(str(path)):
            entries = _matches(path)
            roots.append(_root_of(path))
        else:
            listing.named.update([] if _is_clutter(path) else [add(path)])
            roots.append(path.parent)
            continue
        if recursive:
            entries = list(_descended(entries, stack, out, {os.path.realpath(roots[-1])}))
        found = listing.found[given] = []
        for entry in (entry for entry in entries if not _is_clutter(entry)):
            if _is_wanted(entry, suffixes, stack):
                found.append(add(entry))
                if suffixes is SUFFIXES and (error := _unreadable(entry)):
                    listing.foreign[found[-1]] = str(error)
            elif not (entry.is_dir() and "**" in path.parts):
                rest.setdefault(os.path.realpath(entry), entry)
    listing.files = list(spellings.values())
    if recursive:
        with suppress(ValueError):  # They are on several drives.
            listing.root = Path(os.path.commonpath(list(map(os.path.abspath, roots))))
    listing.foreign = {f: name for f, name in listing.foreign.items() if f not in listing.named}
    searched = {os.path.realpath(file.parent) for file in listing.files}
    for real, entry in rest.items():
        if real not in spellings and real not in searched:
            (listing.folders if entry.is_dir() else listing.others).append(entry)
    return listing


def find_images(
    paths: Iterable[FilePath] | FilePath, suffixes: Container[str] = SUFFIXES
) -> list[Path]:
    return list_files(paths, suffixes).images


def suffixes_for(steps: Sequence[Step]) -> Container[str]:
    """The endings of the files that some steps can start from."""
    takes = source_types(steps).get(SOURCE)
    return (".csv",) if takes in (InputType.TABLE, InputType.MEASUREMENTS) else SUFFIXES


def _descended(
    entries: Iterable[Path], stack: bool, out: FilePath | None, seen: set[str]
) -> Iterator[Path]:
    """With what each folder holds in its place. A link may lead back to one that was `seen`."""
    for entry in entries:
        progress.check()
        if not entry.is_dir() or is_zarr_store(entry):
            yield entry
        elif _is_searchable(entry, out) and (real := os.path.realpath(entry)) not in seen:
            seen.add(real)
            if stack and not _subfolders(entry, out):
                yield entry
            else:
                yield from _descended(sorted(entry.iterdir()), stack, out, seen)


def _subfolders(folder: Path, out: FilePath | None) -> list[Path]:
    return [each for each in folder.iterdir() if each.is_dir() and _is_searchable(each, out)]


def _is_searchable(folder: Path, out: FilePath | None) -> bool:
    """Results that were written among their images do not make theirs a results folder."""
    if folder.name.startswith(".") or folder.name == "__MACOSX":
        return False
    real = os.path.realpath(folder)
    if out and real == os.path.realpath(expanded(out)):
        return False
    if not (folder / FOLDER).is_dir():
        return True
    sources = (Path(record.sources[0].path) for _, record in recorded_in(folder))
    return any(
        each.is_relative_to(real) and not Records(each.parent).last(each.name) for each in sources
    )


def _root_of(pattern: Path) -> Path:
    # A folder that exists is meant as it is spelled, also if it is called "plate [1]".
    return next((folder for folder in pattern.parents if folder.is_dir()), Path())


def _matches(pattern: Path) -> list[Path]:
    root = _root_of(pattern)
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return sorted(root / name for name in names if not _is_in_store(root / name, pattern))


def _is_in_store(match: Path, pattern: Path) -> bool:
    """Whether a wildcard has led into a store, whose levels are no images of their own."""
    return any(map(is_zarr_store, set(match.parents).difference(pattern.parents)))


def _is_clutter(path: Path) -> bool:
    return path.name.startswith("._") or path.name.lower() in (".ds_store", "thumbs.db", FOLDER)


def _is_wanted(path: Path, suffixes: Container[str], stack: bool) -> bool:
    if path.name.startswith("."):
        return False
    if suffixes is not SUFFIXES:
        return path.suffix.lower() in suffixes and not path.is_dir()
    if path.is_dir():
        return stack or is_zarr_store(path)
    return table.is_image_file(path) or bool(table.unsupported(path))


def _unreadable(image: Path) -> Exception | None:
    if image.is_dir():
        return None
    return table.unsupported(image) or table.uninstalled(table.format_named(image) or table.DICOM)
