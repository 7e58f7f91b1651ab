"""Compiling kernels before a run needs them, by using each on a little data."""

import contextlib
import functools
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mcpoisson import laws, models, poisson
from mcpoisson.kernels import compile
from mcpoisson.kernels.device import CPU
from mcpoisson.laws.warm_up import use_every_sampler
from mcpoisson.models.layers import Layer
from mcpoisson.processes.homogeneous.generators import EXACT_METHODS, hpp
from mcpoisson.processes.marking import marks
from mcpoisson.processes.markov.generators import ctmc
from mcpoisson.processes.nonhomogeneous.generators import nhpp
from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseLinear
from mcpoisson.processes.queueing import queue_waits
from mcpoisson.processes.spatial.points import spatial
from mcpoisson.processes.spatial.regions import Disc
from mcpoisson.processes.superposition import superpose
from mcpoisson.sampling.poisson.registry import METHODS
from mcpoisson.sampling.scalar import supply
from mcpoisson.sampling.stream import Stream
from mcpoisson.statistics.estimators.controlled import Controlled
from mcpoisson.statistics.estimators.given import Given
from mcpoisson.statistics.estimators.ratio import Ratio
from mcpoisson.statistics.estimators.weighted import Weighted
from mcpoisson.statistics.histograms import buckets, counters, counting, settling, ties
from mcpoisson.statistics.moments import columns
from mcpoisson.statistics.reducers import sorting
from mcpoisson.statistics.reducers.covariance import Covariance
from mcpoisson.statistics.reducers.summarising import Summariser
from mcpoisson.statistics.reducers.workspace import Form, counted_columns

_RAMP = PiecewiseLinear([0, 1], [5, 9])
_CHAIN = [[-1, 1], [1, -1]]
_MOST_HELPERS = 3
"""More would take much memory, and mostly compile the same kernels at once."""


def summaries() -> None:
    """What every run needs, beginning with the largest of the kernels that it needs later."""
    counting.count_address()
    form = Form("float", ())
    settling.histograms(counters.new_counters(counted_columns(form, None, 1)))
    buckets.merge(buckets.empty(1), buckets.empty(1), 1)
    columns.merge(columns.empty(1), columns.empty(1))
    ties.in_rows(np.ones((1, 99), np.int64), False)
    Summariser({"x": form}, {}, 1, 1)


def _samplers() -> None:
    rng = Stream(0)
    for name in METHODS:
        rng.poisson(20.0, 2, method=name)
        rng.poisson([20.0, 21.0], method=name)
    use_every_sampler()
    supply.refill_address()
    rng.lognormal([0.0, 1.0])
    _ = rng.generator
    poisson.cdf(1, 1.0)


def _processes() -> None:
    rng = Stream(0)
    for method in EXACT_METHODS:
        paths = hpp(rng, 300, 1, 2, method=method)
    hpp(rng, 3, 1, 2, method="bernoulli", step=0.1)
    nhpp(rng, _RAMP, 1, 2)
    superpose(paths, paths[::-1]).longest_gap()
    paths.count_at(1)
    paths.first()
    for law, servers in ((laws.Gamma(2), 1), (laws.Exponential(), 99)):
        queue_waits(paths, marks(rng, paths, law), servers)
    spatial(rng, 9, Disc(1), 2)
    ctmc(rng, _CHAIN, 9, 2).occupation()


def _own_law(rng: Stream, size: int) -> Any:
    return rng.uniform(size=size)


def _other_kinds(rng: Stream, n: int) -> dict[str, Any]:
    x = rng.exponential(size=n)
    return {
        "given": Given(x, x > 0),
        "ratio": Ratio(x, x + 1),
        "weighted": Weighted(x, x),
        "controlled": Controlled(x * x, x, 1.0),
    }


def _models() -> list[Any]:
    return [
        _other_kinds,
        models.Poisson(9),
        models.HPP(9, 1),
        models.NHPP(_RAMP, 1, grid=[1]),
        models.CompoundPoisson(9, laws.Gamma(2)),
        models.CompoundPoisson(9, laws.Beta(2, 2)),
        models.CompoundPoisson(9, laws.Empirical([1], [1])),
        models.CompoundPoisson(9, laws.Mixture([laws.Mixture([1, 2], [1, 1]), 3], [1, 1])),
        models.CompoundPoisson(9, _own_law),
        models.LossTail(9, laws.GeneralizedPareto(1, 1), 1e4),
        models.LossTail(9, laws.Exponential(), 99),
        models.Reactions(["X -> ; X"], {"X": 1}, 1),
        models.Reactions(["X -> ; X"], {"X": 1}, 1, method="tau_leaping"),
        models.ServiceCentre(9, 1, 1, 1),
        models.MarkovChain(_CHAIN, 9),
        models.NHPP(lambda t: t, 9, bound=9),
        models.Portfolio(9, 1.0),
        models.Portfolio(9, _own_law),
        models.Portfolio(9, _own_law, [Layer(on_net=True)]),
        models.Derived(models.Poisson(9), {"new": "exp(count) ^ 0.3"}),
        models.Spatial(9, Disc(1)),
        models.Queue(9, 1, laws.Exponential()),
    ]


def _run(model: Any) -> None:
    from mcpoisson.engine.entry.run import run  # which imports this module

    # The engine's loop over chunks is another one if Python has to see the outputs.
    for reducers in (None, {"covariance": Covariance()}):
        with warnings.catch_warnings(action="ignore"):
            run(model, 256, seed=0, chunk_size=64, reducers=reducers, workers=1, progress=False)


def _other_routes() -> None:
    # A few long paths go one after another.
    models.ServiceCentre(9000, 1, 1e-4, 1)(Stream(0), 2)
    sorting.summarised(CPU, np.arange(2.0)[None], 256)  # the host's part of a GPU run


def _steps() -> list[Callable[[], None]]:
    """Together they use every kernel."""
    runs = [functools.partial(_run, model) for model in _models()]
    return [_samplers, _processes, *runs, _other_routes, summaries]


def everything() -> None:
    """Compile every kernel. Other processes work back from the end, until they meet this one."""
    from dask.system import CPU_COUNT

    helpers = min(CPU_COUNT - 1, _MOST_HELPERS)
    with with_help([f"from_the_end({share}, {helpers})" for share in range(helpers)]):
        for step in _steps():
            step()


def from_the_end(share: int, shares: int) -> None:
    """One helper's part of `everything`."""
    for step in _steps()[::-1][share::shares]:
        step()


@contextlib.contextmanager
def with_help(calls: Sequence[str] = ("summaries()",)) -> Iterator[None]:
    """If a kernel has to be compiled, a process for each of `calls` compiles into the cache too.

    Each is the text of a call of a function in this module.
    """
    helpers: list[subprocess.Popen[bytes] | None] = []

    def start(_: str) -> None:
        if not helpers:
            helpers.extend(_helper(call) if compile.cache_folder() else None for call in calls)

    compile.compile_listeners.append(start)
    try:
        yield
    finally:
        compile.compile_listeners.remove(start)
        for helper in filter(None, helpers):
            helper.kill()  # an entry of the cache appears whole or not at all
            helper.wait()


def _helper(call: str) -> subprocess.Popen[bytes] | None:
    if getattr(sys, "frozen", False):
        return None
    code = f"import sys; sys.path.append(sys.argv[1]); import {__name__} as it; it.{call}"
    command = [sys.executable, "-P", "-c", code, str(Path(__file__).parents[2])]
    nowhere = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    except OSError:
        return None
