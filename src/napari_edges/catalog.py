"""The operators by name."""

from collections.abc import Mapping
from types import MappingProxyType

from . import checks
from .declare import DECLARED, Operator
from .operators import calipers, contouring, derivatives, detection, masks, sharpening, slopes  # noqa: F401  (they declare)

OPERATORS: Mapping[str, Operator] = MappingProxyType(DECLARED)


def find(name: str) -> Operator:
    """The operator called `name`, or a `ValueError` that offers the nearest one."""
    return OPERATORS[checks.choice("the operator", name, OPERATORS)]
