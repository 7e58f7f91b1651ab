import inspect
import math
import pickle
import re

import numpy as np
import pytest
import scipy
from scipy import stats

import mcpoisson as mc
from mcpoisson import laws
from mcpoisson.kernels.device import CPU
from mcpoisson.laws import warm_up
from mcpoisson.laws.base import example_of
from mcpoisson.laws.in_compiled_code import law_key, of_one_type
from mcpoisson.sampling.runs.layouts import Runs
from mcpoisson.sampling.runs.ragged import offsets_of
from mcpoisson.sampling.stream import Stream
from tests.laws import exact
from tests.statistical import assert_law, assert_uncorrelated

EXAMPLES = warm_up.examples()
NESTED = laws.Mixture([laws.Mixture(EXAMPLES, [1] * len(EXAMPLES)), laws.Normal(9), 3], [3, 2, 0])
LAWS = [
    *EXAMPLES,
    NESTED,
    laws.Gamma(1),
    laws.Gamma(1e6, 0.5),
    laws.Empirical([4, 1, 2]),
    laws.Triangular(-1, -1, 0),
    laws.GeneralizedPareto(-0.5, 1),
]
AT = 7, 3, 0
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)


@mc.compiled
def one_of(rng, choices, which):
    return rng.draw(choices[which])


def assert_follows(law, draws):
    levels = exact.levels(law, draws)
    assert_law(levels, stats.uniform.cdf)
    assert_uncorrelated(abs(levels[::2] - 0.5), abs(levels[1::2] - 0.5))  # these may share a block
    assert draws.min() >= laws.lowest(law)


@every_law
def test_draws_follow_the_exact_law(law):
    draws = law(Stream(1), 100_000)
    assert_follows(law, draws)
    assert np.array_equal(law(Stream(1), (7, 3)).ravel(), draws[:21])
    assert law(Stream(1)) == draws[0]
    assert law(Stream(1), 0).shape == (0,)


@every_law
def test_compiled_draws_follow_the_exact_law(law):
    parameters = {"choices": of_one_type(LAWS), "which": LAWS.index(law)}
    draws = one_of(Stream(1), 100_000, **parameters)["value"]
    assert_follows(law, draws)
    assert np.array_equal(one_of.uncompiled(Stream(1), 50, **parameters)["value"], draws[:50])


@pytest.mark.parametrize(
    ("law", "wrong"),
    [
        (laws.Triangular(1, 2, 6), laws.Triangular(1, 2.2, 6)),
        (laws.Normal(0, 1), laws.Normal(0, 1.06)),
        (laws.Mixture([laws.Uniform(), 2], [9, 1]), laws.Mixture([laws.Uniform(), 2], [8.8, 1.2])),
    ],
)
def test_the_check_rejects_a_law_that_is_slightly_wrong(law, wrong):
    with pytest.raises(AssertionError):
        assert_follows(law, wrong(Stream(1), 100_000))


def in_runs(law, offsets, begin, end):
    out = np.empty(end - begin)
    laws.fill(law, Runs(CPU, AT, offsets, begin), out)
    return out


@every_law
@pytest.mark.parametrize("mean", [1, 9])
def test_a_run_has_the_same_variates_in_every_layout_and_beside_any_others(law, mean):
    counts = np.random.default_rng(1).poisson(mean, 700)
    offsets = offsets_of(CPU, counts)
    whole = in_runs(law, offsets, 0, offsets[-1])
    assert np.array_equal(in_runs(law, offsets, 101, 534), whole[101:534])

    longer = in_runs(law, np.arange(701) * 30, 0, 21_000).reshape(700, 30)
    assert np.array_equal(longer[np.arange(30) < counts[:, None]], whole)

    some = np.arange(len(whole))[::-7]
    out = np.empty(len(some))
    laws.fill(law, Runs(CPU, AT, offsets).listed(len(whole)).subset(some), out)
    assert np.array_equal(out, whole[some])


@every_law
def test_a_copy_for_a_worker_is_the_same_law(law):
    key = law_key(law)
    pickled = pickle.dumps(law)
    assert b"LawTable" not in pickled  # it holds an address
    copy = pickle.loads(pickled)
    assert law_key(copy) == key
    assert np.array_equal(copy(Stream(1), 99), law(Stream(1), 99))


def test_different_laws_have_different_keys():
    different = [*LAWS, laws.Weibull(1), laws.Pareto(1)]
    assert len({law_key(law) for law in different}) == len(different)


@pytest.mark.parametrize("name", sorted({*laws.__all__} - {"Empirical", "Mixture"}))
def test_the_help_gives_the_same_law_in_scipy_and_its_mean(name):
    law = example_of(getattr(laws, name))
    text = " ".join(inspect.getdoc(type(law)).split())
    names = vars(law) | {"scipy": scipy, "math": math, "exp": math.exp}
    stated = eval(re.search(r"It is `(scipy\.stats\..*?)`", text)[1], names)
    levels = [0.1, 0.5, 0.99]
    assert exact.cdf(law, stated.ppf(levels)) == pytest.approx(levels)
    if name != "Normal":  # whose mean is a parameter
        mean = re.search(r"(?:[Ii]ts mean\b[^`]*|and the mean )`(.*?)`", text)[1]
        assert eval(mean, names) == pytest.approx(stated.mean())
