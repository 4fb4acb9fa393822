"""The columns of a table of objects, by their names."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core import checks
from ...core.errors import InputError, InputTypeError
from ...engine.regions import Floats

if TYPE_CHECKING:
    from ...engine.measuring.tally import Need, Tally


class Objects:
    """Those of a frame, with what several properties are worked out from."""

    def __init__(self, tally: "Tally", spacing: tuple[float, ...]) -> None:
        self.tally, self.sums, self.spacing, self.ndim = tally, tally.sums, spacing, len(spacing)
        self.sizes = tally.sums["sizes"] * float(math.prod(spacing))

    @cached_property
    def covariances(self) -> Floats:
        spreads = np.moveaxis(self.sums["spreads"] / self.sums["sizes"], -1, 0)
        return np.asarray(spreads * np.outer(self.spacing, self.spacing))

    @cached_property
    def axes(self) -> Floats:
        """Of the ellipse or ellipsoid with the same second moments, the shortest first."""
        variances = np.linalg.eigvalsh(self.covariances).T.clip(0)
        return np.asarray(2 * np.sqrt((self.ndim + 2) * variances))

    @cached_property
    def hulls(self) -> Floats:
        from ...engine.measuring.hulls import hulls_of

        assert self.tally.rows is not None
        return hulls_of(self.tally.rows, self.spacing)

    def diameters(self) -> Any:
        from ...engine.regions.grid import ball_diameter

        return ball_diameter(self.sizes, self.ndim)

    def orientations(self) -> Any:
        (down, both), (_, across) = np.moveaxis(self.covariances, 0, -1)
        angles = np.degrees(np.arctan2(-2 * both, across - down)) / 2
        return angles.round(9) % 180  # Or rounding makes 180 of some that lie flat.

    def likeness_to_ball(self) -> Any:
        """The perimeter of a disk or a ball of the same size, over the object's own."""
        ball = math.pi * self.diameters() ** (self.ndim - 1)
        return np.minimum(ball / self.sums["perimeters"], 1)

    def neighbors(self) -> Any:
        assert self.tally.contacts is not None
        return occurrences(self.tally.labels, self.tally.contacts[0])

    def means(self, values: str, count: str = "known") -> Any:
        return self.sums[values] / np.where(self.sums[count] > 0, self.sums[count], np.nan)

    def rank(self, number: int) -> Any:
        assert self.tally.ranks is not None
        return self.tally.ranks[number]


def occurrences(labels: Any, among: Any) -> Any:
    among = np.sort(among)
    return np.searchsorted(among, labels, "right") - np.searchsorted(among, labels)


class Property(NamedTuple):
    #: It gives a column, or one for each axis or channel.
    of: Callable[[Objects], Any]
    needs: "Need | None" = None
    dimensions: tuple[int, ...] = (1, 2, 3)


_SHAPE = {
    "area": Property(lambda o: o.sizes),
    "equivalent_diameter": Property(Objects.diameters),
    "perimeter": Property(lambda o: o.sums["perimeters"], "perimeters"),
    "surface_area": Property(lambda o: o.sums["perimeters"], "perimeters", (3,)),
    "circularity": Property(lambda o: o.likeness_to_ball() ** 2, "perimeters", (2,)),
    "sphericity": Property(Objects.likeness_to_ball, "perimeters", (3,)),
    "solidity": Property(lambda o: o.sums["sizes"] / o.hulls[0], "rows", (2, 3)),
    "major_axis": Property(lambda o: o.axes[-1], "spreads", (2, 3)),
    "minor_axis": Property(lambda o: o.axes[0], "spreads", (2, 3)),
    "orientation": Property(Objects.orientations, "spreads", (2,)),
    "feret_max": Property(lambda o: o.hulls[1], "rows", (2, 3)),
    "feret_min": Property(lambda o: o.hulls[2], "rows", (2, 3)),
    "neighbors": Property(Objects.neighbors, "contacts"),
}
INTENSITY = {
    "mean": Property(lambda o: o.means("values")),
    "sum": Property(lambda o: np.where(o.sums["known"] > 0, o.sums["values"], np.nan)),
    "median": Property(lambda o: o.rank(1), "ranks"),
    "min": Property(lambda o: o.rank(0), "ranks"),
    "max": Property(lambda o: o.rank(2), "ranks"),
    "sd": Property(lambda o: np.sqrt(o.means("squares")), "squares"),
}
OF_CHANNELS = INTENSITY | {"sharpness": Property(lambda o: o.means("slopes", "outlines"), "slopes")}
POSITION = {
    "centroid": Property(lambda o: o.means("places", "sizes") * np.reshape(o.spacing, (-1, 1))),
    "touches_border": Property(lambda o: o.sums["border"] > 0),
}
PROPERTIES = _SHAPE | OF_CHANNELS | POSITION
GROUPS = {
    "basic": (
        *("area", "mean", "equivalent_diameter", "circularity", "sphericity", "perimeter"),
        *POSITION,
    ),
    "shape": tuple(_SHAPE),
    "intensity": tuple(INTENSITY),
    "position": tuple(POSITION),
    "all": tuple(PROPERTIES),
}
#: By the number of axes.
SIZES = {1: "length", 2: "area", 3: "volume"}
_DEFAULT = "area", "perimeter", *POSITION, "mean"


def chosen(properties: str | Sequence[str] | None, ndim: int, has_image: bool) -> list[str]:
    """The names among `PROPERTIES` that some stand for. A group has only those that apply."""
    if properties is None:
        return [name for name in _DEFAULT if has_image or name not in OF_CHANNELS]
    if isinstance(properties, str):
        properties = [properties]
    if not hasattr(properties, "__iter__"):
        cause = f"properties must be a name or a list of names, got {properties!r}"
        raise InputTypeError(cause, parameter="properties")
    names = []
    for given in properties:
        name = "area" if given in SIZES.values() else given
        name = checks.choice("properties", name, [*GROUPS, *PROPERTIES])
        own = GROUPS.get(name, [name])
        if name in GROUPS and ndim == 3 and "surface_area" in own:
            own = [each for each in own if each != "perimeter"]  # It is the same number.
        if not (fitting := [each for each in own if ndim in PROPERTIES[each].dimensions]):
            needed = " or ".join(f"{n}-D" for n in PROPERTIES[name].dimensions)
            cause = f"{name} is for {needed} objects, and these are {ndim}-D"
            raise InputError(cause, parameter="properties")
        if not (fitting := [each for each in fitting if has_image or each not in OF_CHANNELS]):
            raise InputError(f"{name} needs an image", "give one to measure in", "image")
        names += fitting
    if not names:
        raise InputError("properties is empty", 'name some, such as "basic"', "properties")
    return list(dict.fromkeys(names))
