import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcpoisson as mc
from tests.statistical import ALPHA, assert_estimates

Uncertain = mc.models.Uncertain
RATE = {"lam": mc.laws.Gamma(25, 4)}


def counts(rng, n, lam, shift=0.0):
    return {"count": rng.poisson(lam, n) + np.zeros(n, int), "shifted": shift + np.zeros(n)}


def negative_binomial_p(draws):
    """Poisson counts whose rate is Gamma(25, 4) are negative binomial."""
    cuts = np.arange(60, 150, 10)
    chances = np.diff(stats.nbinom(25, 0.2).cdf(cuts), prepend=0, append=1)
    seen = np.bincount(np.searchsorted(cuts, draws), minlength=len(chances))
    return stats.chisquare(seen, len(draws) * chances).pvalue


@pytest.mark.parametrize(
    ("model", "n"),
    [
        (Uncertain(mc.models.Poisson(1), RATE), 200_000),
        (Uncertain(mc.models.Poisson, {"lam": stats.gamma(25, scale=4)}), 50_000),
        (Uncertain(counts, RATE, vectorized=True), 50_000),
        (Uncertain(mc.models.Derived(mc.models.Poisson(1), {"count": "count + 0"}), RATE), 50_000),
        (Uncertain(counts, RATE), 1500),
    ],
    ids=["ready-made", "SciPy", "vectorized", "derived", "one by one"],
)
def test_a_gamma_rate_gives_the_mixed_poisson_law(model, n):
    outputs = model(mc.Stream(1), n)
    assert negative_binomial_p(outputs["count"]) > ALPHA
    assert np.std(outputs["count"] - outputs["lam"]) == pytest.approx(10, rel=0.1)


def test_paths_with_a_gamma_rate_are_a_mixed_poisson_process():
    paths = Uncertain(mc.models.HPP(1, 3, start=1, grid=[2]), {"rate": mc.laws.Gamma(25, 4)})
    assert negative_binomial_p(paths(mc.Stream(1), 20_000)["count_at"][:, 0]) > ALPHA
    result = mc.run(paths, 20_000, seed=1)
    assert_estimates(
        result["first_arrival"], 1 + 1 / 96, ceiling=1e-4
    )  # E[1 / rate] after the start
    assert result["count_at"].coords["time"] == [2]


def test_a_rate_that_is_not_drawn_in_each_replication_would_be_noticed():
    assert negative_binomial_p(mc.Stream(1).poisson(100, 1500)) < ALPHA


def test_the_error_bar_has_the_uncertainty_and_the_answer_is_the_same_anywhere(client, tmp_path):
    model = Uncertain(mc.models.Poisson(1), RATE)
    options = {"seed": 1, "chunk_size": 4096, "checkpoint": tmp_path / "run.mcp"}
    mc.run(model, 10_000, **options)
    result = mc.run(model, 100_000, client=client, **options)
    assert result == mc.run(model, 100_000, seed=1, chunk_size=4096, workers=1)
    assert_estimates(result["count"], 100)
    assert result["count"].stderr == pytest.approx(np.sqrt(500 / 100_000), rel=0.02)
    with pytest.raises(ValueError, match="another run"):
        mc.run(Uncertain(mc.models.Poisson(1), {"lam": mc.laws.Gamma(25, 5)}), 100_000, **options)


@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda x: pd.DataFrame(x).to_records(False)])
def test_the_rows_of_a_joint_sample_are_drawn_whole(form):
    sample = form({"lam": [1.0, 2, 3, 4], "shift": [-1.0, -2, -3, -4]})
    outputs = Uncertain(counts, sample, vectorized=True)(mc.Stream(1), 4000)
    assert (outputs["shifted"] == -outputs["lam"]).all()
    assert stats.chisquare(np.unique(outputs["lam"], return_counts=True)[1]).pvalue > ALPHA


def test_the_slow_route_says_so_and_keeps_every_kind_of_output():
    def model(rng, n, scale):
        x = rng.exponential(scale, n)
        pair = mc.Labelled(np.stack([x, -x], axis=1), sign=["plus", "minus"])
        return {"pair": pair, "share": mc.Ratio(x, x + x), "large": mc.Given(x, x > 2), "scale": x}

    with pytest.warns(RuntimeWarning, match="built anew for each replication, which is slow"):
        result = mc.run(Uncertain(model, {"scale": mc.laws.Uniform(1, 3)}), 1200, seed=1)
    assert result.chunk_size <= 512
    assert_estimates(result["pair"]["minus"], -2, ceiling=0.1)
    assert_estimates(result["scale_input"], 2)
    assert result["share"].mean == 0.5
    assert result["large"].min > 2


@pytest.mark.parametrize(
    "model",
    [
        functools.partial(Uncertain, mc.models.Poisson(1)),
        functools.partial(Uncertain, counts, vectorized=True),
        functools.partial(Uncertain, counts),
    ],
    ids=["ready-made", "vectorized", "one by one"],
)
def test_a_draw_that_the_model_cannot_take_is_named_with_its_replication(model):
    law = mc.laws.Normal(3, 1)
    drawn = Uncertain(lambda rng, n, lam: lam, {"lam": law}, vectorized=True)
    rates = mc.samples(drawn, 3000, seed=1, chunk_size=256)["lam"].compute()
    with pytest.raises(ValueError, match="fails with the drawn lam = -") as caught:
        mc.run(model({"lam": law}), 3000, seed=1, chunk_size=256, workers=1)
    row = int(caught.value.__notes__[0].split()[4])
    assert f"lam = {rates[row]:.10g}:" in str(caught.value)


