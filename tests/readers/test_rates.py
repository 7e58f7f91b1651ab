"""Tables of rates, as spreadsheets export them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcpoisson as mc

RATES = "start,end,rate\n08:00,08:30,0.5\n08:30,13:00,1250.25\n13:00,24:00,0\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        RATES,
        RATES.replace("\n", "\r"),
        RATES.replace(",", ";").replace(".", ","),
        RATES.replace(",", "\t").upper(),
        RATES.replace(",", " , ").replace("\n", " \r\n\r\n"),
        RATES.replace(",", "   "),
        "sep=;\n" + RATES.replace(",", ";"),
        "Calls, by rate: Zürich,,\n,,\n" + RATES + ",,\n",
        "Note,Rate (per hour),End,Start\né,0.5,8:30 AM,8:00 am\n"
        '"a\nb","1,250.25",1:00 PM,8:30:00\n,0,00:00,13:00\n',
        "start;end;rate\n13;24;0\n8;8,5;5E-01\n8,5;13;1.250,25",
    ],
)
def test_a_table_of_rates_reads_the_same_in_any_form(rates, text, encoding):
    assert rates(text, encoding=encoding) == ([8, 8.5, 13, 24], [0.5, 1250.25, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("08:30,13", "09:00,13", "line 3: a gap"),
        ("08:30,13", "08:15,13", "line 3: an overlap"),
        ("0.5", "-0.5", "line 2: rate is -0.5"),
        ("0.5", "n/a", "line 2: rate is 'n/a', not a number"),
        ("0.5", "nan", "line 2: rate is 'nan'"),
        ("0.5", "", "line 2: rate is empty"),
        ("0.5", "0,5", "line 2: 4 cells under 3 headings"),
        ("1250.25", '"1250,25"', "line 3: rate is '1250,25', but the decimal mark elsewhere"),
        ("24:00", "02:00", "line 4: end 02:00 is not after start 13:00"),
        ("24:00", "24", "line 4: end is '24', not a clock time"),
        (",rate", ",speed", "its headings are 'start', 'end', 'speed'"),
        (",rate", ",rate,Rate", "two columns are called 'rate'"),
        (",rate", ",rate (per shift)", "the unit of 'rate .per shift.' is not understood"),
        (",rate", ",rate (thousands)", "is not understood"),
        (RATES, "start,end,rate\n800,830,1\n830,900,1", "830 could be a number or a clock time"),
        (RATES, "start,rate\n8,1", "one start does not say how long"),
        (RATES, "time,rate\n11:00,1\n12:00,1\n1:00,1", "1:00 does not follow 12:00"),
        (RATES, "period,rate\n1,5\n2,6", "says nothing of when it starts"),
        (RATES, "hour,calls\n8,1\n9,2\nTotal,3", "line 4: start is 'Total'"),
        (RATES, "hour,Mon,Tue,Sum\n8,1,2,3\n9,1,2,3", "'Sum' is not another day"),
        (RATES, "start,mean gap\n0,1\n1,0", "line 3: mean_gap is 0"),
        (RATES, "start;end;rate\n8.00;8.30;2", "8.30 could be a number or a clock time"),
        (RATES, "Hour,calls\n8.00,1\n8.30,2", "8.30 could be a number or a clock time"),
        (RATES, "time,calls (000s)\n8:00,1\n9:00,2", "is not understood"),
        (RATES, "t,rate,unit\n8,1,per hour\n9,2,per day", "line 3: the unit changes"),
        (RATES, "Zeit,Anrufe,service rate\n8,1,2", 'start = "Zeit", count = "Anrufe"'),
        (RATES, "Zeit,calls\n8,1", 'start = "Zeit", count = "calls"'),
        (RATES, "period,rate\n8.00-8.30,2", "8.30 could be a number or a clock time"),
        (RATES, "", "it is empty"),
        (RATES, "start,end,rate", "no rows"),
        (RATES, "PK\x03\x04", "export it as CSV"),
    ],
)
def test_a_bad_table_names_its_line_and_cause(rates, old, new, message):
    with pytest.raises(ValueError, match=message):
        rates(RATES.replace(old, new))


def test_clock_times_need_a_stated_unit(rates):
    with pytest.raises(ValueError, match=r"line 2: start is a clock time.*time_unit"):
        rates(RATES, time_unit=None)


@given(st.text('0123456789:.,;"\n -eastrnd', max_size=40))
def test_any_text_gives_a_table_or_a_clear_error(rates, body):
    try:
        edges, values = rates(f"start,end,rate\n{body}")
    except ValueError as error:
        assert "data.csv" in str(error)  # noqa: PT017
    else:
        assert len(edges) == len(values) + 1


@pytest.mark.parametrize(
    ("text", "unit", "edges", "expected"),
    [
        ("start,end,rate (hourly)\n0,30,120", "minute", [0, 30], [2]),
        ("start,end,rate (calls per 30 min)\n0,30,120", "minute", [0, 30], [4]),
        ("start,end,rate (per half hour)\n8,9,7", "hour", [8, 9], [14]),
        ("start,end,rate [1/s]\n8,9,2", "minute", [8, 9], [120]),
        ("start (hour),end (hour),rate (per minute)\n8,9,2", "minute", [480, 540], [2]),
        ("start,end,rate\n0800,0830,1\n0830,0900,2", "minute", [480, 510, 540], [1, 2]),
        ("period,rate\n11AM-12PM,1\n12PM-1PM,2", "hour", [11, 12, 13], [1, 2]),
        ("Time,Calls\n09:00–09:30,60\n09:30–10:30,30", "minute", [540, 570, 630], [2, 0.5]),
        ("Hour,Calls per hour\n9-10,60\n10-11,120", "minute", [540, 600, 660], [1, 2]),
        ("period,rate\n22-23,1\n23-24,2\n0-1,3", "hour", [22, 23, 24, 25], [1, 2, 3]),
        ("period,rate\n10-11am,1\n11-1pm,2", "hour", [10, 11, 13], [1, 2]),
        ("period,rate\n09:00-09:59,1\n10:00-10:59,2", "hour", [9, 10, 11], [1, 2]),
        ("t,arrival_rate\n0,1\n60,2\n90,3", "minute", [0, 60, 90, 120], [1, 2, 3]),
        ("Hour,Calls per hour\n23,60\n0,120", "minute", [1380, 1440, 1500], [1, 2]),
        ("Calls per hour,\ntime,rate\n8:00,60\n9:00,120", "minute", [480, 540, 600], [1, 2]),
        ("time,rate,unit\n8:00,60,1/h\n9:00,120,1/h", "minute", [480, 540, 600], [1, 2]),
        ("time,rate,unit\n8:00,1,ICU\n9:00,2,ICU", "minute", [480, 540, 600], [1, 2]),
        ("start (years),end (years),rate (per day)\n0,2,4", "year", [0, 2], [1461]),
        ("start,end,rate (per year)\n0,2,1461", "day", [0, 2], [4]),
        ("period,rate\n22-22.25,1\n22.25-23,2", "hour", [22, 22.25, 23], [1, 2]),
        ("start,end,count\n0,4,2\n4,5,2", None, [0, 4, 5], [0.5, 2]),
        ("t,mean_iat\n0,4\n60,0.5", "minute", [0, 60, 120], [0.25, 2]),
        ("start,end,mean gap (s)\n0,60,30", "minute", [0, 60], [2]),
        ("time,calls\n2026-03-02 23:00,5\n2026-03-03 00:00,6", "hour", [23, 24, 25], [5, 6]),
    ],
)
def test_each_form_and_unit_is_converted(rates, text, unit, edges, expected):
    assert rates(text, unit) == (edges, expected)


@pytest.mark.parametrize(
    "text", ["Hour,Mon,Tue\n9-10,1,2\n10-11,3,4", "Day,9-10,10-11\nMonday,1,3\nTuesday,2,4"]
)
def test_a_grid_is_one_week_either_way_round(rates, text):
    assert rates(text) == ([0, 9, 10, 11, 33, 34, 35, 168], [0, 1, 3, 0, 2, 4, 0])
    with pytest.raises(ValueError, match="rates in the time_unit, or counts"):
        rates(text, "minute")
    assert rates(text, "minute", columns={"count": "*"})[1][:3] == [0, 1 / 60, 3 / 60]


def test_small_numbers_beside_an_hourly_rate_get_a_question(rates):
    with pytest.raises(ValueError, match="may be hours of the day"):
        rates("start,end,calls per hour\n8,9,60", "minute")


def test_a_start_that_may_span_closed_hours_is_named(rates):
    with pytest.warns(UserWarning, match="taken to last from 11:00 to 14:00"):
        rates("time,calls\n9:00,5\n10:00,5\n11:00,5\n14:00,5\n15:00,5")
    assert rates("time,calls\n9:00,5\n10:00,5\n11:00,0\n14:00,5\n15:00,5")[1] == [5, 5, 0, 5, 5]


def test_a_data_frame_and_its_index_read_like_a_file():
    frame = pd.DataFrame({"Hour": [8, 9], "Calls per hour": [1.125, 0.1 + 0.2]})
    for table in (frame, frame.set_index("Hour"), frame.set_index("Hour")["Calls per hour"]):
        found = mc.read_rates(table, time_unit="hour")
        assert (found.edges.tolist(), found.rates.tolist()) == ([8, 9, 10], [1.125, 0.1 + 0.2])


def test_a_window_defaults_to_the_table_s_ends():
    table = mc.PiecewiseConstant([8, 9, 11], [1, 2])
    for model in (mc.models.NHPP(table), mc.models.Queue(table, service=0.25)):
        assert (model.start, model.horizon) == (8, 11)
    stated = mc.nhpp(mc.Stream(1), table, 11, 5, start=8)
    assert np.array_equal(mc.nhpp(mc.Stream(1), table, n=5).times, stated.times)
    assert mc.models.NHPP(mc.PiecewiseConstant([8, 9], [1], periodic=True), 20).start == 0
    with pytest.raises(TypeError, match="horizon is missing"):
        mc.models.NHPP(3.0)


@pytest.mark.parametrize(
    "text",
    [
        "Interval,Calls\n08:00:00-08:29:59,10\n08:30:00-08:59:59,20",
        "Start,End,Calls\n2025-01-06 8:00,2025-01-06 8:29,10\n2025-01-06 8:30,2025-01-06 8:59,20",
    ],
)
def test_a_period_may_end_at_its_last_second_or_minute(rates, text):
    assert rates(text) == ([8, 8.5, 9], [20, 40])


def test_periods_that_begin_and_end_at_such_minutes_stay_as_they_are(rates):
    text = "start,end,count\n0:04,0:09,5\n0:09,0:14,10"
    assert rates(text, "minute") == ([4, 9, 14], [1, 2])


def test_times_of_day_may_come_on_a_database_s_day_zero(rates):
    rows = [f"2025-01-0{day},1899-12-30 0{hour}:00:00,{day}" for day in (6, 7) for hour in (8, 9)]
    text = "\n".join(["Date,Interval,Calls", *rows])
    assert rates(text) == ([8, 9, 10, 32, 33, 34], [6, 6, 0, 7, 7])


@pytest.mark.parametrize(
    "starts",
    ["8:00 9:00 9:30 10:00", "8:00 8:30 9:00 9:30 12:00", "7:30 8:00 8:30 9:30 10:30 11:00"],
)
def test_counts_with_intervals_left_out_get_a_warning(rates, starts):
    with pytest.warns(UserWarning, match="one period is taken to last from"):
        rates("Interval,Calls\n" + "".join(f"{start},10\n" for start in starts.split()))


def test_ends_are_not_offered_or_silently_taken_as_starts(rates):
    text = "Interval Ending,Calls\n08:30,10\n09:00,20"
    with pytest.raises(ValueError, match="'Interval Ending' says when the periods end; add a"):
        rates(text)
    with pytest.warns(UserWarning, match="taken to be when the periods start"):
        rates(text, columns={"start": "Interval Ending"})


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_spreadsheet_s_fractions_of_a_day_get_a_warning(rates):
    cells = ",Calls\n0.333333333,10\n0.354166667,20"
    with pytest.warns(UserWarning, match="fractions of a day"):
        rates("Time" + cells)
    assert rates("Time (days)" + cells)[0] == pytest.approx([8, 8.5, 9])
    assert rates("Time,Calls\n0,10\n0.25,20\n0.5,5")[0] == [0, 0.25, 0.5, 0.75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,08:00,08:30\n2025-01-06,1,2\n2025-01-07,2,3", "a row for each period"),
        ("Time,Mon 06/01,Tue 07/01\n08:00,1,2\n09:00,2,3", "a row for each period"),
        ("Period,Count\n2025-01,10\n2025-02,20", "write its first day, as 2025-01-01"),
    ],
)
def test_a_layout_that_is_not_read_is_told_the_way_out(rates, text, message):
    with pytest.raises(ValueError, match=message):
        rates(text)


def test_staff_in_a_weekly_grid_are_whole(saved):
    with pytest.raises(ValueError, match=r"line 2: the cell under Mon is 1\.5, but it must be a"):
        mc.read_staffing(saved("Hour,Mon,Tue\n8,1.5,2\n9,2,3"), time_unit="hour")
