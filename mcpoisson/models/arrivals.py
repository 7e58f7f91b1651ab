"""Statistics of Poisson-process paths."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import UNSTORED_SHARE, Outputs, checked_grid, chunk_hint
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.homogeneous import generators as homogeneous
from mcpoisson.processes.homogeneous import path_statistics
from mcpoisson.processes.in_lanes.mixed_counts import simulated_with_means
from mcpoisson.processes.marking import Intensity
from mcpoisson.processes.nonhomogeneous import generators as nonhomogeneous
from mcpoisson.processes.nonhomogeneous.piecewise import UNSTATED, window_of
from mcpoisson.sampling.stream import Stream
from mcpoisson.statistics.outputs.labels import Labels, along


@dataclass(frozen=True, eq=False)
class HPP:
    """A homogeneous Poisson process: events that arrive independently, at a constant rate.

    Each replication is one path over the window (start, horizon]. Times and rates share one unit of
    your choice.

    Parameters
    ----------
    rate : float
        The expected number of events per unit of time, at least 0.
    horizon : float
        The time at which the window ends, not before `start`.
    start : float, default 0.0
        The time at which the window begins.
    grid : list of float, optional
        Times from `start` to `horizon`, in any order, at which to count the events so far. By
        default there is no output `count_at`.
    method : str, default "auto"
        How the paths are drawn. "auto" is the fastest. "interarrival" adds up exponential gaps,
        and "order_statistics" sorts uniform times. All three are exact. "bernoulli" is
        approximate: an event ends each slot of length `step` with the chance rate × step.
    step : float, optional
        The length of a slot, in time units, at most 1 / rate. The method "bernoulli" needs it, and
        the other methods take none.

    Outputs
    -------
    count : int
        The number of events after `start`, up to and including `horizon`.
    first_arrival : float
        The time of the first event, or `horizon` on a path with no event.
    longest_gap : float
        The longest stretch with no event, in time units. The stretches before the first event and
        after the last one count too.
    count_at : int, with a column for each time of `grid`
        The number of events up to and including that time. It is present only with a `grid`.

    See Also
    --------
    mcpoisson.models.NHPP : A rate that changes with time.
    mcpoisson.hpp : The event times themselves, for a model of your own.

    Examples
    --------
    A machine fails twice a year on average. Its mean longest run without a failure, over five
    years:

    >>> import mcpoisson as mc
    >>> failures = mc.run(mc.models.HPP(2, 5), 20_000, seed=1)
    >>> round(failures["count"].mean), round(failures["longest_gap"].mean, 1)
    (10, 1.4)
    """

    rate: float
    horizon: float
    _: KW_ONLY
    start: float = 0.0
    grid: ArrayLike | None = None
    method: str = "auto"
    step: float | None = None

    def __post_init__(self) -> None:
        rate, start, horizon, step = homogeneous.checked_arguments(
            self.rate, self.start, self.horizon, self.method, self.step
        )
        grid = checked_grid(self.grid, start, horizon)
        checks.settle(self, rate=rate, start=start, horizon=horizon, grid=grid, step=step)

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        return {} if self.grid is None else {"count_at": along(time=self.grid)}

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return _hint(self.rate * (self.horizon - self.start), self.grid)

    @property
    def _cpu_only(self) -> list[str]:
        return [f"method={self.method!r}"] if self.method == "order_statistics" else []

    @property
    def _is_approximate(self) -> bool:
        return self.method == "bernoulli"

    def paths(self, rng: Stream, n: int) -> Paths:
        """Draw the paths whose statistics the model returns.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers. A stream in one state gives the same paths here as
            in a call of the model.
        n : int
            The number of paths, at least 0.

        Returns
        -------
        Paths
            The event times of `n` paths over the model's window.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> model = mc.models.HPP(2, 5)
        >>> paths = model.paths(mc.Stream(1), 1000)
        >>> print(paths.counts.mean().round())
        10.0
        """
        return homogeneous.hpp(
            rng, self.rate, self.horizon, n, start=self.start, method=self.method, step=self.step
        )

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        return _paths_kernel(self, self.rate, n) if self.method == "auto" else None

    @property
    def _chunk_hint_with_arrays(self) -> int:
        return _hint(UNSTORED_SHARE * self.rate * (self.horizon - self.start), self.grid)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return set(names) == {"rate"} and self.method == "auto"

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        return _with_rates(self, rng, arrays["rate"])

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or _statistics(self.paths(rng, n), self.grid)


@dataclass(frozen=True, eq=False)
class NHPP:
    """A non-homogeneous Poisson process: independent events at a rate that changes with time.

    Each replication is one exact path over the window (start, horizon]. Times and rates share one
    unit of your choice.

    Parameters
    ----------
    intensity : float, PiecewiseConstant, PiecewiseLinear or callable
        The expected number of events per unit of time, at least 0: a constant, a table, or a
        function that takes an array of times and returns the rate at each. A function needs
        a `bound`.
    horizon : float, optional
        The time at which the window ends. By default it is the end of the table; any other
        intensity needs a horizon.
    start : float, default 0.0
        The time at which the window begins. If it is left out, a table's first time takes its
        place, unless `horizon` is given and the table covers the time 0.
    bound : float, optional
        A rate that the intensity never exceeds, per unit of time. Thinning draws candidates at
        this rate, so a tight bound is faster. Only a function needs one.
    grid : list of float, optional
        Times from `start` to `horizon`, in any order, at which to count the events so far. By
        default there is no output `count_at`.
    method : str, default "auto"
        "inversion" inverts a table's cumulative intensity. "thinning" keeps each candidate with
        the chance intensity / bound. "auto" inverts a table and thins a function.

    Outputs
    -------
    count : int
        The number of events after `start`, up to and including `horizon`.
    first_arrival : float
        The time of the first event, or `horizon` on a path with no event.
    longest_gap : float
        The longest stretch with no event, in time units. The stretches before the first event and
        after the last one count too.
    count_at : int, with a column for each time of `grid`
        The number of events up to and including that time. It is present only with a `grid`.

    See Also
    --------
    mcpoisson.models.HPP : A constant rate.
    mcpoisson.read_rates : A table of rates from a file.
    mcpoisson.nhpp : The event times themselves, for a model of your own.

    Examples
    --------
    A clinic expects 6 patients an hour from 8 to 12 o'clock, and 2 an hour until 17:

    >>> import mcpoisson as mc
    >>> rates = mc.PiecewiseConstant([8, 12, 17], [6, 2])
    >>> day = mc.run(mc.models.NHPP(rates, grid=[12, 17]), 10_000, seed=1)
    >>> day["count_at"].mean.round()
    array([24., 34.])
    """

    intensity: Intensity
    horizon: float = None  # type: ignore[assignment]
    _: KW_ONLY
    start: float = UNSTATED
    bound: float | None = None
    grid: ArrayLike | None = None
    method: str = "auto"

    def __post_init__(self) -> None:
        start, horizon = window_of(self.intensity, self.start, self.horizon)
        checks.settle(
            self, start=start, horizon=horizon, grid=checked_grid(self.grid, start, horizon)
        )
        self._plan()

    def _plan(self) -> nonhomogeneous.Plan:
        return nonhomogeneous.planned(
            self.intensity, self.start, self.horizon, self.bound, self.method
        )

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        return {} if self.grid is None else {"count_at": along(time=self.grid)}

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return _hint(self._plan().values_each, self.grid)

    def paths(self, rng: Stream, n: int) -> Paths:
        """Draw the paths whose statistics the model returns.

        Parameters
        ----------
        rng : Stream
            The source of the random numbers. A stream in one state gives the same paths here as
            in a call of the model.
        n : int
            The number of paths, at least 0.

        Returns
        -------
        Paths
            The event times of `n` paths over the model's window.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> model = mc.models.NHPP(mc.PiecewiseLinear([0, 5], [0, 4]))
        >>> paths = model.paths(mc.Stream(1), 1000)
        >>> print(paths.counts.mean().round())
        10.0
        """
        return nonhomogeneous.nhpp(
            rng,
            self.intensity,
            self.horizon,
            n,
            start=self.start,
            bound=self.bound,
            method=self.method,
        )

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        is_thinned = self._plan().bound is not None
        return None if is_thinned else _paths_kernel(self, self.intensity, n)

    @property
    def _chunk_hint_with_arrays(self) -> int:
        return _hint(UNSTORED_SHARE * self._plan().values_each, self.grid)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return set(names) == {"intensity"}

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        return _with_rates(self, rng, arrays["intensity"])

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or _statistics(self.paths(rng, n), self.grid)


def _hint(events: float, grid: Any) -> int:
    return chunk_hint(4 + events + (0 if grid is None else len(grid) / 8))


def _paths_kernel(model: HPP | NHPP, intensity: Any, n: int) -> ChunkKernel | None:
    grid = _grid_that_fits(model, n)
    return path_statistics.chunk_kernel(intensity, model.start, model.horizon, grid, n)


def _with_rates(model: HPP | NHPP, rng: Stream, rates: Array) -> Outputs:
    """The outputs of a mixed Poisson process, in which each path has a constant rate of its own."""
    n = len(rates)
    start, horizon = model.start, model.horizon
    grid = _grid_that_fits(model, n)
    build = functools.partial(path_statistics.mixed_chunk_kernel, rates, start, horizon, grid)
    outputs = simulated_with_means(rng, rates * (horizon - start), build)
    return outputs or _statistics(homogeneous.hpp(rng, rates, horizon, n, start=start), grid)


def _grid_that_fits(model: HPP | NHPP, n: int) -> np.ndarray | None:
    """The model's grid. It is an error if the outputs of `n` paths would take too much memory."""
    grid = None if model.grid is None else np.asarray(model.grid)
    budget.require(n, 3 if grid is None else 3 + len(grid))
    return grid


def _statistics(paths: Paths, grid: Any) -> Outputs:
    outputs: Outputs = {
        "count": paths.counts,
        "first_arrival": paths.first(empty=paths.horizon),
        "longest_gap": paths.longest_gap(),
    }
    if grid is not None:
        outputs["count_at"] = paths.count_at(grid)
    return outputs
