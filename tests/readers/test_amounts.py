"""Files of claims, as spreadsheets export them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcpoisson as mc
from mcpoisson.readers.formats import delimited


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("amount\n1200.5\n80\n", {}),
        ("1200.5\n80\n", {}),
        ("amount\n１，２００．５\n\u200b80\n", {}),
        ("Claims in 2025\n\nSchaden\n1200,5\n80\n", {}),
        ('id,Amount (€)\n1,"€1,200.50"\n2,€80\n', {}),
        ("id;Paid\n1;1\u00a0200,50 €\n2;80\n", {"columns": {"amount": "paid"}}),
        ("amount\n1.200,500\n80\n", {"decimal": ","}),
    ],
)
def test_amounts_read_the_same_in_any_form(amounts, text, keys):
    assert amounts(text, **keys) == [1200.5, 80]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;amount\n1;80\n2;1.200\n", "line 3: 1.200 could be 1.200 or 1200"),
        ("amount\n1,200\n", "line 2: 1,200 could be"),
        ("id,amount\n1,80\nTotal,80\n", "line 3: this is the total"),
        ("id,amount\n1,10\n2,20\n3,40\n,70\n", "line 5: this is the total of the rows above"),
        ("id,amount\n1,80\nEUR,\n", "line 3: amount is empty in the row 'EUR'"),
        ("id,paid\n1,80\n", 'columns = . amount = "paid"'),
        ("id,amount\na1,10\na2,20\nTotal claims,30\n", "line 4: this is the total"),
        ("year,amount\n2023,10\n2024,20\nTotal 2024,30\n", "line 4: this is the total"),
        ("Nr;amount\n1;10\n2;20\nGesamtsumme;30\n", "line 4: this is the total"),
        ("type,amount\nfire,10\nflood,20\n合計,30\n", "line 4: this is the total"),
        ("id,amount\n1,10\n2,20\nSubtotal,30\n3,7\n", "line 4: this looks like a row of totals"),
        ("id,amount\na\0,80\nb,90\n", "is not a text file"),
        ("1,100.5\n2,200.5\n", "one number or two columns"),
        ("7OO\n80\n", "line 1: '7OO' is neither a heading nor an amount"),
        ("amount,count\n10,3\n20,1\n", "'count' may be weights"),
        ("amount,claim_weight\n10,3\n20,1\n", "'claim_weight' may be weights"),
        ("amount,Probability of loss\n10,.3\n20,.7\n", "may be weights"),
        ("amount,%\n10,30\n20,70\n", "'%' may be weights"),
        ("year,amount\n2023,1000\n2024,2000\nTotal 2024,3001\n", "line 4: this is the total"),
        ("type,amount\nfire,1000\nflood,2000\nTotal,3040\n", "line 4: this is the total"),
        ("id,amount\n1,10\n2,20\n3,60\nSumma,90\nMedel,30\n", "line 5: 'Summa' is unlike the ids"),
        ("id,amount\n1,10\n2,20\n3,60\nMax,60\n", "line 5: 'Max' is unlike the ids"),
        ("Incurred,ClaimNo,Loss Year\n80,1,2024\n", 'columns = . amount = "Incurred"'),
        ("duration\n0:04:30\n", "is a duration; add time_unit"),
        ("duration\n4:30\n", "line 2: amount is '4:30', not a number, or hours"),
        ("amount,weight\n10,3\n20,-1\n", "line 3: weight is -1"),
        ("amount\n$5\n€5\n", "mixes the currencies"),
        ('amount,note\n5,"open\n6,x\n7,y\n', "line 2: a quote that is never closed"),
    ],
)
def test_unclear_amounts_are_refused(amounts, text, message):
    with pytest.raises(ValueError, match=message):
        amounts(text)


@given(
    cents=st.lists(st.integers(0, 10**12), min_size=1, max_size=8),
    style=st.sampled_from(
        [(",", ".", ","), (";", ",", "."), ("\t", ",", " "), (";", ".", "'"), ("|", ".", "")]
    ),
)
def test_any_amounts_survive_any_locale(amounts, cents, style):
    separator, point, group = style
    cells = [f"{c // 100:,}".replace(",", group) + f"{point}{c % 100:02}" for c in cents]
    text = f"id{separator}amount\n" + "".join(f'7{separator}"{cell}"\n' for cell in cells)
    assert amounts(text) == [c / 100 for c in cents]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("type,amount\nPartial,10\nTotal,500\nPartial,20\nTotal,700\n", [10, 500, 20, 700]),
        ("id,amount\n# 1,10\n# 2,20\n# a comment\n3,5\n", [10, 20, 5]),
        ("EUR 700\nEUR 80\n", [700, 80]),
        ("(700)\n80\n", [-700, 80]),
        ("id,amount\n1,10\n2,20\n3,30\n", [10, 20, 30]),
        ("amount\r" + "\r" * 100_000 + "5\r", [5]),
    ],
    ids=lambda x: repr(x)[:30],
)
def test_no_claim_is_dropped(amounts, text, expected):
    assert amounts(text) == expected


def test_probabilities_are_weights(saved):
    for text in (
        "amount,probability\n10,0.75\n20,0.25",
        "Probability;Amount\n75 %;10\n25%;20",
    ):
        assert mc.read_amounts(saved(text)).weights.tolist() == [0.75, 0.25]
    assert mc.read_amounts(saved(text), columns={"weight": None}).weights is None


def test_a_hint_of_weights_among_many_columns_is_named(amounts):
    with pytest.warns(UserWarning, match="'vehicle weight' may be weights"):
        assert amounts("id,amount,vehicle weight\n1,5,900\n") == [5]


def test_a_scale_in_the_heading_is_named(amounts):
    with pytest.warns(UserWarning, match="stay in the unit"):
        assert amounts("amount (thousands)\n5\n") == [5]


def test_durations_are_converted_or_named(amounts):
    for text in ("duration (seconds)\n270\n60\n", "handle_time_s\n270\n60", "00:04:30\n0:01:00"):
        assert amounts(text, time_unit="minute") == [4.5, 1]
    for heading in ("agent's second call", "calls per hour", "day shift"):
        assert amounts(f"{heading}\n270\n", time_unit="minute") == [270]
    assert amounts("seconds per call\n270\n", time_unit="minute") == [4.5]
    with pytest.warns(UserWarning, match="stay in the unit"):
        assert amounts("duration (seconds)\n270\n") == [270]


def test_a_fault_far_down_names_its_line(amounts, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1 << 17)
    rows = "id,amount,note\n" + '1,2.5,"a\nb"\n' * 20_000 + "1,2.5,c\n" * 20_000
    assert amounts(rows) == [2.5] * 40_000
    with pytest.raises(ValueError, match="line 60002: amount is 'x'"):
        amounts(rows + "1,x,c\n")


def test_a_data_frame_keeps_every_bit_and_names_what_is_missing():
    values = [0.1 + 0.2, 1.125, 1e300]
    assert mc.read_amounts(pd.DataFrame({"amount": values})).values.tolist() == values
    for missing in (pd.DataFrame({"id": [1, 2], "amount": [1, None]}), pd.Series([1, None, 2])):
        with pytest.raises(ValueError, match="line 3: amount is"):
            mc.read_amounts(missing)


@pytest.mark.parametrize("heading", ["duration_ms", "Handle time (ms)", "Milliseconds"])
def test_milliseconds_are_converted(amounts, heading):
    assert amounts(f"{heading}\n45000\n30000", time_unit="minute") == pytest.approx([0.75, 0.5])


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_unit_that_is_not_converted_gets_a_warning(amounts):
    for heading in ("seconds_in_call", "Talk (secs.)", "Stay (months)"):
        with pytest.warns(UserWarning, match="taken to be in minutes already"):
            assert amounts(f"{heading}\n45\n30", time_unit="minute") == [45, 30]
    assert amounts("minutes_in_call\n45\n30", time_unit="minute") == [45, 30]


@pytest.mark.filterwarnings("error::UserWarning")
def test_cumulative_probabilities_get_a_warning(amounts):
    table = "amount,{}\n100,{}\n200,{}\n500,{}".format
    for chances in ((0.5, 0.8, 1), (0.1, 0.02, 0.01)):
        with pytest.warns(UserWarning, match="so it may be cumulative"):
            amounts(table("probability", *chances))
    with pytest.warns(UserWarning, match="seems to be cumulative"):
        amounts(table("Cum. freq", 5, 8, 9), columns={"weight": "Cum. freq"})
    for row in (("probability", 0.5, 0.33, 0.16), ("prob", 50, 30, 20), ("weight", 5, 8, 9)):
        assert amounts(table(*row)) == [100, 200, 500]
