"""What flows from one step to the next."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .axes import ImageMeta
from .files import FilePath
from .layout import Layout

if TYPE_CHECKING:
    from pandas import DataFrame

#: The result of each frame, with the frame's corner in the stack.
Frames = Sequence[tuple[tuple[int, ...], Any]]


@dataclass(frozen=True, eq=False)
class ResultType:
    """What a result means. `results/types.py` has the instances, and the viewer draws each.

    Attributes
    ----------
    name : str
        As a results folder's records store it.
    has_unit : bool
        Whether its values are measured in the unit of the input's, or in that per length.
    like_source : bool
        Whether its values are on the input's own scale, so that a picture stays a picture.
    binary : bool
        Whether it is a boolean image.
    table : callable, optional
        Gives the rows of a result that is no image.
    join : callable, optional
        Makes such a result from those of single frames.
    writers : mapping
        By a file's ending, what writes such a result.
    lengths : callable, optional
        Given its table's columns and the power of length in the image's values: the power in each
        column that can have one. An entry "center" also stands for "center_x" and "center_x_sd".
    """

    name: str
    has_unit: bool = False
    like_source: bool = False
    binary: bool = False
    table: Callable[[Any], "DataFrame"] | None = None
    join: Callable[[Frames, Layout], Any] | None = None
    writers: Mapping[str, Callable[[FilePath, "Value"], None]] = field(default_factory=dict)
    lengths: Callable[[Collection[str], int], Mapping[str, int]] | None = None

    def __repr__(self) -> str:
        return f"<ResultType: {self.name}>"

    @property
    def is_image(self) -> bool:
        return self.table is None

    def column_powers(self, columns: Collection[str], image_power: int = 0) -> dict[str, int]:
        """The power of length in each of its table's columns that has one: 2 for an area.

        `image_power` is the `ImageMeta.length_power` of the image that was measured.
        """
        known = self.lengths(columns, image_power) if self.lengths else {}
        powers = {
            c: known.get(c, known.get(re.sub(r"(_[zyx]|_\d+)?(_sd)?$", "", c, count=1), 0))
            for c in columns
        }
        return {column: power for column, power in powers.items() if power}


@dataclass(frozen=True, eq=False)
class Value:
    """A step's input or result.

    Attributes
    ----------
    meta : ImageMeta
        That of `data`, or for curves, points and tables that of the image they were found in.
    chosen : mapping
        What the operator chose for the parameters that were left to it.
    """

    data: Any
    type: ResultType
    meta: ImageMeta
    chosen: Mapping[str, Any] = field(default_factory=dict)
