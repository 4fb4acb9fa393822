"""`napari-edges compile`, and the cases that it runs."""

import os
import subprocess
import sys

import numpy as np
import pytest
from cases import ON_ARRAYS
from click.testing import CliRunner

from napari_edges.cli.commands import main
from napari_edges.operators.catalog import OPERATORS
from napari_edges.operators.warm_up import Case, usual_cases

LATER = """
import numpy, napari_edges as ne
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    for dtype in ("u1", "f8"):
        ne.srgb_to_lab(numpy.ones((50, 70, 3), dtype), channel_axis=-1)
assert not compiled.buffer
"""


def test_a_later_process_compiles_nothing(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    for arguments in [["-m", "napari_edges", "compile", "srgb-to-lab"], ["-c", LATER]]:
        subprocess.run([sys.executable, *arguments], env=variables, check=True)
    assert list(tmp_path.rglob("*.nbc"))


@pytest.mark.usefixtures("brief_training")
def test_without_names_it_runs_every_operator_and_choice(monkeypatch):
    seen = []
    monkeypatch.setattr(Case, "run", lambda case, side: seen.append(case))
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 0
    assert f"[{len(OPERATORS)}/{len(OPERATORS)}]" in result.output
    assert {case.operator.name for case in seen} == set(OPERATORS)
    edges = [case for case in seen if case.operator.name == "edges"]
    assert {"zero-crossings", "laplacian"} < {case.parameters.get("method") for case in edges}
    kinds = {(len(case.layout.axes), case.layout.channels, np.dtype(case.dtype)) for case in edges}
    assert {(2, 1, np.dtype("u2")), (2, 3, np.dtype("u1")), (3, 1, np.dtype("f8"))} < kinds


@pytest.mark.parametrize("operator", ON_ARRAYS.values(), ids=ON_ARRAYS)
def test_the_first_case_in_color_is_valid(operator):
    """The command passes over invalid ones, so it would not notice."""
    color = (case for case in usual_cases(operator) if case.layout.channels == 3)
    takes_color = "channel_axis" in operator.layout_arguments(next(usual_cases(operator)).layout)
    assert next(color if takes_color else usual_cases(operator)).run() is not None


def test_a_wrong_name_and_a_cache_that_cannot_be_written_are_errors(monkeypatch):
    def refuse(**_):
        raise PermissionError

    result = CliRunner().invoke(main, ["compile", "edgs"])
    assert result.exit_code == 1
    assert "'edges'" in result.output
    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # numba tries each folder with it.
    result = CliRunner().invoke(main, ["compile", "logarithm"])
    assert result.exit_code == 1
    assert "NUMBA_CACHE_DIR" in result.output
