"""Results as HTML. Text is escaped as it goes into an element."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

from mcpoisson.results.displays import cautions, model_arguments, overview
from mcpoisson.results.displays.tables import Table, text_columns
from mcpoisson.results.records.record import Outcome

_WARNING_STYLE = "style=color:#b45309"


def element(tag: str, text: Any, attributes: str = "") -> str:
    # A notebook would typeset what lies between dollar signs, unless they are apart in the tree.
    escaped = html.escape(str(text)).replace("$", "<span>$</span>")
    opening = f"{tag} {attributes}" if attributes else tag
    return f"<{opening}>{escaped}</{tag}>"


def folded(summary: str, content: str, attributes: str = "") -> str:
    """`content`, which is HTML, hidden until `summary` is clicked."""
    opening = f"details {attributes}" if attributes else "details"
    return f"<{opening}>{element('summary', summary)}{content}</details>"


def table(rows: Table) -> str:
    on_the_left = text_columns(rows)
    styles = [f"style=text-align:{'left' if name in on_the_left else 'right'}" for name in rows[0]]
    return _table(rows, styles)


def _table(rows: Table, styles: list[str]) -> str:
    head = _table_row("th", rows[0].keys(), styles)
    body = "".join(_table_row("td", row.values(), styles) for row in rows)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _table_row(tag: str, texts: Iterable[str], styles: list[str]) -> str:
    cells = (element(tag, text, style) for text, style in zip(texts, styles, strict=True))
    return f"<tr>{''.join(cells)}</tr>"


def named_texts(headings: tuple[str, str], texts: Mapping[str, str]) -> str:
    """A table of names and texts, or nothing if there are none."""
    rows = [dict(zip(headings, pair, strict=True)) for pair in texts.items()]
    return _table(rows, 2 * ["style=text-align:left;white-space:pre-line"]) if rows else ""


def warning(text: str) -> str:
    return element("p", text, _WARNING_STYLE)


def notices(outcome: Outcome) -> str:
    return "".join(warning(f"Warning: {text}.") for text in outcome.notices())


def listed_cautions(outcome: Outcome) -> str:
    """More than one are folded away, since their marks show where they apply."""
    texts = [
        f"{cautions.MARK} Caution about {subject}. {text}"
        for subject, text in cautions.by_kind(outcome)
    ]
    paragraphs = "".join(map(warning, texts))
    if len(texts) < 2:
        return paragraphs
    heading = f"{len(texts)} cautions about the estimates marked {cautions.MARK}"
    summary = element("summary", heading, _WARNING_STYLE)
    return f'<details class="cautions">{summary}{paragraphs}</details>'


def arguments(outcome: Outcome) -> str:
    """A table of the model's arguments, or nothing if it has none."""
    texts = {
        name: "\n".join(model_arguments.lines_of(text))
        for name, text in overview.arguments(outcome).items()
    }
    return named_texts(("argument", "value"), texts)


def for_notebook(outcome: Outcome) -> str:
    parts = []
    if title := overview.title(outcome):
        parts.append(element("div", title))
    if argument_table := arguments(outcome):
        parts.append(folded(overview.model_name(outcome), argument_table))
    else:
        parts.append(element("div", overview.model_name(outcome)))
    parts.append(element("div", overview.ending(outcome)))
    parts += [element("div", finding) for finding in overview.findings(outcome)]
    parts += [notices(outcome), listed_cautions(outcome)]
    if outcome.is_sweep:
        parts.append(element("div", overview.sweep_key(outcome)))
    tables = overview.tables(outcome)
    parts += map(table, tables)
    parts += [element("div", footnote) for footnote in overview.footnotes(tables)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
