"""Tables of text, and fitting them to a width."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

Row: TypeAlias = dict[str, str]
"""The text of each cell, under its column's heading."""
Table: TypeAlias = list[Row]
Measure: TypeAlias = Callable[[Table, str], int]
"""The width in characters of the column that has a heading."""

GAP = 2
"""The characters between two columns."""
_LEAST_ROOM = 40
"""The characters that other columns may always take beside the key columns."""


class Section(NamedTuple):
    """A table at its full width, and the ways in which it may be made narrower."""

    title: str
    rows: Table
    key_columns: int = 1
    """The first few, which say what a row is about."""
    spare: tuple[str, ...] = ()
    """The columns that give way, in this order, before the table is cut in two."""
    transposed: Table | None = None
    """The same cells with rows for columns, to be used if that takes fewer tables."""


def _widest(rows: Table, heading: str) -> int:
    return max(len(heading), *(len(row.get(heading, "")) for row in rows))


def fitted(section: Section, width: int, measure: Measure = _widest) -> list[Table]:
    """The section as tables of about `width` characters at most."""
    for count in range(len(section.spare) + 1):
        left_out = section.spare[:count]
        rows = [{name: row[name] for name in row if name not in left_out} for row in section.rows]
        tables = _narrowed(rows, section.key_columns, width, measure)
        if len(tables) <= 1:
            return tables
    if section.transposed:
        return min(tables, _narrowed(section.transposed, 1, width, measure), key=len)
    return tables


def _narrowed(rows: Table, key_columns: int, width: int, measure: Measure) -> list[Table]:
    """`rows` without their empty columns, cut into tables of about `width` characters at most.

    Each table repeats the first `key_columns`, and has only the rows with something beside those.
    """
    filled = {name for row in rows for name, cell in row.items() if cell}
    headings = list(dict.fromkeys(name for row in rows for name in row if name in filled))
    widths = {name: GAP + measure(rows, name) for name in headings}
    keys = headings[:key_columns]
    room = max(width + GAP, sum(widths[name] for name in keys) + _LEAST_ROOM)

    others = headings[key_columns:]
    key_width = sum(widths[name] for name in keys)
    groups = _packed(others, widths, room - key_width)
    # The narrowest room that needs no more tables shares the columns out evenly.
    for narrower in range(room - key_width, 0, -GAP):
        evener = _packed(others, widths, narrower)
        if len(evener) > len(groups):
            break
        groups = evener

    tables = []
    for group in groups:
        table = [{name: row.get(name, "") for name in keys + group} for row in rows]
        if group:
            table = [row for row in table if any(row[name] for name in group)]
        if table:
            tables.append(table)
    return tables


def _packed(headings: list[str], widths: dict[str, int], room: int) -> list[list[str]]:
    """In order, and as many to a group as fit; a group has at least one, if there are any."""
    groups: list[list[str]] = [[]]
    used = 0
    for heading in headings:
        if groups[-1] and used + widths[heading] > room:
            groups.append([])
            used = 0
        groups[-1].append(heading)
        used += widths[heading]
    return groups


def text_columns(rows: Table) -> set[str]:
    """The first column, and those in which no cell begins as a number does. They go on the left."""
    first, *others = rows[0]
    numeric = {name for row in rows for name, cell in row.items() if cell.lstrip("-")[:1].isdigit()}
    return {first, *others} - (numeric - {first})


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a terminal does not obey them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
