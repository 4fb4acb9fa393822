"""The operators by name."""

import importlib
import pkgutil
from collections.abc import Mapping
from types import MappingProxyType

from .. import operators
from ..core import checks
from ..core.operator import Operator
from .declaration import DECLARED

for _module in pkgutil.walk_packages(operators.__path__, f"{operators.__name__}."):
    importlib.import_module(_module.name)  # Each declares its operators.

OPERATORS: Mapping[str, Operator] = MappingProxyType(DECLARED)


def find(name: str) -> Operator:
    """The operator called `name`, or a `ValueError` that offers the nearest one."""
    return OPERATORS[checks.choice("operator", name, OPERATORS, subject="the operator")]
