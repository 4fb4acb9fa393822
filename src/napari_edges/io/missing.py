"""Pixels that a file marks as missing: masked in an array, and NaN where a mask cannot go."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.checks import is_lazy
from ..core.layout import result_type


def without(nodata: float | None, values: NDArray[Any]) -> Any:
    """Masked where it has that value."""
    if nodata is None:
        return values
    if values.dtype.kind == "f":  # Its text may have too few digits for the type's lowest value.
        limits = np.finfo(values.dtype)
        is_lowest = math.isclose(nodata, float(limits.min), rel_tol=1e-5)
        missing = values <= limits.min * (1 - 1e-5) if is_lowest else values == nodata
    else:
        missing = values == nodata
    return masked(values, missing)


def masked(data: Any, missing: Any) -> Any:
    """Either may be lazy, and `missing` is broadcast."""
    if is_lazy(data) or is_lazy(missing):
        import dask.array as da

        return da.ma.masked_where(da.broadcast_to(missing, data.shape), data)
    if not missing.any():
        return data
    return np.ma.masked_array(data, np.broadcast_to(missing, data.shape), copy=True)


def may_be_masked(data: Any) -> bool:
    """Whether any pixel is masked, or in a dask array could be."""
    return bool(np.ma.is_masked(data)) or np.ma.isMaskedArray(getattr(data, "_meta", None))


def with_nan(data: Any) -> Any:
    """As floats, and as lazy as before."""
    dtype = result_type(data.dtype)
    fill, meta = partial(_filled, dtype), np.empty((0,) * data.ndim, dtype)
    return data.map_blocks(fill, meta=meta) if is_lazy(data) else fill(data)


def _filled(dtype: np.dtype[Any], values: Any) -> Any:
    return np.ma.filled(values.astype(dtype), np.nan)
