"""Paths and patterns that each have a rate of their own."""

import math

import numpy as np
import pytest

import mcpoisson as mc
from mcpoisson.models import HPP, NHPP, Spatial, Uncertain, patterns
from tests.statistical import ALPHA, assert_estimates, mean_p

RATE = mc.laws.Gamma(4, 0.5)


def chance_of_none(exposure):
    """The Laplace transform of `RATE`."""
    return (1 + 0.5 * exposure) ** -4


@pytest.mark.parametrize(
    ("rates", "start"),
    [
        ([0, 0.3, 7, 90], 1.0),
        ([0], 1.0),
        ([2000], 2.0**30),  # some arrivals tie, so the kernel declines
    ],
)
def test_the_kernel_gives_the_statistics_of_the_stored_paths(rates, start):
    rates = np.resize(np.array(rates, float), 1100 if start == 1 else 20)
    grid = [start + 1.5, start + 0.2]
    rng, other = mc.Stream(1), mc.Stream(1)
    outputs = HPP(1, start + 2, start=start, grid=grid)._with_arrays(
        rng, len(rates), {"rate": rates}
    )
    paths = mc.hpp(other, rates, start + 2, len(rates), start=start)
    assert np.array_equal(outputs["count"], paths.counts)
    assert np.array_equal(outputs["first_arrival"], paths.first(empty=start + 2))
    assert np.array_equal(outputs["longest_gap"], paths.longest_gap())
    assert np.array_equal(outputs["count_at"], paths.count_at(grid))
    assert rng.uniform() == other.uniform()


def test_a_gamma_intensity_leaves_a_window_empty_with_its_laplace_transform():
    paths = Uncertain(NHPP(1, 3, start=1, grid=[2]), {"intensity": RATE})(mc.Stream(1), 20_000)
    is_empty = paths["count_at"][:, 0] == 0
    assert mean_p(is_empty, chance_of_none(1)) > ALPHA
    assert mean_p(is_empty, math.exp(-2)) < ALPHA  # as it would be at the mean rate


def test_a_gamma_density_and_an_uncertain_reach_give_the_exact_cover():
    inputs = {"intensity": RATE, "reach": mc.laws.Empirical([0.3, 9])}
    result = mc.run(Uncertain(Spatial(1, mc.Disc(0.6)), inputs), 40_000, seed=1)
    uncovered = (chance_of_none(math.pi * 0.09) + chance_of_none(math.pi * 0.36)) / 2
    assert_estimates(result["covered"], 1 - uncovered)
    assert_estimates(result["count"], 2 * math.pi * 0.36)


@pytest.mark.parametrize("region", [mc.Disc(1, (2, 3)), mc.Box([0, 0, 1], [1, 2, 2])])
def test_stored_patterns_give_the_kernel_s_numbers(region, monkeypatch):
    model = Uncertain(Spatial(1, region, reach=0.5), {"intensity": RATE})
    fast = model(mc.Stream(1), 1100)
    monkeypatch.setattr(patterns, "simulated_with_means", lambda *_: None)
    for name, stored in model(mc.Stream(1), 1100).items():
        assert np.array_equal(fast[name], stored), name
