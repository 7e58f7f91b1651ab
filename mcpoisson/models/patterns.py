"""Spatial point patterns."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import UNSTORED_SHARE, Outputs, chunk_hint
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.in_lanes.mixed_counts import ceiling_of, simulated_with_means
from mcpoisson.processes.marking import Intensity
from mcpoisson.processes.spatial import nearest, points
from mcpoisson.processes.spatial.regions import Box, Disc, farthest, place
from mcpoisson.sampling.runs.ragged import poisson_offsets, standard_runs
from mcpoisson.sampling.stream import Stream, source_of


@dataclass(frozen=True, eq=False)
class Spatial:
    """A spatial Poisson process in a box or a disc, seen from the centre of the region.

    Each replication is one pattern of points. All lengths share one unit of your choice.

    Parameters
    ----------
    intensity : float or callable
        The expected number of points per unit of length, area or volume, at least 0. A function
        takes coordinates of shape (points, dimensions), returns the intensity at each point, and
        needs a `bound`.
    region : Box or Disc
        Where the points fall.
    bound : float, optional
        A value that the intensity never exceeds. Thinning draws candidates at this density, so a
        tight bound is faster. Only a function needs one.
    reach : float, optional
        The distance within which a point covers the centre, at least 0. By default there is no
        output `covered`.

    Outputs
    -------
    count : int
        The number of points in the region.
    nearest : float
        The distance from the centre to the nearest point. In a pattern with no point, it is the
        distance to the farthest part of the region's edge.
    covered : bool
        Whether any point is within `reach` of the centre. It is present only with a `reach`.

    See Also
    --------
    mcpoisson.spatial : The points themselves, for a model of your own.

    Examples
    --------
    With one ambulance to 10 km², the chance that one is within 2 km is 1 - exp(-0.4π):

    >>> import mcpoisson as mc
    >>> ambulances = mc.models.Spatial(0.1, mc.Disc(5), reach=2)
    >>> round(mc.run(ambulances, 20_000, seed=1)["covered"].mean, 1)
    0.7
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
        """The most replications that `run` puts in one chunk by default."""
        return chunk_hint(4 + points.planned(self.intensity, self.region, self.bound)[1])

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        if callable(self.intensity):
            return None
        budget.require(n, 4)
        return nearest.chunk_kernel(float(self.intensity), self.region, self.reach, n)

    @property
    def _chunk_hint_with_arrays(self) -> int:
        _, values_each = points.planned(self.intensity, self.region, self.bound)
        return chunk_hint(4 + UNSTORED_SHARE * values_each)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return set(names) <= {"intensity", "reach"}

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        if "intensity" in arrays:
            outputs = self._with_densities(rng, arrays["intensity"])
        else:
            outputs = self(rng, n)
        if "reach" in arrays:
            outputs["covered"] = (outputs["count"] > 0) & (outputs["nearest"] <= arrays["reach"])
        return outputs

    def _with_densities(self, rng: Stream, densities: Array) -> Outputs:
        n = len(densities)
        means = densities * self.region.volume

        def kernel_for(counts: Array) -> ChunkKernel | None:
            budget.require(n, 4)
            return nearest.chunk_kernel(ceiling_of(densities), self.region, self.reach, n, counts)

        outputs = simulated_with_means(rng, means, kernel_for)
        return outputs or self._statistics(rng, _mixed_patterns(rng, means, self.region))

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        return simulated(rng, n, self._chunk_kernel) or self._from_stored_points(rng, n)

    def _from_stored_points(self, rng: Stream, n: int) -> Outputs:
        patterns = points.spatial(rng, self.intensity, self.region, n, bound=self.bound)
        return self._statistics(rng, patterns)

    def _statistics(self, rng: Stream, patterns: points.Points) -> Outputs:
        least = patterns.min(patterns.distances(), empty=math.inf)
        outputs: Outputs = {
            "count": patterns.counts,
            "nearest": rng.xp.minimum(least, farthest(self.region)),
        }
        if self.reach is not None:
            outputs["covered"] = least <= self.reach
        return outputs


def _mixed_patterns(rng: Stream, means: Array, region: Box | Disc) -> points.Points:
    """Uniform patterns as `spatial` draws them, each with an expected count of its own."""
    source = source_of(rng)
    dimensions = len(region.centre)
    budget.require(len(means), float(means.mean()) * dimensions)
    offsets = poisson_offsets(source.device, source.next_counts(means), means, len(means))
    uniforms = standard_runs(source.device, source.next_call(), offsets * dimensions)
    coordinates = uniforms.reshape(-1, dimensions)
    place(region, source.device, coordinates)
    return points.Points(coordinates, offsets, region)
