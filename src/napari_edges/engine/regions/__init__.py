"""From edges and gradients to labeled objects, one frame at a time, on SciPy and scikit-image.

The modules are slow to import, so the types that signatures need are here.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int32]
Border = Literal["keep", "drop"]
Objects = Literal["auto", "bright", "dark", "basins"]
