"""A workbook in the binary format of Excel 97 to 2003.

`office.xls` was written with xlwt 1.3.0, with dates that count from 1904. Its sheets are:

- Notes: a line of text.
- Schäden: a title, an empty row, and from column B the headings id and Amount over five claims.
- Plan: the headings Date, Interval, Calls and Agents, over typed dates and times for two days.
- ELT: the headings rate and mean, over two events.
- Log, hidden: the heading timestamp, over three typed moments.
- Faulty, hidden: the headings id and amount, with the error #N/A as the amount in row 3.
- Lone, hidden: the heading amount, over 5, #N/A, 7 and #DIV/0!.
"""

from pathlib import Path

import pytest

import mcpoisson as mc

OFFICE = Path(__file__).with_name("office.xls")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_numbers_keep_their_values_in_each_way_that_the_format_stores_them():
    assert mc.read_amounts(OFFICE).values.tolist() == [1.125, 1200, 0.07, -5.55, 1234567.891]


def test_dates_and_times_are_read_by_their_types():
    calls = mc.read_rates(OFFICE, time_unit="hour")
    assert calls.edges.tolist() == [8, 8.5, 9, 32, 32.5, 33]
    assert calls.rates.tolist() == [20, 40, 0, 60, 80]
    assert mc.read_staffing(OFFICE, time_unit="hour").rates.tolist() == [2, 3, 0, 4, 5]


def test_dates_from_1904_keep_their_weekdays():
    week = mc.rates_from_events(OFFICE, sheet="Log", every="day", period="week", time_unit="day")
    assert week.rates.tolist() == [2, 0, 0, 0, 0, 0, 1]


def test_an_event_loss_table_is_found_among_the_sheets():
    assert mc.read_event_losses(OFFICE).rate == 0.75


def test_an_error_in_a_column_that_is_used_is_refused():
    with pytest.raises(ValueError, match="sheet 'Faulty', row 3: amount is empty"):
        mc.read_amounts(OFFICE, sheet="Faulty")


def test_a_file_that_was_cut_short_is_refused(tmp_path):
    (tmp_path / "cut.xls").write_bytes(OFFICE.read_bytes()[:3000])
    with pytest.raises(ValueError, match="not a workbook that can be read"):
        mc.read_amounts(tmp_path / "cut.xls")
