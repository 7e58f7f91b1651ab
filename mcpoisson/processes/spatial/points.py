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
    """Many simulated patterns of points, as `mcpoisson.spatial` returns them.

    A pattern is one replication, and the methods work on all n patterns at once. `len(points)` is
    n, `points[i]` is the array of pattern i's coordinates, and `points[a:b]` is some of the
    patterns.

    Attributes
    ----------
    coordinates : array of float64, shape (points, dimensions)
        A row for each point, pattern after pattern.
    offsets : array of int64, shape (n + 1,)
        Pattern i is `coordinates[offsets[i] : offsets[i + 1]]`.
    region : Box or Disc
        Where the points lie.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> points = mc.spatial(mc.Stream(1), 2, mc.Box([0, 0], [4, 5]), n=1000)
    >>> western = points.select(points.coordinates[:, 0] < 1)
    >>> print(points.counts.mean().round(), western.counts.mean().round())
    40.0 10.0
    """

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
        """Find the Euclidean distance of each point from one place.

        Parameters
        ----------
        origin : list of float, optional
            The coordinates of that place. By default it is the centre of the region.

        Returns
        -------
        array of float64
            One distance for each row of `coordinates`, in the unit of the coordinates.

        Examples
        --------
        The mean distance from the centre to the nearest point:

        >>> import mcpoisson as mc
        >>> points = mc.spatial(mc.Stream(1), 1, mc.Disc(radius=3), n=1000)
        >>> print(points.min(points.distances()).mean().round(1))
        0.5
        """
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
    """Simulate a spatial Poisson point process in a box or a disc.

    Coordinates and the intensity share one unit of length of your choice.

    Parameters
    ----------
    rng : Stream
        The source of the random numbers.
    intensity : float or callable
        The mean number of points per unit of area or volume, from 0 up. For an inhomogeneous
        process, pass a function that takes coordinates of shape (points, dimensions) and returns
        the intensity at each point.
    region : Box or Disc
        Where the points lie.
    n : int
        The number of patterns.
    bound : float, optional
        A value that a callable `intensity` never exceeds in the region. Points are drawn at this
        intensity, and then thinned. A constant intensity needs none.

    Returns
    -------
    Points
        The coordinates of every pattern's points.

    Raises
    ------
    ValueError
        If a callable is negative, NaN or above `bound` at a point that is drawn, or if the patterns
        would take more than 4 GiB.

    See Also
    --------
    mcpoisson.models.Spatial : Statistics of these patterns, with confidence intervals.

    Examples
    --------
    Points that grow denser towards the east:

    >>> import mcpoisson as mc
    >>> square = mc.Box([0, 0], [2, 2])
    >>> points = mc.spatial(mc.Stream(1), lambda xy: 3 * xy[:, 0], square, n=4000, bound=6)
    >>> print(points.counts.mean().round())
    12.0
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
