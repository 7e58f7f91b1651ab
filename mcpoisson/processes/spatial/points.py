"""Spatial Poisson processes."""

from __future__ import annotations

import numbers
from typing import Any

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.processes import marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.batch import Batch, device_of
from mcpoisson.processes.spatial.regions import Box, Disc, place
from mcpoisson.sampling.runs.ragged import MAX_RUN, poisson_offsets, standard_runs
from mcpoisson.sampling.stream import Stream, source_of


class Points(Batch):
    """Many point patterns: pattern i is the rows offsets[i] : offsets[i + 1] of `coordinates`."""

    coordinates: FloatArray

    def __init__(self, coordinates: Array, offsets: Array, region: Box | Disc) -> None:
        self.coordinates = coordinates
        self.offsets = offsets
        self.region = region

    def __repr__(self) -> str:
        return (
            f"<Points: {len(self):,} patterns in {self.region}, {len(self.coordinates):,} points>"
        )

    def distances(self, origin: ArrayLike | None = None) -> FloatArray:
        """Each point's distance from `origin`, by default the centre of the region."""
        centre = self.region.centre
        point = centre if origin is None else checks.reals("origin", origin)
        if point.shape != centre.shape:
            raise ValueError(f"origin must have {len(centre)} coordinates, got {point.tolist()}")
        xp = device_of(self).xp
        return xp.sqrt(
            sum(xp.square(self.coordinates[:, j] - x) for j, x in enumerate(point.tolist()))
        )

    @property
    def _events(self) -> Array:
        return self.coordinates

    def _with(self, events: Array, offsets: Array) -> Points:
        return Points(events, offsets, self.region)


def spatial(
    rng: Stream,
    intensity: marking.Intensity,
    region: Box | Disc,
    n: int,
    *,
    bound: float | None = None,
) -> Points:
    """`n` patterns of Poisson points in a `Box` or a `Disc`.

    `intensity` is the mean number of points in a unit of volume. It may be a callable that takes
    coordinates of shape (points, dimensions), with a `bound` on its values to thin under.
    """
    device, n = source_of(rng).device, checks.whole("n", n)
    density, values = planned(intensity, region, bound)
    budget.require(n, values)
    mean = density * region.volume
    offsets = poisson_offsets(device, source_of(rng).next_counts(mean), mean, n)
    dimensions = len(region.centre)
    uniforms = standard_runs(device, source_of(rng).next_call(), offsets * dimensions)
    coordinates = uniforms.reshape(-1, dimensions)
    place(region, device, coordinates)
    points = Points(coordinates, offsets, region)
    return marking.thinned(rng, points, intensity, density) if callable(intensity) else points


def planned(intensity: Any, region: Any, bound: Any) -> tuple[float, float]:
    """The density of the candidates, and the values that a pattern takes in memory."""
    if not isinstance(region, Box | Disc):
        raise TypeError(f"region must be a Box or a Disc, not {checks.brief(region)}")
    if isinstance(checks.unboxed("intensity", intensity), numbers.Real):
        density, each = checks.real("intensity", intensity, 0.0), len(region.centre)
    else:
        density, each = marking.checked_bound(intensity, bound), 2 * len(region.centre) + 2
    if not density * region.volume * each <= MAX_RUN:
        raise ValueError(
            f"an intensity of {density:g} in a volume of {region.volume:g} is too many points"
        )
    return density, density * region.volume * each
