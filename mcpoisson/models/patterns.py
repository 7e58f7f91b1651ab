"""Spatial point patterns."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

from mcpoisson.common import checks
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.marking import Intensity
from mcpoisson.processes.spatial import nearest, points
from mcpoisson.processes.spatial.regions import Box, Disc, farthest
from mcpoisson.sampling.stream import Stream


@dataclass(frozen=True, eq=False)
class Spatial:
    """Poisson points in a box or a disc, seen from its centre.

    Outputs: `count`; `nearest`, the distance to the nearest point, or to the farthest edge if
    there is none; and with a `reach`, `covered`: whether any point is within that distance.
    """

    intensity: Intensity
    region: Box | Disc
    _: KW_ONLY
    bound: float | None = None
    reach: float | None = None

    headline = ("covered", "nearest")

    def __post_init__(self) -> None:
        points.planned(self.intensity, self.region, self.bound)
        if self.reach is not None:
            checks.real("reach", self.reach, 0.0)

    @property
    def chunk_hint(self) -> int:
        return chunk_hint(4 + points.planned(self.intensity, self.region, self.bound)[1])

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        if callable(self.intensity):
            return None
        budget.require(n, 4)
        return nearest.chunk_kernel(float(self.intensity), self.region, self.reach, n)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or self._from_stored_points(rng, n)

    def _from_stored_points(self, rng: Stream, n: int) -> Outputs:
        patterns = points.spatial(rng, self.intensity, self.region, n, bound=self.bound)
        least = patterns.min(patterns.distances(), empty=math.inf)
        outputs: Outputs = {
            "count": patterns.counts,
            "nearest": rng.xp.minimum(least, farthest(self.region)),
        }
        if self.reach is not None:
            outputs["covered"] = least <= self.reach
        return outputs
