"""Who comes to a queue, and the ways in which a queue's kernel can be given them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import LANES, Array
from mcpoisson.laws import Law
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, Chunks
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.homogeneous.generators import hpp
from mcpoisson.processes.in_lanes import arrivals, groups, marks, slices
from mcpoisson.processes.in_lanes.arrivals import Arrivals
from mcpoisson.processes.in_lanes.groups import Counts
from mcpoisson.processes.in_lanes.marks import Marks
from mcpoisson.processes.nonhomogeneous.generators import planned, scaled_paths
from mcpoisson.processes.queues.servers import MOST_IN_POOL
from mcpoisson.sampling.stream import Stream, source_of

SERVICE_CALL, PATIENCE_CALL = 2, 3
"""After those of the counts and of the gaps."""
_PATHS_TOGETHER = 2 * LANES
_ENDLESS_PATIENCE = marks.constant_marks(math.inf)

_ROUNDING = 2.0**-43
"""As a share of a time, the most that rounding adds up to over a thousand services in a row."""
_NEGLIGIBLE = 1e-9
"""As a share of the window."""


class Callers(NamedTuple):
    """As a kernel takes them."""

    counts: Counts
    arrivals: Arrivals
    service: Marks
    patience: Marks = _ENDLESS_PATIENCE


class StoredCallers(NamedTuple):
    paths: Paths
    service: Array
    patience: Array
    """Empty if nobody hangs up."""


Build: TypeAlias = Callable[[Callers], ChunkKernel]


class Traffic(NamedTuple):
    """A queue's arguments, as far as they say how its callers are drawn."""

    intensity: Any
    """As the model has it, or an array with a constant rate for each path."""
    start: float
    horizon: float
    bound: float | None
    """To thin under, or None not to thin."""
    service: Any
    patience: Any
    servers: int
    """The most that are ever on duty."""
    factor: Any = 1.0
    """On the intensity: one for all paths, or one for each."""
    known: tuple[Marks | None, ...] = ()
    """How a kernel can draw from laws whose parameters have a value for each path."""

    def paths(self, rng: Stream, n: int) -> Paths:
        if np.ndim(self.intensity):
            return hpp(rng, self.intensity * self.factor, self.horizon, n, start=self.start)
        window = self.start, self.horizon
        plan = planned(self.intensity, *window, self.bound, "auto")
        budget.require(n, plan.values_each * float(np.mean(self.factor)))
        return scaled_paths(rng, self.intensity, self.factor, window, self.bound, n)

    def chunk_kernel(self, n: int, build: Build) -> ChunkKernel | None:
        """None unless the kernel can draw everything itself."""
        drawn = [marks.drawn_marks(law, call) for call, law in self._laws_by_call().items()]
        known = [each for each in drawn if each is not None]
        if self.bound is not None or len(known) < len(drawn):
            return None
        together = max(1, _PATHS_TOGETHER // n)
        counts = groups.drawn_counts(self._mean(), n * together)
        if counts is None or min(self.servers, counts.most) > MOST_IN_POOL:
            return None
        return self._built(build, counts, known)._replace(
            counts_mean=self._mean(), together=together
        )

    def in_slices(self, rng: Stream, n: int, build: Build) -> Any:
        """The outputs under built-in laws, if a kernel cannot draw everything; else None."""
        source = source_of(rng)
        laws = self._laws_by_call()
        if self.bound is not None or self.servers > MOST_IN_POOL or source.device is not CPU:
            return None
        if not all(isinstance(law, Law) for law in laws.values()):
            return None
        are_drawn = all(marks.drawn_marks(law, call) for call, law in laws.items())
        if are_drawn and not self._is_mixed():
            return None
        calls = source.calls
        counts = rng.poisson(self._mean(), n)
        outputs = slices.in_slices(
            rng, counts, laws, lambda own, drawn: self._built(build, own, drawn), *self.known
        )
        if outputs is None:
            source.calls = calls
        return outputs

    def stored(self, rng: Stream, paths: Paths) -> StoredCallers:
        """With a service time and a patience for each arrival, which are checked."""
        source_of(rng).device.require_cpu("a queue")
        service = marking.marks(rng, paths, self.service)
        _require_durations("service", service)
        if self.patience is None:
            return StoredCallers(paths, service, np.empty(0))
        patience = marking.marks(rng, paths, self.patience)
        _require_durations("patience", np.minimum(patience, 1.0))  # it may be infinite
        return StoredCallers(paths, service, patience)

    def side_by_side(self, rng: Stream, stored: StoredCallers, build: Build) -> Any:
        """The outputs for stored callers, or None if they are better served path by path."""
        paths = stored.paths
        counts = groups.given_counts(paths.counts)
        if not groups.suit_lanes(counts.values) or min(self.servers, counts.most) > MOST_IN_POOL:
            return None
        service = marks.stored_marks(stored.service, paths.offsets)
        callers = Callers(counts, arrivals.stored_arrivals(paths), service)
        if self.patience is not None:
            callers = callers._replace(patience=marks.stored_marks(stored.patience, paths.offsets))
        kernel = build(callers)
        chunks = Chunks(np.zeros(1, np.int64), 0, len(paths), source_of(rng).stop)
        arrays = slices.arrays_of(kernel, chunks)
        return kernel.finish(arrays) if arrays and kernel.finish else arrays

    def _is_mixed(self) -> bool:
        """Whether each path has an expected count of its own."""
        return np.ndim(self.intensity) > 0 or np.ndim(self.factor) > 0

    def _mean(self) -> Any:
        if np.ndim(self.intensity):
            return self.intensity * self.factor * (self.horizon - self.start)
        return arrivals.expected_count(self.intensity, self.start, self.horizon) * self.factor

    def _laws_by_call(self) -> dict[int, Any]:
        laws = [marking.constant_or("service", self.service)]
        if self.patience is not None:
            laws.append(marking.constant_or("patience", self.patience))
        return dict(enumerate(laws, SERVICE_CALL))

    def _built(self, build: Build, counts: Counts, drawn: Sequence[Marks]) -> ChunkKernel:
        # The mean sets the precision of the gaps, which must not depend on other paths' rates.
        mean = slices.LONGEST if self._is_mixed() else self._mean()
        times = arrivals.drawn_arrivals(self.intensity, self.start, self.horizon, mean, counts.most)
        kernel = build(Callers(counts, times, *drawn))
        return kernel._replace(calls=SERVICE_CALL + len(drawn))


def rounding_slack(start: float, horizon: float) -> float:
    """Two times in this window that are no further apart are taken to differ by rounding alone."""
    return min(_ROUNDING * max(abs(start), abs(horizon)), _NEGLIGIBLE * (horizon - start))


def _require_durations(name: str, values: Array) -> None:
    if not len(values) or 0 <= values.min() <= values.max() < math.inf:
        return
    where, value = checks.first_element(name, values, ~((values >= 0) & (values < math.inf)))
    raise ValueError(
        f"{where} must be finite and at least 0, got {value}; give {name} a law that cannot be "
        "negative, such as Lognormal or Gamma"
    )
