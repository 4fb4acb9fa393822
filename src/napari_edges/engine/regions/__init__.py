"""Loops on the labels of one frame: components, distances, flooding and merging.

Neighbors share a face. The modules are slow to import, so the types that signatures need are here.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int32]
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
#: Pixel sizes in pixels of the finest axis.
Stretch = tuple[float, ...]
Border = Literal["keep", "drop"]
Objects = Literal["auto", "bright", "dark", "cells", "basins"]
