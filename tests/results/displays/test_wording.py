"""What a report's reader sees: words for names, the answer first, and no digit without a use."""

import base64
import re
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcpoisson as mc
from mcpoisson.results.displays import (
    amounts,
    cautions,
    layout,
    model_arguments,
    outputs,
    overview,
    page_tables,
    points,
    report,
    report_pictures,
    sweep_cards,
    wording,
)
from mcpoisson.results.exports import outcome_of
from mcpoisson.statistics.outputs.labels import NUMBERED
from tests.results.displays.test_shaping import outbreak, sheets_in, stating, treaty


@pytest.fixture
def page(monkeypatch):
    """Without its pictures, which take nearly all the time."""
    monkeypatch.setattr(report, "_can_plot", lambda: False)
    return lambda shown: report.page(outcome_of(shown))


def test_names_become_words_and_symbols_stay_as_they_are():
    names = ["mean_wait", "I_child", "x_1", "Mean_Wait", "a b_c"]
    assert list(map(wording.spaced, names)) == ["mean wait", *names[1:]]
    assert [wording.capitalised(text) for text in ("net loss", "pH", "x")] == [
        "Net loss",
        "pH",
        "x",
    ]
    types = ["ServiceCentre", "HPP", "two_lines", "<lambda>"]
    starts = ["Service centre", "HPP", "Two lines", "Simulation"]
    assert list(map(wording.title_for, types)) == [f"{start} results" for start in starts]


def test_the_report_has_words_where_the_notebook_has_names(page):
    def model(rng, n):
        return {name: rng.uniform(size=n) for name in ("mean_wait", "lost_calls", "lost calls")}

    result = mc.run(model, 50, seed=1)
    rows = re.findall("<tr><td class=text>([^<]+)", page(result))
    assert rows[:3] == ["mean wait", "lost_calls", "lost calls"]
    assert "mean_wait" in result._repr_html_()


def test_a_constant_has_no_caution_and_every_display_says_what_it_may_hide(page, cli):
    def model(rng, n):
        x = rng.uniform(size=n)
        return {"x": x, "premium": np.full(n, 2.5e7), "missed": mc.Weighted(0 * x, x)}

    result = mc.run(model, 50, seed=1)
    means, *_ = overview.tables(outcome_of(result), 999)
    assert list(filter(None, means[1].values())) == ["premium", "25M each time"]
    assert {subject for subject, _ in cautions.by_kind(outcome_of(result))} == {"missed"}
    result.save("result.mcp")
    result.to_excel("result.xlsx")
    printed = " ".join(cli("show", "result.mcp").stdout.split())
    for text in (page(result), result._repr_html_(), printed, str(sheets_in("result.xlsx"))):
        assert cautions.OF_A_CONSTANT in text
    assert cautions.OF_A_CONSTANT not in page(result.showing(outputs=["x"]))
    assert not list(
        report_pictures.others(outcome_of(result.showing(outputs=["x", "premium"], headline="x")))
    )


def test_an_interval_with_one_end_says_so():
    result = mc.run(lambda rng, n: rng.uniform(size=n), 1000, seed=1).showing(quantiles=0.998)
    (row,) = overview.tables(outcome_of(result))[1]
    assert re.fullmatch(r"0\.\d{4} \[at least 0\.\d{4}\]", row["99.8%"])


def test_a_card_rounds_to_the_first_digit_in_doubt():
    assert amounts.rounded(14_884_900, 17_000, error_digits=1) == "14.88M"
    assert amounts.rounded(0.9999912, 3.3e-6, error_digits=1) == "0.999991"
    assert amounts.rounded(0.02, 0.5, error_digits=1) == "0.02"
    assert page_tables.parts_of("1.5M ± 0.2M (!) at 44") == ("1.5M", "± 0.2M", " (!) at 44")


@pytest.mark.parametrize(
    ("terms", "short"),
    [
        (["2,000,000 xs 1,000,000, 6 a year", "5 xs 3, 9 a year"], ["2M xs 1M", "5 xs 3"]),
        (["5 xs 3, 5 a year", "5 xs 3, 9 a year"], ["5 xs 3, 5 a year", "5 xs 3, 9 a year"]),
        (["5 xs 3, 9 a year less 1 xs 1", "all"], ["5 xs 3, 9 a year less 1 xs 1", "all"]),
        ([f"5 xs 3, {'and so on ' * 9}{i}" for i in range(2)], ["layer 0", "layer 1"]),
    ],
)
def test_terms_are_as_short_as_tells_them_apart(terms, short):
    result = mc.run(lambda rng, n: mc.Labelled(rng.uniform(size=(n, 2)), layer=terms), 9, seed=1)
    result = stating(result, value=NUMBERED)
    assert layout.column_labels(result["value"]) == short
    chosen = outputs.chosen(outcome_of(result).first, f"value[{short[1]}]")
    assert chosen.entry == result["value"][1]


