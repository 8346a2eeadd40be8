"""Sphinx settings. Building and reading the pages need no network."""

import skpolyedge

project = "skpolyedge"
version = release = skpolyedge.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
default_role = "literal"

# The docstrings give the types, and annotations would make the signatures unreadable.
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
smartquotes = False  # Quoted words in the docstrings are Python strings.

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "write_computation_times": False,
    "min_reported_time": float("inf"),
    "capture_repr": (),
    "remove_config_comments": True,
    "show_signature": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = False
html_show_sourcelink = False
# Only the gallery and the reference have pages beneath them to list.
html_sidebars = {
    page: []
    for page in ("guide", "tuning", "large", "command", "model", "filter", "results", "code")
}
html_theme_options = {"header_links_before_dropdown": 10, "navbar_align": "left"}
