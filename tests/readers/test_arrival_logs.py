"""Logs of arrivals."""

import datetime

import numpy as np
import pandas as pd
import pytest

import mcpoisson as mc

LOG = ["2026-03-02 08:00", "2026-03-02 09:30", "2026-03-02 23:59", "2026-03-03 10:00"]


def test_numbers_are_counted_and_an_edge_opens_its_stretch():
    table = mc.rates_from_events([0.3, 0.15, 0.1, 0.31], every=0.1)
    assert table.edges == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert table.rates.tolist() == [20, 0, 20]


def test_a_log_folds_by_its_wall_clock_in_any_container(saved):
    stamps = pd.Series(pd.to_datetime(LOG))
    for log in (
        LOG,
        stamps,
        stamps.to_numpy(),
        stamps.dt.tz_localize("Asia/Tokyo"),
        [datetime.datetime.fromisoformat(x) for x in LOG],
        pd.DataFrame({"id": range(4), "timestamp": stamps}),
        pd.DataFrame({"Date": stamps.dt.date, "Time": stamps.dt.time}),
        saved("id,timestamp\n" + "".join(f"7,{x}:00+09:00\n" for x in LOG)),
    ):
        table = mc.rates_from_events(log, every="8h", period="day", time_unit="hour")
        assert (table.edges.tolist(), table.periodic) == ([0, 8, 16, 24], True)
        assert table.rates.tolist() == [0, 3 / 16, 1 / 16]


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%Y/%m/%d %H:%M"]
)
def test_local_dates_load_if_their_order_shows(saved, form):
    stamps = pd.to_datetime(["2026-02-12 20:30", "2026-02-13 01:00", "2026-03-01 00:00"])
    log, options = saved("\n".join(stamps.strftime(form))), {"every": 1, "time_unit": "hour"}
    found, expected = (mc.rates_from_events(x, **options) for x in (log, stamps))
    assert np.array_equal(found.edges, expected.edges)
    assert np.array_equal(found.rates, expected.rates)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("3/2/2026\n4/2/2026", "line 2: the order of day and month"),
        ("13/2/2026\n2/14/2026", "line 3: 2/14/2026 is not a date"),
        ("13/2/2026\n30/2/2026", "line 3: 30/2/2026 is not a date"),
        ("46083.33\n46084.5", "serial dates"),
        ("2 Mar 2026 at 8", "is not understood"),
    ],
)
def test_unclear_dates_are_refused(saved, cells, message):
    with pytest.raises(ValueError, match=message):
        mc.rates_from_events(saved(f"time\n{cells}"), every=1, time_unit="hour")


def test_each_weekday_is_averaged_over_the_times_it_was_seen():
    days = np.arange("2026-03-04", "2026-03-13", dtype="datetime64[D]")  # from a Wednesday
    table = mc.rates_from_events(np.r_[days, days[:1]], every="day", period="week", time_unit="day")
    assert table.rates.tolist() == [1, 1, 1.5, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (LOG, {"every": "1h"}, "time_unit"),
        (LOG, {"every": "7h", "period": "day", "time_unit": "h"}, "does not divide"),
        (LOG, {"every": "1h", "period": "week", "time_unit": "h"}, "shorter than period"),
        ([*LOG, "NaT"], {"every": "1h", "time_unit": "h"}, r"times\[4\] is missing"),
        (["3/2/2026"], {"every": "1h", "time_unit": "h"}, "order of day and month"),
        (LOG, {"every": "month", "time_unit": "day"}, "has no fixed length"),
        ([x[:10] for x in LOG], {"every": "1h", "time_unit": "h"}, "no times of day"),
        (pd.DataFrame({"time": LOG, "calls": 5}), {"every": 1}, "'calls' may count the arrivals"),
        ([], {"every": 1}, "at least one arrival"),
        ([0, 1e12], {"every": 1}, "at most 10,000,000"),
    ],
)
def test_an_unclear_log_is_refused(log, options, message):
    with pytest.raises(ValueError, match=message):
        mc.rates_from_events(log, **options)


def test_years_quarters_and_months_are_those_of_the_calendar(saved):
    claims = saved("id,date\n1,2015-02-01\n2,2015-12-31\n3,2016-01-01\n4,2024-12-31\n")
    yearly = mc.rates_from_events(claims, every="year", time_unit="year")
    assert (yearly.edges.tolist(), yearly.rates.tolist()) == ([*range(11)], [2, 1, *[0] * 7, 1])
    seasons = mc.rates_from_events(claims, every="quarter", period="year", time_unit="year")
    assert seasons.rates.tolist() == pytest.approx([0.8, 0, 0, 0.8])
    monthly = mc.rates_from_events(claims, every="month", time_unit="years")
    assert (monthly.edges[0], monthly.rates[10:12].tolist()) == (1 / 12, [12, 12])
    assert len(monthly.rates) == 119


def test_other_lengths_take_a_year_of_365_and_a_quarter_days(saved):
    daily = mc.rates_from_events(LOG, every="day", time_unit="year")
    assert daily.rates.tolist() == pytest.approx([3 * 365.25, 365.25])
    log = saved("time (years)\n0.5\n1.5")
    assert mc.rates_from_events(log, every="1 yr", time_unit="day").edges[-1] == 730.5


def test_a_year_that_the_log_only_partly_covers_is_named():
    days = np.arange("2024-07-01", "2026-01-01", dtype="datetime64[D]")
    with pytest.warns(UserWarning, match="is taken to cover 2024-01-01 to 2025-12-31"):
        assert mc.rates_from_events(days, every=1, time_unit="year").rates.tolist() == [184, 365]


def test_whole_days_need_no_times_of_day(saved):
    log = saved("date,note\n# an export\n2026-01-25,0:04:30\n2026-01-26,0:03:00")
    assert mc.rates_from_events(log, every="day", time_unit="day").rates.tolist() == [1, 1]


def test_a_column_of_years_is_not_the_time(saved):
    log = saved("Year,timestamp\n" + "".join(f"2026,{stamp}\n" for stamp in LOG))
    assert mc.rates_from_events(log, every=1, time_unit="day").rates.tolist() == [3, 1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_stray_date_gets_a_warning_and_a_rare_event_does_not():
    options = {"every": "year", "period": "year", "time_unit": "year"}
    claims = [f"{year}-{month:02}-15" for year in (2024, 2025) for month in range(1, 13)]
    assert mc.rates_from_events(claims, **options).rates.tolist() == [12]
    for stray in ("1900-01-01", "2015-03-01", "9999-12-31"):
        with pytest.warns(UserWarning, match=f"no arrival from .*{stray}"):
            mc.rates_from_events([*claims, stray], **options)
    floods = ["1953-02-01", "2007-11-09", "2013-12-05"]
    assert mc.rates_from_events(floods, **options).rates == pytest.approx([3 / 61])
