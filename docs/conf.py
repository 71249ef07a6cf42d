"""The manual's build: ``sphinx-build -W docs docs/_build``."""

from typing import Any

import garchinf

project = "garchinf"
release = garchinf.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_show_copyright = False
html_theme_options = {
    "description": "Inference for ARMA-GARCH models",
    "page_width": "1180px",
    "sidebar_width": "250px",
}


def _skip_foreign(app: Any, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave out what a class inherits from statsmodels."""
    function = getattr(member, "fget", None) or getattr(member, "__func__", member)
    module = getattr(function, "__module__", None) or ""
    return True if module.startswith("statsmodels") else None


def setup(app: Any) -> None:
    """Connect the filter of members."""
    app.connect("autodoc-skip-member", _skip_foreign)
