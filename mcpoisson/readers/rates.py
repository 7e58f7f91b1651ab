"""`read_rates` and `read_staffing`: tables with a value for each period."""

import re
from collections.abc import Mapping
from typing import Any

from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, clocked
from mcpoisson.readers import cells, headings, periods, sheets, times, weeks
from mcpoisson.readers.intensity import STAFF, VALUES, converted, note, rates_of
from mcpoisson.readers.sheets import Header, Sheet
from mcpoisson.readers.times import STATE_UNIT

_STAFF = re.compile(
    r"(number of |no\.? of )?"
    r"(servers|staff|staffing|agents|operators|doctors|nurses|headcount|on duty)"
    r"( on duty| scheduled)?"
)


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
    header, below = sheets.likeliest(source)
    names = [x for x in header.headings if x]
    timed = next((x for x in names if headings.parsed(x).role in ("start", "time")), names[0])
    value = next((x for x in names if _role(x) in wanted), names[-1])
    cell = dict(zip(header.headings, below, strict=False)).get(timed, "")
    guess = {"period" if periods.is_range(cell) else "start": timed, wanted[0]: value}
    needed = (
        " and ".join(filter(None, given.values()))
        or f"a start or period, and {'servers' if wanted == STAFF else 'a rate, count or mean_gap'}"
    )
    if not given.keys() & wanted:
        guess |= {role: name for role, name in given.items() if name in names}
    if wanted == STAFF:
        raise sheets.refusal(source, needed, guess)
    raise ValueError(
        f"{sheets.refusal(source, needed, guess)}; in place of rate, write count for the arrivals "
        "in each period, or mean_gap"
    )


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


def _listed(sheet: Sheet, unit: int | None, given: dict[str, str]) -> tuple[PiecewiseConstant, str]:
    *timed, role = sheet.blocks
    units = [_unit_of(sheet, name, given) for name in timed]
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
        if unit and not any(units):
            periods.require_no_clock(
                found, [x for column in written.values() for x in column[:1000]], sheet.error
            )
        if (
            not any(units)
            and len(timed) == 1
            and not given.get("start")
            and re.search("period|interval|slot|window", sheet.heading("start"), re.I)
        ):
            raise sheet.error(
                0,
                f"period {written['start'][0]} says nothing of when it starts; if these are "
                f"start times, add {sheets.columns_line({'start': sheet.heading('start')})}",
            )
    cells.require(
        sheet,
        role,
        values,
        values > 0 if role == "mean_gap" else values >= 0,
        "be positive" if role == "mean_gap" else "not be negative",
    )
    if role == "servers":
        cells.require(sheet, role, values, values % 1 == 0, "be a whole number")
    if found.unit == 1 and not unit and not any(units):
        raise sheet.error(0, f"start is a clock time; {STATE_UNIT}")
    edges, order = periods.edges_of(found, written, sheet.error, sort_first=not ranges)
    per = None if role == "servers" else _unit_of(sheet, role, given)
    scale = unit or found.unit or per or 1
    edges = converted(edges, found.unit or scale, scale)
    table = PiecewiseConstant(edges, rates_of(role, values[order], edges, per, scale))
    ends = [
        times.as_clock(x * scale) if found.day and found.unit else f"{x:g}" for x in edges[[0, -1]]
    ]
    of_day = found.day and found.unit and (ranges or any(units))
    clocked(table, scale if of_day or not (ranges or numbers) else None)
    return table, note(table, f"{ends[0]} to {ends[1]}", role) + sheet.unused()
