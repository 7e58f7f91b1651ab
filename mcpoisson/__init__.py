"""Fast, reproducible Monte Carlo for Poisson models, on Dask.

Start with `run`. It simulates a model many times, and gives each output's mean, quantiles and
confidence intervals. A model is one from `models`, or your own function `(rng, n)` that returns
the outputs of `n` replications.

- `models` has ready-made claims, queues, Markov chains and reaction networks.
- `laws` has the distributions of claim sizes and service times, and `poisson` the Poisson law's.
- `read_amounts`, `read_event_losses`, `read_rates`, `read_staffing` and `rates_from_events` take
  inputs from CSV, Excel and Parquet files.
- `sweep` repeats a run over a grid of parameters, and `solve` finds the value that meets a target.
- `Stream` is the `rng` that a model draws from. With `compiled`, a model is a fast loop that
  simulates one replication at a time.
- `Result` is what a run returns, to print, plot or save. `load` opens a saved one.

The public interface is the names in `__all__`, and in the `__all__` of `laws`, `models` and
`poisson`. Everything else may change.

Examples
--------
A year's total of about 25 claims, each with a mean of 4:

>>> import mcpoisson as mc
>>> year = mc.models.CompoundPoisson(25, mc.laws.Exponential(4))
>>> round(mc.run(year, 100_000, seed=1)["total"].mean)
100
"""

from mcpoisson.common import garbage

with garbage.long_lived():
    from mcpoisson import laws, models, poisson
    from mcpoisson._version import __version__
    from mcpoisson.engine.entry.lazy import delayed, samples
    from mcpoisson.engine.entry.replay import replay
    from mcpoisson.engine.entry.run import last_result, run
    from mcpoisson.engine.entry.solve import solve
    from mcpoisson.engine.entry.sweep import sweep
    from mcpoisson.engine.signals import Interrupted, Terminated
    from mcpoisson.models.compiled.model import compiled
    from mcpoisson.models.portfolios import Layer
    from mcpoisson.processes.batches.paths import Paths
    from mcpoisson.processes.compounding import compound
    from mcpoisson.processes.homogeneous.generators import hpp, hpp_arrivals, hpp_blocks
    from mcpoisson.processes.marking import marks, split
    from mcpoisson.processes.markov.generators import ctmc
    from mcpoisson.processes.nonhomogeneous.generators import nhpp
    from mcpoisson.processes.nonhomogeneous.piecewise import PiecewiseConstant, PiecewiseLinear
    from mcpoisson.processes.queueing import queue_waits
    from mcpoisson.processes.spatial.points import spatial
    from mcpoisson.processes.spatial.regions import Box, Disc
    from mcpoisson.processes.superposition import superpose
    from mcpoisson.readers.amounts import read_amounts
    from mcpoisson.readers.arrival_logs import rates_from_events
    from mcpoisson.readers.event_losses import read_event_losses
    from mcpoisson.readers.rates import read_rates, read_staffing
    from mcpoisson.results.loading import load
    from mcpoisson.results.pooling import pool
    from mcpoisson.results.result import Result
    from mcpoisson.results.solution import Solution
    from mcpoisson.results.sweep import Sweep
    from mcpoisson.sampling.stream import Stream
    from mcpoisson.statistics.estimates.summary import Summary
    from mcpoisson.statistics.estimators.controlled import Controlled
    from mcpoisson.statistics.estimators.given import Given
    from mcpoisson.statistics.estimators.ratio import Ratio
    from mcpoisson.statistics.estimators.weighted import Weighted
    from mcpoisson.statistics.outputs.labels import Labelled
    from mcpoisson.statistics.reducers.covariance import Covariance
    from mcpoisson.statistics.reducers.histogram import Histogram
    from mcpoisson.statistics.reducers.protocol import Reducer

__all__ = [
    "Box",
    "Controlled",
    "Covariance",
    "Disc",
    "Given",
    "Histogram",
    "Interrupted",
    "Labelled",
    "Layer",
    "Paths",
    "PiecewiseConstant",
    "PiecewiseLinear",
    "Ratio",
    "Reducer",
    "Result",
    "Solution",
    "Stream",
    "Summary",
    "Sweep",
    "Terminated",
    "Weighted",
    "__version__",
    "compiled",
    "compound",
    "ctmc",
    "delayed",
    "hpp",
    "hpp_arrivals",
    "hpp_blocks",
    "last_result",
    "laws",
    "load",
    "marks",
    "models",
    "nhpp",
    "poisson",
    "pool",
    "queue_waits",
    "rates_from_events",
    "read_amounts",
    "read_event_losses",
    "read_rates",
    "read_staffing",
    "replay",
    "run",
    "samples",
    "solve",
    "spatial",
    "split",
    "superpose",
    "sweep",
]
