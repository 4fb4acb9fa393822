"""Append every public name to api.md, under a heading that its place in the source decides."""

import inspect
from collections.abc import Iterator
from types import ModuleType

from docutils import nodes
from sphinx.application import Sphinx

import napari_edges

#: By the part of the package that defines a name. Any other part comes last.
HEADINGS = {
    "operators": "Operators",
    "kernels": "Kernels",
    "results": "Results",
    "pipeline": "Recipes",
    "viewer": "In a viewer",
    "io": "Files: `ne.io`",
    "metrics": "Scores: `ne.metrics`",
}
REST = "Other"


def public_names(module: ModuleType) -> Iterator[tuple[str, str, str]]:
    """The heading, the directive and the path of each."""
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_names(value)
            continue
        heading = HEADINGS.get(value.__module__.split(".")[1], REST)
        path = f"{module.__name__}.{name}"
        if inspect.isclass(value):
            members = ":members:\n   :inherited-members: tuple"
            yield heading, f".. autoclass:: {path}\n   {members}", path
        else:
            yield heading, f".. autofunction:: {path}", path


def append_names(app: Sphinx, page: str, source: list[str]) -> None:
    if page != "api":
        return
    names = list(public_names(napari_edges))
    for heading in [*HEADINGS.values(), REST]:
        own = [(directive, path) for under, directive, path in names if under == heading]
        summary = "".join(f"   ~{path}\n" for _, path in own)
        details = "\n\n".join(directive for directive, _ in own)
        source[0] += (
            f"\n## {heading}\n\n```{{eval-rst}}\n.. autosummary::\n   :signatures: none\n\n"
            f"{summary}\n{details}\n```\n"
        )


def typeset_dashes(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Sphinx leaves those after parameters to `smartquotes`, which is off."""
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph) and " -- " in text:
            text.parent.replace(text, nodes.Text(text.replace(" -- ", " – ")))


def setup(app: Sphinx) -> None:
    app.connect("source-read", append_names)
    app.connect("doctree-resolved", typeset_dashes)