def test_a_sweep_leads_with_each_scenario_s_answer():
    sweep = mc.sweep(treaty, {"share": [0.5, 0.25]}, 200, seed=1, baseline=0)
    shown = sweep.showing(scenarios=["half", "quarter"], headline="net", return_periods=[5, 10])
    means, tail = sweep_cards.of_sweep(outcome_of(shown))
    assert [line.label for line in means.lines] == ["half", "quarter"]
    net, change = sweep[1]["net"], sweep.differences[1]["net"]
    assert means.lines[1].estimate.startswith(amounts.with_error(net.mean, net.stderr))
    assert means.lines[1].note.startswith(amounts.with_error(change.mean, change.stderr))
    assert tail.label == "net: 1-in-10 VaR"

    many = mc.sweep(outbreak, {"height": [5, 1, 9, 2, 3, 4, 6, 7, 8]}, 50, seed=1)
    (peaks,) = sweep_cards.of_sweep(outcome_of(many))
    assert peaks.label == "ill: highest mean"
    assert [line.note for line in peaks.lines] == ["height = 1", "height = 9"]


def test_few_points_with_many_outputs_have_a_column_each():
    sweep = mc.sweep(treaty, {"share": [0.5, 0.25]}, 200, seed=1).showing(return_periods=10)
    (wide,) = overview.tables(outcome_of(sweep), 999)
    (narrow,) = overview.tables(outcome_of(sweep), 120)
    assert {row["output"]: row["share = 0.25"] for row in narrow} | {"share": "0.25"} == wide[1]


def test_a_sweep_that_was_cut_short_says_so_and_takes_all_its_names(page):
    whole = mc.sweep(treaty, {"share": [0.5, 0.25]}, 50, seed=1)
    begun = mc.Sweep(whole.points[:1], whole[:1], 1, True, "time_limit")
    assert "has not finished" in page(begun.showing(scenarios=["half", "quarter"]))
    assert "has not finished" not in page(whole)
    with pytest.raises(ValueError, match="this one has 2"):
        whole.showing(scenarios=["a", "b", "c"])


def test_parameters_are_rounded_only_while_they_stay_apart():
    def labels(values):
        return points.labels(outcome_of(mc.sweep(treaty, {"share": values}, 2, seed=1)))

    assert labels([1 / 3, 0.12345678]) == ["share = 0.333333", "share = 0.12345678"]
    assert len(set(labels([1 / 3, 1 / 3 + 1e-12]))) == 2


def test_steps_layers_and_nested_mixtures_are_written_for_people():
    steps = mc.PiecewiseConstant([0, 25, 200], [0.3, 0.18])
    assert model_arguments.of_model(mc.models.NHPP(steps))["intensity"] == (
        "0.3 until 25, then 0.18 until 200"
    )
    law = mc.laws.Exponential(7)
    for _ in range(6):
        law = mc.laws.Mixture([law, mc.laws.Exponential(1)], [0.5, 0.5])
    layers = [mc.Layer(1e6, 2e6, aggregate_limit=4e6), mc.Layer(3e6, 7e6, name="Top (of two)")]
    texts = model_arguments.of_model(mc.models.Portfolio(1, law, [*layers, mc.Layer(1e7)]))
    assert "[Exponential(scale=7), Exponential(scale=1)]" in texts["severity"]
    lines = model_arguments.lines_of(texts["layers"])
    assert lines[:2] == ["2M xs 1M, 4M xs 0 a year", "Top (of two): 7M xs 3M"]


@pytest.mark.parametrize(
    ("headline", "periods", "together"),
    [
        (["net", "count", "gross", "millions"], [10], ["net", "gross"]),
        (["net", "gross"], [], ["net", "gross"]),
        (["share", "net"], [], []),
    ],
)
def test_only_amounts_of_one_kind_share_a_return_period_curve(headline, periods, together):
    def model(rng, n):
        x = rng.uniform(size=n)
        gross = 1 / (1.001 - x)
        amounts = {"net": gross / 2, "gross": gross, "millions": 1e6 * gross}
        return amounts | {"share": x, "count": rng.poisson(9, n)}

    result = mc.run(model, 500, seed=1).showing(headline=headline, return_periods=periods)
    drawn = report_pictures._with_return_periods(outcome_of(result).first)
    assert [output.name for output in drawn] == together


