"""`read_rates` and `read_staffing`: tables with a value for each period."""

import re
from collections.abc import Mapping
from typing import Any

from mcpoisson.processes.nonhomogeneous.clocks import Clock, clocked
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers import cells, headings, periods, sheets, times, weeks
from mcpoisson.readers.intensity import STAFF, VALUES, converted, note, rates_of, span_of
from mcpoisson.readers.sheets import Header, Sheet
from mcpoisson.readers.times import STATE_UNIT

_STAFF = re.compile(
    r"(number of |no\.? of )?"
    r"(servers|staff|staffing|agents|operators|doctors|nurses|headcount|on duty)"
    r"( on duty| scheduled)?"
)
_NOT_ARRIVALS = re.compile(r"servi|handl|aht|abandon|answer|\bend\b|\bid\b|note|comment", re.I)


def read_rates(
    source: sheets.Table,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
) -> PiecewiseConstant:
    """The intensity in a CSV file or a data frame.

    time_unit: "second", "minute", "hour", "day" or "week": what the result's times are in and its
        rates per, and the unit of a column whose heading has none.
    columns: headings for `start`, `end` or `period`, and for `rate`, `count` or `mean_gap`.
    decimal: "." or ",", if the cells do not show it.
    """
    return described(source, time_unit, columns, decimal)[0]


def read_staffing(
    source: sheets.Table,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
) -> PiecewiseConstant:
    """How many are on duty in each period, for a `ServiceCentre`.

    The arguments are those of `read_rates`, with the role `servers` in place of `rate`.
    """
    return described(source, time_unit, columns, decimal, STAFF)[0]


def described(
    table: Any, time_unit: Any, columns: Any, decimal: Any, wanted: tuple[str, ...] = VALUES
) -> tuple[PiecewiseConstant, str]:
    """The intensity, and a line that says what was read."""
    unit = times.unit_seconds(time_unit)
    given = sheets.checked_columns(columns, ("start", "end", "period", *wanted))
    source = sheets.opened(table, decimal)
    for header in sheets.rows_of_headings(source, spaces=True):
        if week := weeks.read(source, header, unit, given, wanted):
            return week
        if places := _places(header, given, wanted):
            return _listed(sheets.read(source, sheets.chosen(source, header, places)), unit, given)
    raise _refusal(source, given, wanted)


def _refusal(source: sheets.Source, given: dict[str, str], wanted: tuple[str, ...]) -> ValueError:
    header, below = sheets.likeliest(source)
    names = [x for x in header.headings if x]
    timed = next((x for x in names if _role(x) in ("start", "time")), None)
    timed = timed or next((x for x in names if not _NOT_ARRIVALS.search(x)), names[0])
    others = [x for x in names if x != timed and not _NOT_ARRIVALS.search(x)] or ["..."]
    value = next((x for x in names if _role(x) in wanted), others[-1])
    cell = dict(zip(header.headings, below, strict=False)).get(timed, "")
    role = next((role for role in wanted if role == _role(value)), wanted[0])
    guess = {"period" if periods.is_range(cell) else "start": timed, role: value}
    if not given.keys() & wanted:
        guess |= {role: name for role, name in given.items() if name in names}
    usual = "servers" if wanted == STAFF else "a rate, count or mean_gap"
    needed = " and ".join(filter(None, given.values())) or f"a start or period, and {usual}"
    advice = "; in place of rate, write count for the arrivals in each period, or mean_gap"
    return ValueError(f"{sheets.refusal(source, needed, guess)}{advice * (role == 'rate')}")


def _role(heading: str) -> str | None:
    return "servers" if _STAFF.fullmatch(sheets.normal(heading)) else headings.parsed(heading).role


def _places(
    header: Header, given: dict[str, str], wanted: tuple[str, ...]
) -> dict[str, list[int]] | None:
    found = sheets.placed(header.headings, given, _role)
    loose = found.pop("time", [0] * (header.headings[0] == ""))
    timed = [
        i for i in loose if not re.fullmatch("day|week", sheets.normal(header.headings[i]))
    ] or loose
    if "period" in found:
        found["start"] = found.pop("period")
        found.pop("end", None)
    found.setdefault("start", timed)
    roles = [role for role in wanted if given.get(role)] or [
        role for role in wanted if role in found
    ]
    found = {role: found[role] for role in ("start", "end", *roles[:1]) if role in found}
    if len(found.get("rate", ())) > 1 and "rate" not in given:  # as ever, the plain word wins
        plain = [
            i
            for i in found["rate"]
            if sheets.normal(header.headings[i]) in ("rate", "rates", "intensity")
        ]
        found["rate"] = plain or found["rate"]
    return found if roles and all(found.values()) else None


