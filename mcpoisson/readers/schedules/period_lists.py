"""A schedule with a row for each period."""

import numpy as np

from mcpoisson.common.hints import FloatArray
from mcpoisson.processes.nonhomogeneous.clocks import Clock, clocked
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers.meaning import dates, headings, numerals, time_units
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.meaning.time_units import DAY, HOUR, SECOND, STATE_UNIT
from mcpoisson.readers.meaning.wording import columns_line, counted
from mcpoisson.readers.schedules import period_times, periods, quantities, several_days
from mcpoisson.readers.schedules.period_times import HOURS_IN_DAY, Labels, Times
from mcpoisson.readers.schedules.periods import CLOSED, Periods
from mcpoisson.readers.schedules.quantities import Request
from mcpoisson.readers.schedules.several_days import Calendar


class PeriodList:
    """The columns of a table with a `start`, perhaps an `end` and a `date`, and a value."""

    def __init__(self, rows: DataRows, request: Request) -> None:
        self.rows = rows
        self.request = request
        self.role = next(role for role in request.wanted if rows.has(role))
        self.time_roles = [role for role in ("start", "end") if rows.has(role)]
        self.labels = Labels(
            *(period_times.without_day_zero(rows.texts(role)) for role in self.time_roles)
        )
        self.weekday_place = rows.weekday_place()

        first = self.labels.starts[0]
        self.has_ranges = period_times.is_range(first) or bool(request.given.get("period"))
        self.has_dates = dates.is_date(first) or self._has_compact_dates()
        self.own_units = [self._unit_in_heading(role) for role in self.time_roles]
        self.per = self._unit_of_values()

    def read(self) -> tuple[PiecewiseConstant, str]:
        """The table, and a line that says what was read."""
        times, values, is_on_clock = self._times_and_values()
        self._check(values)
        if times.unit == SECOND and not self.request.unit and not any(self.own_units):
            raise self.rows.error(0, f"start is a clock time; {STATE_UNIT}")
        calendar = self._calendar(times, values)
        listed = calendar.periods
        self._warn_if_stretched(times, listed, values)
        self._warn_if_starts_are_ends(times)

        unit = self.request.unit or times.unit or self.per or 1
        edges = time_units.converted(listed.edges, times.unit or unit, unit)
        rates = quantities.rates_of(self.role, values[listed.rows], edges, self.per, unit)
        table = PiecewiseConstant(edges, np.where(listed.rows == CLOSED, 0.0, rates))
        is_time_of_day = bool(times.day_length and times.unit)
        if is_on_clock or (is_time_of_day and calendar.first_day is not None):
            clocked(table, Clock(unit, calendar.first_day, calendar.weekly))
            self._warn_if_may_be_hourly(times, listed)
        span = quantities.span_of(table, unit if is_time_of_day else None)
        return table, self._note(table, span, calendar)

    def _times_and_values(self) -> tuple[Times, FloatArray, bool]:
        """And whether the times surely count from a midnight."""
        rows = self.rows
        heading = rows.heading("start")
        if self.has_dates:
            order = self.request.date_order
            times = period_times.of_dates(self.labels, rows.error, order, self._weekdays())
            return times, self._values(), True
        if self.has_ranges:
            times = period_times.of_single_cells(
                self.labels.starts, heading, self.own_units[0], self.request.unit, rows.error
            )
            return times, self._values(), bool(times.day_length and times.unit)
        clock_times = period_times.of_clocks(self.labels, heading, rows.error)
        if clock_times:
            return clock_times, self._values(), True
        *columns, values = numerals.numbers(rows, [*self.time_roles, self.role])
        times = period_times.of_numbers(self.labels, columns, self.own_units, self.request.unit)
        self._require_plain_times(times)
        self._warn_if_fractions_of_day(times)
        return times, values, bool(times.day_length and any(self.own_units))

    def _values(self) -> FloatArray:
        return numerals.numbers(self.rows, [self.role])[0]

    def _weekdays(self) -> list[str] | None:
        if self.weekday_place is None:
            return None
        return several_days.filled_down(self.rows.column(self.weekday_place).texts())

    def _has_compact_dates(self) -> bool:
        """Such as 20260201, which only a heading tells from a number."""
        is_called_date = "date" in headings.spaced(self.rows.heading("start"))
        return is_called_date and dates.is_compact(self.labels.starts[0])

    def _unit_in_heading(self, role: str) -> float | None:
        """A note in brackets that is no unit is an error, unless the user named the column."""
        heading = self.rows.heading(role)
        _, unit, doubt = headings.parsed(heading)
        given = self.request.given
        is_named = given.get(role) or (role == "start" and given.get("period"))
        is_over_dates = self.has_dates and role != self.role
        if not doubt or is_over_dates or (is_named and doubt != heading):
            return unit
        advice = "write its unit as in rate (per hour) or start (minutes)"
        if doubt != heading and not headings.scale_of(heading):
            advice += f", or if that is no unit, name it with {columns_line({role: heading})}"
        problem = f"the unit of {heading!r} is not understood"
        raise ValueError(f"{self.rows.source.name}: {problem}; {advice}")

    def _unit_of_values(self) -> float | None:
        """From their heading, a column of units or a title."""
        if self.role == "servers":
            return None
        per = self._unit_in_heading(self.role) or self._unit_in_column()
        if per or self.role != "rate":
            return per
        return headings.unit_of_rates(self.rows.source.titles(self.rows.header))

    def _unit_in_column(self) -> float | None:
        rows = self.rows
        names = list(map(headings.normal, rows.header.headings))
        columns = [place for place, name in enumerate(names) if name in ("unit", "units")]
        columns = [place for place in columns if headings.parsed(rows.first_rows[0][place]).unit]
        if not columns:
            return None
        first, *others = rows.column(columns[0]).texts()
        changed = next((row for row, cell in enumerate(others, 1) if cell != first), None)
        if changed:
            raise rows.error(changed, f"the unit changes from {first!r}; use one throughout")
        return headings.parsed(first).unit

    def _require_plain_times(self, times: Times) -> None:
        """Numbers must not be clock times, hours of the day or the periods' own numbers."""
        rows = self.rows
        heading = rows.heading("start")
        has_unit = any(self.own_units)
        if times.unit and (not has_unit or period_times.is_bare_hour(heading)):
            period_times.require_no_clock(times, rows.error)
        if has_unit:
            return
        words = ("period", "interval", "slot", "window")
        may_be_numbered = any(word in heading.lower() for word in words)
        if may_be_numbered and times.ends is None and not self.request.given.get("start"):
            raise rows.error(
                0,
                f"period {self.labels.starts[0]} says nothing of when it starts; if these are "
                f"start times, add {columns_line(self.request.given | {'start': heading})}",
            )
        last = (times.starts if times.ends is None else times.ends).max()
        is_finer_than_rates = self.per == HOUR and (times.unit or HOUR) < HOUR
        if is_finer_than_rates and times.starts.min() > 0 and last <= HOURS_IN_DAY:
            advice = "say, as in start (hours) or start (minutes)"
            raise rows.error(0, f"these may be hours of the day; {advice}")

    def _check(self, values: FloatArray) -> None:
        if self.role == "mean_gap":
            self.rows.require(self.role, values, values > 0, "be positive")
        self.rows.require(self.role, values, values >= 0, "not be negative")
        if self.role == "servers":
            self.rows.require(self.role, values, values % 1 == 0, "be a whole number")

    def _calendar(self, times: Times, values: FloatArray) -> Calendar:
        rows = self.rows
        if times.first_day is not None:
            # Starts with their dates may also be those of long shifts, which leave no gaps.
            listed = several_days.with_closed_hours(rows, times, DAY, HOUR, is_zero=values == 0)
            return Calendar(listed, times.first_day)
        sort_first = not self.has_ranges
        weekdays = self._weekdays()
        if times.day_length and rows.has("date"):
            return several_days.by_dates(rows, times, weekdays, self.request.date_order, sort_first)
        if times.day_length and weekdays:
            return several_days.by_weekdays(rows, times, weekdays, sort_first)
        return Calendar(periods.joined(times, rows.error, sort_first))

    def _warn_if_stretched(self, times: Times, listed: Periods, values: FloatArray) -> None:
        if times.ends is not None or self.role == "servers":
            return
        period = periods.stretched(listed, values, are_counts=self.role == "count" and not self.per)
        if period is not None and listed.rows[period + 1] != CLOSED:
            start, end = (times.labels.starts[row] for row in listed.rows[period : period + 2])
            advice = "if nobody arrives for part of that, add a row with 0, or a column end"
            self.rows.warn(f"one period is taken to last from {start} to {end}; {advice}")

    def _warn_if_starts_are_ends(self, times: Times) -> None:
        heading = self.rows.heading("start")
        if times.ends is None and period_times.names_ends(heading):
            self.rows.warn(
                f"the times under {heading!r} are taken to be when the periods start; if they are "
                "when they end, add a column start, or every period is one too late"
            )

    def _warn_if_fractions_of_day(self, times: Times) -> None:
        if not any(self.own_units) and period_times.may_be_fractions_of_day(times):
            name = time_units.unit_name(times.unit)
            self.rows.warn(
                f"times such as {times.labels.starts[1]} are taken to be in {name}s, but may be a "
                "spreadsheet's fractions of a day; say which in the heading, as in start "
                f"({name}s) or start (days)"
            )

    def _warn_if_may_be_hourly(self, times: Times, listed: Periods) -> None:
        """A bare "rate" beside the hours or half hours of a day is often for each hour."""
        unit = self.request.unit
        if self.role != "rate" or self.per or unit in (None, HOUR) or not times.unit:
            return
        lengths = np.diff(listed.edges)[listed.rows != CLOSED] * times.unit
        are_even = np.allclose(lengths, lengths[0]) and lengths[0] != unit
        if (are_even or (lengths % HOUR == 0).all()) and lengths.max() < DAY:
            name = time_units.unit_name(unit)
            self.rows.warn(
                f"the rates under {self.rows.heading('rate')!r} are taken to be per {name}, but "
                f"may be per hour; say which in the heading, as in rate (per {name}) or rate (per "
                "hour)"
            )

    def _note(self, table: PiecewiseConstant, span: str, calendar: Calendar) -> str:
        if calendar.weekly:
            span = "a week from the first day listed"
        closed = int(np.count_nonzero(calendar.periods.rows == CLOSED))
        if closed:
            span += f", closed {counted(closed, 'time')}"
        used = [] if self.weekday_place is None else [self.weekday_place]
        return quantities.note(table, span, self.role) + self.rows.remarks(used)
