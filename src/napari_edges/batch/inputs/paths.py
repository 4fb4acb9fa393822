"""Which files some paths, folders and patterns name, and what else is there."""

import glob
import os
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...core.files import FilePath, expanded, is_zarr_store
from ...core.parameters import InputType
from ...io import table
from ...io.table import SUFFIXES
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE, Step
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
    """

    files: list[Path] = field(default_factory=list)
    found: dict[FilePath, list[Path]] = field(default_factory=dict)
    named: set[Path] = field(default_factory=set)
    foreign: dict[Path, str] = field(default_factory=dict)
    others: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)

    @property
    def images(self) -> list[Path]:
        return [file for file in self.files if file not in self.foreign]

    def remarks(self, out: FilePath | None = None) -> Iterator[Remark]:
        """On all that is not read. The folder `out` needs no mention."""
        results = out and os.path.realpath(expanded(out))
        if folders := [each.name for each in self.folders if os.path.realpath(each) != results]:
            yield Remark(f"Not searched: {listed(folders, 'subfolder')}.", "paths")
        ours = {file for file in self.others if Records(file.parent).last(file.name)}
        for noun, files in [("earlier table", ours), ("other file", set(self.others) - ours)]:
            if files:
                yield Remark(f"Passed over: {listed(sorted(file.name for file in files), noun)}.")
        if self.foreign:
            names = listed([file.name for file in self.foreign], "image")
            reasons = " ".join(f"{each}." for each in sorted(set(self.foreign.values())))
            yield Remark(f"Not read: {names}. {reasons}", is_warning=True)


def list_files(
    paths: Iterable[FilePath] | FilePath, suffixes: Container[str] = SUFFIXES, stack: bool = False
) -> Listing:
    """Subfolders are searched only by a pattern. With `stack`, each folder is one image."""
    listing, spellings = Listing(), dict[str, Path]()
    rest: dict[str, Path] = {}

    def add(file: Path) -> Path:
        return spellings.setdefault(os.path.realpath(file), file)

    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = expanded(given)
        if path.is_dir() and not (stack or is_zarr_store(path)):
            entries = sorted(path.iterdir())
        elif not path.exists() and glob.has_magic(str(path)):
            entries = _matches(path)
        else:
            listing.named.update([] if _is_clutter(path) else [add(path)])
            continue
        found = listing.found[given] = []
        for entry in (entry for entry in entries if not _is_clutter(entry)):
            if _is_wanted(entry, suffixes, stack):
                found.append(add(entry))
                if suffixes is SUFFIXES and (error := _unreadable(entry)):
                    listing.foreign[found[-1]] = str(error)
            elif not (entry.is_dir() and "**" in path.parts):
                rest.setdefault(os.path.realpath(entry), entry)
    listing.files = list(spellings.values())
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


def _matches(pattern: Path) -> list[Path]:
    # A folder that exists is meant as it is spelled, also if it is called "plate [1]".
    root = next((folder for folder in pattern.parents if folder.is_dir()), Path())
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
