"""What every generator of paths must do. Each case has its mean function, to rescale time by."""

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from tests.statistical import assert_law, assert_poisson, assert_uncorrelated

STEPS = mc.PiecewiseConstant([0, 2, 3, 5], [1.5, 0, 4], periodic=True)
RAMP = mc.PiecewiseLinear([0, 4, 6, 20], [0, 3, 0, 2])
START, HORIZON = 1.0, 13.5


def integral(intensity):
    grid = np.linspace(START, HORIZON, 125_001)
    totals = np.r_[0, np.cumsum(intensity((grid[1:] + grid[:-1]) / 2))] * (grid[1] - grid[0])
    return lambda t: np.interp(t, grid, totals)


def wave(t):
    return 1 + np.sin(t)


def homogeneous(rate, method):
    return lambda rng, n: mc.hpp(
        rng, rate, HORIZON, n, start=START, method=method
    ), lambda t: rate * (t - START)


def varying(intensity, **options):
    return lambda rng, n: mc.nhpp(rng, intensity, HORIZON, n, start=START, **options), integral(
        intensity
    )


GENERATORS = {
    **{
        f"{method} {rate}": homogeneous(rate, method)
        for method in ("auto", "interarrival", "order_statistics")
        for rate in (0.1, 2.0, 200.0)
    },
    "steps": varying(STEPS),
    "steps thinned": varying(STEPS, method="thinning"),
    "ramp": varying(RAMP),
    "wave": varying(wave, bound=2),
    "superposed": (
        lambda rng, n: mc.superpose(*(homogeneous(r, "auto")[0](rng, n) for r in (0.2, 1, 0.3))),
        lambda t: 1.5 * (t - START),
    ),
    "split": (
        lambda rng, n: mc.split(rng, homogeneous(4, "auto")[0](rng, n), [0.5, 0, 0.25, 0.25])[2],
        lambda t: t - START,
    ),
}


def assert_well_formed(paths):
    assert paths.offsets[0] == 0
    assert paths.offsets[-1] == len(paths.times)
    assert (paths.gaps() > 0).all()
    assert (paths.times <= paths.horizon).all()


@pytest.mark.parametrize("name", GENERATORS)
def test_paths_are_poisson(name):
    generate, mean = GENERATORS[name]
    paths = generate(mc.Stream(11), max(2000, int(400_000 / mean(HORIZON))))
    assert_well_formed(paths)
    early, late = np.diff(paths.count_at([START, 6.0, HORIZON])).T
    assert_poisson(early, mean(6.0))
    assert_poisson(late, mean(HORIZON) - mean(6.0))
    assert_uncorrelated(early, late)
    assert_uncorrelated(early[1:], early[:-1])
    assert_law(mean(paths.times[:400_000]) / mean(HORIZON), stats.uniform.cdf)
    first = mean(paths.first()[paths.counts > 0])
    assert_law(first, stats.truncexpon(mean(HORIZON)).cdf)


@pytest.mark.parametrize("name", GENERATORS)
def test_fewer_paths_are_a_prefix_and_do_not_move_later_calls(name):
    generate, _ = GENERATORS[name]
    whole = generate(rng := mc.Stream(3), 700)
    after = rng.uniform()
    for n in (0, 1, 33):
        part = generate(rng := mc.Stream(3), n)
        assert np.array_equal(part.offsets, whole.offsets[: n + 1])
        assert np.array_equal(part.times, whole[:n].times)
        assert rng.uniform() == after
