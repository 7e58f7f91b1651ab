"""Pieces of Markdown for the generated pages."""

import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(text: str) -> str:
    """Outside backticks, signs that Markdown would act on stay text."""
    pieces = re.split(r"(``.*?``|\[?`.*?`(?:\]\(.*?\))?)", text)
    pieces[::2] = [re.sub(r"([*<\[_])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces).replace("|", r"\|")


def toctree(entries: Iterable[str], options: Iterable[str] = (":hidden:",)) -> str:
    return "\n".join(["```{toctree}", *options, "", *entries, "```"])
