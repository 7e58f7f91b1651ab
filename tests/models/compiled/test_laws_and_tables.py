"""Laws and tables of rates as a compiled model's parameters and globals."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson.kernels import compile
from mcpoisson.sampling.stream import Stream
from tests.conftest import ROOT
from tests.statistical import ALPHA, assert_estimates, assert_poisson

EDGES = np.array([2.0, 2.001, 3, 3.5, 6, 7])
TABLES = {
    f"{kind.__name__}, {'periodic' if periodic else 'once'}": kind(EDGES, rates, periodic)
    for kind, rates in [
        (mc.PiecewiseConstant, [200, 0.4, 0, 0.3, 0]),
        (mc.PiecewiseLinear, [0, 0.9, 0, 0, 0.6, 0.1]),
    ]
    for periodic in (False, True)
}
STEPS = TABLES["PiecewiseConstant, once"]


@mc.compiled
def arrivals(rng, table=STEPS, start=0.0, horizon=0.0):
    first = rng.next_arrival(table, start)
    count = 0
    t = first
    while t < horizon:
        count += 1
        t = rng.next_arrival(table, t)
    return {
        "first": first,
        "count": count,
        "rate": table(first),
        "ends": table.rates[-1] + table.periodic,
    }


def expected_count(table, start, stop):
    """By the midpoint rule between the knots, which is exact for straight pieces."""
    knots = (EDGES + 5 * np.arange(-5, 60)[:, None]).ravel()
    cuts = np.unique(np.concatenate([[start], knots[knots > start]]))
    before = np.concatenate([[0], np.cumsum(np.diff(cuts) * midway(table, cuts[:-1], cuts[1:]))])
    piece = np.searchsorted(cuts, stop, "right") - 1
    return before[piece] + (stop - cuts[piece]) * midway(table, cuts[piece], stop)


def midway(table, start, stop):
    return np.nan_to_num(table((start + stop) / 2))


@mc.compiled
def exponential(rng):
    return rng.standard_exponential()


@pytest.mark.parametrize("start", [-9.5, 2.0, 2.0005, 3.2, 5.0, 7.0, 21.0])
@pytest.mark.parametrize("name", TABLES)
def test_the_expected_count_up_to_the_next_arrival_is_the_exponential_drawn(name, start):
    table = TABLES[name]
    drawn = exponential(Stream(1), 2000)["value"]
    outputs = arrivals(Stream(1), 2000, table=table, start=start, horizon=start)
    first = outputs["first"]
    remaining = math.inf if table.periodic else expected_count(table, start, 30.0)
    came = drawn < remaining
    assert (first[~came] == math.inf).all()
    assert (first >= start).all()
    assert expected_count(table, start, first[came]) == pytest.approx(drawn[came], abs=1e-9)
    assert np.array_equal(outputs["rate"][came], table(first[came]))
    assert (outputs["rate"][came] > 0).all()
    assert (outputs["ends"] == table.rates[-1] + table.periodic).all()


@pytest.mark.parametrize("name", TABLES)
def test_the_count_in_a_window_is_poisson(name):
    counts = arrivals(Stream(2), 100_000, table=TABLES[name], start=2.5, horizon=30)["count"]
    mean = float(expected_count(TABLES[name], 2.5, 30.0))
    assert_poisson(counts, mean)
    with pytest.raises(AssertionError):
        assert_poisson(counts, 1.03 * mean)


def test_a_wait_may_span_many_periods_or_never_end():
    rare = mc.PiecewiseConstant([0, 1, 2], [2e-9, 0], periodic=True)
    first = arrivals(Stream(3), 20_000, table=rare)["first"]
    assert stats.kstest(first, stats.expon(scale=1e9).cdf).pvalue > ALPHA
    assert (first % 2 <= 1).all()
    closed = mc.PiecewiseLinear([0, 1], [0, 0], periodic=True)
    assert arrivals(Stream(3), 1, table=closed)["first"] == math.inf
    assert arrivals(Stream(3), 1, table=rare, start=math.inf)["first"] == math.inf
    with pytest.raises(ValueError, match="t must be a time, got nan"):
        arrivals(Stream(3), 1, start=math.nan)


def test_a_long_uneven_table_is_searched_rightly():
    edges = np.concatenate([np.linspace(0, 1e-3, 5000), 1 + np.arange(5000.0)])
    table = mc.PiecewiseConstant(edges, 1000.0 * (np.arange(9999) % 2))
    outputs = arrivals(Stream(4), 20_000, table=table, horizon=1e-3)
    assert (table(outputs["first"]) == outputs["rate"]).all()
    assert (outputs["rate"] == 1000).all()
    assert_poisson(outputs["count"], 1000 * 2499 * 1e-3 / 4999)


def test_uncompiled_it_has_the_same_arrivals():
    options = {"table": TABLES["PiecewiseLinear, periodic"], "horizon": 20}
    compiled = arrivals(Stream(1), 20, **options)
    for name, values in arrivals.uncompiled(Stream(1), 20, **options).items():
        assert np.array_equal(values, compiled[name])


def test_what_is_not_a_table_is_refused_at_the_user_s_line(monkeypatch):
    monkeypatch.chdir(ROOT)
    message = r"next_arrival takes a PiecewiseConstant.*\n.*test_laws_and_tables.py, line \d+"
    with pytest.raises(TypeError, match=message):
        mc.run(partial(arrivals, table=3.0), 9, client="never looked at")


@mc.compiled
def lifetimes(rng, laws, tables=(STEPS,)):
    i = rng.integers(len(laws))
    return {"life": rng.draw(laws[i]), "any": rng.next_arrival(tables[0], 0.0) < math.inf}


def test_a_sweep_over_laws_and_tables_compiles_once_and_runs_on_a_cluster(monkeypatch, client):
    monkeypatch.setattr(compile, "compile_listeners", [(names := []).append])
    grid = {
        "laws": [[mc.laws.Exponential(x), mc.laws.Uniform(0, 4 * x)] for x in (1, 2)],
        "tables": [[mc.PiecewiseConstant([0, 1], [1])], [mc.PiecewiseLinear([0, 1], [0, 4])]],
    }
    swept = mc.sweep(lifetimes, grid, 40_000, seed=1, workers=1)
    assert names.count("lifetimes") == 1
    for result, life, count in zip(swept, [1.5, 1.5, 3, 3], [1, 2, 1, 2], strict=True):
        assert_estimates(result["life"], life)
        assert_estimates(result["any"], 1 - math.exp(-count))
    assert list(swept) == list(mc.sweep(lifetimes, grid, 40_000, seed=1, client=client))


def test_a_changed_global_law_or_table_is_noticed_and_an_equal_one_is_not(monkeypatch, tmp_path):
    monkeypatch.setattr(compile, "compile_listeners", [(names := []).append])
    laws = [mc.laws.Empirical([1.0])]
    table = mc.PiecewiseConstant([5, 6], [1e12])

    @mc.compiled
    def constants(rng):
        return rng.draw(laws[0]) + rng.next_arrival(table, 0)

    def value():
        return round(constants(Stream(1), 1)["value"][0])

    mc.run(constants, 9, checkpoint=tmp_path / "run.mcp")
    laws = [mc.laws.Empirical([1.0])]
    table = mc.PiecewiseConstant([5, 6], [1e12])
    assert (value(), names.count("constants")) == (6, 1)
    laws[0] = mc.laws.Empirical([2.0])
    assert value() == 7
    table = mc.PiecewiseConstant([15, 16], [1e12])
    assert value() == 17
    with pytest.raises(ValueError, match=r"laws|table"):
        mc.run(constants, 99, checkpoint=tmp_path / "run.mcp")
