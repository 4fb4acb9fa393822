"""Where a layer lies in the world, in a form that a result with other axes can take over."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pint
from napari.layers import Layer
from numpy.typing import NDArray

#: In radians. Less of a shear changes a length by under 0.05%.
_SQUARE = 1e-3


@dataclass(frozen=True, eq=False)
class Geometry:
    """The arguments that place a layer. `rotate`, `shear` and `affine` are full matrices."""

    scale: tuple[float, ...]
    translate: tuple[float, ...]
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]
    rotate: NDArray[np.float64]
    shear: NDArray[np.float64]
    affine: NDArray[np.float64]

    @classmethod
    def of(cls, layer: Layer) -> Self:
        state = layer.as_layer_data_tuple()[1]
        shear = np.array(state["shear"], dtype=float)
        if shear.ndim == 1:  # napari's short form: what lies above the diagonal.
            above, shear = shear, np.eye(layer.ndim)
            shear[np.triu_indices(layer.ndim, 1)] = above
        return cls(
            tuple(state["scale"]),
            tuple(state["translate"]),
            tuple(state["units"]),
            tuple(state["axis_labels"]),
            np.array(state["rotate"], dtype=float),
            shear,
            np.array(state["affine"], dtype=float),
        )

    @property
    def matrix(self) -> NDArray[np.float64]:
        """From data to world coordinates, with a last row and column for the translation."""
        own = np.eye(len(self.scale) + 1)
        own[:-1, :-1], own[:-1, -1] = self._linear, self.translate
        return self.affine @ own

    @property
    def _linear(self) -> NDArray[np.float64]:
        return self.rotate @ self.shear @ np.diag(self.scale)

    @cached_property
    def common_units(self) -> list[Any]:
        """`units`, but with all lengths in that of the last one."""
        lengths = [unit for unit in self.units if unit.is_compatible_with("meter")]
        return [lengths[-1] if unit in lengths else unit for unit in self.units]

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """In `common_units`: a column for one pixel along each axis, and last the origin."""
        pairs = zip(self.units, self.common_units, strict=True)
        ratios = np.array([(1 * unit).m_as(common) for unit, common in pairs], float)
        return np.asarray(ratios[:, None] * self.matrix[:-1])

    @cached_property
    def sizes(self) -> list[float]:
        """The pixel size along each axis, from the whole transform."""
        # A rotation must not turn a size of 1 into 0.9999999999999999.
        norms, scale = np.linalg.norm(self.steps[:, :-1], axis=0), np.abs(self.scale)
        return [*map(float, np.where(np.isclose(norms, scale, rtol=1e-12, atol=0), scale, norms))]

    def position(self, axis: int, index: Any) -> Any:
        """Where a frame lies along a stack axis, in that axis's own unit."""
        return self.matrix[axis, axis] * index + self.matrix[axis, -1]

    def is_sheared(self, axes: Sequence[int]) -> bool:
        """Whether some axes are not at right angles, so that pixel sizes give no lengths."""
        directions = (self.steps[:, :-1] / self.sizes)[:, list(axes)]
        return not np.allclose(directions.T @ directions, np.eye(len(axes)), rtol=0, atol=_SQUARE)

    def matrix_to(self, other: Self) -> NDArray[np.float64]:
        """From these data coordinates to another layer's, with as many axes as that has."""
        ndim = len(other.scale)
        shared = min(ndim, len(self.scale))  # napari pairs axes from the end.
        to_world: NDArray[Any] = np.eye(ndim + 1)
        to_world[-shared - 1 :, -shared - 1 :] = self.matrix[-shared - 1 :, -shared - 1 :]
        for axis in range(-shared, 0):
            if self.units[axis].is_compatible_with(other.units[axis]):
                to_world[axis - 1] *= (1 * self.units[axis]).m_as(other.units[axis])
        return np.asarray(np.linalg.solve(other.matrix, to_world), np.float64)

    def points_in(self, other: Self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Rows of these data coordinates in another layer's. Axes that these lack are at 0."""
        ndim, matrix = len(other.scale), self.matrix_to(other)
        padded = np.pad(points[:, -ndim:], [(0, 0), (max(ndim - points.shape[1], 0), 0)])
        return np.asarray(padded @ matrix[:-1, :-1].T + matrix[:-1, -1])

    def equals(self, other: Self) -> bool:
        same_names = (self.units, self.axis_labels) == (other.units, other.axis_labels)
        return same_names and np.array_equal(self.matrix, other.matrix)

    def moved_to(self, corner: Sequence[float]) -> Self:
        """For a crop that starts at `corner`."""
        return replace(self, translate=tuple((self._linear @ corner + self.translate).tolist()))

    def coarsened(self, factors: Sequence[float]) -> Self:
        """For pixels that each cover so many of these."""
        moved = self.moved_to([(factor - 1) / 2 for factor in factors])
        return replace(moved, scale=tuple(np.multiply(self.scale, factors).tolist()))

    def with_front(self, labels: Sequence[str], dropped: int = 0) -> Self:
        """Drop some leading axes, and put new ones, which have no size or place, in front.

        Only the front can change, because napari lines layers up by their last axes.
        """
        added = len(labels)

        def matrix(old: NDArray[np.float64]) -> NDArray[np.float64]:
            new = np.eye(len(old) - dropped + added)
            new[added:, added:] = old[dropped:, dropped:]
            return new

        return type(self)(
            (1.0,) * added + self.scale[dropped:],
            (0.0,) * added + self.translate[dropped:],
            (pint.get_application_registry().pixel,) * added + self.units[dropped:],
            (*labels, *self.axis_labels[dropped:]),
            matrix(self.rotate),
            matrix(self.shear),
            matrix(self.affine),
        )

    def without_axis(self, axis: int) -> Self:
        def fewer(old: Any) -> Any:
            if isinstance(old, tuple):
                return old[:axis] + old[axis + 1 :]
            return np.delete(np.delete(old, axis, 0), axis, 1)

        return type(self)(**{name: fewer(value) for name, value in self.arguments().items()})

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for a new layer."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


def symbol(unit: Any) -> str:
    """Of one of a layer's units, such as "µm" or "px"."""
    # Later pints spell micro with the Greek letter, which would change exported headings.
    return f"{unit:~P}".replace("pixel", "px").replace("\N{GREEK SMALL LETTER MU}", "µ")
