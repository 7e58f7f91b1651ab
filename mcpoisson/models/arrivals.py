"""Statistics of Poisson-process paths."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson import checks
from mcpoisson.models.base import Outputs, chunk_hint, settle
from mcpoisson.processes import homogeneous
from mcpoisson.processes.paths import Paths
from mcpoisson.stream import Stream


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
    grid: Any = None
    method: str = "auto"

    def __post_init__(self) -> None:
        rate, start, horizon = homogeneous.checked_arguments(
            self.rate, self.start, self.horizon, self.method
        )
        grid = _checked_grid(self.grid, start, horizon)
        settle(self, rate=rate, start=start, horizon=horizon, grid=grid)

    @property
    def chunk_hint(self) -> int:
        return _hint(self.rate * (self.horizon - self.start), self.grid)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        paths = homogeneous.hpp(
            rng, self.rate, self.horizon, n, start=self.start, method=self.method
        )
        return _statistics(paths, self.grid)


def _checked_grid(grid: Any, start: float, horizon: float) -> np.ndarray | None:
    if grid is None:
        return None
    points = checks.reals("grid", grid, start, horizon).copy()
    if points.ndim != 1 or not points.size:
        raise ValueError(f"grid must be a list of times, got {checks.brief(grid)}")
    return points


def _hint(events: float, grid: np.ndarray | None) -> int:
    # Each column costs a fixed time to summarise, so a wide grid still needs a tall chunk.
    return chunk_hint(4 + events + (0 if grid is None else len(grid) / 8))


def _statistics(paths: Paths, grid: np.ndarray | None) -> Outputs:
    outputs = {
        "count": paths.counts,
        "first_arrival": paths.first(empty=paths.horizon),
        "longest_gap": paths.longest_gap(),
    }
    if grid is not None:
        outputs["count_at"] = paths.count_at(grid)
    return outputs
