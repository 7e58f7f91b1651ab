"""Each kind against its formula, worked out apart."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson.statistics.estimates.distribution_estimate import has_distribution
from tests.statistical import assert_estimates


def once(output, n):
    return mc.run(lambda rng, _: output, n, chunk_size=n)["value"]


def test_a_ratio_has_the_delta_method_s_error():
    y = mc.Stream(1).poisson(5, 900)
    x = y * mc.Stream(2).uniform(size=900)
    for scale in (1, 1e-290, 1e290):
        estimate = once(mc.Ratio(x * scale, y), 900)
        assert estimate.mean / scale == pytest.approx(x.sum() / y.sum())
        residuals = x - x.sum() / y.sum() * y
        assert estimate.stderr / scale == pytest.approx(residuals.std(ddof=1) / y.mean() / 30)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda z: mc.Ratio(z * z, z + 0.1), "standard errors of zero"),
        (lambda z: mc.Ratio(z, 0 * z), "standard errors of zero"),
        (lambda z: mc.Ratio(0.1 * z * z, z * z), "the same in every"),
        (lambda z: mc.Ratio(z > 2.7, z + 9), "extreme values"),
        (lambda z: mc.Controlled(z * z + z, z, 0.5), "the one that was stated"),
        (lambda z: mc.Controlled(3 * z, z, 0), "explain every value"),
        (lambda z: mc.Controlled(np.maximum(z, -2.7), z, 0), "extreme values"),
        (lambda z: mc.Controlled(z, np.exp(2.5 * z), np.exp(3.125)), "values of a control"),
        (lambda z: mc.Weighted(z, np.exp(-4 * z - 8)), "A few weights"),
        (lambda z: mc.Weighted(z, 2 + 0 * z), "do not average 1"),
        (lambda z: mc.Weighted(z, np.exp(-z * z)), "do not average 1"),
    ],
)
def test_cautions(make, words):
    result = mc.run(lambda rng, n: make(rng.normal(size=n)), 2000, seed=1, chunk_size=500)
    assert words in " ".join(result["value"].cautions)


def test_a_ratio_of_nothing_never_meets_a_stop_rule():
    with pytest.warns(RuntimeWarning, match="ran out"):
        mc.run(lambda rng, n: mc.Ratio(rng.uniform(size=n) > 2, np.ones(n)), 9000, atol=0.1)


def test_controls_give_the_least_squares_fit_and_ignore_a_repeated_one():
    c = mc.Stream(1).normal([0, 5], [1, 1e-3], (200, 2))
    y = np.exp(c[:, 0]) + 900 * c[:, 1]
    design = np.c_[np.ones(200), c - [0, 5]]
    fit, (squares,), *_ = np.linalg.lstsq(design, y)
    error = np.sqrt(squares / 197 * np.linalg.inv(design.T @ design)[0, 0])
    for controls, means in ((c, [0, 5]), ([*c.T, 2 * c[:, 0], np.ones(200)], [0, 5, 0, 1])):
        estimate = once(mc.Controlled(y, controls, means), 200)
        assert (estimate.mean, estimate.stderr) == pytest.approx((fit[0], error))
        assert estimate.coefficient[:2] == pytest.approx(fit[1:])
        assert estimate.ci()[1] == pytest.approx(fit[0] + stats.t.isf(0.025, 197) * error)
        assert estimate.variance_saved == pytest.approx(1 - error**2 / (y.var(ddof=1) / 200))


def test_each_column_may_have_a_control_of_its_own():
    c = mc.Stream(1).normal([1, 2], 1, (200, 2))
    estimate = once(mc.Controlled(c * c, c, [1, 2]), 200)
    assert estimate[1].mean == once(mc.Controlled(c[:, 1] ** 2, c[:, 1], 2), 200).mean


def shifted(shift, width=()):
    def model(rng, n):
        z = rng.normal(shift, 1, (n, *width))
        return mc.Weighted(z, np.exp(shift * shift / 2 - shift * z))

    return model


def test_the_intervals_of_weighted_tails_cover():
    """Of 3,200 intervals, 93% and 97% lie over 5 standard deviations from 95%."""
    chance, hits = 1e-6, []
    x = stats.norm.isf(chance)
    for seed in range(25):
        estimate = mc.run(shifted(4.5, (128,)), 1500, seed=seed, chunk_size=750)["value"]
        intervals = (
            estimate.exceedance_ci(x),
            estimate.quantile_ci(1 - chance),
            estimate.tail_mean_ci(1 - chance),
        )
        exact = chance, x, stats.norm.pdf(x) / chance
        hits.append(
            [(low <= y) & (y <= high) for (low, high), y in zip(intervals, exact, strict=True)]
        )
    assert np.mean(hits, axis=(0, 2)) == pytest.approx(0.95, abs=0.02)


def test_weights_of_1e_300_work_on_either_side():
    upper = mc.run(shifted(37.0), 1e5, seed=1)["value"]
    low, high = upper.exceedance_ci(37.0, 1 - 1e-6)
    assert 0.8 * high < low < stats.norm.sf(37.0) < high < 1e-299
    low, high = mc.run(shifted(-37.0), 1e5, seed=1)["value"].quantile_ci(1e-300, 1 - 1e-6)
    assert high - 0.05 < low < stats.norm.ppf(1e-300) < high


def test_weighted_intervals_widen_where_the_sample_says_nothing():
    estimate = mc.run(shifted(6.0), 1e4, seed=1)["value"]
    for x in (0.0, 1.5, 12.0):
        low, high = estimate.exceedance_ci(x)
        assert low <= stats.norm.sf(x) <= high
    assert high < 1e-15
    assert estimate.quantile_ci(0.5)[0] < 0 < estimate.quantile_ci(0.5)[1]
    assert estimate.to_dict()["quantiles"]["0.5"]["beyond_sample"]


def test_equal_weights_give_the_plain_statistics():
    def model(rng, n):
        x = rng.poisson(9, n)
        return {"plain": x, "weighted": mc.Weighted(x, np.ones(n))}

    plain, weighted = mc.run(model, 10_000, seed=1).values()
    levels = [0, 0.01, 0.3, 0.5, 0.99, 1]
    assert weighted.effective_count == pytest.approx(10_000)
    assert (weighted.mean, weighted.stderr) == pytest.approx((plain.mean, plain.stderr))
    assert (weighted.quantile(levels) == plain.quantile(levels)).all()
    assert weighted.tail_mean(levels) == pytest.approx(plain.tail_mean(levels))
    assert weighted.exceedance([-1, 9, 9.5, 99]) == pytest.approx(
        plain.exceedance([-1, 9, 9.5, 99])
    )
    assert weighted.histogram.counts.sum() == pytest.approx(10_000)


def test_a_data_frame_keeps_its_columns_and_its_booleans():
    def model(rng, n):
        count = pd.array(rng.poisson(3, n), "Int64")
        return pd.DataFrame(
            {"count": count, "size": rng.normal(size=n), "never": np.zeros(n, bool)}
        )

    estimate = mc.run(model, 1000, seed=1)["value"]
    assert estimate.coords["column"].tolist() == ["count", "size", "never"]
    assert estimate["never"].ci() == once(np.zeros(1000, bool), 1000).ci()
    assert estimate["count"].quantile(0.5) == 3
    assert not estimate.cautions
    with pytest.raises(KeyError, match="did you mean 'size'"):
        estimate["sise"]


def test_coordinates_follow_indexing_and_survive_a_file(tmp_path):
    xr = pytest.importorskip("xarray")
    days = pd.date_range("2026-01-01", periods=3).to_numpy()

    def model(rng, n):
        values = rng.normal(size=(n, 3, 2))
        return xr.DataArray(values, {"day": days, "line": ["motor", "fire"]}, ("i", "day", "line"))

    mc.run(model, 100, seed=1).save(tmp_path / "result.mcp")
    estimate = mc.load(tmp_path / "result.mcp")["value"]
    assert (estimate[1:, "fire"].coords["day"] == days[1:]).all()
    assert list(estimate[0].coords) == ["line"]
    assert estimate.to_dict()["coords"]["day"][0].startswith("2026-01-01")


def test_a_model_s_grid_is_its_time():
    chain = mc.models.MarkovChain([[-1, 1], [2, -2]], 2, up=[0], grid=[0.5, 2])
    up = mc.run(chain, 50_000, seed=1)["up_at"]
    assert_estimates(up, (2 + np.exp(-3 * up.coords["time"])) / 3)
    model = mc.models.HPP(1, 2, grid=[2, 1])
    assert mc.run(model, 9)["count_at"].coords["time"].tolist() == [2, 1]
    assert type(model(mc.Stream(1), 2)["count_at"]) is np.ndarray


def test_sums_of_weights_do_not_pass_for_counts_with_poisson_errors():
    def tilted(rng, n):
        count = rng.poisson(6, n)
        return {"weighted": mc.Weighted(count, np.exp(3 - count * np.log(2))), "plain": count}

    result = mc.run(tilted, 1000, seed=1)
    assert result["weighted"].histogram.variances() is None
    plain = result["plain"].histogram
    assert plain.variances().tolist() == plain.counts.tolist()


def test_a_difference_has_only_a_mean_if_either_side_is_an_estimator():
    def plain(rng, n):
        return {"exceeds": rng.exponential(1.0, n) > 5}

    estimator = mc.models.LossTail(2, mc.laws.Exponential(1), 5)
    for pair in ((plain, estimator), (estimator, plain)):
        assert not has_distribution(mc.run(mc.models.Difference(*pair), 100, seed=1)["exceeds"])
