"""One operator with all its arguments: what a result layer is named after and remembers."""

import dataclasses
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from .. import checks
from ..declare import Operator
from ..kernels import Kernel, as_kernel
from ..layout import Layout


@dataclass(frozen=True, eq=False)
class Step:
    """An operator, a value for each of its parameters, and the layout of its input."""

    operator: Operator
    parameters: dict[str, Any]
    layout: Layout

    @classmethod
    def of(cls, operator: Operator, given: Mapping[str, Any], layout: Layout) -> Self:
        """Fill in the defaults, and refuse what can be refused without reading the image."""
        known = operator.parameters
        for name in given.keys() - known.keys():
            raise TypeError(
                f"{operator.name} has no parameter {name!r}; it has {', '.join(known)}"
                + checks.suggestion(name, known)
            )
        parameters = {name: given.get(name, each.default) for name, each in known.items()}
        for name, value in parameters.items():
            if value is inspect.Parameter.empty:
                raise TypeError(f"{operator.name} needs a value for {name}")
        if "kernel" in parameters:
            parameters["kernel"] = as_kernel(parameters["kernel"], operator.order)
        if len(layout.axes) not in operator.dimensions:
            counts = " or ".join(map(str, operator.dimensions))
            raise ValueError(
                f"the {operator.title} needs {counts} filtered axes, not {len(layout.axes)}; "
                "choose other axes, or take a stack plane by plane"
            )
        return cls(operator, parameters, layout)

    def result_name(self, source_name: str) -> str:
        """Such as "coins edges (Deriche, sigma=2)": the kernel, and what is not a default."""
        details = []
        for name, value in self.parameters.items():
            default = self.operator.parameters[name].default
            if isinstance(value, Kernel):
                details += _kernel_details(value)
            elif isinstance(value, str | int | float | tuple | list) and value != default:
                details.append(_detail(name, value))
        title = f"{source_name} {self.operator.title}"
        return f"{title} ({', '.join(details)})" if details else title


def _kernel_details(kernel: Kernel) -> list[str]:
    fields: dict[str, Any] = dataclasses.asdict(kernel) if dataclasses.is_dataclass(kernel) else {}
    details = [_detail(name, value) for name, value in fields.items() if value is not False]
    return [kernel.name.title(), *details]


def _detail(name: str, value: object) -> str:
    if value is True:
        return name
    if isinstance(value, str):
        return value if name == "method" else f"{name}={value}"
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