def test_a_heat_map_s_cells_share_a_decimal_place():
    def model(rng, n, a=1, b=1):
        return np.full(n, a * b)

    grid = mc.sweep(model, {"a": [1e-4, 0.4], "b": [1, 2]}, 2, seed=1)
    ax = grid.plot(kind="heatmap", ax=Figure().subplots())
    assert [text.get_text() for text in ax.texts] == ["<0.001", "<0.001", "0.400", "0.800"]


@pytest.mark.filterwarnings("error:Glyph")
def test_other_scripts_are_left_to_the_browser_s_fonts():
    result = mc.run(lambda rng, n: {"総損失": rng.poisson(1, n)}, 50, seed=1)
    (figure,) = report_pictures.leading(outcome_of(result), None)
    svg = base64.b64decode(re.search('base64,([^"]+)', figure)[1]).decode()
    assert ">総損失</text>" in svg


def test_a_workbook_keeps_a_sweep_s_keys_in_view(tmp_path):
    mc.sweep(treaty, {"size": [1, 2], "share": [0.5]}, 9, seed=1).to_excel(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert b'xSplit="3" ySplit="1"' in archive.read("xl/worksheets/sheet1.xml")


def test_an_output_by_interval_that_leads_beside_its_whole_is_drawn_once():
    centre = mc.models.ServiceCentre(3, 9, 1, 3, target_wait=0.5, intervals=[0, 3, 6, 9])
    names = ["service_level", "service_level_by_interval"]
    outcome = outcome_of(mc.run(centre, 200, seed=1).showing(outputs=names))
    assert len(list(report_pictures.leading(outcome, None))) == 1


def test_a_card_calls_a_quantile_a_quantile(page):
    result = mc.run(mc.models.Poisson(30), 1000, seed=1).showing(quantiles=[0.5, 0.95])
    assert re.findall(r"<span>(.*?)</span><b>", page(result)) == ["median", "95% quantile"]


def test_a_sweep_says_how_many_replications_each_point_had():
    even = mc.sweep(mc.models.Poisson, {"lam": [1, 100]}, 1000, seed=1)
    assert overview.ending(outcome_of(even)).startswith("1,000 replications at each of 2 points in")
    uneven = mc.sweep(mc.models.Poisson, {"lam": [1, 100]}, 1e6, seed=1, chunk_size=100, rtol=0.05)
    total = sum(result.replications for result in uneven)
    assert overview.ending(outcome_of(uneven)).startswith(f"{total:,} replications, spread over 2")


def test_the_tables_as_text_are_those_that_the_command_prints(cli):
    sweep = mc.sweep(mc.models.Poisson, {"lam": [3, 4]}, 1000, seed=1)
    question = (mc.models.Poisson, "lam", (1, 20), "count")
    solution = mc.solve(*question, at_least=4.5, replications=1000, seed=1)
    for shown in (sweep, sweep[0].showing(labels={"count": "Calls"}), solution):
        shown.save("shown.mcp")
        assert cli("show", "shown.mcp").stdout == shown.to_string() + "\n"
    with pytest.raises(TypeError, match=r"write sweep\[0\]\['count'\]"):
        sweep["count"]


def test_a_heat_map_tells_apart_shares_that_are_all_near_one():
    def level(rng, n, nines, spares):
        return np.full(n, 1 - 1.5 * 10.0 ** -(nines + spares))

    sweep = mc.sweep(level, {"nines": [4, 5], "spares": [0, 3]}, 10, seed=1)
    ax = sweep.plot("value", kind="heatmap", ax=Figure().add_subplot())
    texts = [text.get_text() for text in ax.texts]
    assert texts[0] == "0.99985"
    assert texts.count(">0.99999") == 2


def test_a_sweep_shows_the_parts_of_an_argument_that_it_leaves_alone():
    year = mc.models.CompoundPoisson(2, mc.laws.Gamma(2, 1500))
    sweep = mc.sweep(year, {"severity.shape": [0.5, 3], "lam": [1, 2]}, 100, seed=1)
    assert overview.arguments(outcome_of(sweep)) == {"severity": "Gamma(shape=varied, scale=1,500)"}
    assert model_arguments.in_common(["{k1: 1, k2: 1e-09}", "{k1: -2.5, k2: 1e-09}"]) == (
        "{k1: varied, k2: 1e-09}"
    )
    assert model_arguments.in_common(["Gamma(shape=2)", "Weibull(shape=2)"]) is None
