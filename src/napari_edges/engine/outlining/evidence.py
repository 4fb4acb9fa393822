"""What a wire follows: the kind of edge or line at its ends, and where the image is like that."""

from typing import Literal, NamedTuple

import numpy as np

from ..filters.gaussian import derivatives, length_of, slope_noise
from ..regions import Floats, Stretch

Follow = Literal["edge", "bright", "dark"]

_SIGMAS = (1.0, 1.5, 2.2, 3.3, 5.0)
#: How far around a wire's end its kind is judged.
PATCH = 18
#: An edge is followed at the finest scale at which it is this far above the noise.
_CLEAR = 10
#: A line also needs this share of its best strength: at finer scales, a bar has two ridges.
_ONE_RIDGE = 0.7


class Kind(NamedTuple):
    """A kind of edge or line.

    Attributes
    ----------
    contrast : ndarray
        A unit vector over the channels: toward the color of a line, or of an edge's right side.
    strength : float
        Its typical value in `strengths`.
    length : int
        How many points it was learned from. With none, an edge may be either way around.
    """

    follow: Follow
    sigma: float
    contrast: Floats
    strength: float
    length: int = 0


def strengths(
    plane: Floats, follow: Follow, sigma: float, stretch: Stretch
) -> tuple[Floats, Floats]:
    """How much each pixel is an edge or a bright line, and a vector of any length across that."""
    parts = derivatives(plane[None], 1 if follow == "edge" else 2, sigma, stretch)[:, 0]
    parts[np.isnan(parts)] = 0
    if follow == "edge":
        return length_of(parts), parts
    yy, xy, xx = parts
    half = (yy - xx) / 2
    spread = length_of([half, xy])
    # Either form of the eigenvector vanishes along one axis.
    across = np.where(half < 0, [half - spread, xy], [xy, -half - spread])
    return np.maximum(spread - (yy + xx) / 2, 0), across


def kind_at(
    patches: list[Floats], follow: Follow, sigma: float | None, stretch: Stretch
) -> Kind | None:
    """That which lies at the middles of some patches, or None if they are flat."""
    row = np.concatenate(patches, axis=-1)
    kinds, clear = [], []
    for each in [sigma] if sigma else _SIGMAS:
        kinds.append(kind := _kind_at_scale(row, follow, each, stretch))
        if kind.strength > _CLEAR * slope_noise(row, each):
            if follow == "edge":
                return kind
            clear.append(kind)
    best = max(kinds, key=lambda kind: kind.strength)
    fitting = (kind for kind in clear if kind.strength > _ONE_RIDGE * best.strength)
    return next(fitting, best if best.strength > 0 else None)


def _kind_at_scale(row: Floats, follow: Follow, sigma: float, stretch: Stretch) -> Kind:
    contrast = np.ones(1)
    if len(row) > 1:
        parts = derivatives(row, 1 if follow == "edge" else 2, sigma, stretch)
        changes = np.nan_to_num(_middles(parts)).swapaxes(0, 1).reshape(len(row), -1)
        contrast = np.linalg.eigh(changes @ changes.T)[1][:, -1]
        contrast *= 1 if contrast.sum() >= 0 else -1
    contrast = -contrast if follow == "dark" else contrast
    found = strengths(np.tensordot(contrast, row, 1), follow, sigma, stretch)[0]
    return Kind(follow, sigma, contrast, float(_middles(found).max(axis=(0, 2)).mean()))


def _middles(row: Floats) -> Floats:
    """The 3 × 3 pixels in the middle of each patch, as (…, row, patch, column)."""
    middle = slice(PATCH - 1, PATCH + 2)
    return row.reshape(*row.shape[:-1], -1, 2 * PATCH + 1)[..., middle, :, middle]
