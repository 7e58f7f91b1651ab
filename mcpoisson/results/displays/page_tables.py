"""The tables of a report. Their cells can wrap, so they hold more than a terminal's do."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mcpoisson.results.displays import tables, wording
from mcpoisson.results.displays.estimate_text import SPARKS
from mcpoisson.results.displays.markup import element
from mcpoisson.results.displays.tables import Section, Table

_PAGE_WIDTH = 160
_WIDEST_IN_LINE = 112
"""In a wider table, each error bar goes under its estimate."""
_WIDEST_PROSE = 28
"""Longer words in a cell wrap. These three are in characters."""
_SMALL_TYPE = 0.8
"""The size of an error bar beside that of its estimate."""
_DIGITS_PER_CHARACTER = 0.9
"""Spaces and points are narrower than digits."""
_MOST_ROWS_UNBROKEN = 20
"""A table of more may run on to the next printed page."""
_ESTIMATE = re.compile(r"(-?\d\S*|beyond the sample) (± \S+|\[.*\]|each time)(.*)")
_INTERVAL = re.compile(r"(-?\d\S* to) (\S+)")
_EMPTY_BLOCK = "░"


class Parts(NamedTuple):
    """The text of an estimate, such as "560.1 ± 2.1 at 44"."""

    value: str
    error: str
    rest: str


def parts_of(text: str) -> Parts:
    match = _ESTIMATE.fullmatch(text)
    return Parts(*match.groups()) if match else Parts(text, "", "")


def as_html(sections: Iterable[Section]) -> str:
    blocks = []
    for section in sections:
        for i, table in enumerate(_fitted(section)):
            heading = element("h3", section.title) if section.title and not i else ""
            blocks.append(f'<div class="{_classes(table)}">{heading}{_table(table)}</div>')
    return "\n".join(blocks)


def _fitted(section: Section) -> list[Table]:
    """A table is transposed, if it can be, before its error bars go under their estimates."""
    if section.transposed:
        in_line = tables.fitted(section, _WIDEST_IN_LINE, _width_of)
        if len(in_line) == 1:
            return in_line
    return tables.fitted(section, _PAGE_WIDTH, _width_of)


def _classes(table: Table) -> str:
    classes = ["table"]
    if len(table) <= _MOST_ROWS_UNBROKEN:
        classes.append("short")
    if sum(tables.GAP + _width_of(table, heading) for heading in table[0]) > _WIDEST_IN_LINE:
        classes.append("stacked")
    return " ".join(classes)


def _width_of(rows: Table, heading: str) -> int:
    widths = [len(heading) / 2, *map(len, heading.split())]
    for row in rows:
        value, error, rest = parts_of(row.get(heading, ""))
        widths.append(min(len(value), _WIDEST_PROSE) + _SMALL_TYPE * len(error + rest))
    return round(max(widths))


def _table(rows: Table) -> str:
    on_the_left = tables.text_columns(rows)
    head = []
    columns = []
    for heading in rows[0]:
        cells = [row[heading] for row in rows]
        if heading in on_the_left:
            style, drawn = "class=text", list(map(_text, cells))
        elif any(parts_of(cell).error for cell in cells):
            style, drawn = "class=estimate", _estimates(cells)
        else:
            style, drawn = "", list(map(_plain_number, cells))
        head.append(element("th", wording.unbracketed(heading), style))
        columns.append(drawn)
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    return f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>{body}</tbody></table>"


def _text(cell: str) -> str:
    is_chart = cell.strip() and not cell.strip(f"{SPARKS}{_EMPTY_BLOCK} ")
    if is_chart:
        return element("td", cell.rstrip(_EMPTY_BLOCK), "class=chart")
    return element("td", wording.unbracketed(cell), "class=text")


def _estimates(cells: list[str]) -> list[str]:
    """The error bars are in small type, and all of one width so that the estimates line up."""
    all_parts = [parts_of(cell) for cell in cells]
    longest = max(len(error + rest) for _, error, rest in all_parts)
    style = f"style=min-width:{_DIGITS_PER_CHARACTER * longest:.1f}ch"
    return [
        f"<td class=estimate>{element('span', value)} {element('small', error + rest, style)}</td>"
        for value, error, rest in all_parts
    ]


def _plain_number(cell: str) -> str:
    """An interval may wrap after "to", and nowhere else."""
    if interval := _INTERVAL.fullmatch(cell):
        return f"<td>{element('span', interval[1])} {element('span', interval[2])}</td>"
    return element("td", cell)
