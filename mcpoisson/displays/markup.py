"""Results as HTML. All text is escaped here, and nowhere else."""

import html
from typing import Any

from mcpoisson.displays import tables
from mcpoisson.estimates.record import Outcome


def element(tag: str, text: Any, attributes: str = "") -> str:
    # A notebook would typeset what lies between dollar signs, unless they are apart in the tree.
    escaped = html.escape(str(text)).replace("$", "<span>$</span>")
    return f"<{tag}{attributes and ' '}{attributes}>{escaped}</{tag}>"


def table(rows: tables.Words) -> str:
    def line(tag: str, cells: Any) -> str:
        sides = ["left"] + ["right"] * (len(cells) - 1)
        styled = zip(cells, sides, strict=True)
        return f"<tr>{''.join(element(tag, c, f'style=text-align:{s}') for c, s in styled)}</tr>"

    body = "".join(line("td", row.values()) for row in rows)
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def estimates(outcome: Outcome, above: str | None = None) -> str:
    """The heading, notices and tables of a result or a sweep, less a title already `above`."""
    lines = [element("div", line) for line in tables.heading(outcome) if line != above]
    lines += [
        element("p", f"Warning: {text}.", "style=color:#b45309") for text in outcome.notices()
    ]
    lines += [
        element("p", f"(!) Caution, {text}", "style=color:#b45309") for text in outcome.cautions()
    ]
    shown = "".join(lines) + "".join(map(table, tables.for_people(outcome)))
    return f'<div class="tex2jax_ignore mathjax_ignore">{shown}</div>'
