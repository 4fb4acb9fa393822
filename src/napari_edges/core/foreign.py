"""Images of other libraries that know their pixel size, which their array does not."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from .errors import InputError, warn


def check_own_spacing(image: object, *, measures: bool = False) -> None:
    """For a call with no `spacing`. It is an error if that call `measures` lengths."""
    sizes = _own_spacing(image)
    if all(math.isclose(size, 1, rel_tol=1e-6) for size in sizes):
        return
    listed = ", ".join(f"{size:g}" for size in sizes)
    cause = f"this {type(image).__name__} has its own pixel size ({listed}), which is not used"
    hint = "pass it as spacing, in the order of the array's axes, or spacing=1 for pixels"
    if measures and not hasattr(image, "coords"):  # An xarray's need not be lengths.
        raise InputError(cause, hint, "spacing")
    warn(f"{cause}; {hint}")


def _own_spacing(image: Any) -> list[float]:
    """In the order of the array's axes."""
    with suppress(TypeError, ValueError):  # The name means something else there.
        if hasattr(image, "GetSpacing"):  # SimpleITK and ITK
            return [float(size) for size in image.GetSpacing()][::-1]
        if hasattr(image, "PixelSize"):  # DIPlib
            return [image.PixelSize(axis).magnitude for axis in range(image.Dimensionality())][::-1]
        if hasattr(image, "coords") and hasattr(image, "dims"):  # xarray
            places = [np.asarray(image[dim][:2]) for dim in image.dims[-2:]]
            return [float(np.ptp(p)) for p in places if p.size == 2 and p.dtype.kind in "iuf"]
        for name in ("spacing", "pixdim"):  # TorchIO, MONAI and others
            if hasattr(image, name):
                return [float(size) for size in np.ravel(getattr(image, name))]
    return []
