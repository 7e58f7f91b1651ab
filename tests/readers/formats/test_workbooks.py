"""Excel workbooks, with the traps that they hold."""

import zipfile
from datetime import date, datetime, time, timedelta

import pytest

import mcpoisson as mc
from mcpoisson.readers.formats import xlsx_archives
from tests.readers.test_xls import OFFICE

CLAIMS = [["Claims of 2025"], [], [None, "id", "Amount"], [None, 1, 1.125], [None, 2, 0.1]]
NOTES = [["About"], ["Made by the claims office"]]
CALLS = [["Time", "Calls"], [time(8), 6], [time(8, 30), 9]]


def values(path, **options):
    return mc.read_amounts(path, **options).values.tolist()


def table(path, **options):
    rates = mc.read_rates(path, time_unit="hour", **options)
    return rates.edges.tolist(), rates.rates.tolist()


def test_each_reader_finds_its_own_sheet(workbook):
    path = workbook(
        {
            "Notes": NOTES,
            "Empty": [],
            "Claims": CLAIMS,
            "ELT": [["rate", "mean"], [0.5, 10], [0.25, 30]],
            "Plan": [["From", "Calls", "Agents"], [time(8), 6, 2], [time(8, 30), 9, 3]],
        }
    )
    assert values(path) == [1.125, 0.1]
    assert table(path) == ([8, 8.5, 9], [12, 18])
    assert mc.read_staffing(path, time_unit="hour").rates.tolist() == [2, 3]
    assert mc.read_event_losses(path).rate == 0.75


def test_several_sheets_that_fit_get_a_question(workbook):
    path = workbook({"2024": [["amount"], [5]], "Notes": NOTES, "This year": CLAIMS})
    with pytest.raises(ValueError, match="the sheets '2024', 'This year' could each be"):
        values(path)
    assert values(path, sheet=2024) == [5]
    assert values(path, sheet="this YEAR") == [1.125, 0.1]
    with pytest.raises(ValueError, match="has no sheet 'Claims'; sheet is one of the names '2024'"):
        values(path, sheet="Claims")


def test_a_sheet_with_a_question_of_its_own_is_not_passed_over(workbook):
    with pytest.raises(ValueError, match="the sheets 'a', 'b'"):
        values(workbook({"a": [["amount", "count"], [5, 2]], "b": CLAIMS}))


def test_a_hidden_sheet_is_read_only_by_name(workbook):
    def hide(book):
        book.get_worksheet_by_name("Old").hide()

    old = [["amount"], [5]]
    assert values(workbook({"Claims": CLAIMS, "Old": old}, hide)) == [1.125, 0.1]
    path = workbook({"Notes": NOTES, "Old": old}, hide)
    with pytest.raises(ValueError, match=r"hidden sheet is read only if .*'Old'"):
        values(path)
    assert values(path, sheet="Old") == [5]


def test_sheet_is_only_for_a_workbook(saved):
    with pytest.raises(ValueError, match="sheet='a' is for a workbook"):
        values(saved("amount\n5"), sheet="a")


def test_dates_and_times_are_read_by_their_types(workbook):
    days = [date(2025, 1, 6), date(2025, 1, 7)]
    rows = [[day, time(hour), hour] for day in days for hour in (9, 10)]
    expected = ([9, 10, 11, 33, 34, 35], [9, 10, 0, 9, 10])
    assert table(workbook({"a": [["Date", "Interval", "Calls"], *rows]})) == expected

    stamps = [[datetime(2025, 1, 6, 23)], [datetime(2025, 1, 7)], [datetime(2025, 1, 7, 0, 5)]]
    log = workbook({"Notes": NOTES, "Log": [["when"], *stamps]})
    assert mc.rates_from_events(log, every=1, time_unit="hour").rates.tolist() == [1, 2]

    lengths = workbook({"a": [["talk"], [time(0, 4, 30)], [timedelta(hours=25)]]})
    assert values(lengths, time_unit="minute") == [4.5, 1500]


def test_times_that_a_spreadsheet_added_up_reach_midnight_exactly(workbook):
    def fill(book):
        clock = book.add_format({"num_format": "hh:mm"})
        for row, hours in enumerate([23, 24, 25], 1):
            book.worksheets()[0].write_row(row, 0, [hours / 24 - 3e-8 * (row == 3)], clock)

    path = workbook({"a": [["Time", "Calls"], [None, 1], [None, 2], [None, 3]]}, fill)
    assert table(path) == ([23, 24, 25, 26], [1, 2, 3])


