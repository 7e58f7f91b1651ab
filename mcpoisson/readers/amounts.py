"""`read_amounts`: claims or other amounts, perhaps with weights."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import FloatArray
from mcpoisson.laws.empirical import Empirical, taking_over
from mcpoisson.readers import money
from mcpoisson.readers.formats.opening import Options, Table, opened
from mcpoisson.readers.formats.table_source import Header, NoHeaderError, Source
from mcpoisson.readers.meaning import dates, header_rows, headings, numerals, time_units, totals
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.numerals import CURRENCY
from mcpoisson.readers.meaning.wording import columns_line, counted, shown, the_only, warn

_HEADINGS = {
    "amount": r"amounts?",
    "weight": r"weights?|probability|probabilities|prob|likelihood|chance|frequency|freq",
    "likely weight": r"counts?|n|p|w|%|share|percent|proportion|(number|no\.?) of \w+|number|"
    r"claims|occurrences|times",
    "possible weight": r".*\b(counts?|weight(s|ing)?|wg?t|probabilit\w+|prob|freq(uency)?|pmf|pct)"
    r"\b.*",
}
_AMOUNT = (
    rf"[-+−(']? *(?:{CURRENCY})?\s*-?\.?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*(?:{CURRENCY})?\)?"
    r"|(\d+ days )?\d+(:\d\d){1,2}(\.\d+)?"
)
_NOT_AMOUNTS = r"year|date|period|\btimes\b|(?<![a-z])(id|no|nr|num|number|ref|index)\b|#"
_PROBABILITIES = r"probability|probabilities|prob|likelihood|chance"
_RUNNING_TOTALS = r"\bcum|exceed|\bcdf\b"
_ROUNDING_OF_PROBABILITIES = 0.05
"""How far from 1 or 100 their sum may be, as a share of that, without a warning."""

_MILLISECOND = time_units.SECOND / 1000
_MILLISECONDS = r"\b(ms|msecs?|millis|milliseconds?)\W*$"
_WORD_FOR_UNIT = r"\b(seconds|secs?|minutes|mins|hours|hrs?|days|weeks|months|years|ms)\b"


def read_amounts(
    source: Table,
    *,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
) -> Empirical:
    """Read past claims, service times or other amounts, as an empirical distribution.

    The amounts are the column headed "amount", the column that `columns` names, or a table's only
    column. Numbers may have thousands separators and one currency sign, and (700) is -700. Money is
    never rescaled.

    Parameters
    ----------
    source : path or data frame
        A CSV file, an Excel workbook or a Parquet file; or a pandas or Arrow table.
    columns : dict, optional
        The heading of each role, as in `{"amount": "Paid"}`. The roles are "amount" and "weight",
        which is a probability or how often the amount occurred. By default the weights are under a
        heading such as "weight" or "probability", or else are equal. The heading "" says that no
        column has that role.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. By default the cells must show it,
        which a cell such as 1.200 may not.
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        For durations, the unit to convert them to. Their own unit comes from a heading such as
        "duration (s)", or from cells like 0:04:30. Without such a unit, and by default, nothing is
        converted.
    sheet : str, optional
        The name of a workbook's sheet. By default the one visible sheet whose headings fit is read.

    Returns
    -------
    mcpoisson.laws.Empirical
        The law that picks one of the amounts, which are its `values`. Use it as a model's
        `severity`, `service` or `patience`.

    Raises
    ------
    ValueError
        If the table cannot be understood, could mean two things, or has a row of totals. The
        message names the line or the heading, and the way out.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> from pathlib import Path
    >>> _ = Path("claims.csv").write_text("id;Paid\\n1;1.200,50\\n2;80\\n")
    >>> mc.read_amounts("claims.csv", columns={"amount": "Paid"}).values
    array([1200.5,   80. ])
    """
    return described(source, Options(columns, decimal, sheet, time_unit=time_unit))[0]


def described(table: Any, options: Options) -> tuple[Empirical, str]:
    """The law, and a line that says what was read."""
    given = header_rows.checked_columns(options.columns, ("amount", "weight"))
    unit = time_units.unit_seconds(options.time_unit)
    rows = DataRows(*opened(table, options, lambda source: _header(source, given)))
    heading = rows.heading("amount")

    are_clock_times = rows.blocks("amount")[0].contains(":")
    roles = [role for role in rows.header.places if role != "amount" or not are_clock_times]
    columns = dict(zip(roles, numerals.numbers(rows, roles), strict=True))
    values = _seconds(rows, unit) if are_clock_times else columns["amount"]
    weights = columns.get("weight")
    totals.require_none(rows, values)
    if weights is not None:
        rows.require("weight", weights, weights >= 0, "not be negative")
        _warn_if_not_a_distribution(rows, values, weights)

    own_unit = time_units.SECOND if are_clock_times else _unit_of_durations(heading)
    if own_unit and unit:
        values = time_units.converted(values, own_unit, unit)
    elif money.names_multiple(heading) or (own_unit and re.search(r"[(\[]", heading)):
        rows.warn(f"the amounts stay in the unit of their heading, {heading!r}")
    elif unit:
        _warn_of_other_unit(rows, unit)
    else:
        money.warn_of_multiple_in_title(rows)
    money.warn_of_several_currencies(rows)
    with checks.within(rows.source.name):
        law = taking_over(values, weights)

    note = counted(len(values), "amount")
    if weights is not None:
        note += f" weighted by {rows.heading('weight')}"
    note += f", mean {shown(np.average(values, weights=weights))}, largest {shown(values.max())}"
    if heading.lower() not in ("", "amount"):
        note += f"; under the heading {heading}"
    if own_unit and unit and own_unit != unit:
        note += f"; converted to the time_unit, {options.time_unit}"
    return law, note + rows.remarks()


def _warn_if_not_a_distribution(rows: DataRows, values: FloatArray, weights: FloatArray) -> None:
    """The points of a distribution function, or of an exceedance curve, look like weights."""
    heading = rows.heading("weight")
    words = headings.spaced(heading)
    total = float(weights.sum())
    if re.search(_RUNNING_TOTALS, words):
        doubt = f"{heading!r} seems to be cumulative"
    elif re.fullmatch(_PROBABILITIES, headings.normal(words)) and total and not _is_whole(total):
        steps = np.diff(weights[values.argsort()])
        if not ((steps >= 0).all() or (steps <= 0).all()):
            return
        doubt = f"{heading!r} sums to {shown(total)} and not to 1, so it may be cumulative"
    else:
        return
    rows.warn(
        f"{doubt}, but each number is taken as the weight of its own amount; for cumulative or "
        "exceedance probabilities, give their differences"
    )


def _is_whole(total: float) -> bool:
    """Whether probabilities with this sum are all of a distribution, as shares or percentages."""
    return any(math.isclose(total, x, rel_tol=_ROUNDING_OF_PROBABILITIES) for x in (1, 100))


def _unit_of_durations(heading: str) -> float | None:
    if re.search(_MILLISECONDS, headings.spaced(heading)):
        return _MILLISECOND
    return headings.unit_of_durations(heading)


def _warn_of_other_unit(rows: DataRows, unit: int) -> None:
    """A unit amid a heading's words may not be that of the column, and months have no length."""
    heading = rows.heading("amount")
    word = re.search(_WORD_FOR_UNIT, headings.spaced(heading))
    if word and time_units.duration(word[0]) != unit:
        rows.warn(
            f"the amounts are taken to be in {time_units.unit_name(unit)}s already, although "
            f"{heading!r} says {word[0]}; convert them, or end the heading with a unit such as "
            "(seconds) or (days)"
        )


