"""Tables of rates and amounts, as spreadsheets export them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcpoisson.specs import amounts, intensities, spec

RATES = "start,end,rate\n08:00,08:30,0.5\n08:30,13:00,1250.25\n13:00,24:00,0\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheets")
    found = spec.Spec(folder / "spec.toml", "", [], None)

    def call(kind, text, encoding="utf-8", **keys):
        (folder / "data.csv").write_bytes(text.encode(encoding))
        if kind == "amounts":
            return amounts.resolved({"values": "data.csv", **keys}, found)["values"]
        table = intensities.resolved({"rates": "data.csv", "time_unit": "hours", **keys}, found)[
            "intensity"
        ]
        return table.edges.tolist(), table.rates.tolist()

    return call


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
def test_a_table_of_rates_reads_the_same_in_any_form(read, text, encoding):
    assert read("rates", text, encoding) == ([8, 8.5, 13, 24], [0.5, 1250.25, 0])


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
        (",rate", ",calls", "no header row that names start, end, rate"),
        (",rate", ",rate,Rate", "two columns are called 'rate'"),
        (",rate", ",rate (per minute)", "disagrees with time_unit"),
        (RATES, "start;end;rate\n8.00;8.30;2", "8.30 could be a number or a clock time"),
        (RATES, "", "it is empty"),
        (RATES, "start,end,rate", "no rows"),
        (RATES, "PK\x03\x04", "export it as CSV"),
    ],
)
def test_a_bad_table_names_its_line_and_cause(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read("rates", RATES.replace(old, new))


def test_clock_times_need_a_stated_unit(read):
    with pytest.raises(ValueError, match=r"line 2: start is a clock time.*time_unit"):
        read("rates", RATES, time_unit=None)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("amount\n1200.5\n80\n", {}),
        ("1200.5\n80\n", {}),
        ("Claims in 2025\n\nSchaden\n1200,5\n80\n", {}),
        ('id,Amount (€)\n1,"€1,200.50"\n2,€80\n', {}),
        ("id;Paid\n1;1\u00a0200,50 €\n2;80\n", {"column": "paid"}),
        ("amount\n1.200,500\n80\n", {"decimal": ","}),
    ],
)
def test_amounts_read_the_same_in_any_form(read, text, keys):
    assert read("amounts", text, **keys) == [1200.5, 80]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;amount\n1;80\n2;1.200\n", "line 3: 1.200 could be 1.200 or 1200"),
        ("amount\n1,200\n", "line 2: 1,200 could be"),
        ("id,amount\n1,80\nTotal,80\n", "line 3: this looks like a row of totals"),
        ("id,amount\n1,10\n2,20\n3,40\n,70\n", "line 5: this is the total of the rows above"),
        ("id,paid\n1,80\n", "Name the column"),
        ("amount\n$5\n€5\n", "mixes the currencies"),
        ('amount,note\n5,"open\n6,x\n7,y\n', "line 2: a quote that is never closed"),
    ],
)
def test_unclear_amounts_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read("amounts", text)


@given(
    cents=st.lists(st.integers(0, 10**12), min_size=1, max_size=8),
    style=st.sampled_from(
        [(",", ".", ","), (";", ",", "."), ("\t", ",", " "), (";", ".", "'"), ("|", ".", "")]
    ),
)
def test_any_amounts_survive_any_locale(read, cents, style):
    separator, point, group = style
    cells = [f"{c // 100:,}".replace(",", group) + f"{point}{c % 100:02}" for c in cents]
    text = f"id{separator}amount\n" + "".join(f'7{separator}"{cell}"\n' for cell in cells)
    assert read("amounts", text) == [c / 100 for c in cents]


@given(st.text('0123456789:.,;"\n -eastrnd', max_size=40))
def test_any_text_gives_a_table_or_a_clear_error(read, body):
    try:
        edges, rates = read("rates", f"start,end,rate\n{body}")
    except ValueError as error:
        assert "data.csv" in str(error)  # noqa: PT017
    else:
        assert len(edges) == len(rates) + 1
