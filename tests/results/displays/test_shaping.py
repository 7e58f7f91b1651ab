"""What leads a report, how the user shapes it, and the same as a workbook."""

import itertools
import re
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook

import mcpoisson as mc
from mcpoisson.common import digits
from mcpoisson.results.displays import amounts, cards, cautions, overview
from mcpoisson.results.exports import outcome_of
from mcpoisson.results.result import record_of
from mcpoisson.statistics.outputs.labels import PERIODS, SHARES
from tests.results.displays.test_displays import AWKWARD


def treaty(rng, n, size=1e6, share=0.5):
    gross = size / (1.001 - rng.uniform(size=n))
    layers = np.outer(gross, [0.1, 0.2])
    return {
        "gross": gross,
        "net": share * gross,
        "ceded": mc.Labelled(layers, layer=["low", "=high"]),
        "reached": mc.Labelled(layers > size, layer=["low", "=high"]),
    }


def outbreak(rng, n, height=1.0):
    days = np.arange(20.0)
    ill = height * np.outer(1 + rng.uniform(size=n), days * (19 - days))
    series = {"well": 1000 - ill.cumsum(axis=1), "ill": ill, "unused": 0 * ill}
    return {name: mc.Labelled(values, day=days) for name, values in series.items()}


def stating(result, **roles):
    """The result with these roles, which only ready-made models can state."""
    record = record_of(result)
    for name, role in roles.items():
        output = record.state.outputs[name]
        record.state.outputs[name] = output._replace(labels=output.labels._replace(role=role))
    return mc.Result(record.from_tree(record.to_tree()))


def axes():
    return Figure().subplots()


def words_of_cards(result):
    drawn = map(cards.as_html, cards.of_result(record_of(result), None))
    return [re.findall(">([^<]+)<", card) for card in drawn]


@pytest.fixture(scope="module")
def year():
    return mc.run(treaty, 5000, seed=1).showing(return_periods=[10, 200], headline=["net", "gross"])


@pytest.fixture(scope="module")
def grid():
    return mc.sweep(treaty, {"size": [3, 1, 2], "share": [0.5, 0.25]}, 50, seed=1, baseline=0)


def test_millions_are_short_unless_their_error_bar_needs_the_digits():
    assert amounts.plain(12_300_000) == "12.3M"
    assert amounts.with_error(12_345_678, 23_456) == "12.346M ± 0.023M"
    assert amounts.with_error(12_345_678.9, 2.3) == "12,345,678.9 ± 2.3"
    assert amounts.interval((0.9e9, 1.3e9)) == "0.90B to 1.30B"
    assert amounts.within("2,500,000 xs 500,000 or 1,000,001") == "2.5M xs 500,000 or 1,000,001"


def test_gross_stands_beside_net_and_each_layer_has_a_row(year):
    net, gross = words_of_cards(year)
    assert (net[0], gross[0]) == ("Net", "Gross")
    assert "1-in-200 VaR" in net
    _, layers, periods, _ = overview.tables(outcome_of(year))
    assert [list(row) for row in layers] == 2 * [["layer", "mean ceded", "chance reached"]]
    assert list(periods[0])[1:] == ["net", "gross"]


def test_a_narrow_table_loses_its_spare_columns_before_it_is_cut(year):
    means, after, *_ = overview.tables(outcome_of(year), 56)
    assert list(means[0])[:3] == ["output", "mean ± stderr", "95% interval"]
    assert "min" not in means[0]
    assert "output" not in after[0]


def test_the_return_period_curve_is_the_quantile_within_its_interval(year):
    ax = year.plot(["gross", "net"], kind="return_period", ax=axes())
    periods, values = ax.lines[1].get_xydata().T
    assert 200 in periods
    assert np.array_equal(values, year["net"].quantile(1 - 1 / periods))
    band = ax.collections[1].get_paths()[0].vertices
    assert set(band[band[:, 0] == 200, 1]) == set(year["net"].quantile_ci(1 - 1 / 200))
    with pytest.raises(ValueError, match="'reached' is a chance"):
        year.plot("reached", kind="return_period")


