"""Queues."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from mcpoisson import checks
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.processes import marking
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.batches.window import checked_window
from mcpoisson.processes.marking import AnyLaw, Intensity
from mcpoisson.processes.nonhomogeneous import generators as nonhomogeneous
from mcpoisson.processes.queueing import queue_waits
from mcpoisson.stream import Stream


@dataclass(frozen=True, eq=False)
class Queue:
    """A first-come, first-served queue with Poisson arrivals, empty at `start`.

    Outputs, for those who arrive after the `warmup`: the counts `arrivals` and `delayed`;
    `total_wait`, `mean_wait` and `max_wait`; and `share_delayed`. With a `target_wait`,
    `service_level` is the share who wait no longer. A replication with no arrival has no wait.
    """

    intensity: Intensity
    horizon: float
    service: AnyLaw
    servers: int = 1
    _: KW_ONLY
    start: float = 0.0
    bound: float | None = None
    warmup: float = 0.0
    target_wait: float | None = None

    _cpu_only = ("a queue",)

    def __post_init__(self) -> None:
        start, horizon = checked_window(self.start, self.horizon)
        checks.settle(
            self, start=start, horizon=horizon, servers=checks.whole("servers", self.servers, 1)
        )
        checks.real("warmup", self.warmup, 0.0, horizon - start)
        if self.target_wait is not None:
            checks.real("target_wait", self.target_wait, 0.0)
        marking.checked_law("service", self.service)
        self._plan()

    def _plan(self) -> nonhomogeneous.Plan:
        return nonhomogeneous.planned(self.intensity, self.start, self.horizon, self.bound, "auto")

    @property
    def chunk_hint(self) -> int:
        return chunk_hint(4 + self._plan().values_each)

    def paths(self, rng: Stream, n: int) -> Paths:
        """The arrivals."""
        return nonhomogeneous.nhpp(
            rng, self.intensity, self.horizon, n, start=self.start, bound=self.bound
        )

    def __call__(self, rng: Stream, n: int) -> Outputs:
        paths = self.paths(rng, n)
        waits = queue_waits(paths, marking.marks(rng, paths, self.service), self.servers)
        if self.warmup:
            counted = paths.times > self.start + self.warmup
            paths, waits = paths.select(counted), waits[counted]
        counts = paths.counts
        delayed, total, each = paths.sum(waits > 0), paths.sum(waits), np.maximum(counts, 1)
        outputs: Outputs = {
            "arrivals": counts,
            "delayed": delayed.astype(np.int64),
            "share_delayed": delayed / each,
            "total_wait": total,
            "mean_wait": total / each,
            "max_wait": paths.max(waits, empty=0.0),
        }
        if self.target_wait is not None:
            outputs["service_level"] = 1 - paths.sum(waits > self.target_wait) / each
        return outputs
