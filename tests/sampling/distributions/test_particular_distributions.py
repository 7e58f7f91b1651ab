import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson.cli.validation import law_checks
from mcpoisson.sampling.distributions.base import DISTRIBUTIONS
from mcpoisson.sampling.stream import Stream
from tests.statistical import ALPHA, assert_law, assert_mean


@pytest.mark.parametrize(
    ("name", "given", "wrong"),
    [
        ("gamma", (4.5,), lambda right, rng, x, size: right(rng, x * 1.01, size=size)),
        ("pareto", (1.5,), lambda right, rng, a, size: right(rng, a, size) + 1),
        ("weibull", (1.5,), lambda right, rng, a, size: right(rng, a * 1.02, size)),
        (
            "triangular",
            (-1.0, 0.5, 6.0),
            lambda right, rng, a, b, c, size: right(rng, a, b + 0.1, c, size),
        ),
        ("binomial", (61, 0.5), lambda right, rng, n, p, size: right(rng, n, p + 0.002, size)),
        ("integers", (3 << 61,), lambda right, rng, x, size: right(rng, 1 << 63, size=size) % x),
        (
            "geometric",
            (1e-17,),
            lambda _, rng, p, size: (rng.exponential(size=size) / p).astype(int),
        ),
    ],
)
def test_the_checks_reject_a_wrong_law(monkeypatch, name, given, wrong):
    right = getattr(Stream, name)
    monkeypatch.setattr(Stream, name, lambda *args, size: wrong(right, *args, size))
    assert min(law_checks.p_values(name, given, 400_000, 1, "cpu").values()) < ALPHA


@pytest.mark.parametrize(
    ("name", "args", "options"),
    [
        ("random", (), {}),
        ("random", ((2, 3), np.float32), {}),
        ("standard_normal", (0,), {}),
        ("standard_exponential", (), {"out": np.empty((2, 2))}),
        ("gamma", ([[1], [0]], [1, 2, 3]), {}),
        ("gamma", (2, 1, 0), {}),
        ("beta", (1, [1, 2], (3, 2)), {}),
        ("binomial", ([0, 5], [[0], [1]]), {}),
        ("binomial", (5, 0.5), {}),
        ("negative_binomial", ([1, 2.5], 1), {}),
        ("geometric", (1, 3), {}),
        ("integers", (5,), {}),
        ("integers", (1, [2, 9], (3, 2), np.uint8), {}),
        ("integers", (0, 2**64, 3, np.uint64), {}),
        ("integers", (1,), {"size": 3, "dtype": bool, "endpoint": True}),
        ("integers", (0, 0, 0), {}),
        ("choice", (["a", "b"], (2, 2)), {}),
        ("choice", (np.ones((2, 3)), 4), {"axis": 1}),
        ("choice", (np.ones((2, 3)),), {}),
        ("choice", (5, 5, False), {}),
        ("choice", (0, 0), {}),
        ("weibull", ([[1], [0]], (2, 3)), {}),
        ("pareto", ([1, 2],), {}),
        ("triangular", (0, [1, 2], [[3], [4]]), {}),
        ("multinomial", ([[3], [4]], [[0.5, 0.5], [0.1, 0.9], [1, 0]]), {}),
        ("multinomial", ([3, 4], [1.0], (5, 2)), {}),
        ("multinomial", (3, [[0.5, 0.5]], 0), {}),
        ("permutation", (0,), {}),
        ("permutation", (np.int32(3),), {}),
        ("permutation", (["a", "b"],), {}),
        ("permutation", (np.ones((2, 3), np.float32), -1), {}),
    ],
)
def test_shapes_and_types_are_numpy_s(name, args, options):
    ours, theirs = (
        np.asarray(getattr(rng, name)(*args, **options))
        for rng in (Stream(1), np.random.default_rng(1))
    )
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)


def test_the_ends_of_each_range():
    rng = Stream(1)
    assert rng.binomial([0, 7, 7, 10**18], [0.5, 0, 1, 1]).tolist() == [0, 0, 7, 10**18]
    assert (rng.binomial(7, 1), rng.gamma(0), rng.geometric(1), rng.negative_binomial(3, 1)) == (
        7,
        0,
        1,
        0,
    )
    assert set(rng.integers(-2, 2, 999, endpoint=True)) == {-2, -1, 0, 1, 2}
    assert_law(rng.integers(0, 2**64, 9999, np.uint64) / 2.0**64, stats.uniform.cdf)
    assert_mean(rng.beta(1e-3, 3e-3, 99_999), 0.25)