def test_a_sweep_reaches_the_laws_and_the_model_and_formulas_see_the_inputs():
    uncertain = Uncertain(counts, RATE, vectorized=True)
    points = [{"lam.scale": 2}, {"lam": 7}, {"shift": 3}]
    model = mc.models.Derived(uncertain, {"twice": "2 * lam"})
    halved, fixed, shifted = mc.sweep(model, points, 2000, seed=1)
    assert halved["twice"].mean == pytest.approx(shifted["lam"].mean)
    assert (fixed["lam"].min, fixed["lam"].max, shifted["shifted"].mean) == (7, 7, 3)


def doubled(lam, extra=0):
    return mc.models.Poisson(2 * lam + extra)


@pytest.mark.filterwarnings("ignore:.*which is slow")
@pytest.mark.parametrize("builder", [doubled, mc.models.Derived(doubled, {"count": "count + 0"})])
def test_a_function_that_builds_the_model_is_given_each_draw(builder):
    model = Uncertain(builder, RATE)
    assert_estimates(mc.run(model, 200, seed=1)["count"], 200, ceiling=4)
    (shifted,) = mc.sweep(model, {"extra": [100]}, 200, seed=1)
    assert_estimates(shifted["count"], 300, ceiling=4)
    with pytest.raises(ValueError, match="vectorized=True is for"):
        mc.run(Uncertain(builder, RATE, vectorized=True), 9)


def test_a_sweep_gives_the_parameters_that_the_model_lacks():
    def exposed(rng, n, lam, years):
        return rng.poisson(lam * years, n)

    model = Uncertain(exposed, RATE, vectorized=True)
    (result,) = mc.sweep(model, {"years": [3]}, 2000, seed=1)
    assert_estimates(result["value"], 300)
    with pytest.raises(ValueError, match="missing a required argument: 'years'"):
        mc.run(model, 9)


def test_a_sweep_reaches_a_part_of_an_input_s_mixture():
    experts = mc.laws.Mixture([mc.laws.Gamma(25, 1), 100], [1, 1])
    model = Uncertain(mc.models.Poisson(1), {"lam": experts})
    (result,) = mc.sweep(model, {"lam.laws.0.scale": [4]}, 2000, seed=1)
    assert_estimates(result["count"], 100)


def test_an_input_never_replaces_an_output():
    def model(rng, n, x):
        return {"x": x + 1, "x_input": x + 2}

    outputs = Uncertain(model, {"x": np.array(0.0)}, vectorized=True)(mc.Stream(1), 1)
    assert outputs == {"x": 1, "x_input": 2, "x_input_input": 0}


@pytest.mark.filterwarnings("ignore:.*which is slow")
def test_a_rare_chance_that_is_exact_at_each_rate_is_doubted_where_few_rates_dominate():
    tail = Uncertain(mc.models.LossTail(10, 1.0, 40), {"lam": mc.laws.Gamma(25, 0.4)})
    assert mc.run(tail, 100, seed=1)["exceeds"].cautions


def test_one_within_another_has_the_inputs_of_both():
    inner = Uncertain(counts, RATE, vectorized=True)
    both = Uncertain(counts, RATE | {"shift": mc.laws.Uniform(0, 1)}, vectorized=True)
    assert mc.run(Uncertain(inner, {"shift": mc.laws.Uniform(0, 1)}), 99, seed=1) == mc.run(
        both, 99, seed=1
    )


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "number of inputs must be at least 1"),
        ({"lamb": mc.laws.Gamma(2)}, "does not take its inputs.*lamb"),
        ({"lam": (1, 2)}, "laws.Uniform"),
        ({"lam": "gamma"}, "must be a number, one of mcpoisson.laws"),
        ({"lam": mc.laws.Gamma}, "is the class Gamma"),
        ({"lam": [1, np.nan]}, r"\[1\] must be finite"),
        ({"lam": [1, 2], "tolerance": [0.1]}, "must have one length"),
        ({"lam": np.ones((2, 3)), "tolerance": np.ones((3, 2))}, "must have one shape"),
        ({"lam": lambda rng, size: 1.0}, "one number for each replication"),
        (3, "must map names to laws"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.run(Uncertain(mc.models.Poisson(1), inputs), 9)


def test_a_spec_has_uncertain_inputs_and_their_sensitivity(run):
    text = """replications = 999
seed = 1
out = "a.mcp"
[model]
type = "poisson"
lam = 1
[outputs]
many = "count > 100"
[uncertain]
lam = { type = "gamma", shape = 25, scale = 4 }
"""
    model = Uncertain(mc.models.Derived(mc.models.Poisson(1), {"many": "count > 100"}), RATE)
    run(text)
    assert mc.load("a.mcp") == mc.run(model, 999, seed=1)
    run(f'sensitivity = "many"\n{text}')
    assert mc.load("a.mcp") == mc.run(mc.models.Sensitivity(model, ["many"]), 999, seed=1)
