"""How Sphinx builds the site. `make docs` runs it."""

import sys
from pathlib import Path

import mcpoisson

sys.path.insert(0, str(Path(__file__).parents[1]))

project = "mcpoisson"
release = mcpoisson.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx_copybutton",
    "scripts.manual.extension",
]
default_role = "literal"
smartquotes = False  # it would turn --flag into a dash
myst_heading_anchors = 4
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"mcpoisson {release}"
html_static_path = ["site"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_sidebars: dict[str, list[str]] = {name: [] for name in ("index", "tutorial", "architecture")}
html_theme_options = {
    "navbar_align": "left",
    "show_toc_level": 2,
    "footer_end": [],
    "header_links_before_dropdown": 6,
}
