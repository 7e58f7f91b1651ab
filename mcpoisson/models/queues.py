"""Queues."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.models.varying_laws import can_take
from mcpoisson.models.varying_queues import queue_with_arrays
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.marking import AnyLaw, Intensity
from mcpoisson.processes.nonhomogeneous import generators as nonhomogeneous
from mcpoisson.processes.nonhomogeneous.piecewise import UNSTATED, window_of
from mcpoisson.processes.queues import waits
from mcpoisson.processes.queues.callers import Callers, StoredCallers, Traffic
from mcpoisson.sampling.stream import Stream

_VALUES_EACH = 10
"""What a replication's outputs take in memory."""


@dataclass(frozen=True, eq=False)
class Queue:
    """A first-come, first-served queue with Poisson arrivals, such as M/M/c or M/G/c.

    Each replication begins empty at `start`, and serves everyone who arrives up to `horizon`.
    Nobody abandons the queue. Times and rates share one unit of your choice.

    Parameters
    ----------
    intensity : float, PiecewiseConstant, PiecewiseLinear or callable
        The expected number of arrivals per unit of time, at least 0: a constant, a table, or a
        function that takes an array of times and returns the rate at each. A function needs
        a `bound`.
    horizon : float, optional
        The time at which arrivals stop. By default it is the end of the table; any other
        intensity needs a horizon.
    service : float or law
        The length of a service, in time units: a constant, one of `mcpoisson.laws`, a frozen SciPy
        distribution or a callable `(rng, size)`. A negative draw is an error.
    servers : int, default 1
        The number of callers who can be served at once, at least 1.
    start : float, default 0.0
        The time at which arrivals begin. If it is left out, a table's first time takes its
        place, unless `horizon` is given and the table covers the time 0.
    bound : float, optional
        A rate that the intensity never exceeds, per unit of time. Thinning draws candidates at
        this rate, so a tight bound is faster. Only a function needs one.
    warmup : float, default 0.0
        Callers who arrive within this many time units of `start` are served, but are left out of
        the outputs. Use it to approach the steady state.
    target_wait : float, optional
        The longest wait that counts as good service, in time units. By default there is no output
        `service_level`.

    Outputs
    -------
    arrivals : int
        The number of callers who arrive after the warm-up. The other outputs are about them.
    delayed : int
        The number of callers who have to wait.
    share_delayed : float
        The share of the callers who have to wait, or 0 if nobody arrives.
    total_wait : float
        The sum of the waits before service begins, in time units.
    mean_wait : float
        The mean of those waits, or 0 if nobody arrives.
    max_wait : float
        The longest of those waits, or 0 if nobody arrives.
    service_level : float
        The share of the callers who wait no longer than `target_wait`, or 1 if nobody arrives. It
        is present only with a `target_wait`.

    See Also
    --------
    mcpoisson.models.ServiceCentre : A queue with shifts and abandonment.
    mcpoisson.queue_waits : Each caller's wait, for a model of your own.

    Notes
    -----
    The shares and `mean_wait` are worked out within each replication, so their means give a quiet
    day the same weight as a busy one. `ServiceCentre` gives them over all callers, as the Erlang C
    formula does, and busy days make those figures worse.

    Examples
    --------
    One desk is open for 8 hours. A caller comes every 2 hours, and takes 1.5 hours on average:

    >>> import mcpoisson as mc
    >>> desk = mc.models.Queue(0.5, 8, mc.laws.Exponential(1.5), target_wait=1 / 3)
    >>> round(mc.run(desk, 1e5, seed=1)["service_level"].mean, 2)
    0.66
    """

    intensity: Intensity
    horizon: float = None  # type: ignore[assignment]
    service: AnyLaw = checks.REQUIRED
    servers: int = 1
    _: KW_ONLY
    start: float = UNSTATED
    bound: float | None = None
    warmup: float = 0.0
    target_wait: float | None = None

    _cpu_only = ("a queue",)
    headline = ("service_level", "mean_wait")

    def __post_init__(self) -> None:
        checks.require_given(service=self.service)
        start, horizon = window_of(self.intensity, self.start, self.horizon)
        checks.settle(
            self, start=start, horizon=horizon, servers=checks.whole("servers", self.servers, 1)
        )
        checks.real("warmup", self.warmup, 0.0, horizon - start)
        if self.target_wait is not None:
            checks.real("target_wait", self.target_wait, 0.0)
        marking.checked_law("service", self.service)
        _ = self._plan  # which checks the intensity

    @functools.cached_property
    def _plan(self) -> nonhomogeneous.Plan:
        return nonhomogeneous.planned(self.intensity, self.start, self.horizon, self.bound, "auto")

    @functools.cached_property
    def _traffic(self) -> Traffic:
        return Traffic(
            self.intensity,
            self.start,
            self.horizon,
            self._plan.bound,
            self.service,
            None,
            self.servers,
        )

    @functools.cached_property
    def _rules(self) -> waits.Rules:
        target = math.inf if self.target_wait is None else float(self.target_wait)
        return waits.Rules(self.servers, float(self.start + self.warmup), target)

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return chunk_hint(4 + self._plan.values_each)

    def paths(self, rng: Stream, n: int) -> Paths:
        """Draw the arrival times of the callers whom the model serves, the warm-up included.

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
        >>> model = mc.models.Queue(0.5, 8, mc.laws.Exponential(1.5))
        >>> paths = model.paths(mc.Stream(1), 1000)
        >>> print(paths.counts.mean().round())
        4.0
        """
        return nonhomogeneous.nhpp(
            rng, self.intensity, self.horizon, n, start=self.start, bound=self.bound
        )

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        budget.require(n, _VALUES_EACH)
        return self._traffic.chunk_kernel(n, self._kernel_for)

    def _kernel_for(self, callers: Callers) -> ChunkKernel:
        return waits.chunk_kernel(self._rules, callers)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return can_take(names, ["intensity", "servers"], {"service": self.service})

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        return queue_with_arrays(self, self._traffic, Queue._from_counts, rng, n, arrays)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or self._from_counts(rng, n, self._traffic)

    def _from_counts(self, rng: Stream, n: int, traffic: Traffic) -> Outputs:
        outputs = traffic.in_slices(rng, n, self._kernel_for)
        if outputs:
            return outputs
        callers = traffic.stored(rng, traffic.paths(rng, n))
        outputs = traffic.side_by_side(rng, callers, self._kernel_for)
        return outputs or self._path_by_path(callers)

    def _path_by_path(self, callers: StoredCallers) -> Outputs:
        paths = callers.paths
        each_wait = waits.waits_of(paths, callers.service, self.servers)
        if self.warmup:
            counted = paths.times > self._rules.after
            paths, each_wait = paths.select(counted), each_wait[counted]
        delayed = paths.sum(each_wait > 0).astype(np.int64)
        total = paths.sum(each_wait)
        arrivals = np.maximum(paths.counts, 1)
        outputs: Outputs = {
            "arrivals": paths.counts,
            "delayed": delayed,
            "share_delayed": delayed / arrivals,
            "total_wait": total,
            "mean_wait": total / arrivals,
            "max_wait": paths.max(each_wait, empty=0.0),
        }
        if self.target_wait is not None:
            outputs["service_level"] = 1 - paths.sum(each_wait > self._rules.target) / arrivals
        return outputs
