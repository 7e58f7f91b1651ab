import numpy as np
import pytest

import mcpoisson as mc
from tests.processes.test_generators import STEPS
from tests.statistical import assert_poisson


@pytest.mark.parametrize("method", ["inversion", "thinning"])
def test_a_step_up_in_a_low_rate_is_seen_at_once(method):
    intensity = mc.PiecewiseConstant([0, 420, 480], [0.0015, 0.005])
    paths = mc.nhpp(mc.Stream(1), intensity, 480, 100_000, method=method)
    assert_poisson(np.diff(paths.count_at([420, 480])), 0.3)


@pytest.mark.parametrize("start", [-1e6, 0.0, 2.5, 1e6 + 4])
def test_no_event_falls_in_a_zero_stretch_of_any_period(start):
    paths = mc.nhpp(mc.Stream(1), STEPS, start + 50, 3000, start=start)
    assert (STEPS(paths.times) > 0).all()
    assert_poisson(paths.counts, 110)


def test_a_window_with_no_rate_is_empty():
    assert not mc.nhpp(mc.Stream(1), STEPS, 2.9, 50, start=2.1).counts.any()


def test_a_huge_rate_before_the_window_costs_no_precision():
    intensity = mc.PiecewiseConstant([0, 1, 2], [1e20, 3])
    assert_poisson(mc.nhpp(mc.Stream(1), intensity, 2, 50_000, start=1).count_at(1.5), 1.5)


def test_a_constant_may_be_a_number_or_a_callable():
    for intensity in (2.0, lambda t: 2.0):
        assert_poisson(mc.nhpp(mc.Stream(1), intensity, 3, 50_000, bound=5).counts, 6)


@pytest.mark.parametrize(
    ("value", "fault"), [(7.0, "above bound=2"), (-1.0, "from 0 up"), (np.nan, "from 0 up")]
)
def test_a_bad_intensity_is_reported_with_its_time(value, fault):
    with pytest.raises(ValueError, match=rf"intensity is {value} at 4\.\d+, .*{fault}"):
        mc.nhpp(mc.Stream(1), lambda t: np.where(t > 4, value, 1.0), 5, 100, bound=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: mc.nhpp(r, STEPS), "n is missing"),
        (lambda r: mc.nhpp(r, lambda t: 2 if t < 1 else 1, 9, 5, bound=2), "np.where in place"),
        (lambda r: mc.hpp(r, STEPS, 1, 5), "use nhpp"),
        (lambda r: mc.nhpp(r, STEPS, n=3)[[0, 1]], "one number or a slice"),
        (lambda r: mc.queue_waits(mc.nhpp(r, STEPS, n=3), mc.laws.Gamma(2)), "with marks"),
        (lambda r: mc.nhpp(r, np.sin, 1, 5), "thinning needs bound"),
        (lambda r: mc.nhpp(r, np.sin, 1, 5, bound=1, method="inversion"), "piecewise"),
        (lambda r: mc.nhpp(r, lambda t: t[:2], 9, 5, bound=9), "must be vectorised"),
        (lambda r: mc.nhpp(r, "fast", 1, 5), "intensity must be a number or a callable"),
        (lambda r: mc.nhpp(r, mc.PiecewiseConstant([0, 1], [1]), 2, 5), "table runs from 0 to 1"),
        (lambda r: mc.PiecewiseConstant([0, 1, 1], [1, 2]), r"edges\[2\] is 1"),
        (lambda r: mc.PiecewiseConstant([0, 1], [1, 2]), "2 edges need 1 rates"),
        (lambda r: mc.PiecewiseLinear([0, 1], [1, -2]), r"rates\[1\] must be"),
        (lambda r: mc.nhpp(np.random.default_rng(), 1, 1, 1), "rng must be a mcpoisson.Stream"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(mc.Stream(1))
