import itertools

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from tests.processes.test_generators import assert_well_formed
from tests.statistical import assert_law, assert_mean, assert_poisson, assert_uncorrelated

METHODS = ["auto", "interarrival", "order_statistics"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [1e-300, 1e300])
def test_extreme_rates(method, rate):
    paths = mc.hpp(mc.Stream(1), rate, 6 / rate, 20_000, method=method)
    assert_well_formed(paths)
    assert_poisson(paths.counts, 6)
    assert_law(paths.times * rate / 6, stats.uniform.cdf)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [2.0**33, -(2.0**33)])
def test_arrivals_stay_apart_where_rounding_would_tie_them(method, start):
    paths = mc.hpp(mc.Stream(1), 400, start + 0.01, 100_000, start=start, method=method)
    assert_well_formed(paths)
    assert (paths.gaps() <= 2.0**-19).sum() > 20


@pytest.mark.parametrize("method", METHODS)
def test_nothing_happens_at_rate_zero_or_in_no_time(method):
    for rate, horizon in ((0, 5), (5, 0)):
        assert mc.hpp(mc.Stream(1), rate, horizon, 4, method=method).counts.tolist() == [0] * 4


def test_a_thousand_events_a_second_counted_in_milliseconds():
    paths = mc.hpp(mc.Stream(1), 1000, 1, 500)
    bins = np.diff(paths.count_at(np.linspace(0, 1, 1001)))
    assert_mean(bins.sum(axis=1), 1000)
    assert_poisson(bins, 1)


def test_first_arrivals_are_gamma():
    times = mc.hpp_arrivals(mc.Stream(1), 2.0, 5, 50_000, start=3)
    for k in (1, 5):
        assert_law(times[:, k - 1], stats.gamma(k, loc=3, scale=0.5).cdf)
    assert np.array_equal(mc.hpp_arrivals(mc.Stream(1), 2.0, 3, 9, start=3), times[:9, :3])


def test_blocks_continue_one_process_and_leave_the_stream_alone():
    rng, other = mc.Stream(1), mc.Stream(1)
    blocks = list(itertools.islice(mc.hpp_blocks(rng, 2.0, 0.7, 50_000, start=1), 3))
    mc.hpp_blocks(other, 2.0, 0.7, 1)
    assert rng.uniform() == other.uniform()
    assert [b.start for b in blocks] == [1, blocks[0].horizon, blocks[1].horizon]
    assert_poisson(sum(b.counts for b in blocks), 4.2)
    assert_uncorrelated(blocks[0].counts, blocks[1].counts)


def test_age_and_overshoot_are_exponential():
    paths = mc.hpp(mc.Stream(1), 2.0, 40, 20_000)
    age, overshoot = paths.age(20), paths.overshoot(20)
    for values in (age, overshoot):
        assert_law(values, stats.expon(scale=0.5).cdf)
    assert_uncorrelated(age, overshoot)


@pytest.mark.parametrize("step", [0.1, 0.05, 0.025])
def test_the_bernoulli_bias_is_proportional_to_the_step(step):
    paths = mc.hpp(mc.Stream(1), 4, 2, 400_000, method="bernoulli", step=step)
    assert_well_formed(paths)
    assert "approximate" in repr(paths)
    assert_mean(paths.counts, 8)
    assert_mean(8 - (paths.counts - 8.0) ** 2, 32 * step)  # what the variance falls short by
    assert 8 - paths.counts.var() > 16 * step
    assert np.allclose(paths.times / step, np.rint(paths.times / step))


def test_a_bernoulli_chance_of_one_fills_every_slot():
    paths = mc.hpp(mc.Stream(1), 10, 1, 2, method="bernoulli", step=0.1)
    assert np.allclose(paths[1], np.arange(1, 11) / 10)


@pytest.mark.parametrize(
    ("args", "options", "message"),
    [
        ((1e-5, 2, 1), {"start": 3}, "horizon=2.0 is before start=3.0"),
        ((-1, 2, 1), {}, "rate must be"),
        ((1, np.inf, 1), {}, "horizon must be finite"),
        ((1, 1, -1), {}, "n must be at least 0"),
        ((1e3, 1e15 + 1, 1), {"start": 1e15}, "float64 cannot keep arrivals apart"),
        ((1e300, 1, 1), {}, "expects more than"),
        ((1e6, 1, 10**6), {}, "use chunk_size=512 or less"),
        ((30, 1, 1), {"method": "bernoulli", "step": 0.1}, "rate × step is 3"),
        ((1, 1, 1), {"method": "bernoulli"}, "step goes with"),
        ((1, 1, 1), {"step": 0.1}, "step goes with"),
    ],
)
def test_bad_arguments_are_named(args, options, message):
    with pytest.raises(ValueError, match=message):
        mc.hpp(mc.Stream(1), *args, **options)


def test_the_memory_limit_can_be_changed(monkeypatch):
    monkeypatch.setenv("MCPOISSON_BATCH_GIB", "0.001")
    with pytest.raises(ValueError, match="chunk_size=1024"):
        mc.hpp(mc.Stream(1), 100, 1, 5000)
    assert len(mc.hpp(mc.Stream(1), 100, 1, 1024)) == 1024
