"""Front ends know operators by their declarations alone, and `help` is legible."""

import ast
import inspect
from pathlib import Path

import docstring_parser
import pytest

import napari_edges as ne
from napari_edges.kernels import KERNELS
from napari_edges.operators.catalog import OPERATORS

SOURCE = Path(ne.__file__).parent
#: The rest are single widgets and tools, each of which says what it is for.
GENERIC = [
    *("lazy", "pipeline", "batch", "cli"),
    *("viewer/graph", "viewer/inputs", "viewer/outputs", "viewer/preview"),
    *("widgets/common", "widgets/operator_form", "widgets/docks/pipeline"),
]
#: Words that are also something else: a source, an axis, a kernel's field, a key of napari's.
HOMONYMS = {"image", "channel", "kernel", "sigma", "rgb", "step", "white", "width"}
HOMONYMS |= {"lines", "direction", "output"}  # Of one axis; a way to color; a form's operator.
HOMONYMS |= {"distance", "diameter"}  # Columns of a caliper's edges, and of a fit.
HOMONYMS |= {"shape", "second"}  # Of an array; the unit of time.
HOMONYMS |= {"table", "physical"}  # A record's key; a kernel's field.
#: The grid of weights is one control with these two.
HOMONYMS |= {"divisor", "offset"}


@pytest.mark.parametrize("folder", GENERIC)
def test_no_operator_or_parameter_is_named_in(folder):
    names = {*OPERATORS, *(name for each in OPERATORS.values() for name in each.parameters)}
    files = list((SOURCE / folder).rglob("*.py"))
    assert files
    for path in files:
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
        assert texts & names <= HOMONYMS, path


PUBLIC = [getattr(module, name) for module in (ne, ne.io, ne.metrics) for name in module.__all__]
CALLED = [each for each in PUBLIC if inspect.isfunction(each) or each in KERNELS.values()]
CALLED += [ne.Pipeline.add, ne.Pipeline.run, ne.Pipeline.apply]


@pytest.mark.parametrize("function", CALLED, ids=lambda each: each.__qualname__)
def test_help_describes_each_parameter_under_a_short_signature(function):
    signature = inspect.signature(function)
    entries = docstring_parser.parse(inspect.getdoc(function)).params
    described = {name.strip(" *") for each in entries for name in each.arg_name.split(",")}
    assert set(signature.parameters) - {"self"} <= described
    assert "Annotated" not in str(signature)
    assert "_typing" not in str(signature)
