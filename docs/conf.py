"""The site is made from the repository's root, so that links work both there and in Markdown."""

import re
import shutil
from pathlib import Path

project = "flockwake"
author = "the flockwake contributors"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "experiments/*.ipynb"]
exclude_patterns = [".*", "site", "results"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "cache"
nb_execution_cache_path = ".site/notebooks"
nb_execution_timeout = 900
nb_execution_raise_on_error = True
nb_output_stderr = "remove"

default_role = "py:obj"
autodoc_default_options = {"members": True, "exclude-members": "summed_by"}
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "flockwake"
html_show_copyright = html_copy_source = False

_OPEN_CLASSES = ("Simulation", "Scenario", "CustomForce")


def add_contents(app, name, source):
    """The README's table of pages is the site's menu."""
    if name == root_doc:
        for part, links in re.findall(r"^\| (\w[\w ]*) \| (\[.*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\]\((.*?)\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def is_internal(app, scope, name, member, skip, options):
    """The methods of forces and rules are for the engine."""
    function = getattr(member, "fget", getattr(member, "__func__", member))
    owner = getattr(function, "__qualname__", "").partition(".")[0]
    return skip or (scope == "class" and owner not in _OPEN_CLASSES) or None


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", is_internal)
    app.connect("build-finished", add_index)
