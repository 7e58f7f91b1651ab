"""What numpydoc needs to be told about the package's docstrings."""

from typing import Any

from numpydoc.docscrape import NumpyDocString
from sphinx.application import Sphinx

from scripts.manual import returned

_NUMPYDOC_PRIORITY = 500


def connect(app: Sphinx) -> None:
    NumpyDocString.sections["Outputs"] = []
    app.connect("autodoc-process-docstring", _outputs_as_returns, _NUMPYDOC_PRIORITY - 1)
    app.connect("autodoc-process-docstring", _returns_as_outputs, _NUMPYDOC_PRIORITY + 1)
    app.connect("autodoc-process-signature", _without_constructor, _NUMPYDOC_PRIORITY - 1)


def _outputs_as_returns(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """numpydoc has no layout for a model's outputs, so they borrow that of return values."""
    if what == "class" and "Outputs" in lines:
        lines[lines.index("Outputs")] = "Returns"


def _returns_as_outputs(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    if what == "class" and ":Returns:" in lines:
        lines[lines.index(":Returns:")] = ":Outputs:"


def _without_constructor(
    app: Sphinx, what: str, name: str, value: Any, *details: Any
) -> tuple[str, None] | None:
    """How the package builds a `Result` is not part of the interface."""
    if what == "class" and value in returned.NOT_BUILT_BY_USERS:
        return "", None
    return None
