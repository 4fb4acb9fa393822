"""Calls in scikit-image's manner: a `sigma` beside the kernel, and `rgb` with no `channel_axis`."""

import inspect
from collections.abc import Collection
from contextlib import suppress
from functools import wraps
from typing import Any, cast

import numpy as np

from ..core import checks
from ..core.errors import InputError, InputTypeError
from ..core.layout import listed
from ..core.operator import Arguments, Operator
from ..core.parameters import Function
from ..kernels import Deriche, as_kernel
from ..kernels.base import Kernel, SmoothingKernel
from ..kernels.lookup import KERNELS

#: What `skimage.feature.canny` and `cv2.Canny` call our thresholds.
_THRESHOLDS = {
    "low_threshold": "low",
    "high_threshold": "high",
    "threshold1": "low",
    "threshold2": "high",
}


def with_shorthands(function: Function) -> Function:
    """Let a function take them. One that has a kernel and no `sigma` gets that in its signature."""
    signature = inspect.signature(function)
    own, shown = signature.parameters, list(signature.parameters.values())
    if gains_sigma := "kernel" in own and "sigma" not in own:
        first_keyword = sum(each.kind < each.KEYWORD_ONLY for each in shown)
        sigma = inspect.Parameter("sigma", inspect.Parameter.KEYWORD_ONLY, default=None)
        shown.insert(first_keyword, sigma)
    names = [each.name for each in shown]

    @wraps(function)
    def forgiving(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in names:
                raise unknown_parameter(function.__name__, name, names[1:])
        if gains_sigma and (sigma := keywords.pop("sigma", None)) is not None:
            given = signature.bind(*arguments, **keywords).arguments
            kernel = _with_sigma(given.get("kernel"), own["kernel"].default, sigma)
            arguments, keywords = (), given | {"kernel": kernel}
        if "rgb" in keywords and "channel_axis" not in keywords:
            image = signature.bind(*arguments, **keywords).arguments[names[0]]
            if checks.flag("rgb", keywords["rgb"]):
                keywords["channel_axis"] = _color_axis(image, keywords.get("axes"))
        return function(*arguments, **keywords)

    vars(forgiving)["__signature__"] = signature.replace(parameters=shown)
    return cast(Function, forgiving)


def with_sigma_in_kernel(operator: Operator, given: Arguments) -> dict[str, Any]:
    """A step's arguments, with a `sigma` that is not the operator's own moved into its kernel."""
    arguments = dict(given)
    if not (kernel := operator.kernel) or "sigma" in operator.parameters:
        return arguments
    if (sigma := arguments.pop("sigma", None)) is not None:
        arguments[kernel.name] = _with_sigma(given.get(kernel.name), kernel.default, sigma)
    return arguments


def unknown_parameter(
    function: str, name: str, known: Collection[str], hint: str = ""
) -> InputTypeError:
    hint = hint or checks.suggestion(name, known)
    if (ours := _THRESHOLDS.get(name, "")) in known:
        hint = f"Here it is called {ours}"
        if "kernel" in known:
            hint += ", and is a slope: divide a threshold of scikit-image's or OpenCV's Canny by 8"
    cause = f"{function} has no parameter {name!r}; it has {', '.join(known)}"
    return InputTypeError(cause, hint, name)


def _with_sigma(given: Kernel | str | None, default: Kernel | None, sigma: Any) -> Kernel:
    kernel = as_kernel((default or Deriche()) if given is None else given)
    if not isinstance(kernel, SmoothingKernel):
        names = [repr(name) for name, kind in KERNELS.items() if issubclass(kind, SmoothingKernel)]
        hint = f"leave sigma out, or choose a kernel that has one: {', '.join(names)}"
        raise InputError(f"the kernel {kernel.name!r} has no sigma", hint, "sigma")
    wanted = type(kernel)(sigma, physical=kernel.physical)
    if isinstance(given, Kernel) and wanted != given:
        cause = f"sigma={wanted.sigma:g} contradicts the kernel {kernel!r}"
        raise InputError(cause, f"give it once, as in kernel={wanted!r}", "sigma")
    return wanted


def _color_axis(image: Any, axes: Any) -> int | None:
    """The last one if it can be color, or else the first of three. Filtered ones cannot."""
    shape: tuple[int, ...] = ()
    with suppress(ValueError):  # The operator tells what is wrong with such an image.
        shape = np.shape(image)
    if len(shape) < 3:
        return None
    last = -1, len(shape) - 1, *getattr(image, "dims", ())[-1:]
    if shape[-1] in (3, 4) and (axes is None or not any(axis in last for axis in listed(axes))):
        return -1
    return 0 if axes is None and len(shape) == shape[0] == 3 else None
