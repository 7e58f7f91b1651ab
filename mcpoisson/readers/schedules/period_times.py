"""The cells that say when each period begins and ends: ranges, clock times, dates or numbers."""

import re
from typing import NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import FloatArray
from mcpoisson.readers.meaning import dates, headings, time_units
from mcpoisson.readers.meaning.time_units import DAY, HOUR, MINUTE, SECOND
from mcpoisson.readers.meaning.wording import Complain

HOURS_IN_DAY = 24

_RANGE = r"(?i)(.*?\w\.?)\s*(?:[-–—−]|\bto\b)\s*(\w.*)"
_HALF_OF_DAY = r"(?i)([ap])\.?m\.?$"
_EARLIEST_OPENING = 500
"""05:00 without its colon. Numbers that begin lower are less likely to be clock times."""
_FIRST_LOOK = 1000
_DAY_ZERO = r"(1899-12-3[01]|12/3[01]/1899|3[01][/.]12[/.]1899)[T ]+"
_MONTH = r"(19|20)\d\d-(0[1-9]|1[0-2])"
_SHORTEST_INTERVAL = 5 * MINUTE
_ROUNDING_OF_FRACTIONS = 1e-5
"""A spreadsheet shows a fraction of a day to at least five places."""


class Labels(NamedTuple):
    """The text of each period's start, and of its end if that is given."""

    starts: list[str]
    ends: list[str] | None = None

    def by_role(self) -> dict[str, list[str]]:
        if self.ends is None:
            return {"start": self.starts}
        return {"start": self.starts, "end": self.ends}

    def first_cells(self) -> list[str]:
        return self.starts[:_FIRST_LOOK] + (self.ends or [])[:_FIRST_LOOK]

    def end(self, row: int) -> str:
        return (self.ends or self.starts)[row]


class Times(NamedTuple):
    labels: Labels
    starts: FloatArray
    ends: FloatArray | None
    unit: float | None
    """Of those numbers, in seconds, if it is known."""
    day_length: float | None = None
    """In that unit, if they are times of day that may start again at midnight."""
    first_day: int | None = None
    """If they are dated: the day from whose midnight they count, as `Clock` has it."""


def _times(
    labels: Labels, columns: list[FloatArray], unit: float | None, day_length: float | None = None
) -> Times:
    ends = columns[1] if len(columns) > 1 else None
    return Times(labels, columns[0], ends, unit, day_length)


def is_range(cell: str) -> bool:
    """Such as 09:00-09:30. Dates and exponents have hyphens too."""
    if _is_dated(cell) or re.search(r"\de-\d", cell, re.IGNORECASE):
        return False
    return bool(re.fullmatch(_RANGE, cell))


