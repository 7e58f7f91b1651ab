"""A `Given` in every display and export."""

import io
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcpoisson as mc
from mcpoisson.results.displays import overview, report
from mcpoisson.results.exports import outcome_of


def model(rng, n, every=4):
    """One replication in `every` meets the condition, or with 0 none does."""
    x = rng.uniform(size=n)
    row = np.arange(n)
    met = row % every == 0 if every else row < 0
    return {
        "large": mc.Given(x, met),
        "plain": x,
        "none": mc.Given(x, x > 1),
        "ratio": mc.Given(mc.Ratio(x, x + 1), met),
        "high": mc.Given(x > 0.5, met),
        "later": mc.Labelled(
            mc.Given(np.outer(x, np.ones(8)), row[:, None] % 8 < np.arange(8)), time=range(1, 9)
        ),
    }


@pytest.fixture(scope="module")
def result():
    return mc.run(model, 800, seed=1, chunk_size=80)


@pytest.fixture(scope="module")
def sweep():
    return mc.sweep(model, {"every": [0, 2, 4]}, 800, seed=1, chunk_size=80, baseline=1)


def drawn(shown, output, **options):
    ax = shown.plot(output, ax=Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO(), format="svg")
    return " ".join([ax.get_xlabel(), *(text.get_text() for text in ax.texts)])


def test_the_repr_and_the_tables_give_the_count_and_the_share(result):
    assert "where met in 200 (25%), plain" in repr(result)
    assert "none empty (condition never met)" in repr(result)
    means, series, quantiles = overview.tables(outcome_of(result), 200)
    met = [row["condition met in"] for row in means]
    assert met == ["200 (25%)", "", "0 (0%)", "200 (25%)", "200 (25%)"]
    assert list(filter(None, means[2].values())) == ["none", "never met (!)", "0 (0%)"]
    assert series[0]["condition met in"] == "0 to 700 (0% to 87.5%)"
    assert [next(iter(row.values())) for row in quantiles] == ["large", "plain"]


def test_the_terminal_and_the_report_s_cards(result, cli):
    result.save("result.mcp")
    assert "\nlarge: condition met in 200 (25%)\n" in cli("show", "result.mcp").stdout
    shown = result.showing(headline=["none", "large"], quantiles=0.9)
    cards = report.page(outcome_of(shown)).partition('class="cards"')[2].partition("\n")[0]
    assert "condition never met in 800 replications" in cards
    assert "condition met in 200 (25%)" in cards
    assert cards.count("<div>") == 2


@pytest.mark.parametrize("kind", ["histogram", "tail", "convergence"])
def test_plots_say_how_many_they_are_of(result, kind):
    for output in ("large", "ratio", "high"):
        assert "condition met in 200 (25%)" in drawn(result, output, kind=kind)
    assert "never met in 800 replications" in drawn(result, "none", kind=kind)
    assert "condition" not in drawn(result, "plain", kind=kind)


def test_exports_have_the_count_and_the_share(result):
    frame = result.to_pandas()
    columns = ["count", "met", "share_met", "non_finite"]
    assert frame.loc["ratio", columns].tolist() == [200, 200, 0.25, 0]
    assert frame.loc["none", columns].tolist() == [0, 0, 0, 0]
    assert "No replication met" in frame.loc["none", "cautions"]
    assert np.isnan(frame.loc["plain", "met"])
    shares = (np.arange(8) / 8).tolist()
    assert result.to_xarray()["later"].sel(statistic="share_met").values.tolist() == shares
    outputs = json.loads(json.dumps(result.to_dict(), allow_nan=False))["outputs"]
    assert outputs["later"]["share_met"] == shares
    assert outputs["none"]["mean"] is None
    assert "met" not in outputs["plain"]


def test_a_sweep_shows_where_the_condition_was_never_met(sweep):
    table = overview.tables(outcome_of(sweep.showing(quantiles=0.9)), 999)[0]
    assert [row["large: met in"] for row in table] == ["0 (0%)", "400 (50%)", "200 (25%)"]
    assert (table[0]["large"], table[0]["large: 90% quantile"]) == ("never met (!)", "")
    assert table[1]["later, last: met in"] == "700 (87.5%)"
    assert "met in 25% to 50%\nnever at 1 of 3 points" in drawn(sweep, "large")
    assert "never met at any point" in drawn(sweep, "none")
