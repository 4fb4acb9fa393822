"""Empty labels to paint in."""

import math
from typing import Any

import numpy as np

#: napari draws all of a plane that can be painted. A larger stack is held in compressed chunks.
MOST_PAINTED = 2**27


def blank_labels(shape: tuple[int, ...]) -> Any:
    if math.prod(shape) <= MOST_PAINTED:
        return np.zeros(shape, np.int32)
    import zarr

    return zarr.zeros(shape, chunks=(*[1] * (len(shape) - 2), 512, 512), dtype=np.int32)
