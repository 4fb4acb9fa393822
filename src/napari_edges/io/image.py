"""What a file holds, and the way between its axis letters and an `ImageMeta`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..core import notebook
from ..core.axes import COLOR, Axis, ImageMeta, Role, Use, first_word
from ..core.errors import InputError, Notice
from ..core.units import PIXEL, UNITS, length_unit, time_unit
from .calibration import (
    MISSING,
    NO_UNIT,
    Acquisition,
    Sizes,
    calibration,
    converted,
    number,
    plane_of,
)

_NOTHING = Acquisition()
_NO_DEPTH = Notice(
    "The file gives no Z size, so slices are taken to be as far apart as pixels.", "spacing"
)


@dataclass(frozen=True, eq=False, repr=False)
class ImageFile:
    """An image as `read` returns it.

    Attributes
    ----------
    data : ndarray or dask array
        At full resolution. It is masked where the file marks pixels as missing.
    axes : str
        A letter for each axis: T, C, Z, Y and X, S for color samples (last, and perhaps with
        alpha), and Q for an axis that the file does not name.
    spacing : dict
        The pixel size by axis letter, for the axes in space that have one.
    unit : str or None
        That of `spacing`, such as "um". A file may give sizes and no unit.
    levels : tuple
        A pyramid's arrays from `data` down, or `data` alone.
    series : str
        The name of this image within its file.
    all_series : tuple of str
        The names of all the file's images, in the order in which `read` counts them.
    """

    data: Any
    axes: str
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    levels: tuple[Any, ...] = ()
    series: str = field(default="0", kw_only=True)
    all_series: tuple[str, ...] = field(default=("0",), kw_only=True)
    _acquisition: Acquisition = field(default=_NOTHING, kw_only=True)
    _path: Path | None = field(default=None, kw_only=True)

    @classmethod
    def _of(
        cls, levels: Sequence[Any], axes: str, sizes: Sizes, acquisition: Acquisition = _NOTHING
    ) -> Self:
        spacing, unit = calibration(sizes, axes)
        return cls(levels[0], axes, spacing, unit, tuple(levels), _acquisition=acquisition)

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", self.levels or (self.data,))

    def __repr__(self) -> str:
        sizes = f", {self._sizes_text}" * bool(self.spacing)
        return f"<ImageFile: {self.axes} {self.data.shape} {self.data.dtype}{sizes}>"

    def _repr_html_(self) -> str:
        from .preview import preview

        facts = [self._path.name] if self._path else []
        if len(self.all_series) > 1:
            facts.append(f"series {self.series}, one of {len(self.all_series):,}")
        facts += [f"{len(self.levels)} levels"] * (len(self.levels) > 1)
        return notebook.card(self, notebook.note("; ".join(facts)), preview(self))

    @property
    def _sizes_text(self) -> str:
        unit = f" {self.unit}" * bool(self.unit)
        return ", ".join(f"{axis} {size:.6g}{unit}" for axis, size in self.spacing.items())

    @property
    def _notices(self) -> tuple[Notice, ...]:
        """What a user should know of how the file was read."""
        has_depth = "Z" in self.axes and self.data.shape[self.axes.index("Z")] > 1
        lacks_depth = has_depth and bool(self.spacing) and "Z" not in self.spacing
        return self._acquisition.notices + (_NO_DEPTH,) * lacks_depth

    @property
    def _meta(self) -> ImageMeta:
        lengths = dict(zip(self.axes, self.data.shape, strict=True))
        names = self._acquisition.channel_names
        # Color samples have no names, and an image with no channel axis is one channel.
        count = lengths.get("C", 0 if "S" in lengths else 1)
        named = len(names) == count and all(name and isinstance(name, str) for name in names)
        axes = tuple(map(self._axis, range(len(self.axes))))
        srgb, place = lengths.get("S") in (3, 4), self._acquisition.georeference
        return ImageMeta(axes, names if named else (), srgb, georeference=place)

    def _axis(self, position: int) -> Axis:
        letter, length = self.axes[position], self.data.shape[position]
        if letter == "S":
            return Axis.of_channels(length, COLOR)
        from_end = -len(self.axes[position:].replace("S", ""))
        axis = Axis.named(str(from_end) if letter == "Q" else letter.lower(), length)
        step, step_unit = self._acquisition.time_step
        # Slices with no size of their own are taken to be as fine as the plane.
        if size := self.spacing.get(letter, self.spacing.get("X") if letter == "Z" else None):
            is_plain = not self.unit and set(self.spacing.values()) == {1}
            unit = PIXEL if is_plain else length_unit(self.unit) or self.unit
            axis = replace(axis, scale=size, unit=unit)
        elif letter == "T" and number(step) > 0 and time_unit(step_unit):
            axis = replace(axis, scale=number(step), unit=time_unit(step_unit))
        elif letter == "Q":  # It may turn out to be depth.
            axis = replace(axis, scale=self.spacing.get("X", 1.0))
        origin = self._acquisition.origins.get(letter, MISSING)
        if axis.unit in UNITS:
            return replace(axis, origin=converted(origin, axis.unit))
        return (
            replace(axis, origin=number(origin[0]))
            if (axis.unit, origin[1]) == (None, NO_UNIT)
            else axis
        )


class Series(NamedTuple):
    """One of a file's images, before it is read."""

    name: str
    #: It works only while the file is open.
    read: Callable[[], ImageFile]
    #: Whether it holds the outlines of another series.
    is_labels: bool = False
    #: Those that hold it, in order, if there are several.
    files: tuple[Path, ...] = ()


