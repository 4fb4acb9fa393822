"""Carrying thresholds and physical sizes from a recipe's unit of length to an image's."""

from dataclasses import replace
from typing import Any

from ..core.errors import InputError
from ..core.layout import Layout
from ..core.operator import Kind, Operator
from ..core.units import PIXEL, unit_ratio
from ..kernels.base import SmoothingKernel
from .step import Step


def power_after(operator: Operator, power: int) -> int:
    """The power of length in a result's values, given that in its input's."""
    if operator.kind is Kind.INTENSITY:
        return power
    return power - operator.order if operator.kind in (Kind.SIGNED, Kind.MAGNITUDE) else 0


def is_physical(step: Step) -> bool:
    """Whether its kernel's sigma is a length."""
    return bool(getattr(step.parameters.get("kernel"), "physical", False))


def depends_on_unit(step: Step) -> bool:
    return bool(_measured(step, power=0))


def converted(step: Step, layout: Layout, unit: str | None, power: int) -> dict[str, Any]:
    """The step's parameters for an image whose spacing has `unit` and whose values have `power`.

    A spacing of unknown unit is taken to have the recipe's.
    """
    parameters = dict(step.parameters)
    measured = _measured(step, power)
    if not measured or step.unit in (None, unit) or (unit is None and step.unit != PIXEL):
        return parameters
    if unit == PIXEL:
        raise InputError(
            f"its {' and '.join(measured)} {'are' if len(measured) > 1 else 'is'} measured in "
            f"{step.unit}, but the image has no pixel size",
            "give it one",
        )
    ratio = min(layout.spacing) if step.unit == PIXEL else unit_ratio(str(step.unit), str(unit))
    for name, exponent in measured.items():
        value = parameters[name]
        if isinstance(value, SmoothingKernel):
            parameters[name] = replace(value, sigma=value.sigma * ratio)
        else:
            parameters[name] = value * ratio**exponent
    return parameters


def _measured(step: Step, power: int) -> dict[str, int]:
    """The power of length in each parameter that has one and is set."""
    found = {
        name: power - 1
        for name in step.operator.slopes
        if isinstance(step.parameters[name], int | float) and step.parameters[name]
    }
    if is_physical(step):
        found["kernel"] = 1
    return found
