"""Sphinx's settings. `python run.py manual` builds the site, which needs no network to build or to read."""

import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

import dnsts

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))
shutil.rmtree(DOCS / "notebooks", ignore_errors=True)
shutil.copytree(DOCS.parent / "notebooks", DOCS / "notebooks", ignore=shutil.ignore_patterns(".*", "*-output"))

project, release, copyright = "dnsts", dnsts.__version__, "The dnsts developers"
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
    "repository_links",
]
exclude_patterns = ["_templates", "gallery/*.ipynb"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "cache", 600, True
nb_execution_in_temp = True

default_role = "py:obj"
autosummary_ignore_module_all, autosummary_imported_members = False, True
# A class and a function whose names differ only in case would share a file on Windows and macOS.
autosummary_filename_map = {
    f"dnsts.{name}": f"dnsts.{name}-class" for name in dir(dnsts) if name != name.lower() and name.lower() in dir(dnsts)
}
autodoc_typehints, autodoc_member_order = "none", "bysource"
numpydoc_show_class_members = False

bibtex_bibfiles, bibtex_default_style, bibtex_reference_style = ["references.bib"], "plain", "author_year"
bibtex_cite_id = "{key}"
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. ", True

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "ExampleTitleSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 600,
    "show_signature": False,
}

html_theme, html_title = "pydata_sphinx_theme", f"dnsts {release}"
html_theme_options = {"navigation_depth": 2, "show_toc_level": 2}
html_sidebars = {"index": []}
html_context = {"default_mode": "auto"}
html_show_sourcelink = False
html_show_search_summary = False  # a page that is opened from disk may not fetch other pages
html_static_path, html_css_files = ["_static"], ["dnsts.css"]


def hide_constructors_of_results(app: Sphinx, what: str, name: str, thing: object, *_: object) -> tuple | None:
    """Only dnsts makes a result, so its arguments would mislead."""
    own = thing.__doc__ or ""
    return ("", None) if what == "class" and "Attributes\n" in own and "Parameters\n" not in own else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", hide_constructors_of_results)
