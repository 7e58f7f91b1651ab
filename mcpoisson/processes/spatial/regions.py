"""The regions that spatial points fall in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, FloatArray
from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.device import Device
from mcpoisson.kernels.elementary import direction
from mcpoisson.kernels.simd.lanes import (
    LANES,
    Array,
    Floats,
    fma,
    interleave,
    iota,
    minimum,
    sqrt,
    to_int,
)
from mcpoisson.kernels.simd.memory import gather, store


@dataclass(frozen=True, eq=False)
class Box:
    """A rectangle, or a box in any number of dimensions, as the region of a spatial process.

    Parameters
    ----------
    low : list of float
        The least value of each coordinate, in a unit of length of your choice.
    high : list of float
        The greatest value of each coordinate, above that in `low`.

    Attributes
    ----------
    low, high : array of float64
        Copies of the arguments.

    See Also
    --------
    mcpoisson.spatial : Simulate points in a region.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> field = mc.Box(low=[0, 0], high=[4, 5])
    >>> field.volume, field.centre
    (20.0, array([2. , 2.5]))
    """

    low: FloatArray
    high: FloatArray

    if TYPE_CHECKING:

        def __init__(self, low: ArrayLike, high: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        low, high = checks.reals("low", self.low), checks.reals("high", self.high)
        if low.ndim != 1 or not low.size or low.shape != high.shape or not (low < high).all():
            raise ValueError(
                f"low and high must be lists of one length with low < high, got "
                f"{checks.brief(self.low)} and {checks.brief(self.high)}"
            )
        checks.settle(self, low=low.copy(), high=high.copy())

    @property
    def centre(self) -> FloatArray:
        """The coordinates of the middle of the box."""
        return self.low / 2 + self.high / 2

    @property
    def volume(self) -> float:
        """The product of the sides: a length, an area or a volume."""
        return math.prod((self.high - self.low).tolist())


@dataclass(frozen=True, eq=False)
class Disc:
    """A disc in the plane, as the region of a spatial process.

    Parameters
    ----------
    radius : float
        Above 0, in a unit of length of your choice.
    centre : pair of float, default (0.0, 0.0)
        The coordinates of the centre.

    Attributes
    ----------
    radius : float
        The radius.
    centre : array of float64, shape (2,)
        The coordinates of the centre.

    See Also
    --------
    mcpoisson.spatial : Simulate points in a region.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> round(mc.Disc(radius=2, centre=(10, 5)).volume, 2)
    12.57
    """

    radius: float
    centre: FloatArray = (0.0, 0.0)  # type: ignore[assignment]

    if TYPE_CHECKING:

        def __init__(self, radius: float, centre: ArrayLike = ...) -> None: ...

    def __post_init__(self) -> None:
        centre = checks.reals("centre", self.centre)
        if centre.shape != (2,):
            raise ValueError(f"centre must be two numbers, got {checks.brief(self.centre)}")
        checks.settle(self, radius=checks.positive("radius", self.radius), centre=centre.copy())

    @property
    def volume(self) -> float:
        """The area of the disc."""
        return math.pi * self.radius * self.radius


def farthest(region: Box | Disc) -> float:
    """The distance from the centre to the farthest edge."""
    if isinstance(region, Disc):
        return region.radius
    return math.sqrt(math.fsum(np.square(region.high - region.low))) / 2


def place(region: Box | Disc, device: Device, uniforms: Array) -> None:
    """Make rows of uniforms into points of the region."""
    if isinstance(region, Disc):
        device.launch(place_in_disc, uniforms.ravel(), region.radius, *region.centre.tolist())
    else:
        uniforms *= device.xp.asarray(region.high - region.low)
        uniforms += device.xp.asarray(region.low)


@inline
def in_disc(u: Floats, v: Floats, radius: float, x: float, y: float) -> tuple[Floats, Floats]:
    """The uniforms become the point at radius sqrt(u) and an angle given by v."""
    distance, bits = sqrt(u) * radius, to_int(v * 2.0**53)
    cosine, sine = direction((bits >> 2 << 13) | (bits & 3))
    return fma(distance, cosine, x), fma(distance, sine, y)


@kernel
def place_in_disc(pairs: Array, radius: float, x: float, y: float) -> None:
    """Replace each pair of uniforms by a uniform point of the disc about (x, y)."""
    for i in range(0, len(pairs), 2 * LANES):
        index = minimum(iota() * 2 + i, len(pairs) - 2)
        across, up = in_disc(gather(pairs, index), gather(pairs, index + 1), radius, x, y)
        front, back = interleave(across, up)
        store(pairs, i, front)
        store(pairs, i + LANES, back)