def _seconds(rows: DataRows, unit: int | None) -> FloatArray:
    """Of cells like 0:04:30. With one colon, they could be in hours or in minutes."""
    cells = rows.texts("amount")
    seconds = {
        cell: time_units.clock(cell) if cell.count(":") == 2 else None for cell in set(cells)
    }
    values = [seconds[cell] for cell in cells]
    if None in values:
        row = values.index(None)
        problem = "not a number, or hours, minutes and seconds like 0:04:30"
        raise rows.error(row, f"amount is {checks.brief(cells[row])}, {problem}")
    if not unit:
        raise rows.error(0, f"{cells[0]} is a duration; {time_units.STATE_UNIT}")
    return np.array(values, float)


def _role(heading: str) -> str | None:
    name = headings.normal(headings.spaced(heading))
    return next((role for role, words in _HEADINGS.items() if re.fullmatch(words, name)), None)


def _is_amount(cell: str) -> bool:
    return len(cell) < headings.LONGEST_HEADING and bool(re.fullmatch(_AMOUNT, cell))


def _header(source: Source, given: dict[str, str]) -> Header:
    for header in source.possible_headers():
        places = header_rows.places_by_role(header.headings, given, _role)
        likely = places.pop("likely weight", [])
        possible = places.pop("possible weight", [])
        if "amount" in places and all(places.values()):
            if "weight" not in places and "weight" not in given:
                _ask_about_weights(source, header, given, likely, possible)
            return header_rows.with_places(source, header, places)
    lone = None if any(given.values()) else _lone_column(source) or _beside_row_numbers(source)
    if lone:
        return lone
    raise _refusal(source, given)


