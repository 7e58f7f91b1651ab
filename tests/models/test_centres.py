import heapq
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson import laws
from mcpoisson.models import ServiceCentre
from mcpoisson.processes.queues import callers
from mcpoisson.statistics.outputs import kinds
from tests.statistical import assert_estimates

EXPONENTIAL = laws.Exponential()


def test_erlang_a():
    model = ServiceCentre(48, 220, EXPONENTIAL, 50, patience=laws.Exponential(2), warmup=20)
    result = mc.run(model, 2000, seed=1)
    assert_estimates(result["share_delayed"], 0.467774)
    assert_estimates(result["share_abandoned"], 0.030912)
    assert_estimates(result["mean_wait"], 0.0618245)
    assert_estimates(result["occupancy"], 48 * (1 - 0.030912) / 50)
    assert result["share_delayed"].stderr < 0.003


def test_erlang_c():
    result = mc.run(
        ServiceCentre(8, 1100, EXPONENTIAL, 10, warmup=100, target_wait=0.25), 2000, seed=1
    )
    waiting = stats.poisson.pmf(10, 8) * 5
    delayed = waiting / (stats.poisson.cdf(9, 8) + waiting)
    assert_estimates(result["share_delayed"], delayed)
    assert_estimates(result["mean_wait"], delayed / 2)
    assert_estimates(result["service_level"], 1 - delayed * math.exp(-0.5))
    assert result["abandoned"].max == 0


def test_the_callers_service_level_is_not_the_mean_of_the_days():
    given = 0.5, 8, laws.Exponential(1.5), 1
    days, everyone = (
        mc.run(model(*given, target_wait=1 / 3), 3e5, seed=1, chunk_size=4096)
        for model in (mc.models.Queue, ServiceCentre)
    )
    assert days["service_level"].mean == pytest.approx(0.661, abs=0.003)
    assert everyone["service_level"].mean == pytest.approx(0.563, abs=0.003)
    assert everyone["mean_wait"].mean == pytest.approx(
        days["total_wait"].mean / days["arrivals"].mean
    )


def by_events(times, services, patiences, edges, levels, horizon):
    """Each caller's wait, and whether it was served; one event at a time."""
    events = [(t, 2, i) for i, t in enumerate(times)] + [
        (t, 0, x) for t, x in zip(edges, levels, strict=False)
    ]
    events += [(t + limit, 3, i) for i, (t, limit) in enumerate(zip(times, patiences, strict=True))]
    events += [(max(horizon, edges[-2]), 4, 0)] * (not levels[-1])
    heapq.heapify(events)
    queue, busy, staff, waits, served = [], 0, 0, np.zeros(len(times)), np.zeros(len(times), bool)
    while events:
        t, kind, i = heapq.heappop(events)
        staff, busy = i if kind == 0 else staff, busy - (kind == 1)
        queue += [i] * (kind == 2)
        for gone in [j for j in queue if kind == 4 or (kind, j) == (3, i)]:
            queue.remove(gone)
            waits[gone] = t - times[gone]
        while queue and busy < staff:
            j, busy = queue.pop(0), busy + 1
            waits[j], served[j] = t - times[j], True
            heapq.heappush(events, (t + services[j], 1, j))
    return waits, served


@pytest.mark.parametrize("patience", [None, laws.Gamma(0.7, 3), 0.0])
@pytest.mark.parametrize("levels", [[0, 4, 1, 0, 3, 2], [2, 0, 6, 2, 1, 0]])
def test_shifts_against_a_plain_event_simulation(levels, patience, monkeypatch):
    edges, intervals, n = [-1, 2, 5, 7.5, 9, 13, 14], np.array([0.5, 3, 7.5, 11]), 70
    options = {"patience": patience, "target_wait": 0.4, "intervals": intervals, "warmup": 1}
    model = ServiceCentre(
        2.5, 12, laws.Lognormal(0, 1), mc.PiecewiseConstant(edges, levels), **options
    )
    outputs, paths = model(mc.Stream(1), n), model.paths(rng := mc.Stream(1), n)
    services, patiences = (
        mc.marks(rng, paths, law) for law in (model.service, 1e9 if patience is None else patience)
    )
    cuts = np.maximum(intervals, 1)
    for p in range(n):
        own, times = slice(*paths.offsets[p : p + 2]), paths[p]
        waits, served = by_events(times, services[own], patiences[own], edges, levels, 12)
        for name, values in {
            "share_delayed": (waits > 0) | ~served,
            "share_abandoned": ~served,
            "mean_wait": waits,
            "service_level": served & (waits <= 0.4),
        }.items():
            assert outputs[name].numerator[p] == pytest.approx(values[times > 1].sum())
            expected = np.histogram(times, cuts, weights=values * 1.0)[0]
            assert outputs[f"{name}_by_interval"].numerator[p] == pytest.approx(expected)
        assert (outputs["arrivals_by_interval"][p] == np.histogram(times, cuts)[0]).all()
        worked = np.clip(cuts[:, None] - (times + waits), 0, services[own] * served).sum(axis=1)
        scheduled = np.clip(cuts[:, None] - edges[:-1], 0, np.diff(edges)) @ levels
        assert outputs["occupancy_by_interval"][p] == pytest.approx(
            np.diff(worked) / np.diff(scheduled)
        )
    monkeypatch.setattr(callers, "MOST_IN_POOL", 0)
    for name, stored in model(mc.Stream(1), n).items():
        for suffix, array in kinds.arrays_of(stored).items():
            assert np.array_equal(array, kinds.arrays_of(outputs[name])[suffix]), name


