"""Queues."""

from __future__ import annotations

import functools
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mcpoisson.common import checks
from mcpoisson.models.base import Outputs, chunk_hint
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
    """A first-come, first-served queue with Poisson arrivals, empty at `start`.

    Outputs, for those who arrive after the `warmup`: the counts `arrivals` and `delayed`;
    `total_wait`, `mean_wait` and `max_wait`; and `share_delayed`. A replication with no arrival
    has no wait.

    The shares and `mean_wait` are means of each replication's own. `ServiceCentre` gives those of
    all callers, which busy days make worse.

    Parameters
    ----------
    intensity : float, table or callable
        The rate of arrivals, as for `nhpp`.
    horizon : float
        When arrivals stop. By default, the end of a table.
    service : float or law
        The time that a service takes. A negative draw is an error.
    servers : int
        How many serve at once.
    start : float
        When arrivals begin.
    bound : float, optional
        A number that a callable intensity never exceeds.
    warmup : float
        Those who arrive within this time of the start are served, but not counted.
    target_wait : float, optional
        Adds `service_level`, the share who wait no longer.

    Examples
    --------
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
        return chunk_hint(4 + self._plan.values_each)

    def paths(self, rng: Stream, n: int) -> Paths:
        """The arrivals."""
        return nonhomogeneous.nhpp(
            rng, self.intensity, self.horizon, n, start=self.start, bound=self.bound
        )

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        budget.require(n, _VALUES_EACH)
        return self._traffic.chunk_kernel(n, self._kernel_for)

    def _kernel_for(self, callers: Callers) -> ChunkKernel:
        return waits.chunk_kernel(self._rules, callers)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        outputs = simulated(rng, n, self._chunk_kernel)
        outputs = outputs or self._traffic.in_slices(rng, n, self._kernel_for)
        if outputs:
            return outputs
        callers = self._traffic.stored(rng, self.paths(rng, n))
        outputs = self._traffic.side_by_side(rng, callers, self._kernel_for)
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