def _unit_of(sheet: Sheet, role: str, given: dict[str, str]) -> float | None:
    heading = sheet.heading(role)
    _, unit, doubt = headings.parsed(heading)
    if doubt and (
        doubt == heading or not (given.get(role) or (role == "start" and given.get("period")))
    ):
        way = "write its unit as in rate (per hour) or start (minutes)"
        if doubt != heading:
            way += f", or if that is no unit, name it with {sheets.columns_line({role: heading})}"
        raise ValueError(f"{sheet.source.name}: the unit of {heading!r} is not understood; {way}")
    return unit


def _per(sheet: Sheet, role: str, given: dict[str, str]) -> float | None:
    """The unit of the values, from their heading, a column of units or a title."""
    if role == "servers":
        return None
    if per := _unit_of(sheet, role, given):
        return per
    for i, heading in enumerate(sheet.header.headings):
        if sheets.normal(heading) in ("unit", "units") and headings.parsed(sheet.first[0][i]).unit:
            written = sheets.read(sheet.source, sheet.header._replace(places={"unit": i})).cells(
                "unit"
            )
            for row in (row for row, cell in enumerate(written) if cell != written[0]):
                raise sheet.error(row, f"the unit changes from {written[0]!r}; use one throughout")
            return headings.parsed(written[0]).unit
    titles = sheet.source.head[: sheet.header.line - 1]
    return headings.unit_of_rates(titles) if role == "rate" else None


def _require_times(
    sheet: Sheet,
    found: periods.Times,
    written: list[str],
    units: list[Any],
    per: Any,
    given: dict[str, str],
) -> None:
    """Plain numbers must not be clock times, hours of the day or the periods' own numbers."""
    heading = sheet.heading("start")
    if found.unit and (not any(units) or periods.is_bare_hour(heading)):
        periods.require_no_clock(found, written, sheet.error)
    if any(units):
        return
    numbered = re.search("period|interval|slot|window", heading, re.I)
    if numbered and found.ends is None and not given.get("start"):
        raise sheet.error(
            0,
            f"period {written[0]} says nothing of when it starts; if these are start times, add "
            f"{sheets.columns_line({'start': heading})}",
        )
    last = (found.starts if found.ends is None else found.ends).max()
    if per == times.HOUR > (found.unit or per) and 0 < found.starts.min() <= last <= 24:
        raise sheet.error(
            0, "these may be hours of the day; say, as in start (hours) or start (minutes)"
        )


def _listed(sheet: Sheet, unit: int | None, given: dict[str, str]) -> tuple[PiecewiseConstant, str]:
    *timed, role = sheet.blocks
    units, per = [_unit_of(sheet, name, given) for name in timed], _per(sheet, role, given)
    written = {name: sheet.cells(name) for name in timed}
    ranges = periods.is_range(written["start"][0]) or bool(given.get("period"))
    found = None if ranges else periods.of_clocks(written, sheet.heading("start"), sheet.error)
    *numbers, values = cells.numbers(sheet, [role] if ranges or found else [*timed, role])
    if ranges:
        found, written = periods.of_labels(
            written["start"], sheet.heading("start"), units[0], unit, sheet.error
        )
    elif not found:
        found = periods.of_numbers(numbers, units, unit, False, sheet.error)
        early = [x for column in written.values() for x in column[:1000]]
        _require_times(sheet, found, early, units, per, given)
    if role == "mean_gap":
        cells.require(sheet, role, values, values > 0, "be positive")
    cells.require(sheet, role, values, values >= 0, "not be negative")
    if role == "servers":
        cells.require(sheet, role, values, values % 1 == 0, "be a whole number")
    if found.unit == 1 and not unit and not any(units):
        raise sheet.error(0, f"start is a clock time; {STATE_UNIT}")
    edges, order = periods.edges_of(found, written, sheet.error, sort_first=not ranges)
    if found.ends is None and role != "servers" and (i := periods.stretched(edges, values[order])):
        start, end = (written["start"][row] for row in order[i : i + 2])
        advice = "if nobody arrives for part of that, add a row with 0, or a column end"
        sheet.warn(f"one period is taken to last from {start} to {end}; {advice}")
    scale = unit or found.unit or per or 1
    edges = converted(edges, found.unit or scale, scale)
    table = PiecewiseConstant(edges, rates_of(role, values[order], edges, per, scale))
    of_day = found.day and found.unit
    if (of_day and (ranges or any(units))) or not (ranges or numbers):
        clocked(table, Clock(scale, found.date))
    return table, note(table, span_of(table, scale if of_day else None), role) + sheet.unused()