def test_shifts_may_repeat():
    repeated = mc.PiecewiseConstant([1, 2, 4], [0, 2], periodic=True)
    listed = mc.PiecewiseConstant([0, 1, 2, 4, 5, 7], [2, 0, 2, 0, 2])
    a, b = (mc.run(ServiceCentre(1, 7, EXPONENTIAL, x), 500, seed=1) for x in (repeated, listed))
    assert a == b


def test_intervals_have_the_clock_times_of_the_files():
    hours = ["23:00-24:00", "00:00-01:00"]
    rates = mc.read_rates(pd.DataFrame({"period": hours, "calls": [60, 30]}), time_unit="hour")
    staff = pd.DataFrame({"period": hours, "Agents on duty": [3, 0]})
    model = ServiceCentre(
        rates, None, 0.02, mc.read_staffing(staff, time_unit="hour"), intervals=[23, 24, 24.5]
    )
    share = mc.run(model, 500, seed=1)["share_abandoned_by_interval"]
    assert share.coords["interval"].tolist() == ["23:00–00:00", "00:00–00:30"]
    assert share.mean[1] == 1
    with pytest.raises(ValueError, match="servers runs from 1380"):
        ServiceCentre(rates, None, 0.02, mc.read_staffing(staff, time_unit="minute"))
    with pytest.raises(ValueError, match=r"line 2: servers is 2\.5, but it must be a whole number"):
        mc.read_staffing(pd.DataFrame({"start": [0, 1], "staff": [2.5, 1]}))
    with pytest.raises(ValueError, match='servers = "crew"'):
        mc.read_staffing(pd.DataFrame({"start": [0, 1], "crew": [2, 1]}))


def test_constant_times_are_checked_when_the_model_is_built():
    assert ServiceCentre(3, 5, 1, 2, patience=math.inf).patience is None
    for name in ("service", "patience"):
        with pytest.raises(ValueError, match=f"{name} must be"):
            ServiceCentre(3, 5, servers=2, **{"service": 1, name: -1})


def test_a_sweep_over_staff_has_paired_differences():
    model = ServiceCentre(8, 50, EXPONENTIAL, 9, patience=2.0, target_wait=0.2)
    points = mc.sweep(model, {"servers": [9, 10]}, 2000, seed=1, baseline=0)
    (a, b), apart = (x["service_level"] for x in points), points.differences[1]["service_level"]
    assert apart.mean == pytest.approx(b.mean - a.mean)
    assert apart.stderr < math.hypot(a.stderr, b.stderr) / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"servers": None}, "servers must be a whole number"),
        ({"servers": mc.PiecewiseConstant([0, 9], [1.5])}, "whole number, got 1.5"),
        ({"servers": mc.PiecewiseConstant([0, 4], [1])}, "extend it"),
        ({"servers": [3, 4]}, "for shifts a PiecewiseConstant"),
        ({"intervals": [0, 9]}, "intervals"),
        ({"intervals": [0, 1, 2], "warmup": 1}, "within the warmup"),
        ({"patience": laws.Empirical([-1])}, "patience"),
        ({"service": lambda rng, size: -rng.random(size)}, "service"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ServiceCentre(**{"intensity": 3, "horizon": 5, "service": 1, "servers": 2} | options)(
            mc.Stream(1), 9
        )


@pytest.mark.parametrize(
    ("rates", "staff"),
    [
        ({"Hour": ["9-10"], "Mon": 6, "Sun": 6}, {"Hour": ["9-10"], "Sun": 1, "Mon": 50}),
        (
            {"start": ["2026-03-02 09:00"], "end": "2026-03-02 10:00", "rate": 6},
            {"Hour": ["9-10"], "Sun": 1, "Mon": 50},
        ),
        (
            {"start": ["2026-03-02 09:00"], "end": "2026-03-02 10:00", "rate": 6},
            {"start": ["2026-03-01 00:00", "2026-03-02 00:00"], "staff": [1, 50]},
        ),
    ],
)
def test_staff_is_lined_up_with_the_day_that_the_rates_begin_on(rates, staff):
    centre = ServiceCentre(
        mc.read_rates(pd.DataFrame(rates), time_unit="hour"),
        service=1,
        servers=mc.read_staffing(pd.DataFrame(staff), time_unit="hour"),
    )
    assert centre.servers(9.5) == 50
    assert "Sun" not in rates or centre.servers([9.5 + 24, 9.5 + 144]).tolist() == [0, 1]
    assert mc.sweep(centre, {"service": [1]}, 99, seed=1)[0] == mc.run(centre, 99, seed=1)
