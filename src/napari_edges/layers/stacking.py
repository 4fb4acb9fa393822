"""Separate layers as the channels of one image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..checks import is_lazy


class Stacked:
    """Arrays of one shape along a new first axis. Nothing is read or copied until it is needed."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        self._arrays = arrays
        self.shape = (len(arrays), *arrays[0].shape)
        self.dtype = np.result_type(*(array.dtype for array in arrays))

    @property
    def chunks(self) -> Any:
        """Those of any lazy array among them, which makes the whole lazy."""
        return next((array.chunks for array in self._arrays if is_lazy(array)), None)

    def __getitem__(self, index: tuple[slice, ...]) -> "Stacked":
        return Stacked([array[index[1:]] for array in self._arrays[index[0]]])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.stack([np.asarray(array) for array in self._arrays], dtype=dtype)
