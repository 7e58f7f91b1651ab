"""Timing contenders in turn, so that a busy machine slows them all alike."""

import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field

OURS = "mcpoisson"
ENVIRONMENT = dict(os.environ)
"""For fresh processes. Starting a Dask cluster leaves malloc settings in the real one."""


@dataclass
class Row:
    """Median times in `unit`. A target is the least ratio of a peer's time to ours."""

    work: str
    unit: str
    times: dict[str, float]
    targets: dict[str, float] = field(default_factory=dict)
    floor: float | None = None
    """The time of the Philox blocks that the work cannot do without."""

    def ratio(self, peer: str) -> float:
        return self.times[peer] / self.times[OURS]


def race(
    contenders: dict[str, Callable[[], object]], rounds: int, scale: float = 1.0, warm: bool = True
) -> dict[str, float]:
    """Each contender's median time in seconds, times `scale`. `warm` adds an untimed round."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(warm + rounds):
        for name, call in contenders.items():
            began = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(found[warm:]) * scale for name, found in times.items()}


def fastest(times: dict[str, float], prefix: str) -> dict[str, float]:
    """`times` with the variants of one peer replaced by the best of them."""
    variants = [t for name, t in times.items() if name.startswith(prefix)]
    rest = {name: t for name, t in times.items() if not name.startswith(prefix)}
    return {**rest, prefix: min(variants)} if variants else rest
