"""A table of joint samples, such as a posterior: a column for each input, a row for each draw."""

import re
from typing import Any

from mcpoisson.common.hints import FloatArray
from mcpoisson.readers.formats.opening import Options, opened
from mcpoisson.readers.formats.table_source import Header, NoHeaderError, Source, is_comment
from mcpoisson.readers.meaning import header_rows, numerals
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.wording import counted

_BOOKKEEPING = re.compile(r"\.?(chain|draw|iteration)|.*__|unnamed: \d+|", re.IGNORECASE)
"""The headings of what Stan, ArviZ, pandas and R write beside the draws, and of row numbers."""


def described(table: Any, options: Options) -> tuple[dict[str, FloatArray], str]:
    """The columns by their inputs' names, and a line that says what was read.

    `options.columns` maps names to headings. Without it, each heading is a name.
    """
    rows = DataRows(*opened(table, options, lambda source: _header(source, options.columns)))
    _refuse_summary_rows(rows)
    if not options.columns:
        _warn_of_text_columns(rows)
    names = list(rows.header.places)
    columns = dict(zip(names, numerals.numbers(rows, names), strict=True))
    note = f"{counted(len(columns[names[0]]), 'joint sample')} of {', '.join(names)}"
    return columns, note + rows.remarks()


def _refuse_summary_rows(rows: DataRows) -> None:
    """A row of totals or means has a word where the draws have their numbers."""
    is_numbered = 0 in rows.other_places and rows.first_rows[0][0].isdecimal()
    if not is_numbered or rows.header.headings[0].endswith("__"):
        return
    for row, cells in enumerate(rows.last_rows, -len(rows.last_rows)):
        if cells[0] and not header_rows.is_value(cells[0]):
            raise rows.error(row, f"the row {cells[0]!r} is not a draw; remove it")


def _warn_of_text_columns(rows: DataRows) -> None:
    for place in rows.other_places:
        heading = rows.header.headings[place]
        if not _BOOKKEEPING.fullmatch(heading):
            rows.warn(f"the column {heading!r} holds text, so it is not taken as an input")


def _header(source: Source, wanted: dict[str, str] | None) -> Header:
    if wanted:
        return _with_headings(source, wanted)
    header = _above_the_numbers(source)
    sample = header_rows.sample_below(source, header)
    places: dict[str, list[int]] = {}
    for place, heading in enumerate(header.headings):
        cells = sample.cells(place)
        is_text = bool(cells) and not any(map(header_rows.is_value, cells))
        if not is_text and not _BOOKKEEPING.fullmatch(heading):
            places.setdefault(heading, []).append(place)
    if not places:
        raise source.error(header.line, "no heading names an input")
    return header_rows.with_places(source, header, places)


def _with_headings(source: Source, wanted: dict[str, str]) -> Header:
    """The first row that has the heading of each input."""
    for header in source.possible_headers():
        places = header_rows.places_by_role(header.headings, wanted, lambda _: None)
        if places.keys() == wanted.keys() and all(places.values()):
            return header_rows.with_places(source, header, places)
    needed = " and ".join(wanted.values())
    sample = header_rows.likeliest(source, needed)
    raise header_rows.refusal(source, sample, needed, "Give each input's own heading as column")


def _above_the_numbers(source: Source) -> Header:
    """The first row of words that names the most columns of numbers. A title names fewer."""

    def named_numbers(header: Header) -> int:
        is_remark = is_comment(header.headings) or header.headings[0].startswith("sep=")
        if is_remark or any(map(_is_number, header.headings)):
            return 0
        places = header_rows.sample_below(source, header).places_where(header_rows.is_value)
        return sum(bool(header.headings[place]) for place in places)

    header = max(source.possible_headers(), key=named_numbers, default=None)
    if header is None or not named_numbers(header):
        raise NoHeaderError(
            f"{source.name} has no row of headings above numbers; put the inputs' names there"
        )
    return header


def _is_number(cell: str) -> bool:
    """A name such as "IFR1" has the form of an amount in a currency, but is none."""
    return header_rows.is_value(cell) and not cell.isidentifier()