def test_numbers_say_nothing_of_the_decimal_mark_of_text(workbook):
    path = workbook({"a": [["id", "amount"], [1, 1.125], [2, "1,250"]]})
    with pytest.raises(ValueError, match=r"sheet 'a', row 3: 1,250 could be 1\.250 or 1250"):
        values(path)
    assert values(path, decimal=",") == [1.125, 1.25]
    assert values(path, decimal=".") == [1.125, 1250]


def with_formulas(workbook, *results):
    def add(book):
        for row, result in enumerate(results, 2):
            book.worksheets()[0].write_formula(row, 0, "=A2*2", None, result)

    return workbook({"a": [["amount"], [5]]}, add)


def test_a_formula_gives_its_saved_value(workbook):
    assert values(with_formulas(workbook, 10, 0)) == [5, 10, 0]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (0, r"row 3: amount is '=A2\*2', a formula with no saved value"),
        ("", r"row 3: amount is '=A2\*2', a formula with no saved value"),
        ("#DIV/0!", "row 3: amount is '#DIV/0!', not a number"),
    ],
)
def test_a_formula_with_no_value_is_not_taken_for_0_or_an_empty_row(workbook, result, message):
    with pytest.raises(ValueError, match=message):
        values(with_formulas(workbook, result))


def test_a_formula_in_another_column_does_no_harm(workbook):
    assert values(workbook({"a": [["amount", "tax"], [5, "=A2/5"], [7, "=A3/5"]]})) == [5, 7]


def test_merged_headings_and_dates(workbook):
    def merge(book):
        sheet = book.worksheets()[0]
        sheet.merge_range("A1:A2", "Date")
        sheet.merge_range("B1:C1", "Interval")
        sheet.merge_range("D1:D2", "Calls\nper hour")
        sheet.merge_range("A3:A4", "2025-01-06")

    rows = [[], [None, "Start", "End"], [None, time(9), time(10), 1], [None, time(10), time(11), 2]]
    rows.append(["2025-01-07", time(9), time(10), 3])
    assert table(workbook({"a": rows}, merge)) == ([9, 10, 11, 33, 34], [1, 2, 0, 3])


def test_a_week_under_a_title(workbook):
    rows = [["Calls per 30 min"], ["Hour", "Mon", "Tue"], [time(9), 1, 2], [time(10), 3, 4]]
    assert table(workbook({"a": rows}))[1] == [0, 2, 6, 0, 4, 8, 0]


def test_a_total_is_found(workbook):
    with pytest.raises(ValueError, match="row 4: this is the total"):
        values(workbook({"a": [["id", "amount"], [1, 10], [2, 20], ["Total", 30]]}))


def test_a_date_past_the_calendar_in_another_column_does_no_harm(workbook):
    def add(book):
        book.worksheets()[0].write(1, 2, 3e6, book.add_format({"num_format": "yyyy-mm-dd"}))

    assert table(workbook({"a": CALLS}, add))[1] == [12, 18]


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(workbook):
    def add(book):
        book.worksheets()[0].write("AZ1000000", "x")

    path = workbook({"Stray": CLAIMS, "Claims": CLAIMS}, add)
    with pytest.raises(ValueError, match="reaches row 1,000,000 and column 52"):
        values(path, sheet="Stray")
    assert values(path, sheet="Claims") == [1.125, 0.1]


def test_the_size_limit_holds_after_unpacking(workbook, monkeypatch):
    monkeypatch.setattr(xlsx_archives, "MAX_MIB", 1)
    path = workbook({"a": CLAIMS})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * (2 << 20))
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1 MiB"):
        values(path)
    true_size, small_size = (size.to_bytes(4, "little") for size in (2 << 20, 100))
    path.write_bytes(path.read_bytes().replace(true_size, small_size))
    with pytest.raises(ValueError, match="not a workbook that can be read"):
        values(path)


def test_other_archives_and_damaged_workbooks_are_named(workbook, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("claims.csv", "amount\n5")
    with pytest.raises(ValueError, match=r"an archive, but not an \.xlsx workbook"):
        values(tmp_path / "data.zip")
    path = workbook({"a": CLAIMS})
    for damaged in (path.read_bytes()[:900], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="not a workbook that can be read"):
            values(path)


def test_errors_in_the_lone_column_of_an_xls_file_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="2 cells with no value left out"):
        assert values(OFFICE, sheet="Lone") == [5, 7]


@pytest.mark.parametrize("beginning", ["<html><body><table>", '<?xml version="1.0"?><Workbook>'])
def test_a_web_page_under_the_name_of_a_workbook_is_named(tmp_path, beginning):
    (tmp_path / "export.xls").write_text(f"{beginning}\namount\n5")
    with pytest.raises(ValueError, match="holds HTML or XML"):
        values(tmp_path / "export.xls")
