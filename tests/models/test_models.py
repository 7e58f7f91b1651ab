import inspect
import re

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson.specs.building import MODELS
from tests.statistical import assert_estimates


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_starter_that_runs_the_same_on_any_threads(name, cli):
    cli("init", name, "--out", "spec.toml")
    for workers in (1, 3):
        cli(
            "run",
            "spec.toml",
            "--replications",
            3000,
            "--chunk-size",
            256,
            "--workers",
            workers,
            "--out",
            workers,
        )
    assert mc.load("1") == mc.load("3")
    assert f"{name}: " in cli("models").stdout
    documented = documented_outputs(MODELS[name])
    if not all(entry.isupper() for entry in documented):  # capitals stand for the user's own names
        assert {output.removesuffix("_by_interval") for output in mc.load("1")} <= documented


def documented_outputs(model):
    section = inspect.getdoc(model).partition("Outputs\n-------\n")[2].partition("\n---")[0]
    names = set(re.findall(r"^(\w+) : ", section, re.M))
    assert names
    return names


EVERY_OPTION = [
    mc.models.ServiceCentre(2, 10, 1, 3, patience=1, target_wait=1),
    mc.models.MarkovChain([[-1, 1], [1, -1]], 5, up=[0], target=[1], grid=[1, 2]),
    mc.models.CompoundPoisson(2, 3),
    mc.models.Portfolio(2, 3, [mc.Layer(1, 2, reinstatements=[1])]),
    mc.models.LossTail(2, 3, [5, 6]),
]


@pytest.mark.parametrize("model", EVERY_OPTION, ids=lambda model: type(model).__name__)
def test_the_documented_outputs_are_those_given_in_full(model):
    documented = documented_outputs(type(model)) - {"NAME_by_interval"}
    assert documented == model(mc.Stream(1), 2).keys()


def test_hpp_statistics_have_their_exact_means():
    result = mc.run(mc.models.HPP(0.5, 5, start=1, grid=[2, 5]), 300_000, seed=1)
    k = np.arange(60)
    longest = 4 * stats.poisson.pmf(k, 2) @ (np.cumsum(1 / (k + 1)) / (k + 1))
    assert_estimates(result["count"], 2)
    assert_estimates(result["count_at"], [0.5, 2])
    assert_estimates(result["first_arrival"], 1 + 2 * (1 - np.exp(-2)))
    assert_estimates(result["longest_gap"], longest)


def test_a_path_with_no_event_has_the_documented_answers():
    outputs = mc.models.HPP(0, 5, start=1)(mc.Stream(1), 1)
    assert {k: v[0] for k, v in outputs.items()} == {
        "count": 0,
        "first_arrival": 5,
        "longest_gap": 4,
    }


@pytest.mark.parametrize(
    ("model", "output"),
    [
        (mc.models.HPP(1e6, 1), "count"),
        (mc.models.NHPP(mc.PiecewiseLinear([0, 1], [0, 2e6]), 1), "count"),
        (mc.models.CompoundPoisson(1e6, mc.laws.Exponential()), "count"),
        (mc.models.Spatial(1e6, mc.Box([0, 0], [1, 1])), "count"),
        (mc.models.Queue(1e6, 1, mc.laws.Exponential(1e-7)), "arrivals"),
    ],
)
def test_a_million_events_a_path_simply_works(model, output):
    result = mc.run(model, 6, seed=1)
    assert result.chunk_size <= 4
    assert abs(result[output].mean - 1e6) < 2500


def test_a_list_of_rates_gives_columns():
    assert_estimates(
        mc.run(mc.models.Poisson([1, 1e3, 1e10]), 50_000, seed=1)["count"], [1, 1e3, 1e10]
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mc.models.Poisson(-1), "lam"),
        (lambda: mc.models.Poisson(5, method="ptrs"), "takes rates from 10"),
        (lambda: mc.models.HPP(1, 2, grid=[3]), "grid"),
        (lambda: mc.models.NHPP(np.sin, 2), "bound"),
        (lambda: mc.models.CompoundPoisson(1, None), "severity"),
        (lambda: mc.models.MarkovChain([[0]], 1, up=[1]), "up"),
        (lambda: mc.models.Queue(1, 5, mc.laws.Exponential(), warmup=6), "warmup"),
    ],
)
def test_bad_arguments_are_refused_when_the_model_is_built(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
