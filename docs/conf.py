"""Sphinx settings. The whole repository is the source, so that links work as in a clone."""

import os
import sys
from pathlib import Path

import qlewis

sys.path.insert(0, str(Path(__file__).parent / "_site"))
# The notebooks' kernels inherit this, and with any backend but their own they show no plots.
os.environ.pop("MPLBACKEND", None)

project = "qlewis"
release = qlewis.__version__
root_doc = "README"
smartquotes = False  # It would turn the two dashes of a flag into one.
include_patterns = ["README.md", "CONTRIBUTING.md", "circuits/README.md", "docs/**"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "contents",
    "reference",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 120
nb_output_stderr = "error"
nb_merge_streams = True

autosummary_generate = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries = False

html_theme = "pydata_sphinx_theme"
html_title = "qlewis"
html_show_sourcelink = False
html_show_copyright = False
templates_path = ["_site/templates"]
html_static_path = ["_site/static"]
html_css_files = ["layout.css"]
html_sidebars = {"**": ["contents.html"]}
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
