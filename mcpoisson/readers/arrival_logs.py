"""`rates_from_events`: an intensity from a log of arrivals."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import FloatArray
from mcpoisson.processes.nonhomogeneous.clocks import Clock, clocked
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers.formats.opening import Options, opened
from mcpoisson.readers.meaning import arrival_times, dates, header_rows, time_units
from mcpoisson.readers.meaning.arrival_times import Arrivals
from mcpoisson.readers.meaning.time_units import DAY, STATE_UNIT, WEEK, YEAR
from mcpoisson.readers.meaning.wording import counted, warn
from mcpoisson.readers.schedules.quantities import note, span_of

MAX_PERIODS = 10**7

_MONTHS_IN_YEAR = 12
_MONTHS = r"(?P<count>\d{1,4})?[ -]?(?P<unit>month|quarter)s?"
_NUDGE = 2**-50
"""An arrival on an edge opens its stretch, even if division rounds it down by this share."""
_MOST_MISSING = 7
"""A stretch in which more arrivals are expected is empty by chance less than once in 1,000."""
_CHANCE_OF_FALSE_ALARM = 1e-3


class _Stretches(NamedTuple):
    """The lengths `every` and `period`, in the time_unit, and as the user wrote them."""

    step: float
    cycle: float | None
    unit: int | None
    every: Any
    period: Any

    @property
    def are_whole_days(self) -> bool:
        return bool(self.unit and _is_whole(self.step * self.unit / DAY)) or self.are_months

    @property
    def are_months(self) -> bool:
        return self.unit == YEAR and _is_whole(self.step * _MONTHS_IN_YEAR)


def rates_from_events(
    times: Any,
    *,
    every: Any,
    period: Any = None,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
) -> PiecewiseConstant:
    """Estimate arrival rates from a log that has the time of each call, claim or failure.

    Time is cut into intervals of length `every`. The rate in each is its number of arrivals,
    divided by its length.

    Parameters
    ----------
    times : list, array, path or data frame
        The arrivals, in any order, as numbers, datetimes or text such as "2026-01-31 08:30". Or a
        table with a column of them: a CSV file, an Excel workbook, a Parquet file, or a pandas or
        Arrow table. Times are read as their wall clock shows them, and time zones are dropped.
    every : float, str or timedelta
        The length of an interval: a number in the `time_unit`, or a duration such as "30min". With
        `time_unit="year"`, whole years, quarters and months are those of the calendar.
    period : float, str or timedelta, optional
        The length of a cycle to average over, such as "day", "week" or "year". `every` must divide
        it, and the result then repeats. A week begins on Monday. With a `time_unit`, the log is
        taken to cover the whole of its first and last days. By default nothing is averaged, and the
        intervals run from the first arrival to the last.
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        The unit of the result: its times are in it, and its rates are per it. Dates and durations
        need one. By default the times are plain numbers, and keep their own unit.
    columns : dict, optional
        For a table, the heading of the role "time", of the role "date", or of both, as in
        `{"time": "Call start"}`. By default the usual headings are recognised.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text. By default the cells must show it,
        which a cell such as 1.200 may not.
    sheet : str, optional
        The name of a workbook's sheet. By default the one visible sheet whose headings fit is read.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 1/6/25. By default the dates, or weekdays
        beside them, must show it.

    Returns
    -------
    PiecewiseConstant
        The rate in each interval. Dated times count from the first day's midnight; from Monday's,
        with a `period` of weeks; and from 1 January, with calendar months or years.

    Raises
    ------
    ValueError
        If the table cannot be understood, or could mean two things. The message names the line or
        the heading, and the argument that settles it.

    See Also
    --------
    mcpoisson.read_rates : Read a table that already has a rate or a count for each period.

    Examples
    --------
    Claims in each calendar year:

    >>> import mcpoisson as mc
    >>> claims = ["2023-02-01", "2023-12-31", "2024-01-01", "2025-06-30", "2025-12-01"]
    >>> mc.rates_from_events(claims, every="year", time_unit="year").rates
    array([2., 1., 2.])

    Calls an hour in the morning and in the afternoon, averaged over two days:

    >>> calls = ["2026-03-02 09:10", "2026-03-02 14:30", "2026-03-03 08:45", "2026-03-03 11:00"]
    >>> mc.rates_from_events(calls, every="12h", period="day", time_unit="hour").rates.round(3)
    array([0.125, 0.042])
    """
    options = Options(columns, decimal, sheet, date_order, time_unit)
    return described(times, options, every, period)[0]


def described(log: Any, options: Options, every: Any, period: Any) -> tuple[PiecewiseConstant, str]:
    """The intensity, and a line that says what was read."""
    unit = time_units.unit_seconds(options.time_unit)
    step = _length("every", every, unit)
    cycle = None if period is None else _length("period", period, unit)
    stretches = _Stretches(step, cycle, unit, every, period)
    arrivals = _arrivals(log, options, stretches)
    if arrivals.are_dated:
        _warn_of_stray_dates(arrivals.times)

    clock = None
    origin = ""
    if not arrivals.are_dated:
        in_steps = arrivals.times / step
    elif stretches.are_months:
        months, first_year = _calendar_months(arrivals.times, stretches)
        in_steps = months / round(step * _MONTHS_IN_YEAR)
        origin = f" years from the start of {first_year}"
    else:
        times, clock = _from_midnight(arrivals.times, stretches)
        in_steps = times / step
    slots = np.floor(in_steps * (1 + np.sign(in_steps) * _NUDGE))

    what = counted(len(slots), "arrival")
    if cycle:
        table, cycles = _averaged(slots, stretches, cycle)
        what += f" over {counted(cycles, 'cycle')}"
    else:
        table = _in_sequence(slots, stretches)
    clocked(table, clock)
    return table, f"{what}: {note(table, span_of(table) + origin)}{arrivals.remarks}"


def _is_whole(number: float) -> bool:
    return math.isclose(number, round(number))


def _length(name: str, value: Any, unit: int | None) -> float:
    """In the time_unit."""
    months = re.fullmatch(_MONTHS, value.strip().lower()) if isinstance(value, str) else None
    if months:
        if unit != YEAR:
            raise ValueError(f'{name}={value!r} has no fixed length; use time_unit = "year"')
        count = int(months["count"] or 1) * (3 if months["unit"] == "quarter" else 1)
        return checks.positive(name, count / _MONTHS_IN_YEAR)
    seconds = time_units.duration(value)
    if seconds is None and isinstance(value, str):
        raise ValueError(f'{name} must be a number or a duration such as "30min", got {value!r}')
    if seconds is None:
        return checks.positive(name, value)
    if not unit:
        raise ValueError(f"{name}={value!r} has a unit; {STATE_UNIT}")
    return checks.positive(name, seconds / unit)


def _arrivals(log: Any, options: Options, stretches: _Stretches) -> Arrivals:
    order = dates.checked_order(options.date_order)
    if not isinstance(log, str | os.PathLike) and not hasattr(log, "columns"):
        return arrival_times.in_list(log, stretches.unit, order)
    given = header_rows.checked_columns(options.columns, ["time", "date"])
    source, header = opened(log, options, lambda source: arrival_times.header_of(source, given))
    needs_times = not stretches.are_whole_days
    return arrival_times.in_table(source, header, stretches.unit, order, needs_times)


def _warn_of_stray_dates(moments: FloatArray) -> None:
    """A placeholder such as 1900-01-01, or a mistyped year, would dilute every averaged rate.

    It leaves a gap of more than a year that is most of the log, and so holds the log's middle.
    """
    first, last = moments.min(), moments.max()
    if last - first <= YEAR:
        return
    is_early = moments <= (first + last) / 2
    before, after = moments[is_early].max(), moments[~is_early].min()
    share = (after - before) / (last - first)
    gaps = len(moments) - 1
    chance = gaps * (1 - share) ** (gaps - 1)  # of so long a gap, at a constant rate
    if after - before > YEAR and share > 1 / 2 and chance < _CHANCE_OF_FALSE_ALARM:
        warn(
            f"the log has no arrival from {dates.as_date(before)} to {dates.as_date(after)}, which "
            "is most of it and is taken to be a quiet time; remove any date that is a placeholder "
            "or a mistake"
        )


def _from_midnight(moments: FloatArray, stretches: _Stretches) -> tuple[FloatArray, Clock]:
    """In the time_unit, from the first day's midnight, or from Monday's for a cycle of weeks."""
    unit = stretches.unit
    assert unit is not None
    if stretches.step * unit < DAY and len(moments) > 2 and not (moments % DAY).any():
        raise ValueError(
            f"the log has dates but no times of day, which every={stretches.every!r} needs; in a "
            "table, name their column as time, beside date"
        )
    weeks = stretches.cycle * unit / WEEK if stretches.cycle else 0
    boundary = WEEK if weeks and _is_whole(weeks) else DAY
    midnight = moments.min() // boundary * boundary
    is_weekly = math.isclose(weeks, 1)
    first_day = int(midnight // DAY) if is_weekly or not stretches.cycle else None
    return (moments - midnight) / unit, Clock(unit, first_day, is_weekly)


def _calendar_months(moments: FloatArray, stretches: _Stretches) -> tuple[FloatArray, str]:
    """The month of each arrival, counted from the first January, and the year of that."""
    days = dates.MONDAY + (moments // DAY).astype("timedelta64[D]")
    first_year = days.min().astype("datetime64[Y]")
    january = first_year.astype("datetime64[M]")
    months = (days.astype("datetime64[M]") - january).astype(np.int64)

    length = round(stretches.step * _MONTHS_IN_YEAR)
    opening = (january + months.min() // length * length).astype("datetime64[D]")
    closing = (january + (months.max() // length + 1) * length).astype("datetime64[D]")
    empty_days = max(days.min() - opening, closing - 1 - days.max())
    if len(days) * (empty_days / (closing - opening)) > _MOST_MISSING:
        warn(
            f"the log runs from {days.min()} to {days.max()}, but is taken to cover {opening} to "
            f"{closing - 1}, so its first or last rate may be too low; trim it, or shorten every"
        )
    return months.astype(float), str(first_year)


def _require_few_enough(count: int, stretches: _Stretches) -> None:
    if count > MAX_PERIODS:
        problem = f"every={stretches.every!r} makes {count:,} periods"
        raise ValueError(f"{problem}; at most {MAX_PERIODS:,} fit")


def _in_sequence(slots: FloatArray, stretches: _Stretches) -> PiecewiseConstant:
    """`slots` number the stretch that each arrival is in."""
    first = int(slots.min())
    stop = int(slots.max()) + 1
    _require_few_enough(stop - first, stretches)
    counts = np.bincount((slots - first).astype(np.int64))
    return PiecewiseConstant(np.arange(first, stop + 1) * stretches.step, counts / stretches.step)


def _averaged(
    slots: FloatArray, stretches: _Stretches, cycle: float
) -> tuple[PiecewiseConstant, float]:
    """Each stretch of a cycle over the times that the log covers it, and the cycles covered."""
    step = stretches.step
    count = round(cycle / step)
    if not math.isclose(count * step, cycle):
        raise ValueError(f"every={stretches.every!r} does not divide period={stretches.period!r}")
    _require_few_enough(count, stretches)
    first = int(slots.min())
    stop = int(slots.max()) + 1
    unit = stretches.unit
    if unit and cycle * unit >= DAY and _is_whole(DAY / unit / step):
        in_day = round(DAY / unit / step)
        first = first // in_day * in_day
        stop = -(-stop // in_day) * in_day
    phases = np.arange(count)
    times_covered = (stop - 1 - phases) // count - (first - 1 - phases) // count
    if not times_covered.all():
        problem = f"the log is shorter than period={stretches.period!r}"
        raise ValueError(f"{problem}, so some rates are unknown")
    arrivals = np.bincount((slots % count).astype(np.int64), minlength=count)
    rates = arrivals / times_covered / step
    table = PiecewiseConstant(np.arange(count + 1) * step, rates, periodic=True)
    return table, (stop - first) / count
