"""What each step of a wire costs, and the cheapest way that follows from it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters.gaussian import length_of
from ..regions import Floats, Stretch
from .paths import cheapest_path

#: What a unit of length costs on a perfect edge. Off any edge, it costs 1 more.
_LENGTH = 0.2
#: The most that it costs to leave the ends' brightness, and at how many strengths that is reached.
_LEVEL, _LEVEL_RANGE = 1.2, 4.0
#: What it costs to lie as far from the straight way as that is long.
_DETOUR = 0.3
#: In pixels: from what length a way is first sought roughly, and how far it may then move.
_LONG, _CORRIDOR = 100, 4


@dataclass(frozen=True)
class Terrain:
    """The disk of some `radius` between two `ends`, where the `smooth` image has these `levels`."""

    smooth: Floats
    strength: Floats
    across: Floats
    typical: float
    ends: Floats
    levels: Floats
    radius: float
    stretch: Stretch

    def path(self, pixels: NDArray[np.intp], is_edge: bool, is_either_way: bool) -> Floats:
        """A long way is sought on every second or third pixel, and then again near that."""
        signs = (1, -1) if is_edge and is_either_way else (1,)
        step = min(1 + int(math.dist(*pixels) / _LONG), 3)
        grid = (slice(None, None, step),) * 2
        rows, columns = (np.arange(0, length, step) for length in self.smooth.shape)
        costs = self._costs(grid, rows[:, None], columns)
        tolls, pulls = self._walled(costs[0].shape)
        tolls[1:-1, 1:-1], pulls[:, 1:-1, 1:-1] = costs
        path, sign = self._cheapest(tolls, pulls, is_edge, pixels // step, signs)
        if step > 1:
            is_near = np.zeros(self.smooth.shape, bool)
            for row, column in (step * path - _CORRIDOR).clip(0).tolist():
                is_near[row : row + 2 * _CORRIDOR + 1, column : column + 2 * _CORRIDOR + 1] = True
            near = rows, columns = np.nonzero(is_near)
            tolls, pulls = self._walled(is_near.shape)
            tolls[rows + 1, columns + 1], pull = self._costs(near, rows, columns)
            pulls[:, rows + 1, columns + 1] = sign * pull
            path, _ = self._cheapest(tolls, pulls, is_edge, pixels, (1,))
        return path.astype(float)

    def _costs(self, index: Any, rows: NDArray[Any], columns: NDArray[Any]) -> tuple[Any, Any]:
        """People outline an object at about one brightness, which keeps the wire on its edge."""
        start, end = (self.ends * self.stretch).tolist()
        length = math.dist(start, end)
        down, right = ((b - a) / length**2 for a, b in zip(start, end, strict=True))
        y = rows.astype(np.float32) * self.stretch[0] - start[0]
        x = columns.astype(np.float32) * self.stretch[1] - start[1]
        along, aside = y * down + x * right, y * right - x * down
        first, last = self.levels.tolist()
        unlike = np.abs(self.smooth[index] - (first + (last - first) * along.clip(0, 1)))
        tolls = _LEVEL * np.fmin(unlike / (_LEVEL_RANGE * self.typical), 1)
        tolls += 1 + _LENGTH + _DETOUR * np.minimum(np.abs(aside), 1)
        tolls[(along - 0.5) ** 2 + aside**2 > (self.radius / length) ** 2] = np.nan
        strength, across = self.strength[index], self.across[:, *index]
        pull = np.minimum(1.5 * strength / (strength + self.typical / 2), 1)
        return tolls, across * (pull / (length_of(across) + 1e-30))

    @staticmethod
    def _walled(shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Tolls and pulls that are all wall, with a rim around them."""
        shape = shape[0] + 2, shape[1] + 2
        return np.full(shape, np.nan, np.float32), np.zeros((2, *shape), np.float32)

    def _cheapest(
        self, tolls: Floats, pulls: Floats, is_edge: bool, ends: Any, signs: tuple[int, ...]
    ) -> tuple[NDArray[np.intp], int]:
        """The path, and the sign of the pulls with which it was found."""
        best, budget = None, None
        for sign in signs:
            own = pulls if sign > 0 else -pulls
            if found := cheapest_path(tolls, own, is_edge, self.stretch, ends + 1, budget):
                best, budget = (found[0] - 1, sign), found[1]
        assert best is not None
        return best