def _ask_about_weights(
    source: Source, header: Header, given: dict[str, str], likely: list[int], possible: list[int]
) -> None:
    """A `possible` column among many only gets a warning: a claim may have a vehicle's weight."""
    if not likely and not possible:
        return
    heading = header.headings[(likely or possible)[0]]
    question = (
        f"{source.name}: {heading!r} may be weights. If it is, add "
        f'{columns_line(given | {"weight": heading})}; if not, give weight the heading ""'
    )
    if likely or len(header.headings) == 2:
        raise ValueError(question)
    warn(question)


def _lone_column(source: Source) -> Header | None:
    """A file of one column will do whatever its heading, or with none."""
    as_written = source.as_one_column()
    lines = [line.strip('"') for line in as_written]
    first = next((index for index, line in enumerate(lines) if _is_amount(line)), None)
    if first is None:
        return None
    above = [index for index in range(first) if lines[index]]
    heading = lines[above[-1]] if above else ""
    if source.may_part_cells(heading):
        return None
    for index in above:
        if _is_misprinted_amount(lines[index], may_be_title=index < above[-1]):
            problem = f"{checks.brief(lines[index])} is neither a heading nor an amount"
            raise source.error(index + 1, problem)
    cells = [line for line in as_written[first:] if line]
    if not above and not source.decimal and _may_be_two_columns(cells):
        raise source.error(
            first + 1,
            f'{cells[0]} could be one number or two columns; add a header row, such as "id,amount" '
            'or "amount"',
        )
    return Header(first, None, [heading], {"amount": 0})


def _is_misprinted_amount(line: str, may_be_title: bool) -> bool:
    """Whether a line above the amounts has digits, other than in a year, a unit or a title."""
    if line.startswith("#") or (may_be_title and len(re.findall(r"[^\W\d]{3,}", line)) > 1):
        return False
    year_after_word = r"(?<=[^\W\d]{4})\D*(19|20)\d\d(?![\d.,])"
    note_in_brackets = r"[(\[].*[)\]]$"
    bare = re.sub(f"{year_after_word}|{note_in_brackets}", "", line[: headings.LONGEST_HEADING])
    bare = re.sub(money.MULTIPLE, "", bare)
    return bool(re.search(r"\d", bare))


def _may_be_two_columns(lines: list[str]) -> bool:
    """Lines such as 1,100 and 2,250 may be ids and amounts, or numbers with a comma."""
    if not all(re.fullmatch(r"\d+,[\d.]+", line) for line in lines):
        return False
    ids = [int(line.partition(",")[0]) for line in lines]
    are_consecutive = len(ids) > 1 and ids == list(range(ids[0], ids[0] + len(ids)))
    return are_consecutive or any("." in line for line in lines)


def _beside_row_numbers(source: Source) -> Header | None:
    """One column, as R's `write.csv` and pandas write it: after row numbers with no heading."""
    header = next(source.possible_headers(), None)
    if header is None or len(header.headings) != 2:
        return None
    sample = header_rows.sample_below(source, header)
    if sample.has_row_numbers(0) and 1 in sample.places_where(_is_amount):
        return header._replace(places={"amount": 1})
    return None


def _refusal(source: Source, given: dict[str, str]) -> NoHeaderError:
    """A heading is offered only if no other column could hold the amounts."""
    needed = header_rows.needed_names(given, "amount")
    sample = header_rows.likeliest(source, needed)
    numeric = sample.headings_where(lambda cell: _is_amount(cell) and not dates.is_date(cell))
    candidates = [
        heading
        for heading in numeric
        if _role(heading) != "weight" and not re.search(_NOT_AMOUNTS, headings.spaced(heading))
    ]
    offered = {"amount": the_only(candidates)}
    if given.get("amount") in sample.headings:  # so it is the weights that were not found
        offered = {"amount": given["amount"], "weight": the_only([])}
    return header_rows.refusal(source, sample, needed, header_rows.naming(offered))
