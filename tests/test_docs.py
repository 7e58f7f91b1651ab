"""The manual's examples run, and print what the manual says."""

import codeop
import doctest
import re
import shlex
import shutil

import pytest

from tests.conftest import ROOT, WORKFLOWS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_python_examples(page):
    """Gives the names that they define."""
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {"__name__": "__main__"}, page.name, None, 0
    )
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(examples, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed
    return examples.globs


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "pycon") and p.stem != "tutorial"],  # which has its own test
    ids=lambda page: page.name,
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python_examples(page)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "toml") or blocks(p, "console")],
    ids=lambda page: page.name,
)
def test_specs_and_commands(page, cli, tmp_path):
    shutil.copytree(WORKFLOWS, tmp_path, dirs_exist_ok=True)
    for text in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(text, "utf-8")
        shown = cli("run", "example.toml", "--replications", 1000).stdout
        assert ("first order" if "sensitivity" in text else "mean ± stderr") in shown
    for line in "".join(blocks(page, "console")).splitlines():
        assert line.startswith("$ mcpoisson ")
        cli(*shlex.split(line, comments=True)[2:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_statement_is_complete_at_the_prompt(page):
    """There a block needs an empty line after it, which doctest does not ask for."""
    for typed in re.findall(r"^>>> .*(?:\n\.\.\..*)*", "".join(blocks(page, "pycon")), re.M):
        source = "\n".join(line[len(">>> ") :] for line in typed.split("\n"))
        assert codeop.compile_command(source), typed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            anchors = [re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings]
            assert anchor in anchors, name
