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
    """The intensity in a table of periods, a forecast over several days, or a weekly grid.

    Parameters
    ----------
    source : path or data frame
        A CSV file, an Excel workbook or a Parquet file; or a pandas or Arrow table.
    time_unit : {"second", "minute", "hour", "day", "week", "year"}, optional
        What the result's times are in and its rates per. It is also the unit of a column whose
        heading has none.
    columns : mapping, optional
        The headings of the roles `start`, `end` or `period`; `date`; and `rate`, `count` or
        `mean_gap`. The heading "" says that no column has that role.
    decimal : {".", ","}, optional
        The decimal mark, if the cells do not show it.
    sheet : str, optional
        The name of a workbook's sheet, if more than one would do.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, if neither the dates nor weekdays beside them show it.

    Returns
    -------
    PiecewiseConstant
        Clock times count from the first day's midnight. Closed nights have a rate of 0.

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
    """How many are on duty in each period, for a `ServiceCentre`.

    Parameters
    ----------
    source, time_unit, columns, decimal, sheet, date_order
        As for `read_rates`, with the role `servers` in place of `rate`.

    Returns
    -------
    PiecewiseConstant
        Its `rates` are the numbers on duty.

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
