"""Models as a step's parameters: the files that a recipe names, and their fit to an image."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..core import files
from ..core.axes import ImageMeta
from ..core.errors import InputError, Notice
from ..core.layout import Layout
from ..core.units import PIXEL, unit_ratio
from ..results.model import Model
from ..results.model_format import SUFFIX


class ModelFile(NamedTuple):
    """Stands for a model until it is read. A results folder's records need no more of it."""

    #: From the recipe's folder.
    path: str
    sha256: str | None = None

    @classmethod
    def decoded(cls, name: str, value: Any) -> Self:
        entries = {"path": os.fspath(value)} if isinstance(value, str | Path) else value
        if isinstance(entries, Mapping) and {"path"} <= entries.keys() <= set(cls._fields):
            path, digest = entries["path"], entries.get("sha256")
            is_hash = isinstance(digest, str) and re.fullmatch("[0-9a-fA-F]{64}", digest)
            if isinstance(path, str) and path and "\0" not in path and (digest is None or is_hash):
                return cls(path, digest and digest.lower())
        raise InputError(
            f'{name} must have the form {{"path": "cells{SUFFIX}", "sha256": "…"}}, got {value!r}',
            "the hash has 64 digits, and can be left out",
            name,
        )

    @classmethod
    def by_hash(cls, model: Model) -> Self:
        return cls(model._hash[:12] + SUFFIX, model._hash)

    @classmethod
    def kept(cls, model: Model, folder: Path) -> Self:
        """Where a model is, from a folder. If it has no file any more, it gets one there."""
        if (path := saved_path(model)) is not None:
            with suppress(ValueError):  # It is on another drive.
                return cls(Path(os.path.relpath(path, folder.resolve())).as_posix(), model._hash)
        model.save(folder / (beside := cls.by_hash(model)).path)
        return beside

    def read(self, folder: Path) -> Model:
        path = folder / files.expanded(self.path.replace("\\", "/"))
        if not path.exists():
            raise InputError(
                f"its model {self.path!r} is missing: there is no {path}",
                "in a recipe, a path starts from the recipe's folder",
            )
        model = Model.load(path)
        if self.sha256 not in (None, model._hash):
            raise InputError(
                f"its model {self.path!r} has changed since the recipe was saved",
                'put the old one back, or delete the "sha256" in the recipe to use this one',
            )
        return model


def saved_path(model: Model) -> Path | None:
    """A file that holds it now."""
    with suppress(InputError, OSError):
        if model._path is not None and Model.load(model._path)._hash == model._hash:
            return model._path
    return None


def for_image(model: Model, meta: ImageMeta, layout: Layout) -> tuple[Model, list[Notice]]:
    """With its pixel size in the image's unit. Other channels than its own are an error."""
    model._check_channels(layout.channels, meta.channel_names)
    size, unit, finest = model.pixel_size, model.unit, min(layout.spacing)
    if size is None or unit == PIXEL:
        return model._at(finest), []
    if meta.unit == PIXEL:
        own = f"{size:g} {unit or ''}".strip()
        text = f"The image has no pixel size, so it is taken to be the model's, {own}."
        return model._at(finest), [Notice(text, "spacing")]
    ratio = unit_ratio(unit, meta.unit) if unit and meta.unit and unit != meta.unit else 1
    return model._at(size * ratio), []
