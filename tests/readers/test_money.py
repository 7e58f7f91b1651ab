"""Money in thousands, or in several currencies, is pointed out and never converted."""

import pytest

import mcpoisson as mc

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "above",
    [
        "Amount £000",
        "Amount in thousands",
        "Amount £m",
        "Amount ($MM)",
        "Incurred_kEUR",
        "Loss in $ millions",
        "All amounts in £'000\n\nAmount",
    ],
)
def test_a_multiple_gets_a_warning_wherever_it_is_written(amounts, above):
    with pytest.warns(UserWarning, match="the amounts stay in the unit of"):
        assert amounts(f"{above}\n12\n15") == [12, 15]


@pytest.mark.parametrize("title", ["Claims over £1,000", "EUR motor claims", "The top 5000 claims"])
def test_other_titles_get_none(amounts, title):
    assert amounts(f"{title}\nid,amount\n1,12\n2,15") == [12, 15]


@pytest.mark.parametrize("above", ["Losses in USD millions\nrate,mean", "rate,mean ($MM)"])
def test_an_event_loss_table_s_multiple_gets_a_warning(saved, above):
    with pytest.warns(UserWarning, match="in the unit of"):
        assert mc.read_event_losses(saved(f"{above}\n0.5,10\n0.25,30")).rate == 0.75


def test_a_column_of_several_currencies_gets_a_warning(amounts, saved):
    assert amounts("Currency,Amount\nEUR,12\n,7\neur ,15") == [12, 7, 15]
    with pytest.warns(UserWarning, match="'Currency' lists both EUR and JPY"):
        assert amounts("Currency,Amount\nEUR,12\nJPY,3000\nEUR,15") == [12, 3000, 15]
    with pytest.warns(UserWarning, match="'CCY' lists both JPY and USD"):
        mc.read_event_losses(saved("rate,mean,CCY\n0.5,10,USD\n0.25,3000,JPY"))
