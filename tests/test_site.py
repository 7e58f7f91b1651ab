"""What `make docs` has built."""

import json
import re

import pytest

from tests import public
from tests.conftest import ROOT

SITE = ROOT / "build/site"
SEARCHES = {
    "confidence interval": "results",
    "expected shortfall": "results",
    "importance sampling": "sharper",
    "variance reduction": "sharper",
    "reneging": "queues",
    "Erlang": "queues",
}

pytestmark = pytest.mark.site


@pytest.fixture(scope="module")
def index():
    text = (SITE / "searchindex.js").read_text("utf-8")
    return json.loads(text.removeprefix("Search.setIndex(").removesuffix(")"))


def test_no_page_needs_the_network():
    pages = list(SITE.rglob("*.html"))
    assert len(pages) > 100
    remote = r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="(?:https?:)?//'
    assert not [page.name for page in pages if re.search(remote, page.read_text("utf-8"))]


def test_no_page_names_the_folder_in_which_it_was_built():
    assert not [page.name for page in SITE.rglob("*.html") if str(ROOT) in page.read_text("utf-8")]


def test_a_search_finds_every_public_name(index):
    listed = {
        f"{parent.rpartition('.')[2]}.{entry[-1]}"
        for parent, entries in index["objects"].items()
        for entry in entries
    }
    listed |= {name.partition(".")[2] for name in listed}
    for name in public.TOP_LEVEL:
        assert name.rpartition(".")[2] in listed
    for name in public.METHODS | public.PROPERTIES:
        assert ".".join(name.split(".")[-2:]) in listed


@pytest.mark.parametrize(("words", "page"), SEARCHES.items())
def test_a_search_for_the_field_s_words_finds_a_heading(words, page, index):
    found_in = {
        index["docnames"][place]
        for heading, places in index["alltitles"].items()
        if words.lower() in heading.lower()
        for place, _ in places
    }
    assert page in found_in