def test_a_heat_map_has_each_mean_in_its_place(grid):
    cells = grid.plot("net", kind="heatmap", ax=axes()).images[0].get_array()
    for point, result in zip(grid.points, grid, strict=True):
        assert cells[int(point["share"] == 0.5), point["size"] - 1] == result["net"].mean
    with pytest.raises(ValueError, match=r"one column, such as 'ceded\[0\]'"):
        grid.plot("ceded", kind="heatmap")


def test_outputs_are_chosen_ordered_and_named_and_the_choice_is_kept(year, tmp_path):
    year.showing(outputs=["gross", "net"], labels={"net": AWKWARD}).save(tmp_path / "year.mcp")
    chosen = mc.load(tmp_path / "year.mcp")
    assert [row["output"] for row in overview.tables(outcome_of(chosen), 999)[0]] == [
        "gross",
        AWKWARD,
    ]
    assert list(chosen.to_pandas().index) == list(chosen.to_dict()["outputs"]) == ["gross", "net"]
    assert chosen == year
    assert len(chosen.showing(outputs=[]).to_pandas()) == 6
    chosen.report(tmp_path / "year.html", title="<b>")
    page = (tmp_path / "year.html").read_text("utf-8")
    assert "<h1>&lt;b&gt;</h1>" in page
    assert "<img src=x" not in page
    assert "ceded" not in page
    assert page.index("by return period") < page.index("<table>")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"outputs": ["nett"]}, "did you mean 'net'"),
        ({"outputs": ["net", "net"]}, "a name twice"),
        ({"labels": {"nett": "Net"}}, "each key of labels"),
        ({"labels": {"net": "gross"}}, "the same text"),
        ({"labels": ["Net"]}, "labels must map"),
        ({"scenarios": ["one"]}, "each point of a sweep"),
    ],
)
def test_a_bad_choice_is_named(year, choice, message):
    with pytest.raises((ValueError, TypeError), match=message):
        year.showing(**choice)


def test_scenarios_share_an_axis_and_the_series_with_a_peak_leads():
    names = ["mild", "severe"]
    sweep = mc.sweep(outbreak, {"height": [1, 2]}, 50, seed=1).showing(scenarios=names)
    ax = sweep.plot(ax=axes())
    assert ax.get_ylabel() == "mean of ill"
    assert [text.get_text() for text in ax.get_legend().texts] == names
    _, estimates = overview.tables(outcome_of(sweep))
    assert list(estimates[0]) == ["scenario", "ill, highest", "well, last", "unused, last"]
    assert estimates[0]["unused, last"] == "0 each time"
    assert sweep[0]["unused"].cautions
    assert not cautions.grouped(outcome_of(sweep))


def test_each_kind_of_caution_is_said_once():
    sweep = mc.sweep(outbreak, {"height": [1, 2]}, 9, seed=1)
    (caution,) = cautions.grouped(outcome_of(sweep))
    assert caution.startswith("ill, well, unused: ")
    assert "fewer than 30 values" in caution


