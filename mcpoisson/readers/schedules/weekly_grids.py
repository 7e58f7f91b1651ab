"""A week as a grid: hours down and weekdays across, or the other way round."""

import re

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import FloatArray
from mcpoisson.processes.nonhomogeneous.clocks import Clock, clocked
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers.formats.table_source import Header, Source
from mcpoisson.readers.meaning import dates, header_rows, headings, numerals, time_units
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.time_units import DAY, HOUR, STATE_UNIT, WEEK
from mcpoisson.readers.meaning.wording import Complain, columns_line
from mcpoisson.readers.schedules import period_times, periods, quantities
from mcpoisson.readers.schedules.periods import TOLERANCE
from mcpoisson.readers.schedules.quantities import STAFF, Request

_FIRST_CELL = "the first cell"


def is_grid(source: Source, header: Header) -> bool:
    corner, *across = header.headings
    if _has_days_across(header):
        return True
    hours = across[:2]
    has_hours = len(hours) == 2 and all(re.match(r"(?i)\d|noon|midn", cell) for cell in hours)
    if not has_hours or dates.is_weekday(corner):
        return False
    below = header_rows.sample_below(source, header).rows[:2]
    return len(below) == 2 and all(dates.is_weekday(row[0]) for row in below)


def _has_days_across(header: Header) -> bool:
    return sum(map(dates.is_weekday, header.headings[1:])) > 1


def read(source: Source, header: Header, request: Request) -> tuple[PiecewiseConstant, str]:
    """The week, from the first day listed, and a line that says what was read."""
    corner, *across = header.headings
    while not across[-1]:
        across.pop()

    def in_header(_: int, problem: str) -> ValueError:
        return source.error(header.line, problem)

    if len(set(across)) < len(across):
        raise in_header(0, "two columns have the same heading")
    rows, values = _cells(source, header, across, are_staff=request.wanted == STAFF)
    down = rows.texts(_FIRST_CELL)
    about_days: Complain
    about_hours: Complain
    if _has_days_across(header):
        day_names, hour_labels = across, down
        about_days, about_hours = in_header, rows.error
    else:
        day_names, hour_labels = down, across
        about_days, about_hours = rows.error, in_header
        values = values.T
    weekdays = _weekdays(day_names, about_days)

    unit = request.unit
    if not unit:
        raise in_header(0, f"a week needs a unit; {STATE_UNIT}")
    times = period_times.of_single_cells(hour_labels, corner, HOUR, unit, about_hours)
    edges, order = periods.joined(times, about_hours, sort_first=False)
    edges = time_units.converted(edges, times.unit or unit, unit)
    per = headings.unit_of_rates([corner, *source.titles(header)])
    role = _role_of_cells(request, per, edges, in_header)
    rates = quantities.rates_of(role, values[:, order], edges, per, unit)
    midnights = [(day - weekdays[0]) % 7 * DAY / unit for day in weekdays]
    table = _joined(dict(zip(midnights, rates, strict=True)), edges, WEEK / unit, in_header)

    hours = " to ".join(time_units.as_clock(edge * unit) for edge in edges[[0, -1]])
    span = f"a week from {day_names[0]}: {len(weekdays)} days of {hours}"
    note = quantities.note(table, span, role) + rows.remarks()
    return clocked(table, Clock(unit, weekdays[0], weekly=True)), note


def _cells(
    source: Source, header: Header, across: list[str], are_staff: bool
) -> tuple[DataRows, FloatArray]:
    """The rows, and the numbers under each heading."""
    places = {f"the cell under {heading}": place for place, heading in enumerate(across, 1)}
    rows = DataRows(source, header._replace(places={_FIRST_CELL: 0} | places))
    columns = numerals.numbers(rows, list(places))
    for name, column in zip(places, columns, strict=True):
        rows.require(name, column, column >= 0, "not be negative")
        if are_staff:
            rows.require(name, column, column % 1 == 0, "be a whole number")
    return rows, np.array(columns)


def _weekdays(names: list[str], complain: Complain) -> list[int]:
    weekdays: list[int] = []
    for index, name in enumerate(names):
        day = dates.weekday(name)
        if day is None or day in weekdays:
            raise complain(index, f"{checks.brief(name)} is not another day of the week; remove it")
        weekdays.append(day)
    return weekdays


def _role_of_cells(
    request: Request, per: float | None, edges: FloatArray, complain: Complain
) -> str:
    """No heading says it. Rates and counts are the same where each period is one unit long."""
    named = [role for role in request.wanted if request.given.get(role)]
    if named or per or request.wanted == STAFF or np.allclose(np.diff(edges), 1):
        return (named or request.wanted)[0]
    raise complain(
        0,
        "the cells could be rates in the time_unit, or counts for each period. If they are counts, "
        f"add {columns_line({'count': '*'})}; if they are rates, write rate in place of count",
    )


def _joined(
    rates_by_midnight: dict[float, FloatArray], edges: FloatArray, week: float, complain: Complain
) -> PiecewiseConstant:
    """Nobody arrives outside the hours and the days that are listed."""
    knots = [0.0]
    rates: list[float] = []

    def close_until(time: float) -> None:
        if time > knots[-1] + TOLERANCE:
            knots.append(time)
            rates.append(0.0)

    for midnight in sorted(rates_by_midnight):
        opening = midnight + edges[0]
        if opening < knots[-1] - TOLERANCE:
            raise complain(0, "the periods of one day cover more than 24 hours")
        close_until(opening)
        knots.extend((midnight + edges[1:]).tolist())
        rates.extend(rates_by_midnight[midnight].tolist())
    close_until(week)
    return PiecewiseConstant(knots, rates)
