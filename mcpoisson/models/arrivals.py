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
from mcpoisson.models.base import Outputs, checked_grid, chunk_hint
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.batches.paths import Paths
from mcpoisson.processes.homogeneous import generators as homogeneous
from mcpoisson.processes.homogeneous import path_statistics
from mcpoisson.processes.marking import Intensity
from mcpoisson.processes.nonhomogeneous import generators as nonhomogeneous
from mcpoisson.processes.nonhomogeneous.piecewise import UNSTATED, window_of
from mcpoisson.sampling.stream import Stream
from mcpoisson.statistics.outputs.labels import Labels, along


@dataclass(frozen=True, eq=False)
class HPP:
    """Paths of a Poisson process with a constant rate on (start, horizon].

    Outputs: `count`; `first_arrival`, which is `horizon` on a path with no event; `longest_gap`,
    the stretches at both ends included; and with a `grid`, `count_at`, one column for each time.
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
        return _hint(self.rate * (self.horizon - self.start), self.grid)

    @property
    def _cpu_only(self) -> list[str]:
        return [f"method={self.method!r}"] if self.method == "order_statistics" else []

    @property
    def _is_approximate(self) -> bool:
        return self.method == "bernoulli"

    def paths(self, rng: Stream, n: int) -> Paths:
        """The paths whose statistics the model returns."""
        return homogeneous.hpp(
            rng, self.rate, self.horizon, n, start=self.start, method=self.method, step=self.step
        )

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        return _paths_kernel(self, self.rate, n) if self.method == "auto" else None

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return set(names) == {"rate"} and self.method == "auto"

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        paths = homogeneous.hpp(rng, arrays["rate"], self.horizon, n, start=self.start)
        return _statistics(paths, self.grid)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or _statistics(self.paths(rng, n), self.grid)


@dataclass(frozen=True, eq=False)
class NHPP:
    """Paths of a Poisson process whose rate changes with time, on (start, horizon].

    The arguments are those of `nhpp`, and the outputs those of `HPP`.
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
        return _hint(self._plan().values_each, self.grid)

    def paths(self, rng: Stream, n: int) -> Paths:
        """The paths whose statistics the model returns."""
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

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or _statistics(self.paths(rng, n), self.grid)


def _hint(events: float, grid: Any) -> int:
    return chunk_hint(4 + events + (0 if grid is None else len(grid) / 8))


def _paths_kernel(model: HPP | NHPP, intensity: Any, n: int) -> ChunkKernel | None:
    grid = None if model.grid is None else np.asarray(model.grid)
    budget.require(n, 3 if grid is None else 3 + len(grid))
    return path_statistics.chunk_kernel(intensity, model.start, model.horizon, grid, n)


def _statistics(paths: Paths, grid: Any) -> Outputs:
    outputs: Outputs = {
        "count": paths.counts,
        "first_arrival": paths.first(empty=paths.horizon),
        "longest_gap": paths.longest_gap(),
    }
    if grid is not None:
        outputs["count_at"] = paths.count_at(grid)
    return outputs
