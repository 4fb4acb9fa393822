"""What pyproject.toml says of the package. `make check-install` tries a real install."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import napari_edges as ne
from napari_edges.io.table import FORMATS

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
READERS = [text for name in ("astro", "geo", "hdf5", "medical", "movies") for text in EXTRAS[name]]
REQUIREMENTS = [Requirement(text) for text in PROJECT["dependencies"] + READERS]
#: The command asks for it when it is given a scheduler's address.
OPTIONAL = {"distributed"}


def imported_modules():
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_the_dependencies_are_the_packages_that_the_source_imports():
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {"napari_edges", *sys.stdlib_module_names, *OPTIONAL}
    providers = packages_distributions()
    imported = {canonicalize_name(providers[module][0]) for module in modules}
    assert imported == {canonicalize_name(each.name) for each in REQUIREMENTS}


def test_each_heavy_reader_is_in_the_extra_that_its_error_names():
    for each in (each for each in FORMATS if each.package):
        assert each.package in [Requirement(text).name for text in EXTRAS[each.extra]]
    assert "movies" not in "".join(EXTRAS["gui"] + EXTRAS["formats"])


def test_each_dependency_has_an_oldest_version():
    bounded = {r.name for r in REQUIREMENTS if any(each.operator == ">=" for each in r.specifier)}
    assert bounded == {each.name for each in REQUIREMENTS}


def test_the_package_knows_its_version():
    assert ne.__version__ == PROJECT["version"]


def test_the_napari_hub_would_list_it():
    assert "Framework :: napari" in PROJECT["classifiers"]
