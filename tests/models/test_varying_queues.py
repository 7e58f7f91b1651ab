"""Queues whose rate, service, patience or staff have a value for each replication."""

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson import laws
from mcpoisson.models import Queue, ServiceCentre, Uncertain
from mcpoisson.models.parameters import configured
from mcpoisson.processes.in_lanes import slices
from mcpoisson.statistics.outputs import kinds
from tests.draws import RAMP
from tests.statistical import ALPHA, mean_p

DESK = Queue(RAMP, 5, laws.Exponential(1), 2, warmup=1, target_wait=0.2)
CENTRE = ServiceCentre(RAMP, 5, laws.Lognormal(), 2, patience=2, intervals=[0, 2, 5])
STEADY = {"horizon": 530, "service": laws.Exponential(1), "servers": 3, "warmup": 30}


def erlang_c(load, servers):
    """The chance of a wait in an M/M/c queue."""
    blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return blocked / (1 - load / servers * (1 - blocked))


def columns(outputs):
    return {
        name + part: values
        for name, output in outputs.items()
        for part, values in kinds.arrays_of(output).items()
    }


def with_choices(model, choices, n=70):
    assert model._takes_arrays(choices)
    arrays = {name: np.resize(np.array(values, float), n) for name, values in choices.items()}
    return columns(model._with_arrays(mc.Stream(1), n, arrays))


@pytest.mark.parametrize(
    ("model", "choices"),
    [
        (DESK, {"service.scale": [0.5, 2]}),
        (DESK, {"service": [0.5, 2]}),
        (configured(DESK, {"service": laws.Gamma(2)}), {"service.shape": [0.5, 3]}),
        (CENTRE, {"service.sigma": [0.5, 1], "patience": [0.1, 3]}),
    ],
)
def test_each_replication_is_that_of_the_queue_with_its_own_laws(model, choices):
    outputs = with_choices(model, choices)
    for first in (0, 1):
        fixed = configured(model, {name: values[first] for name, values in choices.items()})
        for name, expected in columns(fixed(mc.Stream(1), 70)).items():
            assert np.array_equal(outputs[name][first::2], expected[first::2]), name


@pytest.mark.parametrize("model", [DESK, CENTRE])
def test_a_replication_does_not_depend_on_the_values_of_the_others(model):
    choices = {"intensity": [3, 60], "servers": [2, 40]}
    outputs = with_choices(model, choices)
    for first in (0, 1):
        alike = with_choices(model, {name: [values[first]] for name, values in choices.items()})
        for name, expected in alike.items():
            assert np.array_equal(outputs[name][first::2], expected[first::2]), name


@pytest.mark.parametrize("model", [DESK, CENTRE])
def test_stored_callers_give_the_kernel_s_numbers(model, monkeypatch):
    choices = {"intensity": [3, 9], "servers": [2, 1, 4], "service": [0.5, 0.7]}
    fast = with_choices(model, choices)
    monkeypatch.setattr(slices, "LONGEST", 0)
    for name, stored in with_choices(model, choices).items():
        assert stored == pytest.approx(fast[name], abs=1e-9), name


@pytest.mark.parametrize("kind", [Queue, ServiceCentre])
def test_the_delayed_follow_erlang_c_averaged_over_the_rate_the_service_and_the_staff(kind):
    rates, means, staff = np.array([1.0, 2.0]), np.array([0.5, 1.0]), np.array([3, 4])
    inputs = {"intensity": rates, "service.scale": means, "servers": staff}
    model = Uncertain(kind(1, **STEADY), {name: laws.Empirical(x) for name, x in inputs.items()})
    days = model(mc.Stream(1), 2000)
    delayed = days["delayed"] if kind is Queue else days["share_delayed"].numerator
    rate, mean, servers = np.meshgrid(rates, means, staff)
    assert mean_p(delayed, 500 * np.mean(rate * erlang_c(rate * mean, servers))) > ALPHA
    at_mean_inputs = 500 * 1.5 * erlang_c(1.5 * 0.75, staff).mean()
    assert mean_p(delayed, at_mean_inputs) < ALPHA


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"servers": [1, 2, 2, 2, 2, 2, 2.5, 3]}, "drawn servers = 2.5: servers must be"),
        ({"service": laws.Normal(2, 1)}, "drawn service = -.*at least 0"),
        ({"intensity": laws.Normal(2, 1)}, "drawn intensity = -.*at least 0"),
    ],
)
def test_a_draw_that_a_queue_cannot_take_is_named(inputs, message):
    with pytest.raises(ValueError, match=message):
        Uncertain(DESK, inputs)(mc.Stream(1), 500)