def _is_dated(cell: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d", cell)) or dates.is_date(cell)


def is_bare_hour(heading: str) -> bool:
    """Such a heading may stand over clock times as well as over numbers of hours."""
    return heading.strip().lower() in ("hour", "hour of day", "hour of the day")


def names_ends(heading: str) -> bool:
    """Such as "Interval ending", over times that close their periods."""
    words = headings.spaced(heading)
    return bool(re.search(r"\bend(ing|ed|s)?\b", words)) and not re.search("start|begin", words)


def without_day_zero(cells: list[str]) -> list[str]:
    """Access and Power BI export a time of day as a time on their day 0, in December 1899."""
    day_zero = re.match(_DAY_ZERO, cells[0])
    if day_zero and all(cell.startswith(day_zero[0]) for cell in cells):
        return [cell.removeprefix(day_zero[0]) for cell in cells]
    return cells


def may_be_fractions_of_day(times: Times) -> bool:
    """Whether numbers in a shorter unit are round times of day, and odd numbers otherwise."""
    starts = times.starts
    if not times.unit or times.unit >= DAY or len(starts) < 2:
        return False
    if starts.min() < 0 or starts.max() >= 1:
        return False

    def are_multiples(step: float) -> bool:
        return bool((abs(starts - np.round(starts / step) * step) < _ROUNDING_OF_FRACTIONS).all())

    are_round_anyway = are_multiples(1 / 60) or are_multiples(1 / 8)
    return are_multiples(_SHORTEST_INTERVAL / DAY) and not are_round_anyway


def of_single_cells(
    cells: list[str], heading: str, own_unit: float | None, unit: int | None, complain: Complain
) -> Times:
    """Periods or starts, each in one cell. `own_unit` is the heading's, and `unit` the user's."""
    if all(re.fullmatch(_MONTH, cell) for cell in cells):
        raise complain(0, f"{cells[0]} is a month; write its first day, as {cells[0]}-01")
    are_ranges = is_range(cells[0])
    labels = _halves(cells, complain) if are_ranges else Labels(cells)
    clock_times = of_clocks(labels, heading, complain)
    if clock_times:
        return clock_times
    columns = list(labels.by_role().values())
    for row, parts in enumerate(zip(*columns, strict=True)):
        if not all(re.fullmatch(r"\d+([.,]\d{1,2})?", part) for part in parts):
            raise complain(row, f"{checks.brief(cells[row])} is not a time or a period")
    numbers = [np.array([float(part.replace(",", ".")) for part in column]) for column in columns]
    if are_ranges and not own_unit and _may_be_hours(numbers):
        times = _of_ranges_of_hours(labels, numbers, unit, complain)
    else:
        times = of_numbers(labels, numbers, [own_unit] * len(numbers), unit)
    if not own_unit or is_bare_hour(heading):
        require_no_clock(times, complain)
    return times


def _of_ranges_of_hours(
    labels: Labels, numbers: list[FloatArray], unit: int | None, complain: Complain
) -> Times:
    """Such as 9-10. Beside a finer time_unit, they are hours only if each is one long."""
    starts, ends = numbers
    are_single_hours = ((ends - starts) % HOURS_IN_DAY == 1).all()
    if unit and (unit > HOUR or (unit < HOUR and not are_single_hours)):
        raise complain(0, "these may or may not be hours of the day; say, as in period (hours)")
    return _times(labels, numbers, HOUR if unit else None, HOURS_IN_DAY)


def _halves(cells: list[str], complain: Complain) -> Labels:
    starts, ends = [], []
    for row, cell in enumerate(cells):
        match = re.fullmatch(_RANGE, cell)
        if not match:
            raise complain(row, f"period is {checks.brief(cell)}, not a period like 09:00-09:30")
        start, end = match.groups()
        starts.append(_with_half_of_day(start, end))
        ends.append(end)
    return Labels(starts, ends)


def _with_half_of_day(start: str, end: str) -> str:
    """The start of "9-10am" is 9am, and that of "11-1pm" is 11am."""
    half = re.search(_HALF_OF_DAY, end)
    if not half or not start[-1].isdigit():
        return start
    if (time_units.clock(start + half[0]) or 0) < (time_units.clock(end) or 0):
        return start + half[1].lower() + "m"
    return start + ("am" if half[1].lower() == "p" else "pm")


def of_dates(
    labels: Labels, complain: Complain, order: str | None, weekdays: list[str] | None
) -> Times:
    """Cells that each hold a date, perhaps with a time. Both columns have one order."""
    count = len(labels.starts)
    ends = labels.ends or []

    def about_either(index: int, problem: str) -> ValueError:
        return complain(index % count, problem)

    beside = weekdays and weekdays + [""] * len(ends)
    moments = dates.of_texts(labels.starts + ends, about_either, order, beside)
    if np.isnan(moments).any():
        raise about_either(int(np.isnan(moments).argmax()), "a date is missing; fill it in")
    first_day = int(moments[:count].min() // DAY)
    columns = list((moments - first_day * DAY).reshape(-1, count))
    return _times(labels, columns, SECOND)._replace(first_day=first_day)


def of_clocks(labels: Labels, heading: str, complain: Complain) -> Times | None:
    """None if the cells are plain numbers."""
    first = labels.starts[0]
    if _is_dated(first):
        return of_dates(labels, complain, None, None)
    lack_colons = _lack_colons(labels.first_cells(), heading)
    if not lack_colons and ":" not in first and not time_units.is_clock(first):
        return None
    columns = []
    for role, cells in labels.by_role().items():
        seconds = {
            cell: time_units.clock(_with_colon(cell) if lack_colons else cell)
            for cell in set(cells)
        }
        if None in seconds.values():
            row = [seconds[cell] for cell in cells].index(None)
            problem = f"{role} is {checks.brief(cells[row])}, not a clock time like 08:30"
            raise complain(row, problem)
        columns.append(np.array([seconds[cell] for cell in cells], float))
    return _times(labels, columns, SECOND, DAY)


def _lack_colons(cells: list[str], heading: str) -> bool:
    """Whether cells are surely clock times such as 0830."""
    if not all(re.fullmatch(r"\d{1,4}", cell) for cell in cells):
        return False
    return "hhmm" in heading.lower() or any(re.fullmatch(r"0\d\d\d", cell) for cell in cells)


def _with_colon(cell: str) -> str:
    hours = cell[:-2].rstrip(".") or "0"
    return f"{hours}:{cell[-2:]:0>2}"


def of_numbers(
    labels: Labels, columns: list[FloatArray], own_units: list[float | None], unit: int | None
) -> Times:
    """`own_units` are those of the headings, and `unit` is the user's."""
    are_small = _may_be_hours(columns)
    stated = next(filter(None, own_units), None)
    if stated:
        pairs = zip(columns, own_units, strict=True)
        columns = [column * ((own or stated) / stated) for column, own in pairs]
    are_hours_of_day = are_small and (stated or unit) == HOUR
    return _times(labels, columns, stated or unit, HOURS_IN_DAY if are_hours_of_day else None)


def _may_be_hours(columns: list[FloatArray]) -> bool:
    return all(((column >= 0) & (column <= HOURS_IN_DAY)).all() for column in columns)


def require_no_clock(times: Times, complain: Complain) -> None:
    """Numbers with no unit of their own must not be clock times that have lost their colon."""
    suspect = _suspect_in_hundreds(times) or _suspect_with_point(times.labels.first_cells())
    if suspect:
        raise complain(
            0,
            f"{suspect} could be a number or a clock time; write {_with_colon(suspect)} for a "
            "clock time, or put a unit in the heading, as in start (minutes)",
        )


def _suspect_with_point(cells: list[str]) -> str | None:
    """A cell such as 8.30, among others that could all be clock times."""
    if not all(re.fullmatch(r"[012]?\d\.[0-5][05]", cell) for cell in cells):
        return None
    return next((cell for cell in cells if cell.endswith(("15", "30", "45"))), None)


def _suspect_in_hundreds(times: Times) -> str | None:
    """A cell such as 830, if the numbers are spaced more like clock times than like numbers."""
    values = np.unique(times.starts if times.ends is None else np.r_[times.starts, times.ends])
    hours, minutes = np.divmod(values, 100)
    could_be_clock = (minutes % 5 == 0).all() and (minutes < 60).all() and values[-1] <= 2400
    if len(values) < 3 or not could_be_clock:
        return None
    steps = np.diff(values)
    steps_on_clock = np.diff(60 * hours + minutes)
    in_daytime = values[0] >= _EARLIEST_OPENING
    if np.ptp(steps) == 0:
        is_suspect = in_daytime and steps[0] == 100
    else:
        in_quarters = (steps_on_clock % 15 == 0).all()
        is_suspect = np.ptp(steps_on_clock) == 0 or (in_daytime and in_quarters)
    return f"{values[1]:.0f}" if is_suspect else None
