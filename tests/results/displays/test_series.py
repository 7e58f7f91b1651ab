"""Outputs with columns: in tables, plots, frames and datasets."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mcpoisson as mc
from mcpoisson.common import digits
from mcpoisson.results.displays import model_arguments, report
from mcpoisson.results.exports import outcome_of

GRID = np.arange(200) / 2 + 0.5
LAYERS = [mc.Layer(5, 10), mc.Layer(15, 20)]


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def decay(rate=0.05):
    return mc.models.Reactions(["X -> ; k * X"], {"X": 100}, 100, parameters={"k": rate}, grid=GRID)


@pytest.fixture(scope="module")
def series():
    return mc.run(decay(), 2000, seed=1)


@pytest.fixture(scope="module")
def layered():
    return mc.run(mc.models.Portfolio(2, mc.laws.Lognormal(1, 1), layers=LAYERS), 20_000, seed=1)


def test_a_series_takes_one_row_with_a_sparkline(series):
    html = series._repr_html_()
    assert html.partition("</details>")[2].count("<tr>") == 2
    assert "time 0.5 to 100" in html
    assert html.index("█") < html.index("▁")


def test_a_series_is_drawn_as_its_mean_within_its_quantiles(series):
    ax = series.plot("X")
    assert np.array_equal(ax.lines[0].get_xydata(), np.c_[GRID, series["X"].mean])
    heights = ax.collections[0].get_paths()[0].vertices
    assert set(heights[heights[:, 0] == GRID[20], 1]) == set(series["X"][20].quantile([0.05, 0.95]))
    assert ax.get_xlabel() == "time"


def test_the_tidy_frame_has_coordinates_and_the_plain_one_its_names(series):
    tidy, plain = series.to_pandas(tidy=True), series.to_pandas()
    assert tidy["time"].tolist() == GRID.tolist()
    assert set(tidy["output"]) == {"X"}
    assert plain.index[17] == "X[17]"
    assert tidy["mean"].tolist() == plain["mean"].tolist() == series["X"].mean.tolist()


def test_a_dataset_has_the_coordinates_of_outputs_and_of_a_sweep(series):
    stderr = series.to_xarray()["X"].sel(statistic="stderr", time=GRID[17])
    assert stderr == series["X"].stderr[17]
    sweep = mc.sweep(decay(), {"k": [0.1, 0.2], "X": [5, 6, 7]}, 100, seed=1)
    means = sweep.to_xarray()["X"].sel(statistic="mean")
    assert means.dims == ("k", "X_", "time")
    assert np.array_equal(means.sel(k=0.2, X_=6), sweep[4]["X"].mean)
    assert len(sweep.plot("X").lines) == 6


def test_an_output_of_several_axes_reaches_every_display():
    result = mc.run(lambda rng, n: rng.poisson(3, (n, 2, 3, 4)), 100, seed=1)
    assert np.array_equal(result.to_xarray()["value"].sel(statistic="mean"), result["value"].mean)
    assert len(result.to_pandas(tidy=True)) == 24
    assert report.page(outcome_of(result)).count("<img") == 1


def test_named_columns_take_a_row_and_a_histogram_each(layered):
    page = report.page(outcome_of(layered))
    for name in layered["ceded"].coords["layer"]:
        assert f"ceded ({name})</td>" in page
        assert f"<figcaption>Ceded ({name})" in page
    assert page.index('class="cards"') < page.index("<img") < page.index("<details>")


def test_a_layer_shows_what_lies_between_its_spikes(layered):
    ax = layered.plot("ceded[0]")
    nothing = 1 - layered["ceded"][0].exceedance(0)
    assert f"{nothing:.1%} at 0" in ax.get_legend_handles_labels()[1]
    assert max(bar.get_height() for bar in ax.patches) > ax.get_ylim()[1] / 2


@pytest.mark.parametrize("lam", [3, 1400])
def test_counts_have_no_spikes_and_small_ones_a_bar_each(lam):
    result = mc.run(lambda rng, n: rng.poisson(lam, n), 20_000, seed=1)
    ax = result.plot()
    assert not ax.lines
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1, abs=1e-3)
    assert ({bar.get_width() for bar in ax.patches} == {1}) == (lam == 3)


def test_arguments_are_written_for_people():
    losses = model_arguments.of_model(mc.models.CompoundPoisson(2500, mc.laws.Lognormal(0, 1)))
    assert losses["lam"] == "2,500"
    assert losses["severity"] == "Lognormal(mean=0, sigma=1)"
    assert model_arguments.of_model(decay())["grid"] == "200 values from 0.5 to 100"


def test_large_numbers_are_written_one_way():
    written = [digits.plain(x) for x in (993100, 6.58e5, 1.13e7)]
    assert written == ["993,100", "658,000", "11,300,000"]
    assert digits.with_error(np.float64(0.05935), 0.0021) == digits.with_error(0.05935, 0.0021)
