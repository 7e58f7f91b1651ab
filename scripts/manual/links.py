"""The manual is plain Markdown that links to the repository's files. The site links to pages."""

import functools
import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from scripts.manual import api
from scripts.manual.examples import ROOT

_SITE_PATHS = {
    r"(\.\./)*workflows/?": "/generated/workflows/index.md",
    r"(\.\./)*workflows/(.+)": r"/generated/workflows/\2.md",
    r"(\.\./)*deploy(/.*)?": "/generated/deploy.md",
    r"(\.\./)*docs/(.+)": r"/\2",
    r"(\.\./)*README\.md(#.*)?": r"/index.md\2",
}


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """The front page begins with the README."""
    if name == "index":
        source[0] = (ROOT / "README.md").read_text("utf-8") + "\n" + source[0]
    source[0] = re.sub(r"(?<=\]\()[^)\s]+(?=\))", _site_path, source[0])


def _site_path(link: re.Match[str]) -> str:
    for pattern, replacement in _SITE_PATHS.items():
        match = re.fullmatch(pattern, link[0])
        if match:
            return match.expand(replacement)
    return link[0]


@functools.cache
def _targets() -> dict[str, str]:
    """Sphinx's name for each way in which a page or a docstring may write a public name."""
    targets: dict[str, str] = {}
    for public in api.PUBLIC:
        short = public.title.removeprefix("mcpoisson.")
        spellings = [f"mcpoisson.{short}", f"mc.{short}"]
        if "." in short:
            spellings.append(short)
        # A bare `run` or `load` may mean anything, but a bare class is ours.
        if isinstance(public.value, type):
            spellings.append(public.name)
        targets |= dict.fromkeys(spellings, public.path)
    return targets


class NamesAsLinks(SphinxTransform):
    """Makes `mc.run` and `Portfolio(lam, severity)` links to their pages."""

    default_priority = 500

    def apply(self, **options: Any) -> None:
        unlinkable = (nodes.reference, addnodes.pending_xref, nodes.title)
        for literal in list(self.document.findall(nodes.literal)):
            name = literal.astext().removeprefix("@").partition("(")[0]
            if name in _targets() and not isinstance(literal.parent, unlinkable):
                link = addnodes.pending_xref(
                    "", refdomain="py", reftype="obj", reftarget=_targets()[name]
                )
                literal.replace_self(link)
                link += literal
