"""`read_rates` and `read_staffing`: tables with a value for each period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant
from mcpoisson.readers.formats.opening import Options, Table, opened
from mcpoisson.readers.meaning import dates, header_rows, time_units
from mcpoisson.readers.meaning.data_rows import DataRows
from mcpoisson.readers.schedules import schedule_headers, weekly_grids
from mcpoisson.readers.schedules.period_lists import PeriodList
from mcpoisson.readers.schedules.quantities import ARRIVALS, STAFF, Request


def read_rates(
    source: Table,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
) -> PiecewiseConstant:
    """Read arrival rates from a table of periods, a forecast of several days, or a weekly grid.

    A list has a row for each period, under headings such as "start, end, rate", "Hour, Calls per
    hour" or "Date, Interval, Calls". A grid has times of day down and weekdays across, or the other
    way round. Counts are divided by the length of their period, and a unit in a heading, as in
    "rate (per hour)", is converted.

    Parameters
    ----------
    source : path or data frame
        A CSV file, an Excel workbook or a Parquet file; or a pandas or Arrow table.
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        The unit of the result: its times are in it, and its rates are per it. Give service times in
        it too. A column whose heading has no unit is taken to be in it already. By default the
        table's own unit is kept, but clock times and dates need one.
    columns : dict, optional
        The heading of each role, as in `{"count": "Offered"}`. By default the usual headings are
        recognised. The heading "" says that no column has that role. The roles are:

        - "start" and "end" for numbers or times of day, or "period" for cells like 09:00-09:30;
        - "date", for a table of several days;
        - one of "rate" for arrivals per unit of time, "count" for arrivals in the period, and
          "mean_gap" for the mean time between arrivals.

        For a grid, `{"count": "*"}` or `{"rate": "*"}` says what all the cells are.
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
        The rate in each period. Clock times count from the first day's midnight. Nights and days
        that have no rows have a rate of 0. The table does not repeat.

    Raises
    ------
    ValueError
        If the table cannot be understood, or could mean two things. The message names the line or
        the heading, and the argument that settles it.

    See Also
    --------
    mcpoisson.read_staffing : Read the staff on duty.
    mcpoisson.rates_from_events : Estimate rates from a log with a row for each arrival.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> from pathlib import Path
    >>> _ = Path("calls.csv").write_text("Hour,Calls per hour\\n9-10,90\\n10-11,150\\n")
    >>> day = mc.read_rates("calls.csv", time_unit="minute")
    >>> day.edges, day.rates
    (array([540., 600., 660.]), array([1.5, 2.5]))
    """
    return described(source, Options(columns, decimal, sheet, date_order, time_unit))[0]


def read_staffing(
    source: Table,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
) -> PiecewiseConstant:
    """Read a roster: how many servers are on duty in each period.

    A list has a row for each period, under headings such as "Time, Agents" or "Date, Interval,
    Required_Agents". A grid has times of day down and weekdays across, or the other way round. Pass
    the result to `mcpoisson.models.ServiceCentre` as `servers`.

    Parameters
    ----------
    source : path or data frame
        A CSV file, an Excel workbook or a Parquet file; or a pandas or Arrow table.
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        The unit of the result's times, which must be that of the arrival rates. A column of times
        whose heading has no unit is taken to be in it already. By default the table's own unit is
        kept, but clock times and dates need one.
    columns : dict, optional
        The heading of each role, as in `{"servers": "Heads"}`. By default the usual headings are
        recognised. The heading "" says that no column has that role. The roles are:

        - "start" and "end" for numbers or times of day, or "period" for cells like 09:00-09:30;
        - "date", for a table of several days;
        - "servers", for the whole number on duty.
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
        Its `rates` are the numbers on duty. Clock times count from the first day's midnight. Nobody
        is on duty on nights and days that have no rows.

    Raises
    ------
    ValueError
        If the table cannot be understood, or could mean two things. The message names the line or
        the heading, and the argument that settles it.

    See Also
    --------
    mcpoisson.read_rates : Read the arrival rates.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> from pathlib import Path
    >>> _ = Path("staff.csv").write_text("Time,Required_Agents\\n08:00,5\\n09:00,8\\n")
    >>> staff = mc.read_staffing("staff.csv", time_unit="hour")
    >>> staff.edges, staff.rates
    (array([ 8.,  9., 10.]), array([5., 8.]))
    """
    return described(source, Options(columns, decimal, sheet, date_order, time_unit), STAFF)[0]


def described(
    table: Any, options: Options, wanted: tuple[str, ...] = ARRIVALS
) -> tuple[PiecewiseConstant, str]:
    """The table, and a line that says what was read."""
    roles = ("start", "end", "period", "date", *wanted)
    request = Request(
        wanted,
        header_rows.checked_columns(options.columns, roles),
        time_units.unit_seconds(options.time_unit),
        dates.checked_order(options.date_order),
    )
    source, header = opened(table, options, lambda source: schedule_headers.find(source, request))
    if not header.places:
        return weekly_grids.read(source, header, request)
    return PeriodList(DataRows(source, header, may_be_empty=["date"]), request).read()
