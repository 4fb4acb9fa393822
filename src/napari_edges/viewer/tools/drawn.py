"""What each shape of a Shapes layer measures on an image, wherever each lies in the world.

A shape's features tell what is fitted to it, and any tolerance. So a workspace keeps them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Shapes

from ...core.layout import Layout
from ...results import types
from ..inputs.geometry import Geometry
from ..inputs.source import LayerSource

#: The feature that names the shape to fit. A line without one is a caliper.
FIT = "fit"
WIDTH = "width"
#: An ellipse with no such feature is a circle, if its axes differ by less than this share.
_ROUND = 0.15


class Limit(NamedTuple):
    """The arguments of `check`."""

    column: str
    nominal: float
    tolerance: float

    def scaled(self, factor: float) -> "Limit":
        """For lengths that are so many times as large."""
        if not types.TABLE.column_powers([self.column]):
            return self
        return Limit(self.column, *(float(f"{each * factor:.6g}") for each in self[1:]))


class Drawn(NamedTuple):
    """A shape's `number`, counted from 1, and its `guess` in the pixels of an image's plane."""

    number: int
    #: `WIDTH` for a caliper, or else the shape of a gauge.
    kind: str
    guess: tuple[Any, ...]
    limit: Limit | None = None

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}"


def drawn_on(shapes: Shapes, source: LayerSource, layout: Layout) -> tuple[list[Drawn], list[str]]:
    """The shapes that can be measured, and what is wrong with each of the others."""
    geometry, features = Geometry.of(shapes), shapes.features.to_dict("records")
    found, problems = [], []
    for number, (vertices, kind) in enumerate(zip(shapes.data, shapes.shape_type, strict=True), 1):
        own = features[number - 1] if number <= len(features) else {}
        is_line = kind in ("line", "path") and len(vertices) == 2
        if not is_line and kind != "ellipse":
            problems.append(f"Shape {number} is not a straight line or an ellipse.")
            continue
        points = geometry.points_in(source.geometry, vertices)
        corners, name = points[:, layout.axes], f"{'Line' if is_line else 'Ellipse'} {number}"
        fits = own.get(FIT) == "line"
        if np.ptp(np.delete(points, layout.axes, axis=1), axis=0).max(initial=0) >= 0.5:
            problems.append(f"{name} does not lie in the plane of the axes in space.")
        elif not is_line:
            shape, guess = _round(corners, layout, own.get(FIT))
            if min(guess[2:4]) < 2:
                problems.append(f"{name} is too small.")
            else:
                found.append(Drawn(number, shape, guess, _limit(own)))
        elif not fits and np.any((corners < -1) | (corners > layout.frame_shape)):
            problems.append(f"{name} leaves the image.")
        elif math.dist(*corners) < (4 if fits else 1):
            problems.append(f"{name} is shorter than {'4 pixels' if fits else 'a pixel'}.")
        else:
            ends = tuple(map(tuple, corners.tolist()))
            found.append(Drawn(number, "line" if fits else WIDTH, ends, _limit(own)))
    return found, problems


def _round(corners: Any, layout: Layout, wanted: object) -> tuple[str, tuple[float, ...]]:
    """napari stores the corners of an ellipse's box."""
    sides = (corners[[1, 3]] - corners[0]) * layout.stretch / 2
    _, (long, short), ((down, right), _) = np.linalg.svd(sides)
    center = corners.mean(axis=0)
    if wanted == "circle" or (wanted != "ellipse" and short > (1 - _ROUND) * long):
        return "circle", tuple(np.r_[center, (long + short) / 2].round(2).tolist())
    angle = math.degrees(math.atan2(-down, right)) % 180
    return "ellipse", tuple(np.r_[center, long, short, angle].round(2).tolist())


def _limit(features: dict[Any, Any]) -> Limit | None:
    limit = Limit._make(map(features.get, Limit._fields))
    are_numbers = all(isinstance(each, float) and math.isfinite(each) for each in limit[1:])
    return limit if isinstance(limit.column, str) and are_numbers else None


def draw_next(shapes: Shapes, kind: str) -> None:
    """Let the next drag draw a caliper or a gauge."""
    if kind != WIDTH or FIT in shapes.features:
        _add_features(shapes, {FIT: ""})
        shapes.selected_data = set()
        shapes.feature_defaults = shapes.feature_defaults.assign(**{FIT: kind * (kind != WIDTH)})
    shapes.visible, shapes.mode = True, "add_line" if kind in (WIDTH, "line") else "add_ellipse"


def _set_limit(shapes: Shapes, number: int, limit: Limit | None) -> None:
    none = Limit("", math.nan, math.nan)._asdict()
    _add_features(shapes, none)
    defaults, features = shapes.feature_defaults, shapes.features.copy()
    for name, value in (limit._asdict() if limit else none).items():
        features.loc[features.index[number - 1], name] = value
    shapes.features = features
    shapes.feature_defaults = defaults.assign(**none)


def _add_features(shapes: Shapes, values: dict[str, Any]) -> None:
    if lacking := {k: v for k, v in values.items() if k not in shapes.features}:
        defaults = shapes.feature_defaults
        columns = {
            k: np.full(len(shapes.data), v, object if v == "" else float)
            for k, v in lacking.items()
        }
        shapes.features = shapes.features.assign(**columns)
        shapes.feature_defaults = defaults.assign(**lacking)


class Selection:
    """The selected shapes of a layer. The tolerance of a pair is kept here, and not in features."""

    def __init__(self, shapes: Shapes | None) -> None:
        self._shapes = shapes
        self._pair_limits: dict[tuple[str, ...], Limit | None] = {}

    def among(self, drawn: list[Drawn]) -> list[Drawn]:
        """With none selected, the newest."""
        selected = self._shapes.selected_data if self._shapes is not None else ()
        return [each for each in drawn if each.number - 1 in selected] or drawn[-1:]

    def pair_among(self, drawn: list[Drawn]) -> tuple[list[Drawn], Limit | None]:
        """Two selected gauges or none, and the tolerance of their relation."""
        chosen = self.among(drawn)
        pair = chosen if len(chosen) == 2 and all(x.kind != WIDTH for x in chosen) else []
        return pair, self._pair_limits.get(tuple(each.name for each in pair))

    def set_limit(self, drawn: list[Drawn], limit: Limit | None) -> None:
        if pair := self.pair_among(drawn)[0]:
            self._pair_limits[tuple(each.name for each in pair)] = limit
        elif self._shapes is not None:
            _set_limit(self._shapes, self.among(drawn)[0].number, limit)

    def scale_limits(self, drawn: list[Drawn], factor: float) -> None:
        self._pair_limits = {k: v and v.scaled(factor) for k, v in self._pair_limits.items()}
        for each in drawn:
            if each.limit is not None and self._shapes is not None:
                _set_limit(self._shapes, each.number, each.limit.scaled(factor))