@pytest.mark.parametrize(
    ("name", "args", "message"),
    [
        ("gamma", ([1, -1],), "shape\\[1\\]"),
        ("beta", (0, 1), "a must be"),
        ("binomial", ([1, 2.5, 3], 0.5), "n\\[1\\] must be a whole number"),
        ("binomial", (3, np.nan), "p must be"),
        ("negative_binomial", (1e18, 1e-3), "beyond int64"),
        ("geometric", (0,), "p must be"),
        ("integers", (3, [9, 3]), "low must be below high"),
        ("integers", (0, 300, 2, np.uint8), "high must be at most 256"),
        ("choice", (3, 1, True, [0.5, 0.5]), "each of the 3 items"),
        ("choice", (3, 1, True, [0.5, 0.5, 0.5]), "sums to 1"),
        ("choice", (3, 4, False), "cannot choose 4 of 3"),
        ("weibull", (-1,), "a must be"),
        ("pareto", ([1, 0],), "a\\[1\\] must be"),
        ("triangular", (1, 0, 2), "mode - left"),
        ("triangular", (1, [2, 4], 3), "right - mode\\)\\[1\\]"),
        ("triangular", (1, 1, 1), "right - left"),
        ("multinomial", (3, [0.7, 0.7, 0]), "pvals must sum to 1"),
        ("multinomial", (3, []), "a chance for each outcome"),
        ("multinomial", (3, [-0.1, 1.1]), "pvals\\[0\\] must be"),
        ("multinomial", ([1, 2], [[1, 0]] * 3), "cannot broadcast n"),
        ("permutation", (-1,), "x must be at least 0"),
        ("choice", ([1, 2], 1, True, None, 1), "axis must be at most 0"),
        ("permutation", ([1, 2], 1), "axis must be at most 0"),
    ],
)
def test_bad_arguments_are_named(name, args, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(Stream(1), name)(*args)


def test_a_gamma_rate_for_each_path_gives_negative_binomial_counts():
    rng = Stream(1)
    paths = mc.hpp(rng, rng.gamma(2, 1.5, 50_000), 3, 50_000, start=1)
    for count in (0, 4, 15):
        assert_mean(paths.counts == count, stats.nbinom.pmf(count, 2, 1 / 4))
    assert_law(paths.times, stats.uniform(1, 2).cdf)
    with pytest.raises(ValueError, match="each of n=3 paths"):
        mc.hpp(rng, [1, 2], 1, 3)


def test_the_checks_reject_independent_counts_and_a_biased_shuffle():
    chances = DISTRIBUTIONS["multinomial"].keywords["pvals"]

    def independent(rng, case, size, _):
        return rng.binomial(case[0], chances, (size, len(chances)))

    def rotated(rng, case, size, _):
        return (np.arange(4) + rng.integers(4, size=(size, 1))) % 4

    assert law_checks.p_values("multinomial", (40,), 20_000, 1, "cpu", independent)["fit"] < ALPHA
    assert law_checks.p_values("permutation", (4,), 20_000, 1, "cpu", rotated)["fit"] < ALPHA


@pytest.mark.parametrize("outcomes", [1, 2, 3, 13, 100, 200])
def test_multinomial_counts_have_their_totals_means_and_covariance(outcomes):
    chances = np.arange(1, outcomes + 1) / (outcomes * (outcomes + 1) / 2)
    counts = Stream(1).multinomial(500, chances, 10_000)
    assert (counts.sum(axis=1) == 500).all()
    if outcomes > 1:
        for i in {0, outcomes // 2, outcomes - 1}:
            assert_mean(counts[:, i], 500 * chances[i])
        apart = counts - 500 * chances
        assert_mean(apart[:, 0] * apart[:, -1], -500 * chances[0] * chances[-1])


def test_each_multinomial_draw_may_have_its_own_trials_and_chances():
    chances = np.eye(3)[np.arange(30_000) % 3]  # several batches
    trials = np.arange(30_000)
    assert np.array_equal(Stream(1).multinomial(trials, chances), chances * trials[:, None])
    assert Stream(1).multinomial(9, [0.0, 0.2]).tolist() == [0, 9]  # the last takes the rest
    alike = Stream(1).multinomial(50, np.tile([0.2, 0.5, 0.3], (30_000, 1)))
    assert np.array_equal(alike, Stream(1).multinomial(50, [0.2, 0.5, 0.3], 30_000))


def test_a_permutation_moves_whole_rows_of_a_copy():
    table = np.arange(200).reshape(100, 2)
    shuffled = Stream(1).permutation(table)
    assert np.array_equal(table.ravel(), np.arange(200))
    assert np.array_equal(shuffled, table[Stream(1).permutation(100)])
    assert np.array_equal(shuffled.T, Stream(1).permutation(table.T, axis=1))


def test_every_order_of_three_is_equally_likely():
    rng = Stream(1)
    _, counts = np.unique([rng.permutation(3) for _ in range(3000)], axis=0, return_counts=True)
    assert len(counts) == 6
    assert stats.chisquare(counts).pvalue > ALPHA


def test_a_weibull_shape_of_zero_gives_zero_as_in_numpy():
    assert not Stream(1).weibull(0, 99).any()
