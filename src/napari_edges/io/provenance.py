"""The recipe and the kind that `write` puts into a result, by which it is known under any name."""

import json
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from .quiet import quietly

#: Where a TIFF or a PNG has the kind. Other programs keep their entries in the same places.
KIND_KEY = "napari-edges-kind"


class Provenance(NamedTuple):
    """Either is empty if it is not known."""

    recipe: str = ""
    #: The name of a `ResultType`.
    kind: str = ""


def embedded_recipe(path: Path) -> str | None:
    """None for any other file, also a damaged one. No pixel is read."""
    try:
        text = _embedded(path).recipe
        return str(text) if {"format", "steps"} <= json.loads(text).keys() else None
    except Exception:  # Parsers have errors of every kind. Reading the image will report them.
        return None


def embedded_kind(path: Path) -> str | None:
    """The name of the result's type, such as "labels", "edges" or "mask", likewise."""
    try:
        kind = _embedded(path).kind
    except Exception:
        return None
    return kind if kind and isinstance(kind, str) else None


def _embedded(path: Path) -> Provenance:
    if path.is_dir():
        ours = json.loads((path / "zarr.json").read_bytes())["attributes"]["napari-edges"]
        return Provenance(ours.get("recipe"), ours.get("kind"))
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\x89PNG":
        from PIL.PngImagePlugin import PngImageFile

        with PngImageFile(path) as picture:
            return _among(picture.info)
    return _in_tiff(path) if start[:2] in (b"II", b"MM") else Provenance()


def _in_tiff(path: Path) -> Provenance:
    import tifffile

    with quietly(), tifffile.TiffFile(path) as file:
        if file.imagej_metadata:
            return _among(file.imagej_metadata, "Info")
        description = file.pages.first.description
        if not file.is_ome:
            return _among(json.loads(description))
    return Provenance(ElementTree.fromstring(description).findtext("{*}Image/{*}Description", ""))


def _among(entries: Any, recipe_key: str = "recipe") -> Provenance:
    return Provenance(entries.get(recipe_key, ""), entries.get(KIND_KEY, ""))
