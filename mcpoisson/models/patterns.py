"""Spatial point patterns."""

import math
from dataclasses import KW_ONLY, dataclass

from mcpoisson import checks
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.processes.marking import Intensity
from mcpoisson.processes.spatial import points
from mcpoisson.processes.spatial.regions import Box, Disc, farthest
from mcpoisson.stream import Stream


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

    def __post_init__(self) -> None:
        points.planned(self.intensity, self.region, self.bound)
        if self.reach is not None:
            checks.real("reach", self.reach, 0.0)

    @property
    def chunk_hint(self) -> int:
        return chunk_hint(4 + points.planned(self.intensity, self.region, self.bound)[1])

    def __call__(self, rng: Stream, n: int) -> Outputs:
        found = points.spatial(rng, self.intensity, self.region, n, bound=self.bound)
        nearest = found.min(found.distances(), empty=math.inf)
        outputs = {"count": found.counts, "nearest": rng.xp.minimum(nearest, farthest(self.region))}
        if self.reach is not None:
            outputs["covered"] = nearest <= self.reach
        return outputs
