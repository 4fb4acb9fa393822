"""Sphinx's settings. `make docs` builds the site, with no network and no display."""

import sys
from pathlib import Path

import napari_edges

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = html_title = "napari-edges"
release = napari_edges.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "api_reference",
    "command_reference",
    "navigation",
    "static_math",
]

# Pages use the Markdown that GitHub shows too.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # It would turn a flag's two hyphens into a dash.

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
