"""The Sphinx extension that makes a site of the manual and the code. `docs/conf.py` loads it."""

from pathlib import Path

from sphinx.application import Sphinx

from scripts.manual import api, commands, docstrings, examples, links, menus, spec_keys


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_generated_pages)
    app.connect("source-read", links.adapt_page)
    app.add_transform(links.NamesAsLinks)
    docstrings.connect(app)
    return {"parallel_read_safe": True}


def write_generated_pages(app: Sphinx) -> None:
    pages = api.pages() | examples.pages() | menus.pages()
    pages["commands.md"] = commands.page()
    pages["spec-keys.md"] = spec_keys.page()
    for name, text in pages.items():
        path = Path(app.srcdir, "generated", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
