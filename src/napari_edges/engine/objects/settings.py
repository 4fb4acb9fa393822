"""What a caller asks for, and what is then settled for one frame."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...kernels import Kernel
from ..regions import Objects, Stretch
from ..regions.grid import ball_volume
from .appearance import Appearance


class Request(NamedTuple):
    """None is for what follows from the image."""

    objects: Objects
    diameter: float | None
    kernel: Kernel | None
    split: float | None
    min_size: float | None
    sensitivity: float
    fill_holes: bool


@dataclass(frozen=True)
class Settings:
    """In the landscape that `appearance` gives, objects, cells and basins are all high."""

    request: Request
    objects: Objects
    diameter: float
    #: What the least size follows from. It is less if plain objects far narrower were seen.
    lesser: float
    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    appearance: Appearance
    #: Of the smoothing.
    sigma: float
    #: What that leaves of the noise.
    noise: float
    #: The slope of the steepest edges, and that of the calmer parts. For cells, a curvature.
    steep: float = 0.0
    calm: float = 0.0

    @property
    def stretch(self) -> Stretch:
        return tuple(size / min(self.spacing) for size in self.spacing)

    @property
    def volume(self) -> float:
        """That of a typical object, as far as the frame has room for it."""
        extents = (n * side for n, side in zip(self.shape, self.stretch, strict=True))
        share = math.prod(min(extent / self.diameter, 1) for extent in extents)
        return float(share * ball_volume(self.diameter, len(self.shape)))

    def pixels(self, share: float) -> float:
        """How many an object has that is `share` of the typical one's width."""
        return float(self.volume * share ** len(self.shape) / math.prod(self.stretch))

    def few(self, share: float) -> float:
        """As `pixels`, for a limit on small objects."""
        return self.pixels(share * self.lesser / self.diameter) / max(self.request.sensitivity, 1)
