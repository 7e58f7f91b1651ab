"""Ready-made models with a value of some parameters for each replication."""

import dataclasses

import numpy as np
import pytest
from scipy import integrate, sparse, stats

import mcpoisson as mc
from mcpoisson import laws
from mcpoisson.models import CompoundPoisson, MarkovChain, Portfolio, ServiceCentre, Uncertain
from mcpoisson.models.parameters import configured
from mcpoisson.statistics.outputs import kinds
from tests.draws import CHAIN, RAMP
from tests.released.results import RING
from tests.statistical import assert_estimates, assert_mean, assert_poisson

CLAIMS = laws.Lognormal(0, 1)
PUMP = [[-1, 1], [2, -2]]
LAYERS = [mc.Layer(1, 2, reinstatements=[1]), mc.Layer(aggregate_deductible=5, on_net=True)]
CENTRE = ServiceCentre(RAMP, 5, laws.Exponential(1), 3, patience=laws.Gamma(2), target_wait=0.2)


@pytest.mark.parametrize(
    ("model", "choices"),
    [
        (CompoundPoisson(5, CLAIMS, limit=3), {"severity.sigma": [0.5, 2]}),
        (CompoundPoisson(5, laws.Uniform(0, 9)), {"severity.low": [1, 2]}),
        (CompoundPoisson(5, laws.GeneralizedPareto(0.3, 1)), {"severity.shape": [0, 0.5]}),
        (
            CompoundPoisson(5, laws.GeneralizedPareto(0.3, 1)),
            {"severity.scale": [2, 3], "severity.location": [-1, 4]},
        ),
        (CompoundPoisson(5, 1.0, limit=3), {"severity": [0.1, 7]}),
        (CompoundPoisson(5, laws.Normal(1, 2)), {"deductible": [0, 1.5], "limit": [2, 0.5]}),
        (CompoundPoisson(5, CLAIMS, deductible=1), {"limit": [2, 0], "severity.mean": [0, 1]}),
        (Portfolio(5, CLAIMS, LAYERS), {"dispersion": [0.1, 3]}),
        (
            Portfolio(5, laws.Pareto(2), LAYERS),
            {"severity.shape": [1, 3], "severity.scale": [2, 1]},
        ),
        (Portfolio(5, CLAIMS, LAYERS, dispersion=0.3), {"lam": [2, 30]}),
        (CENTRE, {"service.scale": [0.5, 2], "patience.shape": [3, 0.5]}),
        (
            MarkovChain(CHAIN, 5, up=[0], target=[2], grid=[1, 5]),
            {"generator.0.1": [0, 7], "generator.0.2": [0, 0.5], "generator.2.1": [3, 0]},
        ),
        (MarkovChain(sparse.csr_array(RING), 9), {"generator.0.20": [0, 4]}),
    ],
)
def test_each_replication_is_that_of_the_model_with_its_own_values(model, choices):
    n = 70
    assert model._takes_arrays(choices)
    arrays = {name: np.resize(np.array(values, float), n) for name, values in choices.items()}
    outputs = model._with_arrays(mc.Stream(1), n, arrays)
    for first in (0, 1):
        fixed = configured(model, {name: values[first] for name, values in choices.items()})
        for name, expected in fixed(mc.Stream(1), n).items():
            for part, values in kinds.arrays_of(expected).items():
                own = kinds.arrays_of(outputs[name])[part]
                assert np.array_equal(own[first::2], values[first::2]), name


@pytest.mark.parametrize(("kind", "total"), [(CompoundPoisson, "total"), (Portfolio, "gross")])
def test_claims_against_their_exact_mixed_law(kind, total):
    inputs = {"lam": laws.Gamma(2.5, 4), "severity.sigma": laws.Uniform(0.2, 1)}
    result = mc.run(Uncertain(kind(10, CLAIMS), inputs), 4e4, seed=1)
    claim = integrate.quad(lambda sigma: np.exp(sigma**2 / 2), 0.2, 1)[0] / 0.8
    assert_estimates(result[total], 10 * claim)
    assert result["count"].variance == pytest.approx(10 + 40, rel=0.08)


def test_an_uncertain_limit_against_the_mean_of_a_limited_exponential_claim():
    losses = Uncertain(CompoundPoisson(10, laws.Exponential(1)), {"limit": laws.Exponential(1)})
    assert_estimates(mc.run(losses, 4e4, seed=1)["total"], 5)  # a limit of 1 gives 6.32


def test_an_uncertain_dispersion_mixes_poisson_and_geometric_counts():
    book = Uncertain(Portfolio(2, CLAIMS), {"dispersion": [0.0, 1.0]})
    years = book(mc.Stream(1), 40_000)
    is_poisson = years["dispersion"] == 0
    assert_poisson(years["count"][is_poisson], 2)
    assert_mean(years["count"][~is_poisson] == 0, 1 / 3)
    assert_mean(years["count"][~is_poisson], 2)


def test_a_chain_with_a_gamma_rate_has_a_lomax_time_to_its_first_jump():
    chain = Uncertain(MarkovChain(PUMP, 1, target=[1]), {"generator.0.1": laws.Gamma(2, 0.5)})
    assert_estimates(mc.run(chain, 4e4, seed=1)["hit"], 1 - 1.5**-2)  # a fixed rate gives 0.632


@pytest.mark.parametrize(
    "forecast",
    [
        {"intensity": 2},
        {"intensity": mc.PiecewiseLinear([0, 5], [0, 4])},
        {"intensity": lambda t: 0.8 * t, "bound": 4},
    ],
)
def test_a_gamma_demand_makes_negative_binomial_days(forecast):
    centre = ServiceCentre(horizon=5, service=1, servers=2, intervals=[0, 2.5, 5], **forecast)
    early = 5 if forecast["intensity"] == 2 else 2.5
    busy = mc.run(dataclasses.replace(centre, demand=1.5), 1e4, seed=1)
    assert_estimates(busy["arrivals_by_interval"], [1.5 * early, 15 - 1.5 * early])
    unsure = mc.run(Uncertain(centre, {"demand": laws.Gamma(4, 0.25)}), 3e4, seed=1)
    assert_estimates(unsure["arrivals_by_interval"], [early, 10 - early])
    assert unsure["arrivals"].variance == pytest.approx(10 + 25, rel=0.08)


def test_other_names_and_callables_go_the_general_way():
    assert not Portfolio(5, CLAIMS, LAYERS)._takes_arrays(["lam", "layers.0.limit"])
    assert not CompoundPoisson(5, stats.expon())._takes_arrays(["lam"])
    assert not MarkovChain(PUMP, 1)._takes_arrays(["generator.0.1", "horizon"])


def test_a_sweep_varies_one_rate_and_the_diagonal_follows():
    points = mc.sweep(MarkovChain(PUMP, 1), {"generator.0.1": [4], "horizon": [3]}, 99, seed=1)
    expected = mc.run(MarkovChain([[-4, 4], [2, -2]], 3), 99, seed=1)
    assert points[0]["occupation"] == expected["occupation"]


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        (MarkovChain(PUMP, 1), {"generator.1.1": -3}, "on the diagonal"),
        (MarkovChain(PUMP, 1), {"generator.0.2": 3}, "each state of generator.0.2"),
        (MarkovChain(PUMP, 1), {"generator.0.1": -3}, "generator.0.1 must be"),
        (CENTRE, {"demand": -1}, "demand must be"),
        (CENTRE, {"demand": 1e12}, "arrivals a day"),
    ],
)
def test_bad_values_are_named(model, parameters, message):
    with pytest.raises(ValueError, match=message):
        configured(model, parameters)
