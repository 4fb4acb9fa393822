"""Separate layers as the channels of one image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Stacked:
    """Arrays of one shape along a new first axis. Nothing is read or copied until it is needed."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        self._arrays = arrays
        self.shape = (len(arrays), *arrays[0].shape)
        self.dtype = np.result_type(*(array.dtype for array in arrays))

    def __getitem__(self, index: tuple[slice, ...]) -> "Stacked":
        return Stacked([array[index[1:]] for array in self._arrays[index[0]]])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.stack([np.asarray(array) for array in self._arrays], dtype=dtype)