def test_a_week_names_its_worst_periods_and_has_an_axis_of_days(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    clock = digits.clock_times(1800.0 * np.arange(337))
    labels = [f"{start}–{end}" for start, end in itertools.pairwise(clock)]

    def week(rng, n):
        served = 0.9 - 0.5 * (np.arange(336) == 221) + rng.uniform(size=(n, 336)) / 100
        by_interval = mc.Labelled(served, interval=labels)
        return {"served": served.mean(axis=1), "served_by_interval": by_interval}

    result = stating(mc.run(week, 50, seed=1), served_by_interval=PERIODS)
    assert "day 5 14:30–15:00" in words_of_cards(result)[0]
    ticks = result.plot("served_by_interval", ax=axes()).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == [f"day {i}" for i in range(1, 8)]
    wide = result.plot("served_by_interval", ax=Figure((12, 3)).subplots())
    noons = [tick for tick in wide.get_xticklabels(minor=True) if tick.get_text() == "12:00"]
    assert [tick.get_position()[0] for tick in noons] == list(range(24, 336, 48))
    result.save("week.mcp")
    lines = cli("show", "week.mcp", "--outputs", "served_by_interval").stdout.splitlines()
    assert len(lines) < 25, "\n".join(lines)
    heading = next(i for i, line in enumerate(lines) if line.startswith("lowest served"))
    assert lines[heading + 2].startswith("day 5 14:30–15:00")


def test_indices_are_sorted_and_name_the_input_to_measure():
    def indices(rng, n):
        whole = 1 + rng.uniform(size=n)
        parts = np.array([0.1, 0.3, 0.6]) * (1 + rng.uniform(size=(n, 3)))
        entry = mc.Labelled(mc.Ratio(parts, whole), input=["a", "b", "noise"])
        return {"y_first_order": entry, "y_total": entry}

    result = stating(mc.run(indices, 500, seed=1), y_first_order=SHARES, y_total=SHARES)
    (table,) = overview.tables(outcome_of(result))
    assert [row["variance of y"] for row in table] == ["noise", "b", "a"]
    assert words_of_cards(result)[0][:2] == ["To measure better, for y", "b"]
    assert "Knowing b would remove" in result._repr_html_()
    widths = [bar.get_width() for bar in result.plot("y_total", ax=axes()).patches]
    assert np.allclose(widths, [60, 30, 10, 60, 30, 10], rtol=0.06)


def test_a_wrapped_model_is_named_and_listed_as_the_one_within():
    outcome = outcome_of(
        mc.run(mc.models.Derived(mc.models.Poisson(4), {"two": "2 * count"}), 9, seed=1)
    )
    assert overview.model_name(outcome) == "Poisson (in Derived)"
    assert overview.arguments(outcome).items() >= {"lam": "4", "two": "2 * count"}.items()


def sheets_in(path):
    workbook = CalamineWorkbook.from_path(str(path))
    sheets = {}
    for name in workbook.sheet_names:
        headings, *rows = workbook.get_sheet_by_name(name).to_python()
        sheets[name] = [dict(zip(headings, row, strict=True)) for row in rows]
    return sheets


def test_a_workbook_has_numbers_as_numbers_and_text_as_text(year, tmp_path):
    texts = {"net": "=1+1", "gross": "<r>http://example.invalid</r>"}
    year.showing(labels=texts).to_excel(tmp_path / "year.xlsx")
    sheets = sheets_in(tmp_path / "year.xlsx")
    assert list(sheets)[:3] == ["Estimates", "By layer", "Tails"]
    assert [row["output"].strip() for row in sheets["Estimates"]] == list(texts.values())
    assert sheets["Estimates"][0]["mean"] == pytest.approx(year["net"].mean, rel=1e-15)
    assert sheets["By layer"][1]["layer"] == "=high"
    assert sheets["By layer"][1]["reached: mean"] == pytest.approx(year["reached"].mean[1])
    var = next(row for row in sheets["Tails"] if row["statistic"] == "1-in-200 VaR")
    assert var["value"] == pytest.approx(year["net"].quantile(0.995))
    with zipfile.ZipFile(tmp_path / "year.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_a_sweep_s_workbook_has_its_parameters_and_differences(grid, cli):
    grid.save("grid.mcp")
    cli("show", "grid.mcp", "--excel", "grid.xlsx", "--outputs", "net,ceded")
    last = sheets_in("grid.xlsx")["Estimates"][-1]
    assert (last["size"], last["share"], last["output"]) == (2, 0.25, "net")
    assert last["Δ mean"] == pytest.approx(grid.differences[-1]["net"].mean)
    for write in (grid.to_excel, grid.report):
        with pytest.raises(FileExistsError, match="stored result"):
            write("grid.mcp")
