"""What a file holds, and the way between its axis letters and an `ImageMeta`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.axes import COLOR, Axis, ImageMeta, Role, Use, first_word
from ..core.errors import InputError
from ..core.units import UNITS, length_unit, time_unit
from .calibration import MISSING, Acquisition, calibration, converted, number


@dataclass(frozen=True, eq=False, repr=False)
class ImageFile:
    """An image as `read` returns it.

    Attributes
    ----------
    data : ndarray or dask array
        At full resolution.
    axes : str
        A letter for each axis: T, C, Z, Y and X, S for color samples (last, and perhaps with
        alpha), and Q for an axis that the file does not name.
    spacing : dict
        The pixel size by axis letter, for the axes in space that have one.
    unit : str or None
        That of `spacing`, such as "um".
    levels : tuple
        A pyramid's arrays from `data` down, or `data` alone.
    """

    data: Any
    axes: str
    spacing: dict[str, float] = field(default_factory=dict)
    unit: str | None = None
    levels: tuple[Any, ...] = ()
    #: How many images the file has, of which this is the first.
    _series: int = 1
    _acquisition: Acquisition = field(default=Acquisition(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", self.levels or (self.data,))

    def __repr__(self) -> str:
        sizes = "".join(f", {axis} {size:.6g} {self.unit}" for axis, size in self.spacing.items())
        return f"<ImageFile: {self.axes} {self.data.shape} {self.data.dtype}{sizes}>"

    @property
    def _meta(self) -> ImageMeta:
        lengths = dict(zip(self.axes, self.data.shape, strict=True))
        names = self._acquisition.channel_names
        # Color samples have no names, and an image with no channel axis is one channel.
        count = lengths.get("C", 0 if "S" in lengths else 1)
        named = len(names) == count and all(name and isinstance(name, str) for name in names)
        axes = tuple(map(self._axis, range(len(self.axes))))
        return ImageMeta(axes, names if named else (), srgb=lengths.get("S") in (3, 4))

    def _axis(self, position: int) -> Axis:
        letter, length = self.axes[position], self.data.shape[position]
        if letter == "S":
            return Axis.of_channels(length, COLOR)
        from_end = -len(self.axes[position:].replace("S", ""))
        axis = Axis.named(str(from_end) if letter == "Q" else letter.lower(), length)
        step, step_unit = self._acquisition.time_step
        if letter in self.spacing:
            axis = replace(
                axis, scale=self.spacing[letter], unit=length_unit(self.unit) or self.unit
            )
        elif letter == "T" and number(step) > 0 and time_unit(step_unit):
            axis = replace(axis, scale=number(step), unit=time_unit(step_unit))
        elif letter in "ZQ":  # It may be depth, and is then taken to be as fine as the plane.
            axis = replace(axis, scale=self.spacing.get("X", 1.0))
        origin = self._acquisition.origins.get(letter, MISSING)
        return replace(axis, origin=converted(origin, axis.unit)) if axis.unit in UNITS else axis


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
    sizes = {axis: (size, image.unit) for axis, size in image.spacing.items()}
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
    plane_is_named = "Y" in letters and "X" in letters
    for letter in "XY":
        assign(letter, [n for n, axis in rest.items() if axis.role in (Role.SPACE, Role.UNKNOWN)])
    # A file's Q beside its Y and X stays Q, even if a step took it for depth.
    if not plane_is_named:
        assign("Z", [n for n, a in rest.items() if a.use is Use.FILTERED or a.role is Role.SPACE])
    assign("Z", [n for n, axis in rest.items() if length_unit(axis.unit)])
    return "".join(letters)


def _own_letter(axis: Axis) -> str | None:
    by_role = {Role.TIME: "T", Role.CHANNEL: "S" if axis.is_color else "C"}
    by_name = {"y": "Y", "x": "X", "z": "Z", "depth": "Z"}
    return by_role.get(axis.role) or by_name.get(first_word(axis.name))
