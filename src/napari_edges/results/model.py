"""What `train` makes and `predict` takes."""

import copy
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from ..core import files, notebook
from ..core.errors import InputError, InputTypeError, located
from ..core.layout import Layout
from ..engine.learning.cascade import Grid
from . import model_format
from .model_format import MAX_BYTES, SUFFIX, Contents

#: Pixels can be so many times finer or coarser than a model's. Beyond that, a unit is wrong.
MAX_ZOOM = 16
_CHANGEABLE = "channel_names", "pixel_size", "unit"


class Model:
    """What was learned from outlines. `train` makes one, and `Model.load` reads one.

    Attributes
    ----------
    channels : int
        How many an image must have.
    channel_names : tuple of str
        Those of the examples, if their files or layers had any.
    pixel_size : float or None
        That of the examples, along the finest axis. Without one, all pixels are taken as equal.
    unit : str or None
        That of `pixel_size`, if it is known.
    is_plain : bool
        Whether it knows one foreground, as of vessels, and no single objects.
    score : float or None
        The F1 score of a second model that was not shown a quarter of the outlines, on those.
        Objects count if they overlap by more than half of their union; a plain foreground counts
        by its pixels. None if there were too few outlines.
    """

    def __init__(self, content: bytes) -> None:
        self._content, self._contents = content, model_format.decoded(content)
        self._hash = hashlib.sha256(content).hexdigest()
        #: Where it was read or written. Its copies for other pixels share the list.
        self._paths: list[Path] = []
        #: `pixel_size` in the unit of the `spacing` that it is used with.
        self._pixel = self.pixel_size

    @classmethod
    def _of(cls, contents: Contents) -> Self:
        return cls(model_format.encoded(contents.checked()))

    @property
    def channels(self) -> int:
        return self._contents.channels

    @property
    def channel_names(self) -> tuple[str, ...]:
        return self._contents.channel_names

    @property
    def pixel_size(self) -> float | None:
        return self._contents.pixel_size

    @property
    def unit(self) -> str | None:
        return self._contents.unit

    @property
    def is_plain(self) -> bool:
        return self._contents.learned.least_size is None

    @property
    def score(self) -> float | None:
        return None if self._contents.score is None else self._contents.score.f1

    @classmethod
    def load(cls, path: files.FilePath) -> Self:
        """Read the model at `path`. The file holds only numbers, and runs no code."""
        path = files.expanded(path)
        with located(f"cannot read {path.name or path}"):
            if path.exists() and not path.is_file():
                raise InputError("it is no file", f"name a model, which ends in {SUFFIX}")
            with path.open("rb") as file:
                model = cls(file.read(MAX_BYTES + 1))
        model._paths.append(path.resolve())
        return model

    def save(self, path: files.FilePath) -> None:
        """Write it whole or not at all. `path` should end in .edges-model."""
        with files.replacing(path) as partial:
            partial.write_bytes(self._content)
        self._paths.append(files.expanded(path).resolve())

    def replace(self, **changes: Any) -> Self:
        """A copy that says something else of its examples.

        Parameters
        ----------
        **changes
            Any of `channel_names`, `pixel_size` and `unit`.
        """
        for name in changes.keys() - set(_CHANGEABLE):
            cause = f"only {', '.join(_CHANGEABLE)} can be replaced, not {name!r}"
            raise InputTypeError(cause, parameter=name)
        return self._of(self._contents._replace(**changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.__dask_tokenize__() == other.__dask_tokenize__()

    def __hash__(self) -> int:
        return hash(self._hash)

    def __dask_tokenize__(self) -> tuple[str, float | None]:
        return self._hash, self._pixel

    def __repr__(self) -> str:
        score = "no score" if self.score is None else f"score {self.score:.2f}"
        return f"<Model of {self._description}; {score}>"

    def _repr_html_(self) -> str:
        saved = f"Its file is {self._path.name}." if self._path else "It is not saved yet."
        return notebook.card(self, notebook.note(f"{self._verdict} {saved}"))

    @property
    def _path(self) -> Path | None:
        return self._paths[-1] if self._paths else None

    @property
    def _description(self) -> str:
        size = f"{self.pixel_size or 0:g} {self.unit or ''}".strip()
        pixels = f", pixels of {size}" * bool(self.pixel_size)
        what = "a foreground" if self.is_plain else "objects"
        return f"{what} in {channels_text(self.channels, self.channel_names)}{pixels}"

    @property
    def _verdict(self) -> str:
        """Its score, in a sentence."""
        if (score := self._contents.score) is None:
            return "There are too few outlines to leave some out for a score."
        what = "pixels" if self.is_plain else "objects"
        return (
            f"It scores {score.f1:.2f} (F1) on {score.left_out:,} {what} left out of a trial fit."
        )

    def _at(self, pixel: float | None) -> Self:
        """The same file, for a `spacing` in which its own pixels have this size."""
        model = copy.copy(self)
        model._pixel = pixel
        return model

    def _check_channels(self, count: int, names: Sequence[str] = ()) -> None:
        own = self.channel_names
        if count == self.channels and (not (own and names) or tuple(names) == own):
            return
        hint, parameter = "give it such an image, or train a model on this one", "model"
        if count == 1 < self.channels:
            hint, parameter = "if it has them, say which axis they are on", "channel_axis"
        elif set(own) and set(own) <= set(names):
            hint = f"pick {' and '.join(own)}" + ", in this order" * (len(own) > 1)
        elif count == self.channels:
            hint = "if they show the same, drop its names: Model.replace(channel_names=())"
        raise InputError(
            f"the model was trained on {channels_text(self.channels, own)}, and the image has "
            f"{channels_text(len(names) or count, names)}",
            hint,
            parameter,
        )

    def _grid(self, layout: Layout) -> Grid:
        """How an image lies on what the model has seen. It must have the same channels."""
        self._check_channels(layout.channels)
        return grid_of(layout.spacing, self._pixel)


def grid_of(spacing: Sequence[float], pixel: float | None) -> Grid:
    """For a model with pixels of this size, or else with any."""
    finest = min(spacing)
    zoom = 1.0 if pixel is None or math.isclose(pixel, finest) else pixel / finest
    if not 1 / MAX_ZOOM <= zoom <= MAX_ZOOM:
        raise InputError(
            f"the image's pixel size is {finest:g} and the model's {pixel:g}, which is more than "
            f"{MAX_ZOOM} times as {'large' if zoom > 1 else 'small'}",
            "are both in the same unit?",
            "spacing",
        )
    return Grid(zoom, tuple(size / finest for size in spacing))


def channels_text(count: int, names: Sequence[str]) -> str:
    return f"{count} channel{'s' * (count != 1)}" + f" ({', '.join(names)})" * bool(names)


def as_model(value: object) -> Model:
    """A model as it is, or the one at a path."""
    if isinstance(value, Model):
        return value
    if not isinstance(value, str | Path):
        cause = f"model must be what train or Model.load gives, got {type(value).__name__}"
        raise InputTypeError(cause, parameter="model")
    return Model.load(value)
