"""Writing files so that they appear whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

FilePath = str | os.PathLike[str]


def expanded(path: FilePath) -> Path:
    """With a home folder for ``~`` and ``~user``, and ``~copy.tif`` as it is."""
    path = Path(path)
    first = path.parts[0] if path.parts else ""
    if not first.startswith("~") or (first != "~" and os.path.lexists(first)):
        return path
    home = Path(os.path.expanduser(first))  # noqa: PTH111  (pathlib's raises for an unknown user)
    return home.joinpath(*path.parts[1:]) if first == "~" or home.is_dir() else path


def is_zarr_store(path: Path) -> bool:
    return any((path / name).exists() for name in (".zarray", ".zgroup", "zarr.json"))


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a hidden path to write to, which takes the place of `path` if all goes well."""
    target = expanded(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target.name}: there is no folder {target.parent}")
    partial = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield partial
        move_over(partial, target)
    finally:
        if partial.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
        else:
            partial.unlink(missing_ok=True)


def move_over(source: Path, target: Path) -> None:
    """Rename a file or a zarr store, replacing what is there."""
    if target.is_dir() and not (source.is_dir() and is_zarr_store(target)):
        raise FileExistsError(f"cannot replace {target.name}: it is a folder; choose another name")
    if source.is_dir() and target.is_file():
        raise FileExistsError(f"cannot replace {target.name}: it is a file; choose another name")
    try:
        if target.is_dir():
            _swap_folders(source, target)
        else:
            source.replace(target)
    except PermissionError as error:  # Windows replaces no file that a program holds open.
        raise PermissionError(
            f"cannot write {target.name}: it is read-only, or open in another program; close it"
        ) from error


def _swap_folders(source: Path, target: Path) -> None:
    # No system renames onto a folder that holds anything.
    old = target.rename(source.with_name(f".{secrets.token_hex(6)}.old"))
    try:
        source.rename(target)
    except BaseException:
        if not target.exists():
            old.rename(target)
        raise
    shutil.rmtree(old, ignore_errors=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: FilePath, table: "DataFrame") -> None:
    """With every digit. The index is written only if it has a name."""
    text = table.to_csv(index=any(table.index.names), lineterminator="\n")
    content = text.encode(errors="backslashreplace")
    # Excel garbles "µm" without a byte order mark, and some programs trip over one.
    with replacing(path) as partial:
        partial.write_bytes(content if content.isascii() else codecs.BOM_UTF8 + content)
