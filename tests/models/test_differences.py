import warnings

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from tests.statistical import assert_estimates

LOSSES = mc.models.CompoundPoisson(10, mc.laws.Exponential())


def limited(limit, lam=10, severity=LOSSES.severity):
    return mc.models.CompoundPoisson(lam, severity, limit=limit)


def test_a_difference_is_that_of_the_two_models_draws():
    def a(rng, n):
        return {"x": rng.generator.random(n) + rng.uniform(size=n), "b": rng.uniform(size=n) < 0.5}

    def b(rng, n):
        return {"x": 2 * rng.generator.random(n), "b": rng.uniform(size=n) < 0.6}

    found = mc.models.Difference(a, b)(rng := mc.Stream(1), 50)
    first, second = a(mc.Stream(1), 50), b(mc.Stream(1), 50)
    assert (found["x"] == first["x"] - second["x"]).all()
    assert (found["b"] == first["b"].astype(int) - second["b"]).all()
    assert not np.isin(rng.generator.random(50), second["x"] / 2).any()


def test_two_treaties_differ_far_more_precisely_than_either_is_known():
    found = mc.run(mc.models.Difference(limited(5), limited(4)), 1e5, seed=1)["total"]
    assert_estimates(found, 10 * (np.exp(-4) - np.exp(-5)))
    assert found.stderr < mc.run(limited(5), 1e5, seed=1)["total"].stderr / 10


def test_counts_stay_paired_when_a_rate_changes_or_the_run_says_so():
    with warnings.catch_warnings(action="error"):
        found = mc.run(mc.models.Difference(limited(5, 101), limited(5, 100)), 9000, seed=1)
    assert found["count"].std < 2
    with pytest.warns(RuntimeWarning, match="rates 1400 and 1362 are only loosely paired"):
        mc.run(mc.models.Difference(mc.models.Poisson(1400), mc.models.Poisson(1362)), 99)
    with pytest.warns(RuntimeWarning, match="SciPy or callable law"):
        mc.run(mc.models.Difference(*(limited(5, x, stats.expon()) for x in (101, 100))), 99)
    with warnings.catch_warnings(action="error"):
        mc.run(
            mc.models.Difference(*(mc.models.Poisson(x, method="indexed") for x in (1400, 1362))),
            99,
        )


def test_outputs_that_do_not_match_are_named():
    with pytest.warns(RuntimeWarning, match="no difference of count_at"):
        found = mc.run(mc.models.Difference(*(mc.models.HPP(1, 2, grid=[t]) for t in (1, 2))), 99)
    assert "count_at" not in found
    with pytest.raises(ValueError, match="no output of the same name"):
        mc.run(mc.models.Difference(LOSSES, lambda rng, n: rng.normal(size=n)), 9)


def test_a_baseline_adds_differences_and_changes_no_point(client, tmp_path):
    grid, options = {"limit": [1, 2, 3]}, {"seed": 1, "chunk_size": 500}
    found = mc.sweep(LOSSES, grid, 4001, baseline=1, **options)
    assert list(found) == list(mc.sweep(LOSSES, grid, 4001, **options))
    assert found.differences[2] == mc.run(
        mc.models.Difference(limited(3), limited(2)), 4001, **options
    )
    assert found.differences[1]["total"].max == 0
    assert found == mc.sweep(LOSSES, grid, 4001, baseline=1, client=client, **options)
    mc.sweep(LOSSES, grid, 1700, baseline=1, checkpoint=tmp_path / "sweep", **options)
    assert found == mc.sweep(LOSSES, grid, 4001, baseline=1, checkpoint=tmp_path / "sweep")
    found.save(tmp_path / "sweep.mcp")
    assert found == mc.load(tmp_path / "sweep.mcp") == mc.load(tmp_path / "sweep")
    assert found.to_pandas()["difference_mean"].iloc[-1] == found.differences[2]["total"].mean
    assert mc.pool([found[0], mc.run(limited(1), 99, seed=2)]).replications == 4100
    with pytest.raises(ValueError, match="baseline"):
        mc.sweep(LOSSES, grid, 4001, baseline=0, checkpoint=tmp_path / "sweep")


def test_a_baseline_needs_common_numbers_and_a_point():
    for options in ({"baseline": 0, "common": False}, {"baseline": 2}):
        with pytest.raises(ValueError, match="baseline"):
            mc.sweep(LOSSES, {"limit": [1, 2]}, 9, **options)


def test_a_spec_names_its_baseline(run):
    spec = 'replications = 999\nbaseline = 0\n[model]\ntype = "poisson"\n[sweep]\nlam = [100, 101]'
    assert "difference from the baseline" in run(spec, "--seed", 1).stdout


def test_columns_are_paired_by_label_in_any_order():
    def lines(names):
        def model(rng, n):
            x = rng.uniform(size=(n, 1)) + np.array([ord(name) for name in names])
            return {
                "x": mc.Labelled(x, line=names),
                "r": mc.Labelled(mc.Ratio(x, x[:, 0] * 0 + 1), line=names),
            }

        return model

    found = mc.run(mc.models.Difference(lines(list("abc")), lines(list("cab"))), 99)
    assert found["x"].coords["line"].tolist() == list("abc")
    assert not found["x"].max.any()
    assert found["r"].mean == pytest.approx(0, abs=1e-12)
