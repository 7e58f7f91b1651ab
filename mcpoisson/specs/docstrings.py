"""Reading the package's own NumPy-style docstrings, which describe most of a spec's keys."""

import inspect
import re
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """An argument, a key or an output."""

    name: str
    kind: str
    meaning: str


def summary_of(documented: Any) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0]


def entries_of(documented: Any, heading: str) -> list[Entry]:
    """The entries of one section, such as "Parameters", each with its text on one line."""
    headings_and_texts = re.split(
        r"^(\w[\w ]*)\n-+\n", inspect.getdoc(documented) or "", flags=re.M
    )
    sections = dict(zip(headings_and_texts[1::2], headings_and_texts[2::2], strict=True))
    entries = []
    for text in re.split(r"\n(?=\S)", sections.get(heading, "").strip()):
        first_line, _, meaning = text.partition("\n")
        name, _, kind = first_line.partition(" : ")
        if name:
            entries.append(Entry(name, kind, " ".join(meaning.split())))
    return entries
