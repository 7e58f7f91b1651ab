"""Spatial Poisson processes."""

import numbers
from typing import Any

from mcpoisson import checks
from mcpoisson.bits.lanes import Array
from mcpoisson.processes import budget, marking
from mcpoisson.processes.batch import Batch
from mcpoisson.processes.regions import Box, Disc
from mcpoisson.samplers.ragged import MAX_RUN, poisson_offsets, standard_runs
from mcpoisson.stream import Stream, checked_stream


class Points(Batch):
    """Many point patterns: pattern i is the rows offsets[i] : offsets[i + 1] of `coordinates`."""

    def __init__(self, coordinates: Array, offsets: Array, region: Box | Disc) -> None:
        self.coordinates, self.offsets, self.region = coordinates, offsets, region

    def __repr__(self) -> str:
        return (
            f"<Points: {len(self):,} patterns in {self.region}, {len(self.coordinates):,} points>"
        )

    def distances(self, origin: Any = None) -> Array:
        """Each point's distance from `origin`, by default the centre of the region."""
        centre = self.region.centre
        origin = centre if origin is None else checks.reals("origin", origin)
        if origin.shape != centre.shape:
            raise ValueError(f"origin must have {len(centre)} coordinates, got {origin.tolist()}")
        xp = self._device.xp
        return xp.sqrt(
            sum(xp.square(self.coordinates[:, j] - x) for j, x in enumerate(origin.tolist()))
        )

    @property
    def _events(self) -> Array:
        return self.coordinates

    def _with(self, events: Array, offsets: Array) -> "Points":
        return Points(events, offsets, self.region)


def spatial(
    rng: Stream, intensity: Any, region: Box | Disc, n: int, *, bound: float | None = None
) -> Points:
    """`n` patterns of Poisson points in a `Box` or a `Disc`.

    `intensity` is the mean number of points in a unit of volume. It may be a callable that takes
    coordinates of shape (points, dimensions), with a `bound` on its values to thin under.
    """
    device, n = checked_stream(rng)._device, checks.whole("n", n)
    density, values = planned(intensity, region, bound)
    budget.require(n, values)
    offsets, dimensions = (
        poisson_offsets(device, rng._next(), density * region.volume, n),
        len(region.centre),
    )
    coordinates = standard_runs(device, rng._next(), offsets * dimensions).reshape(-1, dimensions)
    region._place(device, coordinates)
    points = Points(coordinates, offsets, region)
    return marking.thinned(rng, points, intensity, density) if callable(intensity) else points


def planned(intensity: Any, region: Any, bound: Any) -> tuple[float, float]:
    """The density of the candidates, and the values that a pattern takes in memory."""
    if not isinstance(region, Box | Disc):
        raise TypeError(f"region must be a Box or a Disc, not {checks.brief(region)}")
    if isinstance(intensity, numbers.Real):
        density, each = checks.real("intensity", intensity, 0.0), len(region.centre)
    else:
        density, each = marking.checked_bound(intensity, bound), 2 * len(region.centre) + 2
    if not density * region.volume * each <= MAX_RUN:
        raise ValueError(
            f"an intensity of {density:g} in a volume of {region.volume:g} is too many points"
        )
    return density, density * region.volume * each
