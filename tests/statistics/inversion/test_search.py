"""The search, on estimates whose truth and noise are known, so that many searches are cheap."""

import math

import numpy as np
import pytest
from scipy import special, stats

from mcpoisson.statistics.inversion import search
from mcpoisson.statistics.inversion.trials import SURE_LEVEL, Goal, Trial
from tests.statistical import ALPHA

N = 64_000
Z, SURE_Z = (stats.norm.isf((1 - level) / 2) for level in (0.95, SURE_LEVEL))

# The mean, the deviation of one replication, the bounds, the target, at_least, and the answer.
CURVES = {
    "line": (lambda x: 3 * x, lambda x: 20, (0.0, 10.0), 12, True, 4),
    "ruin": (
        lambda x: math.exp(-x / 5),
        lambda x: math.exp(-x / 10),
        (1.0, 200.0),
        0.01,
        False,
        5 * math.log(100),
    ),
    "retention": (lambda x: math.sqrt(x), lambda x: 30, (1.0, 1e4), 9, False, 81),
    "staff": (lambda x: special.expit((x - 20) / 2), lambda x: 0.2, (5, 60), 0.8, True, 23),
    "close call": (lambda x: x / 50, lambda x: 2, (5, 60), 0.605, True, 31),
    "whole, falling": (lambda x: -x / 50, lambda x: 0.1, (5, 60), -0.61, True, 30),
    "capital": (lambda x: x / 1e6, lambda x: 1, (0, 10**6), 0.3000005, True, 300_001),
}


def measure_of(mean, deviation, seed, pairing=1.0, stated=1.0):
    """Runs of one size share the part `pairing` of their variance. `stated` scales error bars."""
    generator, shared = np.random.default_rng(seed), {}

    def trial(value, n):
        common = shared.setdefault(n, generator.normal())
        noise = math.sqrt(pairing) * common + math.sqrt(1 - pairing) * generator.normal()
        error = deviation(value) / math.sqrt(n)
        estimate = mean(value) + error * noise
        intervals = [
            (estimate - z * error * stated, estimate + z * error * stated) for z in (Z, SURE_Z)
        ]
        return Trial(value, n, estimate, *intervals)

    return lambda values, n: [trial(value, n) for value in values]


def searches(name, count, **noise):
    mean, deviation, bounds, target, at_least, _ = CURVES[name]
    goal = Goal("x", bounds, "y", None, target, at_least)
    return [search.answer(goal, N, measure_of(mean, deviation, i, **noise)) for i in range(count)]


def coverage_p(name, answers):
    """A p-value against a coverage of 94% or more."""
    covered = sum(low <= CURVES[name][-1] <= high for low, high in (x.interval for x in answers))
    return stats.binom.cdf(covered, len(answers), 0.94)


@pytest.mark.parametrize("pairing", [1.0, 0.9, 0.0])
@pytest.mark.parametrize("name", CURVES)
def test_the_interval_covers_and_the_search_costs_about_five_runs(name, pairing):
    answers = searches(name, 120, pairing=pairing)
    assert coverage_p(name, answers) > ALPHA
    costs = [sum(trial.replications for trial in x.trials) / N for x in answers]
    assert np.mean(costs) < (5 if pairing else 6)
    for x in answers:
        assert x.interval[0] <= x.value <= x.interval[1]
        assert (x.value, N) in [trial[:2] for trial in x.trials]
        assert type(x.value) is type(CURVES[name][2][0])


def test_error_bars_that_are_too_small_would_be_noticed():
    assert coverage_p("line", searches("line", 300, stated=0.6)) < ALPHA


def test_the_interval_is_no_wider_than_the_noise_requires():
    widths = [x.interval[1] - x.interval[0] for x in searches("line", 50)]
    assert widths == pytest.approx([2 * Z * 20 / math.sqrt(N) / 3] * 50, rel=0.02)


def test_a_neighbour_that_cannot_be_told_apart_is_named():
    for x in searches("close call", 50):
        assert bool(x.cautions) == (x.interval[0] < x.interval[1])
    assert not any(x.cautions for x in searches("staff", 50))


@pytest.mark.parametrize("bounds", [(0.0, 10.0), (0, 1000)])
def test_an_output_that_jumps_without_noise_is_bracketed(bounds):
    goal = Goal("x", bounds, "y", None, 0.5, True)
    x = search.answer(goal, N, measure_of(lambda x: float(x > math.pi), lambda x: 0, 1))
    assert math.pi < x.value <= (4 if goal.is_whole else math.pi + 0.002)
    assert x.interval[1] == x.value
    assert sum(trial.replications for trial in x.trials) < 5 * N


@pytest.mark.parametrize(
    ("mean", "target", "message"),
    [
        (
            lambda x: x,
            11,
            "no x from 0 to 10 makes the mean of y at least 11: it reaches only 10.0",
        ),
        (lambda x: x, 10.02, "no x from 0 to 10 .* in 64,000 replications"),
        (lambda x: x, -1, "every x from 0 to 10 .* already .* at x = 0"),
        (lambda x: 1.0, 2, "hardly changes with x"),
        (lambda x: x * (10 - x), 9, "both rises and falls with x: it is .* at x = 0"),
        (lambda x: math.nan, 1, "it is undefined"),
    ],
)
def test_no_answer_is_an_error_that_says_what_was_seen(mean, target, message):
    goal = Goal("x", (0.0, 10.0), "y", None, target, True)
    with pytest.raises(ValueError, match=message):
        search.answer(goal, N, measure_of(mean, lambda x: 1, 1))


def test_a_root_is_found_among_bounds_that_span_many_powers_of_ten():
    def chance(rate):
        return 24 * rate**4

    goal = Goal("rate", (1e-6, 0.5), "failed", None, 1e-15, False)
    x = search.answer(goal, N, measure_of(chance, chance, 1))
    assert x.value == pytest.approx((1e-15 / 24) ** 0.25, rel=0.01)
    assert not x.cautions


def test_a_search_that_uses_up_its_runs_says_so():
    goal = Goal("x", (0.0, 1e100), "y", None, 1, True)
    x = search.answer(goal, N, measure_of(math.log1p, lambda x: 1, 1))
    assert x.interval[0] <= math.e - 1 < x.value
    assert "ended before it closed in" in x.cautions[0]


def test_a_conditional_output_may_be_empty_in_the_small_runs_and_at_a_bound():
    measure = measure_of(lambda x: 3 * x, lambda x: 20, 1)

    def seldom_met(values, n):
        least = 1 if n == N else 9
        return [
            trial if trial.value > least else trial._replace(estimate=math.nan)
            for trial in measure(values, n)
        ]

    x = search.answer(Goal("x", (0.0, 10.0), "y", None, 12, True), N, seldom_met)
    assert x.value == pytest.approx(4, abs=0.2)


def test_a_small_run_that_is_empty_near_the_root_does_not_end_the_search():
    measure = measure_of(lambda x: 3 * x, lambda x: 20, 1)

    def seldom_met(values, n):
        return [
            trial if n == N or trial.value > 4.5 else trial._replace(estimate=math.nan)
            for trial in measure(values, n)
        ]

    x = search.answer(Goal("x", (0.0, 10.0), "y", None, 12, True), N, seldom_met)
    assert x.value == pytest.approx(4, abs=0.2)
