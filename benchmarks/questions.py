"""What it costs to ask more of a model: formulas, uncertain inputs, and Sobol indices."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import mcpoisson as mc
from benchmarks.harness import OURS, Row, race

_FORMULAS = (
    "x > 2",
    "100 * x - 3 * k",
    "where(k > 1, x / k, 0)",
    "exp(-x) * k",
    "sum(table)",
    "given(x, k > 1)",
)
_CHUNK, _CALLS, _LIMIT_NS = 1 << 15, 100, 5.0
_HALF_WIDTH = 0.005
_SCIPY = "scipy.stats.sobol_indices"


def formulas() -> Iterator[Row]:
    """Of a model that only hands over values that it has. Summarising is not counted."""
    rng = mc.Stream(1)
    outputs = {
        "x": rng.exponential(size=_CHUNK),
        "k": rng.poisson(2, _CHUNK),
        "table": rng.exponential(size=(_CHUNK, 3)),
    }
    for formula in _FORMULAS:
        model = mc.models.Derived(lambda rng, n: outputs, {"new": formula})

        def calls(model: Any = model) -> None:
            for _ in range(_CALLS):
                model(rng, _CHUNK)

        times = race({OURS: calls}, 5, 1e9 / (_CALLS * _CHUNK)) | {"limit": _LIMIT_NS}
        yield Row(f"The formula `{formula}`", "ns/value", times, {"limit": 1})


def _about(mean: float) -> mc.laws.Gamma:
    """A prior with a standard deviation of a fifth of its mean."""
    return mc.laws.Gamma(25, mean / 25)


def _uncertain_cases() -> Iterator[tuple[str, Any, dict[str, Any], float]]:
    """What is simulated, its model, the uncertain inputs, and the replications to time."""
    m, laws = mc.models, mc.laws
    yield "Poisson(30)", m.Poisson(30), {"lam": _about(30)}, 1e7
    yield "HPP, 4 events", m.HPP(4, 1), {"rate": _about(4)}, 4e6
    yield "HPP, 100 events", m.HPP(100, 1), {"rate": _about(100)}, 4e5
    posterior = {"rate": _about(100)(mc.Stream(1), 4000)}
    yield "HPP, 100 events, from a posterior", m.HPP(100, 1), posterior, 4e5
    square = mc.Box([0, 0], [1, 1])
    yield "Spatial, 50 points", m.Spatial(50, square), {"intensity": _about(50)}, 6e5

    queue = m.Queue(10, 10, laws.Exponential(0.25), 4)
    rates = {"intensity": _about(10), "service.scale": _about(0.25)}
    yield "a queue's rate and service", queue, rates, 2e5
    yield "a queue's staff", queue, {"servers": laws.Empirical([3, 4, 5])}, 2e5
    centre = m.ServiceCentre(10, 100, laws.Lognormal(0, 0.5), 12, patience=laws.Exponential(2))
    callers = {"intensity": _about(10), "service.sigma": _about(0.5), "patience.scale": _about(2)}
    yield "a centre's rate, service and patience", centre, callers, 2e4
    yield "a centre's staff", centre, {"servers": laws.Empirical(range(10, 15))}, 2e4

    gamma = m.CompoundPoisson(20, laws.Gamma(2))
    yield "the shape of gamma claims", gamma, {"severity.shape": _about(2)}, 3e5
    pareto = m.CompoundPoisson(20, laws.GeneralizedPareto(0.3, 1))
    yield "the shape of generalised Pareto claims", pareto, {"severity.shape": _about(0.3)}, 1e6
    limited = m.CompoundPoisson(20, laws.Lognormal(), limit=5)
    yield "the limit on claims", limited, {"limit": _about(5)}, 1e6
    book = m.Portfolio(20, laws.Lognormal(), [mc.Layer(2, 5)], dispersion=0.1)
    yield "a portfolio's dispersion", book, {"dispersion": _about(0.1)}, 5e5


def uncertain_rates() -> Iterator[Row]:
    """Each drawn input is one more output to summarise."""
    for work, model, inputs, n in _uncertain_cases():
        uncertain = mc.models.Uncertain(model, inputs)
        run = partial(mc.run, replications=n, seed=1, workers=1, progress=False)
        times = race({OURS: partial(run, uncertain), "fixed inputs": partial(run, model)}, 3)
        yield Row(f"Uncertain over fixed inputs, {work}", "s", times, {"fixed inputs": 0.5})


def _ishigami(x: Any) -> Any:
    squared = x[2] * x[2]
    return np.sin(x[0]) * (1 + 0.1 * squared * squared) + 7 * np.sin(x[1]) ** 2


def _ours() -> Any:
    angles = dict.fromkeys(("x1", "x2", "x3"), mc.laws.Uniform(-math.pi, math.pi))
    uncertain = mc.models.Uncertain(
        lambda rng, n, x1, x2, x3: _ishigami((x1, x2, x3)), angles, vectorized=True
    )
    model = mc.models.Sensitivity(uncertain)
    return mc.run(model, 2e7, seed=1, atol=_HALF_WIDTH, workers=1, progress=False)


def _scipy_s(n: int, seed: int = 1) -> Any:
    angles = [stats.uniform(-math.pi, 2 * math.pi)] * 3
    return stats.sobol_indices(func=_ishigami, n=n, dists=angles, rng=np.random.default_rng(seed))


def _least_n_for_scipy() -> int:
    """At which its indices spread by no more than the half-width, over 30 scramblings."""
    n = 1 << 8
    while True:
        runs = [_scipy_s(n, seed) for seed in range(30)]
        indices = [[*run.first_order, *run.total_order] for run in runs]
        if 1.96 * np.std(indices, axis=0, ddof=1).max() <= _HALF_WIDTH:
            return n
        n *= 2


def sobol() -> Iterator[Row]:
    """SciPy's points are quasi-random, and it is told how many will do. It gives no error bar."""
    n = _least_n_for_scipy()
    times = race({OURS: _ours, _SCIPY: partial(_scipy_s, n)}, 5)
    yield Row(f"Ishigami's indices to ±{_HALF_WIDTH}; SciPy needs n = {n:,}", "s", times)
