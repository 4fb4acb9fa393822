"""The recipe that `write` puts into a result, by which it is known under any name."""

import json
from pathlib import Path
from typing import Any
from xml.etree import ElementTree


def embedded_recipe(path: Path) -> str | None:
    """None for any other file, also a damaged one. No pixel is read."""
    try:
        text = _in_zarr(path) if path.is_dir() else _in_file(path)
        return str(text) if {"format", "steps"} <= json.loads(text).keys() else None
    except Exception:  # Parsers have errors of every kind. Reading the image will report them.
        return None


def _in_zarr(path: Path) -> Any:
    return json.loads((path / "zarr.json").read_bytes())["attributes"]["napari-edges"]["recipe"]


def _in_file(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\x89PNG":
        from PIL.PngImagePlugin import PngImageFile

        with PngImageFile(path) as picture:
            return picture.info.get("recipe")
    return _in_tiff(path) if start[:2] in (b"II", b"MM") else None


def _in_tiff(path: Path) -> Any:
    import tifffile

    with tifffile.TiffFile(path) as file:
        if file.imagej_metadata:
            return file.imagej_metadata.get("Info")
        description = file.pages.first.description
        if file.is_ome:
            return ElementTree.fromstring(description).findtext("{*}Image/{*}Description")
        return json.loads(description).get("recipe")