def corrected(
    image: ImageFile,
    axes: str | None = None,
    spacing: Mapping[str, float] | None = None,
    unit: str | None = None,
) -> ImageFile:
    """With the axes and pixel size that the user gave in place of the file's, and no alpha."""
    data, letters = image.data, axes or image.axes
    if len(letters) != data.ndim:
        raise InputError(
            f"the axes {letters} do not fit its shape {data.shape} ({image.axes})", "", "axes"
        )
    if letters.endswith("S") and data.shape[-1] in (2, 4):
        is_color = data.shape[-1] == 4
        data, letters = (data[..., :3], letters) if is_color else (data[..., 0], letters[:-1])
    sizes = {axis: (size, image.unit or NO_UNIT) for axis, size in image.spacing.items()}
    sizes |= {axis: (size, unit or image.unit or "um") for axis, size in (spacing or {}).items()}
    spacing, unit = calibration(sizes, letters)
    return replace(image, data=data, axes=letters, spacing=spacing, unit=unit, levels=())


def letters_of(meta: ImageMeta) -> str:
    """A file's letter for each axis. Only Q can occur twice."""
    letters = ["Q"] * len(meta.axes)

    def assign(letter: str, candidates: list[int]) -> None:
        """Give a letter that is still free to the last candidate that has none."""
        free = [n for n in candidates if letters[n] == "Q"]
        if free and letter not in letters:
            letters[free[-1]] = letter

    own = [_own_letter(axis) for axis in meta.axes]
    for n, letter in enumerate(own):
        assign(letter or "Q", [n])
    rest = {n: axis for n, axis in enumerate(meta.axes) if not own[n]}
    assign("C", [n for n, axis in rest.items() if axis.name == "component"])
    plane_is_named = set(plane_of("".join(letters))) <= set(letters)
    for letter in "XY":
        assign(letter, [n for n, axis in rest.items() if axis.role in (Role.SPACE, Role.UNKNOWN)])
    # A file's Q beside its Y and X stays Q, even if a step took it for depth.
    if not plane_is_named:
        assign("Z", [n for n, a in rest.items() if a.use is Use.FILTERED or a.role is Role.SPACE])
        across = meta.axes[letters.index("X")].scale if "X" in letters else None
        assign("Z", [n for n, axis in rest.items() if axis.scale not in (1, across, None)])
    assign("Z", [n for n, axis in rest.items() if length_unit(axis.unit)])
    return "".join(letters)


def _own_letter(axis: Axis) -> str | None:
    by_role = {Role.TIME: "T", Role.CHANNEL: "S" if axis.is_color else "C"}
    by_name = {"y": "Y", "x": "X", "z": "Z", "depth": "Z"}
    return by_role.get(axis.role) or by_name.get(first_word(axis.name))
