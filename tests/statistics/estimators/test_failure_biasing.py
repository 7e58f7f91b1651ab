"""Importance sampling in a compiled loop, as the manual does it, against a birth-and-death law."""

import functools
import math

import pytest

import mcpoisson as mc
from tests.statistical import assert_estimates

pytestmark = pytest.mark.soak

LARGE = {"pumps": 40, "failure_rate": 0.02}


@mc.compiled
def cycle(rng, pumps=5, failure_rate=0.001, bias=0.8, swapped=False):
    hours = 1 / (pumps * failure_rate)
    down = 1
    weight = 1.0
    while 0 < down < pumps:
        total_rate = (pumps - down) * failure_rate + 1
        repair_chance = 1 / total_rate
        hours += weight / total_rate
        failure_chance = repair_chance if swapped else bias
        if rng.random() < failure_chance:
            down += 1
            weight *= (1 - repair_chance) / failure_chance
        else:
            down -= 1
            weight *= repair_chance / (1 - failure_chance)
    failed = down == pumps
    return {"failed": mc.Weighted(failed, weight), "mttf": mc.Ratio(hours, weight * failed)}


def simulated(**parameters):
    return mc.run(functools.partial(cycle, **parameters), 1e5, seed=1)


def exact_chance(pumps=5, failure_rate=0.001):
    """Of all pumps being down before all are repaired, by the gambler's ruin formula."""
    odds = [1 / ((pumps - down) * failure_rate) for down in range(1, pumps)]
    return 1 / sum(math.prod(odds[:down]) for down in range(pumps))


def exact_mttf(pumps=5, failure_rate=0.001):
    """The sum of the mean times from each number of pumps that are down to the next."""
    passage = total = 0.0
    for down in range(pumps):
        passage = (1 + passage) / ((pumps - down) * failure_rate)
        total += passage
    return total


def test_failure_biasing_finds_the_chance_of_failure_and_the_mean_time_to_it():
    station = simulated()
    assert f"{exact_mttf():.3e}" == "8.384e+12"
    assert_estimates(station["failed"], exact_chance())
    assert_estimates(station["mttf"], exact_mttf())
    assert not station["failed"].cautions + station["mttf"].cautions


@pytest.mark.parametrize(
    "parameters",
    [{"bias": 0.05}, {"bias": 0.999999}, *(LARGE | {"bias": bias} for bias in (0.5, 0.8, 0.95))],
)
def test_a_poor_shift_has_a_caution(parameters):
    assert simulated(**parameters)["failed"].cautions


def test_swapping_the_chances_of_failure_and_repair_serves_a_large_station():
    failed = simulated(**LARGE, swapped=True)["failed"]
    assert_estimates(failed, exact_chance(**LARGE))
    assert not failed.cautions


def test_solve_finds_the_failure_rate_that_a_rare_failure_allows():
    bounds = (1e-6, 0.5)
    rate = mc.solve(
        cycle, "failure_rate", bounds, "failed", at_most=1e-15, replications=1e5, seed=1
    )
    assert exact_chance(failure_rate=rate.value) == pytest.approx(1e-15, rel=0.04, abs=0)
