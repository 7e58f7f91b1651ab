import mpmath
import numpy as np
import pytest

from mcpoisson import poisson

LEVELS = (1e-300, 2.0**-53, 1e-6, 0.25, 0.5, 0.999, 1 - 1e-12, 1 - 2.0**-53)
QUANTILES = {  # by summing terms at 60 digits
    1e-3: (0, 0, 0, 0, 0, 0, 3, 4),
    1.0: (0, 0, 0, 0, 1, 5, 14, 17),
    29.5: (0, 0, 8, 26, 29, 48, 75, 84),
    709.0: (4, 502, 586, 691, 709, 793, 904, 938),
    746.0: (11, 533, 620, 727, 746, 832, 946, 981),
    1e4: (6532, 9190, 9528, 9932, 10000, 10310, 10711, 10832),
    1e6: (963182, 991802, 995250, 999325, 1000000, 1003092, 1007043, 1008221),
    1e8: (99629758, 99917916, 99952469, 99993255, 10**8, 100030904, 100070353, 100082106),
}


def exact_log_pmf(k, lam):
    return k * mpmath.log(lam) - lam - mpmath.loggamma(k + 1)


def exact_tail(k, lam, lower):
    """The gamma density integrated from lam outwards, in units of its decay length there."""
    lam = mpmath.mpf(lam)
    step = (1 if lower else -1) / (abs(k / lam - 1) + 1 / mpmath.sqrt(lam))
    end = 150 if lower else min(150, -lam / step)
    knots = [x for x in (0, 1, 4, 12, 40) if x < end] + [end]
    area = mpmath.quad(lambda x: abs(1 + x * step / lam) ** k * mpmath.exp(-x * step), knots)
    return abs(step) * area * mpmath.exp(exact_log_pmf(k, lam))


def seeded_points(count):
    rng = np.random.default_rng(7)
    for lam in np.r_[10 ** rng.uniform(-2, 4, count), 10 ** rng.uniform(4, 18, count)].tolist():
        yield (
            max(0, int(lam) + int(rng.choice([1, 6, 30]) * rng.uniform(-1, 1) * (lam**0.5 + 1))),
            lam,
        )


@pytest.mark.parametrize("lam", QUANTILES)
def test_exact_quantiles(lam):
    assert poisson.ppf(LEVELS, lam).tolist() == list(QUANTILES[lam])


@pytest.mark.parametrize(
    ("k", "lam", "value"),
    [
        (0, 1e-300, -1e-300),
        (3, 2.5, -1.5428872736055899),
        (0, 800.0, -800.0),
        (10**8 + 50_000, 1e8, -22.6274460308784),
        (5e15, 5e15, -18.993045686877064),
        (10**18 + 3 * 10**9 + 1, 1e18, -26.142204370151084),
    ],
)
def test_exact_log_probabilities(k, lam, value):
    assert poisson.logpmf(k, lam) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize("count", [20, pytest.param(400, marks=pytest.mark.soak)])
def test_both_tails_agree_with_mpmath(count):
    with mpmath.workdps(40):
        for k, lam in seeded_points(count):
            lower = k < lam - 1
            tail, pmf = exact_tail(k, lam, lower), mpmath.exp(exact_log_pmf(k, lam))
            cdf, sf = (tail, 1 - tail) if lower else (1 - tail, tail)
            for function, exact in ((poisson.pmf, pmf), (poisson.cdf, cdf), (poisson.sf, sf)):
                assert function(k, lam) == pytest.approx(float(exact), rel=1e-12, abs=1e-305)


def test_the_quantile_inverts_the_distribution_function():
    for k, lam in seeded_points(500):
        u = poisson.cdf(k, lam)
        if u > 1e-300 and poisson.sf(k, lam) > 1e-4:
            assert poisson.ppf([u, np.nextafter(u, 1) * (1 + 1e-15)], lam).tolist() == [k, k + 1]


def test_edges_of_the_support():
    k = [-np.inf, -1, 0, 0.5, 1, 1e300, np.inf]
    assert poisson.pmf(k, 0).tolist() == [0, 0, 1, 0, 0, 0, 0]
    assert poisson.cdf(k, 0).tolist() == [0, 0, 1, 1, 1, 1, 1]
    assert poisson.pmf(k, 2)[[0, 1, 3, 5, 6]].tolist() == [0] * 5
    assert poisson.sf(k, 2)[[0, 1, 5, 6]].tolist() == [1, 1, 0, 0]
    assert poisson.cdf(0.5, 2) == poisson.cdf(0, 2)
    assert poisson.cdf(2**63 - 1, 1e18) == poisson.cdf(10**30, 1e18) == 1
    assert poisson.ppf(0, 1e6) == 0
    assert poisson.sf([[1], [2]], [1, 2, 3]).shape == (2, 3)


@pytest.mark.parametrize(
    ("function", "args", "message"),
    [
        (poisson.ppf, (1, 3), "u must be below 1"),
        (poisson.ppf, ([0.5, -0.1], 3), r"u\[1\] must be between"),
        (poisson.cdf, (np.nan, 3), "k must be a number"),
        (poisson.pmf, (1, -1), "lam must be between"),
        (poisson.sf, ([1, 2], [1, 2, 3]), "cannot broadcast"),
    ],
)
def test_bad_arguments_are_named(function, args, message):
    with pytest.raises(ValueError, match=message):
        function(*args)
